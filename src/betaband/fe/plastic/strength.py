"""The members' capacities, and the load factor at which an elastic frame first reaches one."""

import numpy as np

from betaband.columns import Array
from betaband.fe.elastic import State
from betaband.fe.extremes import at, vertex
from betaband.fe.geometry import Geometry
from betaband.fe.model import CAPACITIES
from betaband.fe.plastic.surfaces import Surface, surface
from betaband.fe.samples import Table, Values
from betaband.fe.sparse import largest
from betaband.fe.structure import Structure

_ROUNDING = 1e-12  # of the greatest force in the frame


class Strength:
    def __init__(self, structure: Structure) -> None:
        self.structure, model = structure, structure.model
        self.surface: Surface = surface(model.yield_surface, model.dimensions)
        factors = [member.capacity(name) for member in model.members.values() for name in CAPACITIES]
        self._first = Table((each[0] if each else None for each in factors), missing=np.inf)
        self._second = Table((each[1] if each[1:] else None for each in factors), missing=1.0)
        # A bar yields at Np itself, wherever the surface crosses that axis.
        squash = 1 / self.surface.octant[:, 0].max()
        self._bars = np.array([[squash if member.type == "truss" else 1.0] for member in model.members.values()])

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
        g = self._on_facets(usage)
        return np.array([at(g, xi).max(axis=(0, 1)) for xi in (0.0, 1.0, vertex(g))]).max(axis=0)

    def first_yield(self, held: Array, growing: Array) -> Array:
        """The least factor at which held + factor * growing touches a facet; zero if `held` does, inf if none does."""
        room, rate = -self._on_facets(held), self._on_facets(growing)
        room[0] += 1
        least = np.minimum(_least_ratio(room, rate, 0.0), _least_ratio(room, rate, 1.0))
        if len(self.structure.loaded):
            a, b = room[:, :, self.structure.loaded], rate[:, :, self.structure.loaded]
            # The ratio of two quadratics is stationary at the roots of a third.
            c0, c1, c2 = a[1] * b[0] - a[0] * b[1], a[2] * b[0] - a[0] * b[2], a[2] * b[1] - a[1] * b[2]
            half = -(c1 + np.copysign(np.sqrt(np.maximum(c1 * c1 - c0 * c2, 0)), c1))
            for root in (half / c2, c0 / half):
                least = np.minimum(least, _least_ratio(a, b, np.fmin(np.fmax(root, 0.0), 1.0)))
        return np.where(self.peak(held) > 1, 0.0, least)

    def _on_facets(self, usage: Array) -> Array:
        """(3 powers, facets, members, samples)."""
        p, mz, my = usage[:, :, None]
        a, b, c = self.surface.facets.T[:, :, None, None]
        return a * p + b * mz + c * my


def _least_ratio(room: Array, rate: Array, xi: Array | float) -> Array:
    speed = at(rate, xi)
    return np.where(speed > 0, at(room, xi) / speed, np.inf).min(axis=(0, 1))
