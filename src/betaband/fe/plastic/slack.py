"""First yield of a frame whose ties go slack, so that its forces are only piecewise linear in the load factor."""

from functools import partial

import numpy as np

from betaband.columns import Array, Mask
from betaband.fe.assembly.samples import Failures, Values
from betaband.fe.elastic.analysis import State
from betaband.fe.elastic.ties import with_slack_ties
from betaband.fe.plastic.analysis import NO_YIELD, Batch, PlasticModel

_WIDENINGS = 12  # by a factor of eight each
_HALVINGS = 20  # after which the usage is linear between the two factors, or as good as


def first_yield_with_ties(model: PlasticModel, batch: Batch, values: Values) -> Array:
    """By bisection. A tie that leaves a mechanism as it goes slack counts as yielding."""
    failures, geometry = batch.failures, batch.stiffness.geometry
    held, growing = model.held(values, geometry), batch.growing.loading

    def solve(factors: Array, values: Values, lost: Failures) -> tuple[State, Mask]:
        return model.elastic.stiffness(values, lost).solve(held.plus(growing, factors), lost), np.zeros(1, dtype=bool)

    def usage(factors: Array) -> Array:
        state = with_slack_ties(partial(solve, factors), geometry.structure, values, lost := Failures(failures.count))[
            0
        ]
        peak = model.strength.peak(model.strength.usage(state, batch.weights))
        peak[list(lost.reasons)] = np.inf
        return peak

    low, high = np.zeros(failures.count), np.ones(failures.count)
    below, above = usage(low), usage(high)
    for _ in range(_WIDENINGS):
        if not (short := (above < 1) & (below <= 1)).any():
            break
        low, below, high = np.where(short, high, low), np.where(short, above, below), np.where(short, 8 * high, high)
        above = usage(high)
    failures.require(((above >= 1) | (below > 1))[None], lambda _: NO_YIELD)
    at_rest = below > 1
    for _ in range(_HALVINGS):
        over = (used := usage(middle := (low + high) / 2)) >= 1
        low, below = np.where(over, low, middle), np.where(over, below, used)
        high, above = np.where(over, middle, high), np.where(over, used, above)
    return np.where(at_rest, 0.0, low + (high - low) * (1 - below) / (above - below))
