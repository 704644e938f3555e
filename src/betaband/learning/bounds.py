"""The probabilities that a round serves: each bound of a case, at the imprecise values that may attain it.

A `fixed` bound is served where the outer edge of its band is extreme. If the band is narrow there, no other value can
be worse by more than that band, as in optimisation by an upper confidence bound.
"""

from dataclasses import dataclass, replace

import numpy as np

from betaband.columns import Array, Columns, Mask, length
from betaband.reliability.bounds.fixed import extreme_values
from betaband.reliability.errors.limit_state_band import HIGH, LOW
from betaband.reliability.errors.surrogate import MarginBand, band_at, margin_band
from betaband.reliability.event import Event

_SCATTERED = 0.25  # of the candidates for a run
_SCATTER = 0.015  # of a range: about half the gap that the runs leave along it, for a rough response


@dataclass(frozen=True)
class Bound:
    limit_state: str
    """That of its row; the system's for evidence and quantiles too."""
    event: Event
    """Of one step, with no `overall` range. Its surrogate predicts where runs failed as it does elsewhere."""
    asked: Event | None = None
    """The question of the result that rests on it, if that is more than this one probability."""

    def band(self, u: Array) -> MarginBand:
        """`u` may have further columns: a problem with no random variable is sampled in one that nothing reads."""
        return margin_band(self.event, self.event.sample(u[:, : self.event.dimension]))

    def band_at(self, points: Columns) -> Array:
        """Three rows: the margin, and its low and high edges."""
        return band_at(self.event, points)

    def scattered(self, points: Columns, rng: np.random.Generator) -> tuple[Columns, Mask]:
        """Return the points with some of them moved a little along the ranges, and which those are.

        The band may stay wide at a value that has been run, as beside a jump. Only its neighbours can then narrow it.
        """
        ranges = self.asked.ranges if self.asked else {}
        moved = rng.random(length(points)) < _SCATTERED if ranges else np.zeros(length(points), dtype=bool)
        return points | {
            name: np.clip(points[name] + moved * rng.normal(0, _SCATTER * (upper - lower), len(moved)), lower, upper)
            for name, (lower, upper) in ranges.items()
            if name in points
        }, moved


def served(asked: Event, limit_state: str, rng: np.random.Generator) -> Bound:
    problem = asked.problem
    assert problem.surrogate is not None
    problem = problem.on(problem.surrogate.ignoring_failed_runs()).only(asked.limit_state)
    asked = replace(asked, problem=problem, unknown_fails=True)
    values = extreme_values(replace(asked, edge=LOW if asked.upper else HIGH), rng, rough=True).candidates[-1]
    is_plain = not (asked.ranges or asked.span or problem.evidence)
    return Bound(limit_state, replace(asked.pinned(values), span=None), None if is_plain else asked)
