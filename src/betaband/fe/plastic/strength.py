"""The members' capacities, and the load factor at which an elastic frame first reaches one.

Yield is checked piece by piece (see `assembly.pieces`). A member with a torsion capacity has one more piece, which is
like a bar whose axial force is the torque.
"""

import numpy as np

from betaband.columns import Array
from betaband.fe.assembly.extremes import at, highest, restricted
from betaband.fe.assembly.geometry import Geometry
from betaband.fe.assembly.samples import ExpressionTable, Values
from betaband.fe.assembly.sparse import largest
from betaband.fe.assembly.structure import Structure
from betaband.fe.elastic.analysis import State
from betaband.fe.model import CAPACITIES
from betaband.fe.plastic.surfaces import YieldSurface, surface

_BLOCK = 100_000
_ROUNDING = 1e-12  # of the greatest force in the frame
_DINKELBACH_STEPS = 12  # each about doubles the good digits


class Strength:
    def __init__(self, structure: Structure) -> None:
        model, pieces, self._structure = structure.model, structure.pieces, structure
        members = list(model.members.values())
        self.surface: YieldSurface = surface(model.yield_surface, model.dimensions)
        self.twisted = np.flatnonzero(["Tp" in member.properties for member in members])
        self.owners = np.concatenate([pieces.owners, self.twisted])
        factors = [members[owner].capacity(name) for owner in pieces.owners for name in CAPACITIES]
        factors += [each for owner in self.twisted for each in (members[owner].capacity("Tp"), (), ())]
        self._first = ExpressionTable((each[0] if each else None for each in factors), missing=np.inf)
        self._second = ExpressionTable((each[1] if each[1:] else None for each in factors), missing=1.0)
        # A bar yields at Np itself, wherever the surface crosses that axis.
        self.squash = 1 / self.surface.octant[:, 0].max()
        self._bars = np.array([[self.squash if members[owner].type == "truss" else 1.0] for owner in self.owners])
        # Pieces a few at a time, so that a fine surface on a large frame needs little memory.
        plain, size = np.setdiff1d(np.arange(len(self.owners)), pieces.loaded), _BLOCK // len(self.surface.facets)
        self._blocks = [
            (some[start : start + size], spanned)
            for some, spanned in ((plain, False), (pieces.loaded, True))
            for start in range(0, len(some), size)
        ]

    def weights(self, values: Values, geometry: Geometry) -> Array:
        """The share of its capacity that a unit mode force uses, zero if unlimited: (pieces, 3 fields, samples)."""
        capacities = (self._first(values) * self._second(values)).reshape(len(self.owners), 3, -1)
        length = geometry.length[self.owners]
        levers = np.stack(np.broadcast_arrays(self._bars, length, length), axis=1)
        levers[len(self.owners) - len(self.twisted) :, 0] = self.squash * geometry.length[self.twisted]
        return levers / capacities

    def usage(self, state: State, weights: Array) -> Array:
        """N / Np, Mz / Mpz and My / Mpy as polynomials along each piece: (3 fields, powers, pieces, samples)."""
        pieces = self._structure.pieces
        fields = state.polynomials(np.arange(len(pieces.owners))).transpose(2, 0, 1, 3)
        if pieces.cuts:
            fields = restricted(fields, *state.loading.bounds[:, :, None])
        forces = np.concatenate([fields[:, :, :3], fields[:, self.twisted, 3:] * np.eye(3)[:, :1]], axis=1)
        forces[np.abs(forces) <= _ROUNDING * largest(state.forces)] = 0.0
        return (forces * weights).transpose(2, 0, 1, 3)

    def peak(self, usage: Array) -> Array:
        """The greatest utilisation anywhere in each sample."""
        peaks = [np.zeros(usage.shape[-1])]
        for pieces, spanned in self._blocks:
            if spanned:
                g = _on(self.surface.facets, usage[:, :, pieces])
                peaks.append(at(g, highest(g)).max(axis=(0, 1)))
            for xi in (0.0, 1.0):
                end = np.abs(at(usage[:, :, pieces].swapaxes(0, 1), xi))
                peaks.append(_on(self.surface.octant, end[:, None])[0].max(axis=(0, 1)))
        return np.max(peaks, axis=0)

    def first_yield(self, held: Array, growing: Array) -> Array:
        """The least factor at which held + factor * growing touches a facet; zero if `held` does, inf if none does."""
        least = np.where(self.peak(held) > 1, 0.0, np.inf)
        for pieces, spanned in self._blocks:
            a, b = -_on(self.surface.facets, held[:, :, pieces]), _on(self.surface.facets, growing[:, :, pieces])
            a[0] += 1
            places: list[Array | float] = [0.0, 1.0]
            if spanned and len(a) == 3:
                # The ratio of the room, a, to the rate, b, is stationary at the roots of a third quadratic.
                c0, c1, c2 = a[1] * b[0] - a[0] * b[1], a[2] * b[0] - a[0] * b[2], a[2] * b[1] - a[1] * b[2]
                half = -(c1 + np.copysign(np.sqrt(np.maximum(c1 * c1 - c0 * c2, 0)), c1))
                places += [np.fmin(np.fmax(root, 0.0), 1.0) for root in (half / c2, c0 / half)]
            elif spanned:
                places.append(highest(b))
            for xi in places:
                least = np.minimum(least, _least_ratio(a, b, xi))
            for _ in range(_DINKELBACH_STEPS if spanned and len(a) > 3 else 0):
                least = np.minimum(least, _least_ratio(a, b, highest(least * b - a)))
        return np.maximum(least, 0.0)


def _least_ratio(room: Array, rates: Array, xi: Array | float) -> Array:
    rate = at(rates, xi)
    return np.where(rate > 0, at(room, xi) / rate, np.inf).min(axis=(0, 1))


def _on(facets: Array, usage: Array) -> Array:
    """(powers, facets, pieces, samples)."""
    p, mz, my = usage[:, :, None]
    a, b, c = facets.T[:, :, None, None]
    return a * p + b * mz + c * my
