"""One sample of a frame, as both routes to collapse see it.

The forces along the members, over their capacities, are kept as *usage*: an array (3 fields, 3, members) of the value
at end 1, the value at end 2, and the coefficient of xi^2.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from betaband.columns import Array
from betaband.fe.assembly.modes import SLOTS
from betaband.fe.assembly.sparse import Indices
from betaband.fe.assembly.structure import Structure
from betaband.fe.plastic.surfaces import YieldSurface

_FIELDS = SLOTS % 3  # of the modes; torsion has no weight, so it may stand with any
_TO_ENDS = np.array([[1.0, 0, 0], [1, 1, 1], [0, 0, 1]])


class Unsolved(Exception):
    """An analysis did not reach an answer; the message says why."""


class LoadCase(NamedTuple):
    """Loads that grow together, and the frame's elastic response to them."""

    loads: Array  # on the free freedoms
    spans: Array  # (loaded members, 3 fields)
    displacements: Array
    forces: Array  # of the modes


class Conditions(NamedTuple):
    """Yield conditions: normal @ (the usage of a member at xi) <= 1."""

    members: Indices
    xi: Array
    normals: Array  # (conditions, 3)

    def basis(self) -> Array:
        """What turns the three numbers of a member's usage into its value at xi, (3, conditions)."""
        return np.array([1 - self.xi, self.xi, self.xi * (self.xi - 1)])

    def values(self, usage: Array) -> Array:
        return np.einsum("cf,fbc,bc->c", self.normals, usage[:, :, self.members], self.basis())


@dataclass(frozen=True)
class PlasticFrame:
    structure: Structure
    surface: YieldSurface
    terms: Array  # of B
    levers: Array  # of the free freedoms
    stiffness: Array  # of the modes
    weights: Array  # (members, 3 fields)
    held: LoadCase | None
    growing: LoadCase

    @cached_property
    def mode_usage(self) -> Array:
        """Of a unit force in each mode, within its own field: (3, members, slots)."""
        weights = np.pad(self.weights, [(0, 0), (0, 1)])[:, SLOTS[: self.structure.slots]]
        return np.einsum("bp,msp->bms", _TO_ENDS, self.structure.shapes) * weights

    def span_usage(self, case: LoadCase | None) -> Array:
        """Of the distributed loads, with all modes at zero."""
        loaded = self.structure.loaded
        usage = np.zeros((3, 3, len(self.weights)))
        if case is not None and len(loaded):
            shapes = self.structure.span_shapes[loaded, :3]
            usage[:, :, loaded] = np.einsum("bp,mfp,mf->fbm", _TO_ENDS, shapes, case.spans * self.weights[loaded])
        return usage

    def usage(self, forces: Array) -> Array:
        """Of mode forces, (members, slots)."""
        each = self.mode_usage * forces
        usage = np.zeros((3, *each.shape[:2]))
        for slot, field in enumerate(SLOTS[: min(self.structure.slots, 5)]):
            usage[field] += each[:, :, slot]
        return usage

    def usage_matrix(self, units: Array) -> "scipy.sparse.csr_array":
        """The same as a matrix, for forces that are in `units`, (members, slots), and ordered slot by slot."""
        each, count = self.mode_usage * units, len(units)
        basis, member, slot = found = np.nonzero(each)
        places = (SLOTS[slot] * 3 + basis) * count + member, slot * count + member
        return scipy.sparse.csr_array((each[found], places), (9 * count, units.size))

    def gradients(self, conditions: Conditions) -> Array:
        """Of conditions, by the forces of their member's modes: (conditions, slots)."""
        normals = conditions.normals[:, _FIELDS[: self.structure.slots]]
        return normals * np.einsum("bc,bcs->cs", conditions.basis(), self.mode_usage[:, conditions.members])

    def gradient(self, member: int, xi: float, normal: Array) -> Array:
        """The same for one condition."""
        return normal[_FIELDS[: self.structure.slots]] * ((1 - xi, xi) @ self.mode_usage[:2, member])

    def span_peaks(self, usage: Array, members: Indices, grid: int | None = None) -> tuple[Conditions, Array]:
        """For each member the most critical condition inside its span, at a multiple of 1 / grid, and its value."""
        first, last, bow = np.einsum("kf,fbm->bkm", self.surface.facets, usage[:, :, members])
        humped = bow < 0
        xi = 0.5 + (first - last) / np.where(humped, 2 * bow, 1.0)
        inside = humped & (xi > 0) & (xi < 1)
        if grid is not None:
            xi = np.rint(xi * grid) / grid
            inside &= (xi > 0) & (xi < 1)
        values = np.where(inside, first + xi * (last - first + (xi - 1) * bow), -np.inf)
        facet, each = values.argmax(axis=0), np.arange(len(members))
        return Conditions(members, xi[facet, each], self.surface.facets[facet]), values[facet, each]
