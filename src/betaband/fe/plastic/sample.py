"""One sample of a frame, as both routes to collapse see it.

The forces along the pieces of `strength`, over their capacities, are kept as *usage*: an array (3 fields, powers,
pieces) of the value at the start, the value at the stop, and the coefficients of xi^2 and perhaps xi^3. Here xi runs
from 0 to 1 along each piece.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from betaband.columns import Array
from betaband.fe.assembly.extremes import summit
from betaband.fe.assembly.modes import SLOTS
from betaband.fe.assembly.sparse import Indices
from betaband.fe.assembly.structure import Structure
from betaband.fe.plastic.surfaces import YieldSurface

_FIELDS = SLOTS % 3  # of the modes; the torque is the first field of a piece of its own
_TO_ENDS = np.array([[1.0, 0, 0, 0], [1, 1, 1, 1], [0, 0, 1, 0], [0, 0, 0, 1]])


class Unsolved(Exception):
    """An analysis did not reach an answer; the message says why."""


class LoadCase(NamedTuple):
    """Loads that grow together, and the frame's elastic response to them."""

    loads: Array  # on the free degrees of freedom
    spans: Array  # (loaded pieces, 3 fields, powers), along each piece
    displacements: Array
    forces: Array  # of the modes
    carried: Array  # the same, without settlements and warming


class Conditions(NamedTuple):
    """Yield conditions: normal @ (the usage of a piece at xi) <= 1."""

    pieces: Indices
    xi: Array
    normals: Array  # (conditions, 3)

    def values(self, usage: Array) -> Array:
        return np.einsum("cf,fbc,bc->c", self.normals, usage[:, :, self.pieces], basis(self.xi, usage.shape[1]))


def basis(xi: Array, size: int) -> Array:
    """What turns the numbers of a piece's usage into its value at xi, (size, ...)."""
    return np.array([1 - xi, xi, xi * (xi - 1), xi * (xi * xi - 1)][:size])


@dataclass(frozen=True)
class PlasticFrame:
    structure: Structure
    surface: YieldSurface
    terms: Array  # of B
    levers: Array  # of the free degrees of freedom
    stiffness: Array  # of the modes
    weights: Array  # (pieces, 3 fields)
    held: LoadCase | None
    growing: LoadCase
    owners: Indices  # the member of each piece
    bounds: Array  # (2, pieces), in the member's xi

    @property
    def loaded(self) -> Indices:
        return self.structure.pieces.loaded

    @property
    def powers(self) -> int:
        return self.structure.pieces.powers

    @cached_property
    def mode_usage(self) -> Array:
        """Of a unit force in each of the member's modes, within its own field: (2 ends, pieces, slots)."""
        structure = self.structure
        fields, shapes = SLOTS[: structure.slots], structure.shapes[self.owners]
        torsion = np.arange(len(self.owners))[:, None] >= len(structure.pieces.owners)
        weights = self.weights[:, fields % 3] * ((fields == 3) == torsion)
        return (shapes[:, :, 0] + shapes[:, :, 1] * self.bounds[:, :, None]) * weights

    def span_usage(self, case: LoadCase | None) -> Array:
        """Of the loads on the members, with all modes at zero."""
        loaded, size = self.loaded, self.powers
        usage = np.zeros((3, size, len(self.weights)))
        if case is not None and len(loaded):
            usage[:, :, loaded] = np.einsum("bp,mfp,mf->fbm", _TO_ENDS[:size, :size], case.spans, self.weights[loaded])
        return usage

    def usage(self, forces: Array) -> Array:
        """Of mode forces, (members, slots)."""
        each = self.mode_usage * forces[self.owners]
        usage = np.zeros((3, self.powers, len(self.owners)))
        for slot, field in enumerate(_FIELDS[: self.structure.slots]):
            usage[field, :2] += each[:, :, slot]
        return usage

    def usage_matrix(self, units: Array) -> "scipy.sparse.csr_array":
        """The same as a matrix, for forces that are in `units`, (members, slots), and ordered slot by slot."""
        each, count = self.mode_usage * units[self.owners], len(self.owners)
        end, piece, slot = found = np.nonzero(each)
        places = (_FIELDS[slot] * self.powers + end) * count + piece, slot * len(units) + self.owners[piece]
        return scipy.sparse.csr_array((each[found], places), (3 * self.powers * count, units.size))

    def gradients(self, conditions: Conditions) -> Array:
        """Of conditions, by the forces of their member's modes: (conditions, slots)."""
        normals = conditions.normals[:, _FIELDS[: self.structure.slots]]
        return normals * np.einsum("bc,bcs->cs", basis(conditions.xi, 2), self.mode_usage[:, conditions.pieces])

    def gradient(self, piece: int, xi: float, normal: Array) -> Array:
        """The same for one condition."""
        return normal[_FIELDS[: self.structure.slots]] * ((1 - xi, xi) @ self.mode_usage[:, piece])

    def span_peaks(self, usage: Array, pieces: Indices, grid: int | None = None) -> tuple[Conditions, Array]:
        """For each piece the most critical condition inside it, at a multiple of 1 / grid, and its value."""
        first, last, bow, *wave = np.einsum("kf,fbm->bkm", self.surface.facets, usage[:, :, pieces])
        cubic = wave[0] if wave else 0.0
        slope = last - first - bow - cubic
        xi = summit(np.array([first, slope, bow, *wave]))
        if grid is not None:
            xi = np.rint(xi * grid) / grid
        inside = (xi > 0) & (xi < 1)
        xi = np.where(inside, xi, 0.5)
        values = np.where(inside, first + xi * (slope + xi * (bow + xi * cubic)), -np.inf)
        facet, each = values.argmax(axis=0), np.arange(len(pieces))
        return Conditions(pieces, xi[facet, each], self.surface.facets[facet]), values[facet, each]
