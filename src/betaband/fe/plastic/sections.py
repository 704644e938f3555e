"""The yield conditions of many sections, as the interior point method needs them.

A section's usage s is bounded through more unknowns t >= |s|, so that the facets of one octant stand for all. Its
inequalities are those facets on t, then s <= t, then -s <= t. Every array has the sections along its last axis.
"""

import numpy as np
import scipy

from betaband.columns import Array
from betaband.fe.assembly.factor import inverted
from betaband.fe.assembly.modes import SLOTS
from betaband.fe.assembly.sparse import Indices
from betaband.fe.plastic.sample import LoadCase, PlasticFrame, basis


class Sections:
    def __init__(
        self, sample: PlasticFrame, cases: tuple[LoadCase | None, LoadCase], units: tuple[float, float],
        octant: Array, pieces: Indices, xi: Array,
    ) -> None:  # fmt: skip
        """`cases` are the held and the growing loads, and `units` those of the forces and of the factor."""
        structure, (facets, fields), count = sample.structure, octant.shape, len(pieces)
        self.fields, self.count, self.size = fields, count, (facets + 2 * fields) * count
        self.start = np.full((fields, count), 0.5 / octant.sum(axis=1).max())
        along, owners = basis(xi, sample.powers), sample.owners[pieces]
        self.held, self.growing = (
            np.einsum("fbc,bc->fc", sample.span_usage(case)[:fields, :, pieces], along) for case in cases
        )
        self.growing *= units[1]

        each = np.einsum("bc,bcs->sc", along[:2], sample.mode_usage[:, pieces]) * units[0]
        (self._slots,) = each.any(axis=1).nonzero()
        self._field, each = SLOTS[self._slots] % 3, each[self._slots]
        slot, section = found = each.nonzero()
        places = self._field[slot] * count + section, owners[section] * structure.slots + self._slots[slot]
        self._usage = scipy.sparse.csr_array((each[found], places), (fields * count, structure.modes))
        self._transpose, self._pairs = self._usage.T.tocsr(), each[:, None] * each
        self._owned = scipy.sparse.csr_array(
            (np.ones(count), (owners, np.arange(count))), (len(structure.members), count)
        )
        one, none = np.eye(fields), np.zeros_like(octant)
        self._rows = np.block([[octant, none], [-one, one], [-one, -one]])
        self._squares = (octant.T[:, None] * octant.T).reshape(-1, facets)
        self.limits = np.repeat(np.append(np.ones(facets), np.zeros(2 * fields)), count)

    def usage(self, forces: Array, factor: float) -> Array:
        """Without that of the held loads in the spans."""
        return (self._usage @ forces).reshape(self.fields, -1) + factor * self.growing

    def on_forces(self, flows: Array) -> Array:
        return self._transpose @ flows.ravel()

    def values(self, bounds: Array, usage: Array, out: Array) -> None:
        """The left sides of the inequalities."""
        np.matmul(self._rows, np.concatenate([bounds, usage]), out=out.reshape(-1, self.count))

    def pulls(self, multipliers: Array) -> tuple[Array, Array]:
        """The transpose of `values`: what acts on t, and on s."""
        both = self._rows.T @ multipliers.reshape(-1, self.count)
        return both[: self.fields], both[self.fields :]

    def eliminate(self, weights: Array, blocks: Array) -> Array:
        """Eliminate t, and add what is left to the members' matrices, (slots, slots, members).

        Returns what a unit change of the factor exerts on s.
        """
        fields, eye = self.fields, np.eye(self.fields)[:, :, None]
        on_facets, above, below = np.split(weights.reshape(-1, self.count), [-2 * fields, -fields])
        facets, total = (self._squares @ on_facets).reshape(fields, fields, -1), above + below
        self.difference, self._bounding = above - below, inverted(facets + total * eye)[0]
        # The Schur complement, in a form that subtracts no large numbers.
        lean, series = self.difference / total, total[:, None] * np.einsum("fgc,ghc->fhc", self._bounding, facets)
        matrices = (series + series.swapaxes(0, 1)) / 2 * lean[:, None] * lean + 4 * above * below / total * eye
        each = (self._pairs * matrices[np.ix_(self._field, self._field)]).reshape(-1, self.count)
        blocks[np.ix_(self._slots, self._slots)] += (self._owned @ each.T).T.reshape(*self._pairs.shape[:2], -1)
        return np.einsum("fgc,gc->fc", matrices, self.growing)

    def bounded(self, pulls: Array) -> Array:
        """The change of t under these pulls, with s held."""
        return np.einsum("fgc,gc->fc", self._bounding, pulls)
