"""How far a frame's usage can go at given rates before it meets another yield condition."""

from typing import NamedTuple

import numpy as np

from betaband.columns import Array
from betaband.fe.plastic.sample import Conditions, Sample
from betaband.fe.sparse import Indices

_OVER = 1 + 1e-10
_STEADY = 1e-9  # of the fastest rate
_FIRST_TRY = 0.01  # of a capacity, at the fastest rate
# A parabola lies within the hull of its ends and these four control points of its quarters.
_QUARTERS = np.array([1, 3, 5, 7]) / 8
_CONTROLS = np.array([1 - _QUARTERS, _QUARTERS, _QUARTERS * (_QUARTERS - 1) - 1 / 64]).T


class Event(NamedTuple):
    step: float
    condition: Conditions  # just one
    rate: float


def next_event(sample: Sample, usage: Array, rates: Array, grid: int, limit: float, noise: float) -> Event | None:
    """The first condition that is met within a step of `limit`, with spans checked at multiples of 1 / grid.

    The surface is convex, so only sections that are outside it after a trial step need the test of every facet.
    """
    fastest = np.abs(rates).max()
    if fastest <= noise:
        return None
    loaded, steady = sample.structure.loaded, _STEADY * fastest
    trial = _FIRST_TRY / fastest
    while True:
        trial = min(trial, limit)
        ahead = usage + trial * rates
        outside = np.flatnonzero(sample.surface.utilisation(ahead[:, :2].reshape(3, -1)) > _OVER)
        event = _at_ends(sample, usage, rates, outside, steady, trial) if len(outside) else None
        if len(loaded):
            controls = (_CONTROLS @ ahead[:, :, loaded]).reshape(3, -1)
            suspects = (sample.surface.utilisation(controls) > _OVER).reshape(4, -1).any(axis=0)
            if len(outside):  # the hull includes the ends
                suspects |= np.isin(loaded, outside % usage.shape[2])
            event = (
                _in_spans(sample, usage, rates, loaded[suspects], steady, event.step if event else trial, grid) or event
            )
        if event is not None or trial >= limit or trial * steady > 1:
            return event
        trial *= 4


def _at_ends(sample: Sample, usage: Array, rates: Array, ends: Indices, steady: float, within: float) -> Event | None:
    facets = sample.surface.facets
    room, speed = 1 - facets @ usage.reshape(3, -1)[:, ends], facets @ rates.reshape(3, -1)[:, ends]
    steps = np.where(speed > steady, np.maximum(room, 0.0) / np.maximum(speed, steady), np.inf)
    facet, place = divmod(int(steps.argmin()), len(ends))
    if steps[facet, place] > within:
        return None
    end, member = divmod(int(ends[place]), usage.shape[2])
    condition = Conditions(np.array([member]), np.array([float(end)]), facets[facet : facet + 1])
    return Event(steps[facet, place], condition, speed[facet, place])


def _in_spans(
    sample: Sample, usage: Array, rates: Array, members: Indices, steady: float, step: float, grid: int
) -> Event | None:
    """Go back to where the worst peak was met, until no peak is outside (Dinkelbach's iteration)."""
    event = None
    while len(members):
        peaks, values = sample.span_peaks(usage + step * rates, members, grid)
        speed = peaks.values(rates)
        over = np.flatnonzero((values > _OVER) & (speed > steady))
        steps = np.maximum(step - (values[over] - 1) / speed[over], 0.0)
        if not len(over) or (event is not None and steps.min() >= step):
            break
        first, step = over[steps.argmin()], steps.min()
        event = Event(step, Conditions._make(part[first : first + 1] for part in peaks), speed[first])
        members = members[over]
    return event
