"""The members' capacities, and the load factor at which an elastic frame first reaches one."""

import numpy as np

from betaband.columns import Array
from betaband.fe.assembly.extremes import at, vertex
from betaband.fe.assembly.geometry import Geometry
from betaband.fe.assembly.samples import ExpressionTable, Values
from betaband.fe.assembly.sparse import largest
from betaband.fe.assembly.structure import Structure
from betaband.fe.elastic.analysis import State
from betaband.fe.model import CAPACITIES
from betaband.fe.plastic.surfaces import YieldSurface, surface

_BLOCK = 100_000
_ROUNDING = 1e-12  # of the greatest force in the frame


class Strength:
    def __init__(self, structure: Structure) -> None:
        model = structure.model
        self.surface: YieldSurface = surface(model.yield_surface, model.dimensions)
        factors = [member.capacity(name) for member in model.members.values() for name in CAPACITIES]
        self._first = ExpressionTable((each[0] if each else None for each in factors), missing=np.inf)
        self._second = ExpressionTable((each[1] if each[1:] else None for each in factors), missing=1.0)
        # A bar yields at Np itself, wherever the surface crosses that axis.
        squash = 1 / self.surface.octant[:, 0].max()
        self._bars = np.array([[squash if member.type == "truss" else 1.0] for member in model.members.values()])
        # Members a few at a time, so that a fine surface on a large frame needs little memory.
        plain, size = np.setdiff1d(np.arange(len(model.members)), structure.loaded), _BLOCK // len(self.surface.facets)
        self._blocks = [
            (members[start : start + size], spanned)
            for members, spanned in ((plain, False), (structure.loaded, True))
            for start in range(0, len(members), size)
        ]

    def weights(self, values: Values, geometry: Geometry) -> Array:
        """The share of its capacity that a unit mode force uses, zero if unlimited: (members, 3 fields, samples)."""
        capacities = (self._first(values) * self._second(values)).reshape(len(self._bars), 3, -1)
        levers = np.stack(np.broadcast_arrays(self._bars, geometry.length, geometry.length), axis=1)
        return levers / capacities

    def usage(self, state: State, weights: Array) -> Array:
        """A state's N / Np, Mz / Mpz and My / Mpy as polynomials: (3 fields, 3 powers, members, samples)."""
        forces = state.polynomials(np.arange(len(weights)))[:, :3]
        forces[np.abs(forces) <= _ROUNDING * largest(state.forces)] = 0.0
        return (forces * weights[:, :, None]).transpose(1, 2, 0, 3)

    def peak(self, usage: Array) -> Array:
        """The greatest utilisation anywhere in each sample."""
        peaks = [np.zeros(usage.shape[-1])]
        for members, spanned in self._blocks:
            if spanned:
                g = _on(self.surface.facets, usage[:, :, members])
                peaks.append(at(g, vertex(g)).max(axis=(0, 1)))
            for xi in (0.0, 1.0):
                end = np.abs(at(usage[:, :, members].swapaxes(0, 1), xi))
                peaks.append(_on(self.surface.octant, end[:, None])[0].max(axis=(0, 1)))
        return np.max(peaks, axis=0)

    def first_yield(self, held: Array, growing: Array) -> Array:
        """The least factor at which held + factor * growing touches a facet; zero if `held` does, inf if none does."""
        least = np.where(self.peak(held) > 1, 0.0, np.inf)
        for members, spanned in self._blocks:
            a, b = -_on(self.surface.facets, held[:, :, members]), _on(self.surface.facets, growing[:, :, members])
            a[0] += 1
            places: list[Array | float] = [0.0, 1.0]
            if spanned:
                # The ratio of the room, a, to the rate, b, is stationary at the roots of a third quadratic.
                c0, c1, c2 = a[1] * b[0] - a[0] * b[1], a[2] * b[0] - a[0] * b[2], a[2] * b[1] - a[1] * b[2]
                half = -(c1 + np.copysign(np.sqrt(np.maximum(c1 * c1 - c0 * c2, 0)), c1))
                places += [np.fmin(np.fmax(root, 0.0), 1.0) for root in (half / c2, c0 / half)]
            for xi in places:
                rate = at(b, xi)
                least = np.minimum(least, np.where(rate > 0, at(a, xi) / rate, np.inf).min(axis=(0, 1)))
        return np.maximum(least, 0.0)


def _on(facets: Array, usage: Array) -> Array:
    """(powers, facets, members, samples)."""
    p, mz, my = usage[:, :, None]
    a, b, c = facets.T[:, :, None, None]
    return a * p + b * mz + c * my
