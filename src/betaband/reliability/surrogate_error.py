"""How much of Pf the surrogate's own error leaves open."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from betaband.columns import Array, Columns
from betaband.reliability.estimate import Estimate
from betaband.reliability.event import Event
from betaband.reliability.problem import Problem
from betaband.reliability.simulation.cross_entropy import adapt_density
from betaband.reliability.simulation.mixture import Mixture
from betaband.uncertainty.sample import Sample

_SAMPLES = 4000
_WIDE = 0.5  # a band beyond this share of Pf gets a warning
_IMMATERIAL = 1e-12


def limit_state_band(problem: Problem, points: Columns) -> tuple[Array, Array, Array]:
    """Return the limit states on the surrogate, and the low and high ends of their 95% band.

    The errors of different responses are taken to be independent.
    """
    assert problem.surrogate is not None
    centre, low, high = problem.surrogate.band(points)
    margins = problem.margins(points, centre)
    down, up = np.zeros_like(margins), np.zeros_like(margins)
    with np.errstate(invalid="ignore", over="ignore"):
        for name in centre:
            shifts = [problem.margins(points, centre | {name: end[name]}) - margins for end in (low, high)]
            down += np.fmin(np.fmin(*shifts), 0) ** 2
            up += np.fmax(np.fmax(*shifts), 0) ** 2
        margins[problem.surrogate.unknown(points)] = np.nan
        return margins, margins - np.sqrt(down), margins + np.sqrt(up)


def band(event: Event, sample: Sample) -> list[Array]:
    """Return the event's margin, and the low and high ends of its band.

    The true extreme over a range may lie elsewhere than the predicted one, so the closest rivals count too.
    """
    bands = np.array(
        [
            [event.combine(part) for part in limit_state_band(event.problem, sample.points({**event.fixed, **values}))]
            for values in (event.envelope.contenders(sample) if event.per_sample else [{}])
        ]
    )
    return list(bands.min(axis=0) if event.upper else bands.max(axis=0))


@dataclass
class Doubt:
    """The weights of the samples that the surrogate may have put on the wrong side."""

    samples: int = 0
    may_hold: float = 0.0
    may_fail: float = 0.0

    def add(self, event: Event, sample: Sample, weights: Array, stands_for: int) -> None:
        margins, low, high = band(event, sample)
        self.samples += stands_for
        self.may_hold += float(weights[(margins <= 0) & (high > 0)].sum())
        self.may_fail += float(weights[(margins > 0) & (low <= 0)].sum())

    def add_nearest(self, event: Event, sample: Sample, margins: Array, count: int, rng: Generator) -> None:
        """Look at about `count` of an unweighted sample: all that are close to the limit, and ever fewer beyond."""
        edges = np.unique(np.geomspace(1, len(sample) + 1, count).round().astype(int)) - 1
        rows = np.argsort(np.abs(margins))[rng.integers(edges[:-1], edges[1:])]
        self.add(event, sample.take(rows), np.diff(edges).astype(float), len(sample))

    def widen(self, estimate: Estimate) -> Estimate:
        """Return the estimate with this doubt in its interval, as an error independent of sampling."""
        assert estimate.pf is not None and estimate.interval is not None
        pf, (lower, upper) = estimate.pf, estimate.interval
        less, more = self.may_hold / self.samples, self.may_fail / self.samples
        interval = (max(pf - math.hypot(pf - lower, less), 0.0), min(pf + math.hypot(upper - pf, more), 1.0))
        estimate = replace(estimate, interval=interval)
        if max(less, more) <= max(_WIDE * upper, _IMMATERIAL):
            return estimate
        message = (
            f"the surrogate's own error could change Pf by more than {_WIDE:.0%}; go by ci_lower and ci_upper. "
            "More runs narrow them, above all adaptive ones."
        )
        return estimate.warn("surrogate_error", message)


def survey(event: Event, density: Mixture, rng: Generator) -> Doubt:
    """Measure the doubt about an event that fails where `density` samples.

    The surrogate may be unsure in places where it predicts no failure at all, so those get a search of their own.
    """
    size = 1000 + 40 * event.dimension
    doubtful = adapt_density(lambda u: band(event, event.sample(u))[1], event.dimension, rng, size).density
    both = Mixture.blend([density, doubtful], [1, 1])
    u = both.draw(_SAMPLES, rng)
    doubt = Doubt()
    doubt.add(event, event.sample(u), both.weights(u), len(u))
    return doubt
