"""A frame's members as beam-columns: their deformations, and the amplitudes of their slopes (see `geometric`)."""

from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from betaband.columns import Array
from betaband.fe.assembly.extremes import at, derivative
from betaband.fe.assembly.factor import Profile
from betaband.fe.assembly.geometry import Geometry
from betaband.fe.assembly.loading import Loading
from betaband.fe.assembly.samples import ExpressionTable, Values
from betaband.fe.assembly.sparse import Indices, Map, Pattern
from betaband.fe.assembly.structure import Structure, pairs
from betaband.fe.model import INTENSITIES
from betaband.fe.stability.polynomials import TERMS, deflection_powers, gauss, legendre, product, slopes


class Sheared(NamedTuple):
    """What shear deformation changes in one batch, by Engesser's theory."""

    ratios: Array  # (member rows, samples): the share of each deformation that is bending
    slip: Array  # (planes, members, samples): L / (G As), which adds to the flexibility of every term but the chord
    coupling: Array  # the same shape: the flexibility gains this times the outer product of `lean`
    lean: Array  # (terms, planes, members, 1): the amplitudes of each mode times its shear force


class BeamColumns:
    """A member's *deformations* are those of its modes, and then the turn of its chord in each plane.

    They are kept as rows (deformation, member), followed by a row for each spring.
    """

    sheared: Sheared | None = None

    def __init__(self, structure: Structure) -> None:
        self.structure, model = structure, structure.model
        members, count = list(model.members.values()), len(model.members)
        self.planes = planes = model.dimensions - 1
        self.slots, self.size, self.count = structure.slots, structure.slots + planes, count
        self.member_rows = self.size * count
        self.rows = self.member_rows + structure.modes - structure.member_modes
        self.bars = np.array([member.type == "truss" for member in members])

        each = [[slopes(member.releases, plane) for member in members] for plane in range(planes)]
        self.legendre, self.flexibility, self.of_modes = (
            np.ascontiguousarray(np.moveaxis(np.array([[one[part] for one in row] for row in each]), (0, 1), (-2, -1)))
            for part in range(3)
        )
        self.flexibility, self.of_modes = self.flexibility[..., None], self.of_modes[..., None]
        self.deflections = np.einsum("pj,jtfm->ptfm", deflection_powers(), self.legendre)[..., None]

        given = [member.properties for member in members]
        self._moduli = ExpressionTable(one["E"] for one in given)
        about = [*(one.get("Iz", one.get("Iy")) for one in given), *(one.get("Iy", one.get("Iz")) for one in given)]
        self._inertias = ExpressionTable(about[: planes * count], np.inf)
        self.bows = ExpressionTable(one.get("bow") for one in given)
        self._bowed = any("bow" in one for one in given)
        xi, weights = gauss(2 * TERMS)
        half_wave = np.pi * np.cos(np.pi * xi) * weights @ legendre(xi, TERMS)
        self._half_wave = np.einsum("j,jtm->tm", half_wave, self.legendre[:, :, 0])[..., None]
        self.uneven = self._uneven()
        self._lay_out()
        chords = np.broadcast_to(np.eye(TERMS)[0][:, None, None, None], (TERMS, 1, planes, count))
        shaping = np.concatenate([chords, self.of_modes[..., 0]], axis=1)
        term, source, plane, member = found = np.nonzero(np.abs(shaping) > 1e-14)
        rows = np.where(source == 0, self.slots + plane, 2 * plane + source) * count + member
        places = (term * planes + plane) * count + member, rows
        self._shaping = scipy.sparse.csr_array((shaping[found], places), (TERMS * planes * count, self.member_rows))
        self._forcing = self._shaping.T.tocsr()
        self.cubic = self._forcing @ self._shaping
        """The geometric stiffness for a unit N / L of members that keep their first-order shapes."""
        self.cubic.data[np.abs(self.cubic.data) < 1e-14] = 0.0
        self.cubic.eliminate_zeros()

    def _uneven(self) -> Indices:
        """The members whose axial force may vary along them."""
        structure, found = self.structure, set()
        for load in structure.model.loads:
            if load.in_span:
                member, axis = structure.members[load.target], INTENSITIES.index(f"w{load.component[1]}")
                chord = structure.chords(structure.coordinates())[:, member, 0] if structure.shape_variables else None
                if (structure.known_axes[0, axis, member, 0] if chord is None else chord[axis]) != 0:
                    found.add(member)
        return np.array(sorted(found), dtype=np.intp)

    def _lay_out(self) -> None:
        structure, count = self.structure, self.count
        turns = np.zeros((count, self.planes, 2, 2))
        turns[:, :, :, 0] = -1.0, 1.0
        self._chord_terms = chords = structure.terms(np.arange(count), turns, 1 + np.arange(self.planes))
        modes = np.arange(structure.modes)
        member, slot = np.divmod(modes, self.slots)
        self.mode_rows = np.where(
            member < count, slot * count + member, modes - structure.member_modes + self.member_rows
        )
        chord_rows = (self.slots + chords.polynomial % self.planes) * count + chords.member
        self.term_rows = rows = np.concatenate([self.mode_rows[structure.term_modes], chord_rows])
        self.term_freedoms = np.concatenate([structure.term_freedoms, structure.numbers[chords.node, chords.component]])
        self.moving = np.flatnonzero(self.term_freedoms < structure.free)
        self.deformation = Pattern(rows[self.moving], self.term_freedoms[self.moving], (self.rows, structure.free))
        self.equilibrium = Pattern(self.term_freedoms, rows, (structure.size, self.rows))

    @cached_property
    def _pairs(self) -> tuple[Indices, Indices, Profile, Pattern]:
        """The stiffness matrix is the sum of B' D B over the members, each with a full matrix D, and the springs."""
        rows, freedoms, free, count = self.term_rows, self.term_freedoms, self.structure.free, self.count
        owners = np.where(rows < self.member_rows, rows % count, rows)
        order = self.moving[np.argsort(owners[self.moving], kind="stable")]
        first, second = (order[side] for side in pairs(owners[order]))
        lower = freedoms[first] >= freedoms[second]
        first, second = first[lower], second[lower]
        blocks = self.size * self.member_rows
        within = rows[first] // count * self.member_rows + rows[second]
        columns = np.where(rows[first] < self.member_rows, within, rows[first] - self.member_rows + blocks)
        profile, places = Profile.of(freedoms[second] * free + freedoms[first], free)
        return (
            first,
            second,
            profile,
            Pattern(places, columns, (len(profile.rows), blocks + self.rows - self.member_rows)),
        )

    @property
    def profile(self) -> Profile:
        return self._pairs[2]

    @property
    def assembly(self) -> Pattern:
        return self._pairs[3]

    def linkage(self, geometry: Geometry) -> "Linkage":
        kept: Linkage | None = getattr(self, "_linkage", None)
        if kept is None or kept.geometry is not geometry:
            kept = Linkage(self, geometry, self._chord_terms.values(geometry.end_axes), self._pairs[:2])
        self._linkage = kept
        return kept

    def split(self, rows: Array) -> Array:
        """The members' rows as (deformations, members, samples)."""
        return rows[: self.member_rows].reshape(self.size, self.count, -1)

    def from_modes(self, modes: Array) -> Array:
        rows = np.zeros((self.rows, modes.shape[1]))
        rows[self.mode_rows] = modes
        return rows

    def bending_stiffness(self, values: Values, geometry: Geometry) -> Array:
        """EI / L^3, (planes, members, samples); infinite for a bar that is given no second moment."""
        inertias = self._inertias(values).reshape(self.planes, self.count, -1)
        return self._moduli(values) * inertias / (geometry.length * geometry.length * geometry.length)

    def in_shear(self, values: Values, geometry: Geometry) -> "BeamColumns":
        """These members with the shear deformation that they have in one batch."""
        if not (shear := self.structure.shear):
            return self
        _ = self._pairs, self.linkage(geometry)  # so that the copy shares them
        slip, slopes = shear.flexibility(values, geometry.length), shear.slopes.swapaxes(0, 1)
        each = 1 / (1 + np.repeat(self.bending_stiffness(values, geometry) * slip, 2, axis=0) * slopes**2)
        each = np.where(self.bars[:, None], 1.0, each)
        ratios = np.ones((self.size, self.count, each.shape[-1]))
        ratios[1 : 1 + len(each)] = each
        lean = (self.of_modes * slopes.reshape(self.planes, 2, self.count, 1).swapaxes(0, 1)).sum(axis=1)
        members = copy(self)
        members.sheared = Sheared(ratios.reshape(self.member_rows, -1), slip, slip * each[::2] * each[1::2], lean)
        return members

    def softness(self, bending: Array) -> Array:
        """The flexibility of each term between held nodes."""
        softness = self.flexibility / bending
        return softness if self.sheared is None else softness + self.sheared.slip * (self.flexibility > 0)

    def amplitudes(self, deformations: Array) -> Array:
        """(terms, planes, members, samples), of first order."""
        rows = deformations.reshape(self.member_rows, -1)
        found = self._shaping @ (rows if self.sheared is None else rows * self.sheared.ratios)
        return found.reshape(TERMS, self.planes, self.count, -1)

    def add_forces(self, forces: Array, h: Array) -> None:
        """The transpose of `amplitudes`, added to the forces that go with the deformations."""
        rows = self._forcing @ h.reshape(self._shaping.shape[0], -1)
        forces += (rows if self.sheared is None else rows * self.sheared.ratios).reshape(self.size, self.count, -1)

    def initial(self, values: Values) -> Array:
        """The amplitudes of the bow, half a sine wave."""
        if not self._bowed:
            return np.zeros((TERMS, self.planes, self.count, 1))
        return self._half_wave[:, None] * self.bows(values) * np.eye(self.planes)[:, :1, None]

    def sag(self, loading: Loading, bending: Array) -> Array:
        """The amplitudes under the loads in the spans, with the nodes held. A bar passes its loads to its nodes."""
        loaded = self.structure.loaded
        if not len(loaded):
            return np.zeros((TERMS, self.planes, self.count, 1))
        moments = self._integrals(loading, slice(1, 1 + self.planes), TERMS + 1)
        own = -product(self.deflections[:, :, :, loaded].swapaxes(0, 1), moments) / bending[:, loaded]
        if self.sheared is not None:
            shears = loading._replace(spans=np.moveaxis(derivative(np.moveaxis(loading.spans, 2, 0)), 0, 2))
            slopes = derivative(self.deflections[:, :, :, loaded]).swapaxes(0, 1)
            forces = self._integrals(shears, slice(1, 1 + self.planes), TERMS)
            own = own - product(slopes, forces) * self.sheared.slip[:, loaded]
        sag = np.zeros((TERMS, self.planes, self.count, own.shape[-1]))
        sag[:, :, loaded] = own * ~self.bars[loaded, None]
        return sag

    def variation(self, loading: Loading, geometry: Geometry, terms: int = TERMS) -> Array:
        """Integrals of (N - its mean) / L times pairs of Legendre slopes: (uneven members, samples, terms, terms)."""
        if not len(self.uneven):
            return np.zeros((0, 1, terms, terms))
        pieces, (xi, weights) = self.structure.pieces, gauss(terms + 1)
        (chosen,) = np.isin(pieces.owners[pieces.loaded], self.uneven).nonzero()
        start, stop = loading.bounds[:, pieces.loaded[chosen], :, None]
        xi = start + (stop - start) * xi
        force = at(loading.spans[chosen, 0].swapaxes(0, 1)[..., None], xi) * weights * (stop - start)
        table = legendre(xi, terms)
        each = table.swapaxes(2, 3) @ (table * force[..., None])
        total = np.zeros((len(self.uneven), *each.shape[1:]))
        np.add.at(total, np.searchsorted(self.uneven, pieces.owners[pieces.loaded[chosen]]), each)
        return total / geometry.length[self.uneven, :, None, None]

    def _integrals(self, loading: Loading, fields: slice, count: int) -> Array:
        """Of the spans' fields times each power of xi: (powers, fields, loaded members, samples)."""
        pieces, loaded = self.structure.pieces, self.structure.loaded
        spans = loading.spans[:, fields].transpose(2, 1, 0, 3)
        start, stop = (np.cumprod([each[pieces.loaded]] * (count + len(spans)), axis=0) for each in loading.bounds)
        powers = (stop - start) / np.arange(1, len(stop) + 1)[:, None, None]
        each = np.array([sum(span * powers[n + k] for k, span in enumerate(spans)) for n in range(count)])
        total = each[:, :, : len(loaded)].copy()
        slots = np.searchsorted(loaded, pieces.cut_members)
        np.add.at(np.moveaxis(total, 2, 0), slots, np.moveaxis(each[:, :, len(loaded) :], 2, 0))
        return total


class Linkage:
    """The maps between the degrees of freedom and the deformations, for one geometry."""

    def __init__(
        self, members: BeamColumns, geometry: Geometry, chords: Array, paired: tuple[Indices, Indices]
    ) -> None:
        self._members, self.geometry, self._paired = members, geometry, paired
        self.terms = np.concatenate([geometry.terms, chords])
        self.deform = members.deformation.bind(self.terms[members.moving])
        self.gather = members.equilibrium.bind(self.terms)

    @cached_property
    def _assemble(self) -> Map:
        return self._members.assembly.bind(self.terms[self._paired[0]] * self.terms[self._paired[1]])

    def assemble(self, tangents: Array, stiffness: Array) -> Array:
        """The matrix's entries, from the members' (size, size, members, samples) and the stiffness of every row."""
        springs, count = stiffness[self._members.member_rows :], tangents.shape[-1]
        return self._assemble(
            np.concatenate([tangents.reshape(-1, count), np.broadcast_to(springs, (len(springs), count))])
        )

    def imposed(self, loading: Loading) -> Array:
        """The deformations that settlements and warming cause while no free node moves."""
        members = self._members
        if loading.imposed is None or loading.settlements is None:
            return np.zeros((members.rows, 1))
        pattern = Pattern(members.term_rows, members.term_freedoms, (members.rows, members.structure.size))
        chords = pattern.bind(self.terms)(loading.settlements)
        chords[members.mode_rows] = 0.0
        return chords + members.from_modes(loading.imposed)
