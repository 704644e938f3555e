"""One quantile of one quantity.

It is read from a sample drawn round it by importance sampling. Its interval joins the sampling error to the same
quantile of the two edges of the surrogate's band. With evidence, it is the quantile given that.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from betaband.columns import Array
from betaband.reliability.conditioning import impossible
from betaband.reliability.estimate import Estimate
from betaband.reliability.event import Event
from betaband.reliability.failed_samples import check_extrapolation
from betaband.reliability.problem import Problem
from betaband.reliability.simulation.cross_entropy import adapt_density
from betaband.reliability.simulation.importance_sampling import integrate
from betaband.reliability.simulation.intervals import lognormal_interval
from betaband.reliability.simulation.mixture import Mixture
from betaband.reliability.simulation.quantile import bounded, quantile_density, weighted_quantile
from betaband.reliability.surrogate_error import margin_band
from betaband.study.expressions import Expression
from betaband.study.types import SYSTEM, Study
from betaband.uncertainty.random_variable import Ranges

ROUGH_SAMPLES, _FINE_SAMPLES = 4000, 100_000  # for a round of learning, and for the result
_BAND_SAMPLES = 8000  # the band costs far more than a prediction
_EVIDENCE_COV = 0.005
_NAME = "quantile"


@dataclass(frozen=True)
class Quantile:
    name: str
    probability: float
    design: dict[str, float]
    value: float | None
    """None where imprecise inputs or failed runs leave a span."""
    value_lower: float
    value_upper: float
    ci_lower: float
    ci_upper: float


class Found(NamedTuple):
    value: float
    lower: float
    upper: float
    met_unknown: bool


class Tail:
    """One quantile, as a low quantile of a margin: the quantity itself, or for a high one its negative."""

    def __init__(self, study: Study, problem: Problem, name: str, below: float, above: float) -> None:
        """`below` and `above` are the probabilities on its two sides, of which the smaller has all its digits."""
        self._name, self._seed = name, study.seed
        self._probability = below
        self._sign, self._tail = (1, below) if below <= above else (-1, above)
        self._margin = study.expanded(Expression(f"{self._sign} * {name}"))
        self._problem = problem

    def beyond(self, threshold: float) -> Problem:
        """The problem whose limit state fails beyond this value of the margin."""
        margin = Expression(f"margin - ({threshold if math.isfinite(threshold) else 0.0!r})")
        return self._problem.asking({self._name: margin.substituted({"margin": self._margin})})

    def quantile(self, design: dict[str, float]) -> Quantile:
        """Imprecise values take their extreme for each sample, as in the envelope."""
        inputs = self._problem.inputs
        ranges = {name: span for name, span in (inputs.ranges() | inputs.parameter_ranges).items() if span[0] < span[1]}
        least = self.margin_quantile(design, ranges, True, _FINE_SAMPLES)
        most = self.margin_quantile(design, ranges, False, _FINE_SAMPLES) if ranges or least.met_unknown else least
        values = sorted([self._sign * least.value, self._sign * most.value])
        ends = sorted([self._sign * least.lower, self._sign * most.upper])
        value = values[0] if values[0] == values[1] else None
        return Quantile(self._name, self._probability, design, value, values[0], values[1], ends[0], ends[1])

    def margin_quantile(
        self, design: dict[str, float], ranges: Ranges, least: bool, samples: int, with_error: bool = True
    ) -> Found:
        """With `least`, the quantile of the margin's lower envelope; otherwise that of its upper one."""
        problem, rng = self._problem.asking({_NAME: self._margin}).only(_NAME), np.random.default_rng([self._seed, 17])
        unknown_fails = least or problem.on_failure != "bound"
        event = Event(problem.without_evidence(), _NAME, design, ranges, upper=least, unknown_fails=unknown_fails)
        condition = _Condition(problem, design, rng)
        probability = self._tail * condition.probability

        def margin(u: Array) -> Array:
            return bounded(condition.applied(u, event(u)), 1.0)

        density = condition.density
        if event.dimension:
            density = quantile_density(margin, probability, density, rng)
        u = density.draw(samples, rng)
        margins, weights = condition.applied(u, event(u)), density.weights(u) / samples
        value = _quantile(margins, weights, probability)
        if not with_error:
            return Found(value, value, value, event.met_unknown)
        beyond = np.where(margins <= value, weights, 0)
        cov = math.hypot(beyond.std() * math.sqrt(samples) / max(beyond.sum(), 1e-300), condition.cov)
        lower, upper = (_quantile(margins, weights, end) for end in lognormal_interval(probability, cov))
        if problem.surrogate is not None:
            u, weights = u[:_BAND_SAMPLES], weights[:_BAND_SAMPLES] * samples / _BAND_SAMPLES
            band = margin_band(event, event.sample(u))
            centre, low, high = (_quantile(condition.applied(u, edge), weights, probability) for edge in band[:3])
            lower = value - math.hypot(value - lower, centre - low)
            upper = value + math.hypot(upper - value, high - centre)
            tail = condition.applied(u, band.centre) <= centre
            if check_extrapolation(event, Estimate("", probability), event.sample(u[tail]), weights[tail]).notices:
                lower = -math.inf
        return Found(value, lower, upper, event.met_unknown)


class _Condition:
    """The evidence, with imprecise variables at their nominal values. With none, it always holds."""

    def __init__(self, problem: Problem, design: dict[str, float], rng: np.random.Generator) -> None:
        self.density, self.probability, self.cov = Mixture.standard(problem.inputs.transform.dimension), 1.0, 0.0
        self._event = Event(problem.of_evidence(), SYSTEM, design, unknown_fails=False) if problem.evidence else None
        if self._event is not None:
            self.density = adapt_density(self._event, self._event.dimension, rng).density
            integral = integrate(self._event, self.density, rng, _EVIDENCE_COV, ROUGH_SAMPLES, _FINE_SAMPLES)
            if not integral.pf:
                raise impossible(problem)
            self.probability, self.cov = integral.pf, integral.cov

    def applied(self, u: Array, margins: Array) -> Array:
        """A sample that the evidence rules out lies beyond every low quantile."""
        return margins if self._event is None else np.where(self._event(u) <= 0, margins, np.inf)


def _quantile(margins: Array, weights: Array, probability: float) -> float:
    if weights[margins == -np.inf].sum() >= probability:
        return -math.inf
    if weights[margins < np.inf].sum() < probability:
        return math.inf
    return weighted_quantile(bounded(margins, 1.0), weights, probability)
