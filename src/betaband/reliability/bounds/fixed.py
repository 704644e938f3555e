"""Bounds with the `fixed` meaning: min_y and max_y of Pr{g(x, y) <= 0}, for one value y of the ranges for all samples.

This is the double loop of imprecise reliability analysis, with one reweighted sample in place of the inner loop.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator

from betaband.columns import Array
from betaband.reliability.bounds.coordinate_search import Rows, improve, minimise
from betaband.reliability.bounds.envelope import point_at
from betaband.reliability.event import Event
from betaband.reliability.failure_regions import find_regions
from betaband.reliability.pending import together
from betaband.reliability.simulation.mixture import Mixture

_MOST_ROUNDS = 5
_SAME_PF = 0.02  # the half-width of the default interval
_SETTLED = 0.02  # of a range's width


def extreme_values(event: Event, rng: Generator) -> tuple[dict[str, float], bool]:
    """Return the values of `event.overall` that attain its bound, and whether the search for them came to rest.

    All values are compared on one weighted sample, so that noise does not reorder them. The sample sees only the
    failure regions that it was drawn for, so those of each new best value are added until the best stays put.
    """
    dimension = len(event.overall)
    shares = np.full(dimension, 0.5)
    pool = _Pool(event, rng)
    # The envelope's failures include those of every value, which is where a greater Pf could hide.
    pool.cover(replace(event, per_sample=event.ranges, overall={}) if event.upper else event)
    resolution = event.effort.sampling.fixed_resolution
    for step in range(_MOST_ROUNDS):
        if step == 0:
            found = minimise(pool.objective, 1, dimension, resolution)[1][0]
        else:
            rows, start = np.array([0]), shares[None]
            found = improve(pool.objective, rows, pool.objective(rows, start), start, resolution)[1][0]
        before, shares = shares, found
        settled = step > 0 and np.abs(shares - before).max() < _SETTLED
        if settled or not pool.cover(event.pinned(point_at(event.overall, shares))):
            return point_at(event.overall, shares), True
    return point_at(event.overall, shares), pool.is_level(shares, before)


class _Pool:
    """Samples from several densities, weighted as one."""

    def __init__(self, event: Event, rng: Generator) -> None:
        self._event, self._rng = event, rng
        self._size = event.effort.sampling.fixed_samples
        self._densities: list[Mixture] = []
        self._u = np.empty((0, event.dimension))

    def cover(self, event: Event) -> bool:
        """Add samples where this event fails; return whether it does anywhere."""
        regions = find_regions(event, self._rng)
        self._densities.append(regions.density)
        self._u = np.concatenate([self._u, regions.density.draw(self._size, self._rng)])
        self._sample = event.sample(self._u)
        self._weights = Mixture.blend(self._densities, [1.0] * len(self._densities)).weights(self._u)
        return len(regions.failures) > 0

    def objective(self, _rows: Rows, points: Array) -> Array:
        risks = np.array(together(lambda point=point: self._risk(point) for point in points))
        return -risks if self._event.upper else risks

    def is_level(self, first: Array, second: Array) -> bool:
        """Whether Pf is much the same at both points, as it is where a search drifts along a ridge."""
        return math.isclose(self._risk(first), self._risk(second), rel_tol=_SAME_PF)

    def _risk(self, point: Array) -> float:
        """Return a multiple of Pf; where no sample fails, a negative number that still ranks the values."""
        margins = self._event.margin(self._sample, point_at(self._event.overall, point))
        return float(self._weights[margins <= 0].sum()) or -float(margins.min())
