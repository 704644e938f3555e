"""The imprecise values at which a surrogate's band reaches farthest beyond an envelope.

The true extreme may lie where the surrogate is unsure, and not where it predicts it. To search the band for every
sample would be too slow, so it is searched at a few failures, and the values found there are tried for all.
"""

from dataclasses import replace

import numpy as np
import scipy
from numpy.random import Generator

from betaband.columns import Array, Rows
from betaband.reliability.bounds.coordinate_search import FINE, MEDIUM, minimise
from betaband.reliability.bounds.envelope import point_at, serving_all, values_at
from betaband.reliability.errors.limit_state_band import HIGH, LOW
from betaband.reliability.event import Event
from betaband.reliability.simulation.subset_simulation import subset_simulation

_PROBES = 12  # failures at which the ranges are searched
_LEVEL_SAMPLES, _CHAIN_LENGTH = 600, 6  # of the subset simulation that finds them; its last level has 100 failures
_MOST = 4


def doubtful_values(event: Event, rng: Generator) -> list[dict[str, float]]:
    """Return values of `event.per_sample` that attain the extreme of the band's outer edge near the limit state."""
    if not (ranges := event.per_sample):
        return []
    count, sign = event.dimension, 1 if event.upper else -1
    outer = replace(event.unconditional, edge=LOW if event.upper else HIGH)

    def at_random(u: Array) -> Array:
        """With the imprecise values drawn too, every region that fails for some of them shows up."""
        return event.margin_at(event.sample(u[:, :count]), values_at(ranges, scipy.special.ndtr(u[:, count:])))

    least = event.problem.least_probability
    level = subset_simulation(at_random, count + len(ranges), _LEVEL_SAMPLES, rng, _CHAIN_LENGTH, least)
    least_safe = np.argsort(level.margins)[: _LEVEL_SAMPLES // _CHAIN_LENGTH]
    probes = event.sample(level.u[rng.choice(least_safe, _PROBES, replace=False), :count])

    def objective(rows: Rows, shares: Array) -> Array:
        return sign * outer.margin_at(probes.take(rows), values_at(ranges, shares))

    best, shares = minimise(objective, _PROBES, len(ranges), FINE if len(ranges) <= 3 else MEDIUM)
    points = np.unique(shares, axis=0)
    table = objective(np.tile(np.arange(_PROBES), len(points)), np.repeat(points, _PROBES, axis=0))
    return [point_at(ranges, points[row]) for row in serving_all(table.reshape(len(points), -1), best, _MOST)]
