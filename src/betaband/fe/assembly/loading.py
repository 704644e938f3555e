"""Loads as nodal forces, as the members' forces with both nodes held, and as imposed deformations."""

from math import comb
from typing import NamedTuple

import numpy as np

from betaband.columns import Array
from betaband.fe.assembly.extremes import at, derivative
from betaband.fe.assembly.geometry import Geometry
from betaband.fe.assembly.samples import ExpressionTable, Failures, Values
from betaband.fe.assembly.sparse import Indices, Map, Pattern
from betaband.fe.assembly.structure import Structure
from betaband.fe.model import ACTIONS, FREEDOMS, INTENSITIES, Load


class Loading(NamedTuple):
    forces: Array  # (degrees of freedom, samples): nodal loads, less what holds the spans
    spans: Array  # (loaded pieces, 3 fields, powers, samples): N, Mz / length and My / length with the nodes held
    bounds: Array  # (2, pieces, samples)
    settlements: Array | None = None  # (degrees of freedom, samples)
    imposed: Array | None = None  # (modes, samples): the elastic deformations while no free node moves

    def plus(self, other: "Loading", factor: Array | float) -> "Loading":
        forces, spans = self.forces + factor * other.forces, self.spans + factor * other.spans
        more = (None if a is None or b is None else a + factor * b for a, b in zip(self[3:], other[3:], strict=True))
        return Loading(forces, spans, self.bounds, *more)


class Loads:
    """Some of a model's loads, summed."""

    def __init__(self, structure: Structure, loads: list[Load]) -> None:
        self._structure, self._loads = structure, loads
        self._values = ExpressionTable([*(each.value for each in loads), *(each.last or each.value for each in loads)])
        self._placed = [load for load in loads for _ in load.cuts]
        self._at = ExpressionTable(each for load in loads for each in load.cuts)
        self._patches = _Patches(structure, loads)
        members, cuts, spanned = structure.members, structure.pieces.cuts, len(structure.loaded)
        slots = {int(member): place for place, member in enumerate(structure.loaded)}
        rows: dict[str, list[tuple[int, int]]] = {kind: [] for kind in ("nodal", "moved", "spread", "point", "warmed")}
        for column, load in enumerate(loads):
            if load.over is not None:
                continue
            if load.component in INTENSITIES:
                row = 3 * slots[members[load.target]] + INTENSITIES.index(load.component)
                rows["spread"] += [(row, column), (row + 3 * spanned, column + len(loads))]
            elif load.at is not None:
                cut = cuts[members[load.target], load.at.canonical]
                rows["point"].append((3 * cut + ACTIONS.index(load.component), column))
            elif load.component == "dT":
                rows["warmed"].append((members[load.target], column))
            else:
                kind, names = ("nodal", ACTIONS) if load.component in ACTIONS else ("moved", FREEDOMS)
                rows[kind].append((structure.freedom(load.target, names.index(load.component)), column))
        sizes = (structure.size, structure.size, 6 * spanned, 3 * len(cuts), len(members))
        self._sums = {kind: _summing(rows[kind], size, 2 * len(loads)) for kind, size in zip(rows, sizes, strict=True)}
        self._imposes = any(load.component in (*FREEDOMS, "dT") for load in structure.model.loads)
        self._imposes |= bool(structure.shear and spanned)
        self._expansion = ExpressionTable(each.properties.get("expansion") for each in structure.model.members.values())
        terms = structure.span_terms
        freedoms = structure.numbers[terms.node, terms.component]
        self._holding = Pattern(freedoms, terms.polynomial, (structure.size, 12 * spanned))

    def __bool__(self) -> bool:
        return bool(self._loads)

    def check(self, values: Values, failures: Failures) -> None:
        self._values.check(values, np.isfinite, failures, self._not_finite)
        self._at.check(values, lambda at: (at >= 0) & (at <= 1), failures, self._outside)
        self._patches.check(values, failures)

    def __call__(self, values: Values, geometry: Geometry) -> Loading:
        structure, numbers = self._structure, self._values(values)
        forces, bounds = geometry.to_node_axes(self._sums["nodal"](numbers)), structure.pieces.bounds(values)
        spans = np.zeros((0, 3, structure.pieces.powers, 1))
        if len(structure.loaded):
            spans, actions, rises = self._spans(numbers, values, geometry, bounds)
            holding = self._holding.bind(structure.span_terms.values(geometry.end_axes))
            forces = forces - holding(actions.reshape(-1, actions.shape[-1]))
        if not self._imposes:
            return Loading(forces, spans, bounds)
        settlements = geometry.to_node_axes(self._sums["moved"](numbers))
        settlements[: structure.free] = 0.0  # a roller follows its support only across the direction of rolling
        stretch = self._sums["warmed"](numbers) * self._expansion(values) * geometry.length
        warming = np.zeros((structure.modes, stretch.shape[-1]))
        warming[: structure.member_modes : structure.slots] = stretch * structure.shapes[:, 0, :1]
        imposed = geometry.deform_all(settlements) - warming
        if structure.shear and len(structure.loaded):
            imposed = imposed - structure.shear.slips(values, geometry.length, structure.loaded, rises, structure.modes)
        return Loading(forces, spans, bounds, settlements, imposed)

    def _spans(self, numbers: Array, values: Values, geometry: Geometry, bounds: Array) -> tuple[Array, Array, Array]:
        """The forces in each loaded piece; what the nodes exert, (members, 3 fields, end, force or moment); and by how
        much each field rises from end 1 to end 2.

        Statics gives a solution that starts from nothing at end 1, to which `modes.shapes` adds a straight line.
        """
        structure, pieces = self._structure, self._structure.pieces
        loaded, axial = structure.loaded, np.array([True, False, False])[:, None]

        def along(forces: Array, members: Indices) -> Array:
            axes = geometry.field_axes[:3, :3, members].transpose(2, 1, 0, 3)
            forces = forces.reshape(len(members), 3, 1, forces.shape[-1])
            return axes[:, 0] * forces[:, 0] + axes[:, 1] * forces[:, 1] + axes[:, 2] * forces[:, 2]

        length = geometry.length[loaded, None]
        first, last = (along(each, loaded) * length for each in np.split(self._sums["spread"](numbers), 2))
        shape = np.broadcast_shapes(first.shape, bounds.shape[-1:])
        rise, powers = last - first, np.zeros((4, *shape))
        powers[1] = np.where(axial, -first, 0.0)
        powers[2] = np.where(axial, -rise, first) / 2
        powers[3] = np.where(axial, 0.0, rise / 6)
        # The value and the slope at end 2, and the integrals of the solution and of xi times it.
        measures = np.array([sum(weight * each for weight, each in zip(row, powers, strict=True)) for row in _MEASURES])
        slots = np.searchsorted(loaded, pieces.cut_members)
        powers = powers[:, np.concatenate([np.arange(len(loaded)), slots])]
        if len(slots):
            at, force = pieces.at(values)[:, None], along(self._sums["point"](numbers), pieces.cut_members)
            jump = np.array(np.broadcast_arrays(np.where(axial, -force, -force * at), np.where(axial, 0.0, force)))
            first_moment, second_moment = (1 - at * at) / 2, (1 - at * at * at) / 3
            weights = ((1, 1), (0, 1), (1 - at, first_moment), (first_moment, second_moment))
            for measure, (constant, linear) in zip(measures, weights, strict=True):
                np.add.at(measure, slots, constant * jump[0] + linear * jump[1])
            cut, later = np.nonzero(slots[:, None] == slots)
            passed = bounds[0, len(structure.members) + later, None] >= at[cut]
            for power in range(2):
                np.add.at(powers[power], len(loaded) + later, jump[power, cut] * passed)
        if self._patches:
            powers, measures = self._patches.added(powers, measures, numbers, values, geometry, bounds)
        corrections = structure.span_corrections[loaded].transpose(2, 3, 0, 1)[..., None]
        line = np.array([sum(weight * each for weight, each in zip(row, measures, strict=True)) for row in corrections])
        powers[:2] += line[:, np.concatenate([np.arange(len(loaded)), slots])]
        ends = np.array([-line[0], line[0] + line[1] + measures[0]])
        slopes = np.array([line[1], -line[1] - measures[1]])
        actions = np.array([np.where(axial, ends, slopes), ends])
        return powers[: pieces.powers].transpose(1, 2, 0, 3), actions.transpose(2, 3, 1, 0, 4), ends[0] + ends[1]

    def _not_finite(self, place: int) -> str:
        load = self._loads[place % len(self._loads)]
        return f"the load {load.component} {load.where} is not finite"

    def _outside(self, place: int) -> str:
        load = self._placed[place]
        key = "'from' or 'to'" if load.over else "'at'"
        return f"the load {load.component} lies outside member {load.target}: {key} is not between 0 and 1"


class _Patches:
    """Distributed loads on part of a span. Each is one that goes on to end 2, less the same from where it stops."""

    def __init__(self, structure: Structure, loads: list[Load]) -> None:
        self._structure, self._loads = structure, [load for load in loads if load.over]
        columns = np.flatnonzero([load.over is not None for load in loads])
        self._columns = np.array([columns, columns + len(loads)])
        self._edges = ExpressionTable(load.over[end] for end in (0, 1) for load in loads if load.over)
        self._members = np.array([structure.members[load.target] for load in self._loads], dtype=np.intp)
        self._axes = np.array([INTENSITIES.index(load.component) for load in self._loads], dtype=np.intp)

    def __bool__(self) -> bool:
        return bool(self._loads)

    def check(self, values: Values, failures: Failures) -> None:
        if self:
            start, stop = np.split(self._edges(values), 2)
            reason = "'from' is beyond 'to' in the load {0.component} {0.where}".format
            failures.require(start <= stop, lambda place: reason(self._loads[place]))

    def added(
        self, powers: Array, measures: Array, numbers: Array, values: Values, geometry: Geometry, bounds: Array
    ) -> tuple[Array, Array]:
        """The solutions in the loaded pieces, and their measures in the loaded members, with these loads too."""
        pieces, members = self._structure.pieces, self._members
        start, stop = np.split(self._edges(values)[:, None], 2)
        along = geometry.field_axes[:3, self._axes, members].swapaxes(0, 1) * geometry.length[members, None]
        first, last = numbers[self._columns, None] * along
        slope = np.where(stop > start, (last - first) / (stop - start), 0.0)
        powers, measures = (each + np.zeros(slope.shape[-1]) for each in (powers, measures))
        load, piece = np.nonzero(members[:, None] == pieces.owners[pieces.loaded])
        axial, slots = np.array([True, False, False])[:, None], np.searchsorted(self._structure.loaded, members)
        for edge, w, rise in ((start, first, slope), (stop, -np.where(stop > start, last, first), -slope)):
            # In powers of the distance beyond the edge, and then of xi.
            own = [0 * w, np.where(axial, -w, 0.0), np.where(axial, -rise, w) / 2, np.where(axial, 0.0, rise / 6)]
            local, rest = np.array(np.broadcast_arrays(*own, edge)[:4]), 1 - edge
            area, moment = (rest**k * at(local / (np.arange(4.0) + k)[:, None, None, None], rest) for k in (1, 2))
            found = at(local, rest), at(derivative(local), rest), area, moment + edge * area
            for measure, each in zip(measures, found, strict=True):
                np.add.at(measure, slots, each)
            passed = bounds[0, pieces.loaded[piece], None] >= edge[load]
            for power in range(4):
                term = at(np.array([comb(n, power) * local[n] for n in range(power, 4)]), -edge)
                np.add.at(powers[power], piece, term[load] * passed)
        return powers, measures


_MEASURES = ((1, 1, 1, 1), (0, 1, 2, 3), (1, 1 / 2, 1 / 3, 1 / 4), (1 / 2, 1 / 3, 1 / 4, 1 / 5))


def _summing(terms: list[tuple[int, int]], rows: int, columns: int) -> Map:
    row, column = np.array(terms, dtype=np.intp).reshape(-1, 2).T
    return Pattern(row, column, (rows, columns)).bind(np.ones((len(terms), 1)))
