"""The bounds of a case, each with the few imprecise values that attain it near the limit state.

An estimator searches the ranges for every sample. That would be too slow in every round, so scenarios stand in for it.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from betaband.columns import Array, Columns
from betaband.reliability.bounds.coordinate_search import COARSE, Rows, minimise
from betaband.reliability.case import Case
from betaband.reliability.event import Event
from betaband.reliability.problem import Problem
from betaband.reliability.simulation.subset_simulation import subset_simulation
from betaband.reliability.surrogate_error import MarginBand, band_at, margin_band
from betaband.uncertainty.random_variable import Ranges
from betaband.uncertainty.sample import Sample

PROBES = 12  # failing samples at which the ranges are searched
LEVEL_SAMPLES, CHAIN_LENGTH = 600, 6  # of the subset simulation that finds them; its last level has 100 failures
MOST_SCENARIOS = 3  # for each edge of the band
SCENARIO_STEPS = 16  # extremes that lie in the same sixteenth of each range are one scenario
CENTRE, LOW, HIGH = range(3)


@dataclass(frozen=True)
class Bound:
    """One probability: that the event happens in any of the scenarios (an upper bound), or in all of them."""

    event: Event
    """On the surrogate, which predicts where runs failed as it does elsewhere."""
    scenarios: list[dict[str, float]]
    precise: bool = False
    """Whether the case has no ranges, so that its one scenario is all there is."""

    def band(self, u: Array) -> MarginBand:
        return margin_band(self.event, _sample(self.event, u), self.scenarios)

    def band_at(self, points: Columns) -> Array:
        """Three rows: the margin, and its low and high edges."""
        return band_at(self.event, points)


def bounds(problem: Problem, case: Case, rng: np.random.Generator) -> list[Bound]:
    """The upper bound and, if the case has ranges, the lower. `problem` is on the surrogate."""
    assert problem.surrogate is not None
    problem = problem.on(problem.surrogate.ignoring_failed_runs()).only(case.limit_state)
    upper, lower = (Event(problem, case.limit_state, {}, upper=side) for side in (True, False))
    ranges = case.ranges(problem.inputs)
    known = dict(case.design) | {name: low for name, (low, high) in ranges.items() if low == high}
    spans = {name: span for name, span in ranges.items() if name not in known}
    if not spans:
        return [Bound(upper, [known], precise=True)]
    search = _ScenarioSearch(upper, known, spans, rng)
    return [Bound(upper, search.scenarios(1, LOW)), Bound(lower, search.scenarios(-1, HIGH))]


class _ScenarioSearch:
    """Imprecise values are points of the unit box."""

    def __init__(self, event: Event, known: dict[str, float], spans: Ranges, rng: np.random.Generator) -> None:
        self._event, self._known, self._spans = event, known, spans
        self._lower, self._upper = np.array(list(spans.values())).T
        count = max(event.dimension, 1)

        def margin(u: Array) -> Array:
            """With the imprecise values drawn at random too, every region that fails for some of them shows up."""
            return event.combine(event.problem.margins(self._points(u, scipy.special.ndtr(u[:, count:]))))

        level = subset_simulation(margin, count + len(spans), LEVEL_SAMPLES, rng, CHAIN_LENGTH)
        least_safe = np.argsort(level.margins)[: LEVEL_SAMPLES // CHAIN_LENGTH]
        self._probes = level.u[rng.choice(least_safe, PROBES, replace=False), :count]

    def scenarios(self, sign: int, outer_edge: int) -> list[dict[str, float]]:
        """The true extreme may lie where the surrogate is unsure, and not where it predicts it, so both are taken."""
        shares = np.unique(np.vstack([self._attaining(sign, CENTRE), self._attaining(sign, outer_edge)]), axis=0)
        return [self._known | dict(zip(self._spans, row, strict=True)) for row in self._values(shares).tolist()]

    def _attaining(self, sign: int, edge: int) -> Array:
        """The commonest places of the extreme of this edge of the band."""

        def objective(rows: Rows, shares: Array) -> Array:
            return np.asarray(sign * band_at(self._event, self._points(self._probes[rows], shares))[edge])

        _, shares = minimise(objective, PROBES, len(self._spans), COARSE)
        distinct, counts = np.unique(np.round(shares * SCENARIO_STEPS) / SCENARIO_STEPS, axis=0, return_counts=True)
        return distinct[np.argsort(-counts, kind="stable")[:MOST_SCENARIOS]]

    def _values(self, shares: Array) -> Array:
        return np.asarray(self._lower + shares * (self._upper - self._lower))

    def _points(self, u: Array, shares: Array) -> Columns:
        return _sample(self._event, u).points(self._known | dict(zip(self._spans, self._values(shares).T, strict=True)))


def _sample(event: Event, u: Array) -> Sample:
    """`u` may have further columns: a problem with no random variable is sampled in one that nothing reads."""
    return event.sample(u[:, : event.dimension])
