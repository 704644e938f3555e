"""Where a batch of frames next yields, at the ends of the members' pieces or at the peak inside each."""

from typing import NamedTuple

import numpy as np

from betaband.columns import Array
from betaband.fe.assembly.sparse import Indices
from betaband.fe.plastic.surfaces import YieldSurface

GRID = np.linspace(0, 1, 7)  # along a piece; the peak is that of a parabola through three of these
_NEAR_END = 0.01  # of a piece; a peak nearer to an end than this exceeds the end's value by at most 1e-3
_STEADY = 1e-7  # of the fastest rate


class Events(NamedTuple):
    step: Array  # infinite in a sample that has none
    station: Indices
    normal: Array  # (fields, samples)


class YieldConditions:
    """The facets of the surface and two more for torsion, on the values of `hinges.Stations`."""

    def __init__(self, surface: YieldSurface, tension: Array, compression: Array, wavy: bool) -> None:
        """The weights are the shares of the capacities that unit values use, (fields, pieces, samples).

        `compression` is the weight of a negative N, which is greater in a bar that buckles. `wavy` says that a
        moment may have both a crest and a trough in one piece.
        """
        self._fields = fields = len(tension)
        twist = np.eye(4)[3:] if tension[3:].any() else np.zeros((0, 4))
        facets = np.vstack([np.pad(surface.facets, [(0, 0), (0, 1)]), twist, -twist])
        self._facets = facets[:, :fields]
        self._octant = np.vstack([np.pad(surface.octant, [(0, 0), (0, 1)]), twist])[:, :fields]
        # Facets that bend a piece in different senses peak at different places, so each sense has an inner station.
        _, z, y, _ = facets.T
        senses = [(z != 0) & (z * y >= 0), (y != 0) & (z * y <= 0)][: 1 + bool(y.any())]
        if wavy:
            senses = [sense & (np.where(z != 0, z, y) * sign > 0) for sense in senses for sign in (1, -1)]
        self._senses = [self._facets[sense & (self._facets[:, 0] >= 0), :3] for sense in senses]
        senses[0] = senses[0] | ((z == 0) & (y == 0))
        self._checked = np.array([np.ones_like(senses[0])] * 2 + senses).T
        self.inner = len(senses)
        self._weights, self._compression = tension[:, None], None if (compression == tension[0]).all() else compression

    def weights(self, values: Array) -> Array:
        if self._compression is None:
            return np.broadcast_to(self._weights, values.shape)
        weights = np.array(np.broadcast_to(self._weights, values.shape))
        weights[0] = np.where(values[0] < 0, self._compression, weights[0])
        return weights

    def peaks(self, values: Array) -> Array:
        """From the values on GRID, the share of each piece at which each sense has its highest inner peak, or NaN."""
        usage = values[:3] * self._weights[:3]
        np.abs(usage[0], out=usage[0])
        usage = np.stack([_on(facets, usage).max(axis=0) for facets in self._senses], axis=1)
        bend, slope = usage[:-2] - 2 * usage[1:-1] + usage[2:], (usage[2:] - usage[:-2]) / 2
        offset = -slope / bend
        humped = (bend < -1e-9) & (np.abs(offset) <= 1)
        # A parabola is trusted most near its middle point.
        merit = np.where(humped, usage[1:-1], -np.inf)
        best = merit.argmax(axis=0)[None]
        share = (best + 1 + np.take_along_axis(np.where(humped, offset, np.nan), best, axis=0))[0] * GRID[1]
        return np.clip(share, _NEAR_END, 1 - _NEAR_END)

    def next_events(self, values: Array, rates: Array, fastest: Array, back: Array, cap: Array) -> Events:
        """The first condition that each sample meets within a step of `cap`, or has passed by up to `back`."""
        count, ahead = len(cap), values + cap * rates
        weights = self.weights(ahead)
        stations, samples = np.nonzero(_greatest(self._octant, ahead * weights).reshape(-1, count) > 1 + 1e-11)
        weights, values, rates = (
            each.reshape(self._fields, -1, count)[:, stations, samples] for each in (weights, values, rates)
        )
        room, speed = 1 - _on(self._facets, values * weights), _on(self._facets, rates * weights)
        back = np.where(speed > 0.01 * fastest[samples], -back[samples], 0.0)
        steps = np.where(speed > _STEADY * fastest[samples], np.maximum(room / speed, back), np.inf)
        steps[(room > cap[samples] * speed) | ~self._checked[:, stations // ahead.shape[2]]] = np.inf
        facets = steps.argmin(axis=0)
        steps = steps[facets, np.arange(len(facets))]
        order = np.lexsort((steps, samples))
        first = order[np.flatnonzero(np.diff(samples[order], prepend=-1))]
        events = Events(np.full(count, np.inf), np.zeros(count, dtype=np.intp), np.zeros((self._fields, count)))
        events.step[samples[first]], events.station[samples[first]] = steps[first], stations[first]
        events.normal[:, samples[first]] = self._facets[facets[first]].T * weights[:, first]
        return events


def _on(facets: Array, usage: Array) -> Array:
    return np.einsum("kf,f...->k...", facets, usage)


def _greatest(octant: Array, usage: Array) -> Array:
    return _on(octant, np.abs(usage)).max(axis=0)
