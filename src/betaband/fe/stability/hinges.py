"""Plastic hinges in members under axial force: where yield is checked, and the stiffness of a frame while they flow.

A hinge at xi with the normal n takes n m(xi) from the deformations of its member's modes. Inside a member it is also a
kink, on which the axial force acts. Every array has the samples along its last axis.
"""

from typing import NamedTuple

import numpy as np

from betaband.columns import Array, Mask
from betaband.fe.assembly.extremes import at
from betaband.fe.assembly.factor import inverted
from betaband.fe.assembly.modes import SLOTS
from betaband.fe.assembly.sparse import Indices
from betaband.fe.stability.beam_columns import BeamColumns, Linkage
from betaband.fe.stability.geometric import GeometricStiffness
from betaband.fe.stability.polynomials import TERMS


class Stations:
    """Places along each piece. The values there are N and the moments over the length: (fields, places, pieces)."""

    def __init__(self, members: BeamColumns, xi: Array, spans: Array) -> None:
        """`spans` holds the polynomials of the constant and of the growing loads: (powers, 2, fields, pieces)."""
        structure, self._members, self._polynomials = members.structure, members, spans
        self._owners = owners = structure.pieces.owners if structure.pieces.cuts else slice(None)
        self._shapes = structure.shapes[owners, :, :2].T[:, :, None, :, None]
        self._deflections = np.ascontiguousarray(members.deflections[:, :, :, owners, 0])
        self.xi = xi.copy()
        self.modes, self.kinks, self.spans = self._tables(xi)

    def _tables(self, xi: Array) -> tuple[Array, Array, Array]:
        powers = np.ones((TERMS + 1, *xi.shape))
        for power in range(TERMS):
            np.multiply(powers[power], xi, out=powers[power + 1])
        kinks = np.einsum("ktfp,knps->tfnps", self._deflections, powers)
        return self._shapes[0] + self._shapes[1] * xi, kinks, at(self._polynomials[:, :, :, None], xi)

    def move_inner(self, xi: Array) -> None:
        """Move all places but the first two, which are the ends."""
        self.xi[2:] = xi
        for table, new in zip((self.modes, self.kinks, self.spans), self._tables(xi), strict=True):
            table[..., 2:, :, :] = new

    def values(self, forces: Array, h: Array, held: float, growing: Array | float) -> Array:
        members = self._members
        values = np.zeros((2 * members.planes, *self.xi.shape[:-1], forces.shape[-1]))
        values[1 : 1 + members.planes] = np.einsum("tfnps,tfps->fnps", self.kinks, h[:, :, self._owners])
        for slot, force in enumerate(members.split(forces)[: members.slots, self._owners]):
            values[SLOTS[slot]] += self.modes[slot] * force
        if len(members.structure.loaded):
            values[:3] += held * self.spans[0] + growing * self.spans[1]
        return values


class Hinges(NamedTuple):
    """The yield conditions that hold as equalities. Each member has a few places for them, filled from the first."""

    stations: Indices  # (places, members, samples), counted along (stations, pieces); -1 where there is none
    normals: Array  # (fields, places, members, samples), by the values of `Stations`

    def add(self, samples: Indices, members: Indices, stations: Indices, normals: Array) -> None:
        places = (self.stations[:, members, samples] >= 0).sum(axis=0)
        self.stations[places, members, samples], self.normals[:, places, members, samples] = stations, normals

    def remove(self, samples: Indices, flat: Indices) -> None:
        """`flat` counts along (places, members). The member's last hinge takes the place."""
        places, members = np.divmod(flat, self.stations.shape[1])
        last = (self.stations[:, members, samples] >= 0).sum(axis=0) - 1
        for table, empty in ((self.stations, -1), (self.normals, 0.0)):
            table[..., places, members, samples] = table[..., last, members, samples]
            table[..., last, members, samples] = empty


class Change(NamedTuple):
    displacements: Array
    deformations: Array  # the elastic ones
    amplitudes: Array  # those that the deformations do not give
    multipliers: Array  # of the hinges, (places, members, samples)


def directions(members: BeamColumns, stations: Stations, where: Indices, normals: Array) -> tuple[Array, Array]:
    """The deformations and the kinks of a unit flow: (size, ...) and (terms, planes, ...)."""
    deformations = np.zeros((members.size, *where.shape))
    deformations[: members.slots] = picked(stations.modes, where) * normals[SLOTS[: members.slots]]
    return deformations, picked(stations.kinks, where) * normals[1 : 1 + members.planes]


def picked(table: Array, where: Indices) -> Array:
    """From (..., stations, pieces, samples), each sample's own stations."""
    count = table.shape[-1]
    return table.reshape(*table.shape[:-3], -1).take(np.maximum(where, 0) * count + np.arange(count), axis=-1)


class TangentFrame:
    """The factored stiffness of a batch of frames, with the flow of the hinges condensed member by member."""

    def __init__(
        self, members: BeamColumns, linkage: Linkage, stiffness: Array, geometric: GeometricStiffness,
        stations: Stations, hinges: Hinges,
    ) -> None:  # fmt: skip
        self._members, self._linkage, self._stiffness, self.geometric = members, linkage, stiffness, geometric
        used = max(int((hinges.stations >= 0).any(axis=(1, 2)).sum()), 1)
        self.where, self.normals = hinges.stations[:used], hinges.normals[:, :used]
        self.open: Mask = self.where >= 0
        self._flows, self._kinks = directions(members, stations, self.where, self.normals)
        self._pushes, h = np.empty_like(self._flows), np.empty_like(self._kinks)
        for place in range(used):
            self._pushes[:, place], h[:, :, place] = self._resist(self._flows[:, place], self._kinks[:, :, place])
        matrix = np.einsum("dams,dbms->abms", self._flows, self._pushes) + np.einsum(
            "tfams,tfbms->abms", self._kinks, h
        )
        matrix[np.arange(used), np.arange(used)] += ~self.open
        self.hardness = matrix[np.arange(used), np.arange(used)]
        self._inverse, definite = inverted(matrix)
        self._yielding = np.einsum("abms,dbms->dams", self._inverse, self._pushes)
        tangents = geometric.tangents(stiffness) - np.einsum("dams,eams->dems", self._pushes, self._yielding)
        self._factor = members.profile.factorise(linkage.assemble(tangents, stiffness), None)
        self.stable: Mask = definite.all(axis=0) & geometric.stable() & (self._factor.pivots > 0).all(axis=0)

    def _resist(self, deformations: Array, amplitudes: Array) -> tuple[Array, Array]:
        members = self._members
        forces = members.split(self._stiffness) * deformations
        members.add_forces(forces, h := self.geometric(members.amplitudes(deformations) + amplitudes))
        return forces, h

    def forces(self, deformations: Array, amplitudes: Array, h: Array | None = None) -> tuple[Array, Array]:
        """The forces of all rows, and h, to which any that is given is added."""
        members = self._members
        own = self.geometric(members.amplitudes(members.split(deformations)) + amplitudes)
        forces, h = self._stiffness * deformations, own if h is None else own + h
        members.add_forces(members.split(forces), h)
        return forces, h

    def at_hinges(self, forces: Array, h: Array) -> Array:
        """What these forces add to each yield condition, without the loads in the spans."""
        total = np.einsum("dams,dms->ams", self._flows, self._members.split(forces))
        return total + np.einsum("tfams,tfms->ams", self._kinks, h)

    def solve(self, loads: Array | float, forces: Array, excess: Array) -> Change:
        """What brings `forces` into equilibrium with `loads`, and takes `excess` off the yield conditions."""
        members, free = self._members, self._members.structure.free
        multipliers, forces = np.einsum("abms,bms->ams", self._inverse, excess), forces.copy()
        members.split(forces)[:] -= np.einsum("dams,ams->dms", self._pushes, multipliers)
        displacements = np.ascontiguousarray(self._factor.solve(loads - self._linkage.gather(forces)[:free]))
        deformations = self._linkage.deform(displacements)
        multipliers += np.einsum("dams,dms->ams", self._yielding, members.split(deformations))
        members.split(deformations)[:] -= np.einsum("dams,ams->dms", self._flows, multipliers)
        return Change(displacements, deformations, -np.einsum("tfams,ams->tfms", self._kinks, multipliers), multipliers)
