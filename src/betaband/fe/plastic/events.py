"""How far a frame's usage can go at given rates before it meets another yield condition."""

from typing import NamedTuple

import numpy as np

from betaband.columns import Array
from betaband.fe.assembly.sparse import Indices
from betaband.fe.plastic.sample import PlasticFrame, basis

_OVER = 1 + 1e-10
_STEADY = 1e-9  # of the fastest rate
_FIRST_TRY = 0.1  # of a capacity at the fastest rate; the finer the facets, the less
# A parabola lies within the hull of its ends and these four control points of its quarters.
_QUARTERS = np.array([1, 3, 5, 7]) / 8
_CONTROLS = np.array([1 - _QUARTERS, _QUARTERS, _QUARTERS * (_QUARTERS - 1) - 1 / 64]).T
# For a cubic they are a third of a quarter along the tangents at the ends of each quarter.
_JOINTS, _THIRDS = np.array([0, 1, 1, 2, 2, 3, 3, 4]) / 4, np.array([1, -1] * 4) / 12
_SLOPES = np.array([-np.ones(8), np.ones(8), 2 * _JOINTS - 1, 3 * _JOINTS**2 - 1])
_HULLS = {3: _CONTROLS, 4: (basis(_JOINTS, 4) + _THIRDS * _SLOPES).T}


class YieldEvent(NamedTuple):
    step: float
    piece: int
    xi: float
    normal: Array
    rate: float


def next_event(
    sample: PlasticFrame, usage: Array, rates: Array, grid: int, limit: float, noise: float
) -> YieldEvent | None:
    """The first condition that is met within a step of `limit`, with spans checked at multiples of 1 / grid.

    The surface is convex, so only sections that are outside it after a trial step need the test of every facet.
    """
    fastest = np.abs(rates).max()
    if fastest <= noise:
        return None
    loaded, steady = sample.loaded, _STEADY * fastest
    trial = _FIRST_TRY / np.sqrt(len(sample.surface.facets)) / fastest
    while True:
        trial = min(trial, limit)
        ahead = usage + trial * rates
        outside = sample.surface.outside(ahead[:, :2].reshape(3, -1), _OVER)
        event = _at_ends(sample, ahead, rates, outside, steady, trial) if len(outside) else None
        if len(loaded):
            controls = (_HULLS[sample.powers] @ ahead[:, :, loaded]).reshape(3, -1)
            suspects = np.zeros(usage.shape[2], dtype=bool)
            suspects[loaded[sample.surface.outside(controls, _OVER) % len(loaded)]] = True
            suspects[outside % len(suspects)] = True  # the hull includes the ends
            event = (
                _in_spans(sample, usage, rates, loaded[suspects[loaded]], steady, event.step if event else trial, grid)
                or event
            )
        if event is not None or trial >= limit or trial * steady > 1:
            return event
        trial *= 4


def _at_ends(
    sample: PlasticFrame, ahead: Array, rates: Array, ends: Indices, steady: float, trial: float
) -> YieldEvent | None:
    """Go back from the trial step to where the first of these ends met a facet."""
    facets = sample.surface.facets
    values = ahead.reshape(3, -1).take(ends, axis=1).T @ facets.T
    speeds = rates.reshape(3, -1).take(ends, axis=1).T @ facets.T
    (over,) = ((values > _OVER) & (speeds > steady)).ravel().nonzero()
    if not len(over):
        return None
    back = np.minimum((values.take(over) - 1) / speeds.take(over), trial)
    first = back.argmax()
    place, facet = divmod(int(over[first]), len(facets))
    end, piece = divmod(int(ends[place]), ahead.shape[2])
    return YieldEvent(trial - float(back[first]), piece, float(end), facets[facet], float(speeds[place, facet]))


def _in_spans(
    sample: PlasticFrame, usage: Array, rates: Array, pieces: Indices, steady: float, step: float, grid: int
) -> YieldEvent | None:
    """Go back to where the worst peak was met, until no peak is outside (Dinkelbach's iteration)."""
    event = None
    while len(pieces):
        peaks, values = sample.span_peaks(usage + step * rates, pieces, grid)
        speed = peaks.values(rates)
        over = np.flatnonzero((values > _OVER) & (speed > steady))
        steps = np.maximum(step - (values[over] - 1) / speed[over], 0.0)
        if not len(over) or (event is not None and steps.min() >= step):
            break
        first, step = over[steps.argmin()], steps.min()
        event = YieldEvent(step, int(pieces[first]), float(peaks.xi[first]), peaks.normals[first], speed[first])
        pieces = pieces[over]
    return event
