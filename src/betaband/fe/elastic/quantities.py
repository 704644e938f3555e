"""Displacements, reactions, internal forces and stresses of a solved batch, and the parts of their extremes."""

from enum import IntEnum
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from betaband.columns import Array, Extreme, Places
from betaband.fe.assembly.extremes import at, derivative, greatest, highest, peak, vertex
from betaband.fe.assembly.modes import FIELDS, SHEAR
from betaband.fe.assembly.samples import ExpressionTable, Values
from betaband.fe.assembly.sparse import Indices
from betaband.fe.assembly.structure import Structure
from betaband.fe.elastic.analysis import State
from betaband.fe.model import ACTIONS, FREEDOMS
from betaband.fe.responses import Request

_EXTREMES: dict[str, Extreme] = {"max": "max", "min": "min"}
_CORNERS = list(product((1, -1), repeat=2))  # the signs of My / Wy and of Mz / Wz
_STRAIGHT = 1e-12  # a curvature this small beside the other coefficients is rounding


class Station(IntEnum):
    START = 0
    STOP = 1
    HIGH = 2
    LOW = 3


class Part(NamedTuple):
    """One smooth value of a member: at a piece's start or stop, or at its highest or lowest point."""

    name: str
    label: str  # shared by the parts between the ends, which a vehicle's axles divide differently in each position
    piece: int
    station: int
    corner: int = 0


class Gauge:
    """Reads one response. `places` names the columns of its array, or those of its parts if it has an `extreme`.

    `linear` takes what may be superposed from a state, and `parts` does the rest, keeping any axes put before those.
    """

    def __init__(self, request: Request, structure: Structure) -> None:
        self.request, self._structure = request, structure
        quantity, targets = request.quantity, request.targets
        self._at_nodes = quantity in (*FREEDOMS, *ACTIONS)
        if self._at_nodes:
            component = (*FREEDOMS, *ACTIONS).index(quantity) % 6
            self._freedoms = np.array([structure.freedom(node, component) for node in targets])
            names, labels, counts = targets, targets, [1] * len(targets)
        else:
            each = [self._parts_of(name) for name in targets]
            parts, counts = [part for own in each for part in own], list(map(len, each))
            names, labels = tuple(part.name for part in parts), tuple(part.label for part in parts)
            pieces, self._stations, self._corners = np.array([part[2:] for part in parts]).T
            self._pieces, self._rows = np.unique(pieces, return_inverse=True)
            members = list(structure.model.members.values())
            given = [members[owner].properties for owner in structure.pieces.owners[self._pieces]]
            self._moduli = [ExpressionTable((one.get(key) for one in given), np.inf) for key in ("A", "Wz", "Wy")]
        self._starts = np.cumsum([0, *counts[:-1]])
        self.owners = tuple(name for name, count in zip(targets, counts, strict=True) for _ in range(count))
        self.reduce, self.labels = request.reduce, labels if structure.model.vehicles else names
        self.kind: Extreme = _EXTREMES.get(request.reduce or "") or ("max" if request.check else "signed_max_abs")
        self.extreme = self.kind if len(names) > 1 and request.reduce in (None, *_EXTREMES) else None
        self.places: Places = names if self.extreme else targets if request.reduce == "none" else ()
        self.size = len(names)

    def __call__(self, state: State, values: Values) -> tuple[Array, Array]:
        """The response, (samples,) or (places, samples), and its parts, (parts, samples)."""
        parts = self.parts(self.linear(state, values), state, values)
        return self.reduced(parts), parts

    def reduced(self, parts: Array) -> Array:
        """The response from its parts, which lie along the first axis."""
        if len(parts) == 1 and self.reduce != "none":
            return parts[0]
        if self.extreme:
            high, low = parts.max(axis=0), parts.min(axis=0)
        else:
            high, low = np.maximum.reduceat(parts, self._starts), np.minimum.reduceat(parts, self._starts)
        each = high if self.kind == "max" else low if self.kind == "min" else greatest(high, low)
        if self.extreme or self.reduce == "none":
            return each
        return np.cumsum(each, axis=0)[-1] / (len(each) if self.reduce == "mean" else 1)

    def reads(self) -> tuple[Indices, Indices]:
        """The degrees of freedom whose displacements it needs, and the modes whose forces."""
        structure, none = self._structure, np.zeros(0, dtype=np.intp)
        if not self._at_nodes:
            members = np.unique(structure.pieces.owners[self._pieces])
            member, slot = structure.shapes[members].any(axis=2).nonzero()
            return none, members[member] * structure.slots + slot
        turned = structure.numbers[[structure.nodes[n] for n in self.request.targets if n in structure.model.rollers]]
        freedoms = np.setdiff1d(np.append(self._freedoms, turned), [-1])
        if self.request.quantity in FREEDOMS:
            return freedoms, none
        return none, structure.term_modes[np.isin(structure.term_freedoms, freedoms)]

    def linear(self, state: State, values: Values) -> Array:
        """The parts, or their polynomials if some lie at peaks: (powers, parts, samples)."""
        if self._at_nodes:
            return self._of_nodes(state)
        if self._axial_modes is not None:
            return state.forces[self._axial_modes]
        length = state.geometry.length[self._structure.pieces.owners[self._pieces]]
        fields = state.fields(self._pieces).transpose(1, 2, 0, 3)
        if self.request.quantity == "stress":
            axial, *bending = (field / modulus(values) for field, modulus in zip(fields, self._moduli, strict=False))
            corners = _CORNERS[: self._corners.max() + 1]
            shapes = [axial + about_z * bending[0] + about_y * bending[1] for about_y, about_z in corners]
        else:
            shapes = [internal_force(self.request.quantity, fields, length)]
        polynomials = np.stack(shapes, axis=1)[:, self._corners, self._rows]
        return polynomials if self._peaked else at(polynomials, self._edges(state))

    def parts(self, linear: Array, state: State, values: Values) -> Array:
        if self._at_nodes:
            return linear
        parts = linear
        if self._peaked:
            polynomials, inside = np.moveaxis(linear, -3, 0), self._stations >= Station.HIGH
            parts, curved = at(polynomials, self._edges(state)), polynomials[..., inside, :]
            start, stop = state.loading.bounds[:, self._pieces[self._rows[inside]]]
            if self._quadratic:
                bent = np.abs(curved[2]) > _STRAIGHT * (np.abs(curved[0]) + np.abs(curved[1]))
                xi = np.where(bent, vertex(curved, start, stop), (start + stop) / 2)
            else:
                xi = highest(curved * np.where(self._stations[inside, None] == Station.HIGH, 1, -1), start, stop)
            parts[..., inside, :] = at(curved, xi)
        taut = state.is_taut(self._structure.pieces.owners[self._pieces[self._rows]])
        if self.request.quantity not in ("N", "T") and len(chosen := np.flatnonzero(taut.any(axis=1))):
            parts[chosen] = np.where(taut[chosen], self._of_taut(chosen, state, values), parts[chosen])
        return parts

    @cached_property
    def _axial_modes(self) -> Indices | None:
        """The modes whose forces are the parts, where those are the axial forces of members with no load on them."""
        structure = self._structure
        members = structure.pieces.owners[self._pieces[self._rows]]
        plain = not np.isin(members, structure.loaded).any() and (structure.shapes[members, 0, 0] == 1).all()
        return members * structure.slots if self.request.quantity == "N" and plain else None

    @property
    def _peaked(self) -> bool:
        return bool(self._stations.max() >= Station.HIGH)

    def _edges(self, state: State) -> Array:
        start, stop = state.loading.bounds[:, self._pieces[self._rows]]
        return np.where(self._stations[:, None] == Station.START, start, stop)

    def _of_nodes(self, state: State) -> Array:
        structure, freedoms = self._structure, self._freedoms
        if self.request.quantity in ACTIONS:
            return np.where(freedoms[:, None] >= 0, state.reactions[freedoms], 0.0)
        if not structure.rollers and freedoms.max() < structure.free:
            return state.displacements[freedoms]
        return state.movements[freedoms]

    def _of_taut(self, chosen: Indices, state: State, values: Values) -> Array:
        """Some parts again, from forces that are no polynomials."""
        rows, stations, quantity = self._rows[chosen], self._stations[chosen, None], self.request.quantity
        pieces, sense = self._pieces[rows], np.where(stations == Station.LOW, -1.0, 1.0)
        weights = {quantity: sense}
        if quantity == "stress":
            about_y, about_z = np.array(_CORNERS)[self._corners[chosen]].T[..., None]
            signs = zip(("N", "Mz", "My"), (1, about_z, about_y), self._moduli, strict=True)
            weights = {name: sense * sign / modulus(values)[rows] for name, sign, modulus in signs}
        length = state.geometry.length[self._structure.pieces.owners[pieces]]
        fields = state.fields(pieces).transpose(1, 2, 0, 3)

        def along(xi: Array) -> Array:
            forces = state.corrected({n: at(internal_force(n, fields, length), xi) for n in weights}, pieces, xi)
            return np.sum([weight * forces[name] for name, weight in weights.items()], axis=0)

        start, stop = state.loading.bounds[:, pieces]
        return sense * np.where(
            stations >= Station.HIGH, peak(along, start, stop, True), along(self._edges(state)[chosen])
        )

    @property
    def _quadratic(self) -> bool:
        return self._structure.pieces.powers == 3 and not self._structure.model.second_order

    def _parts_of(self, name: str) -> list[Part]:
        structure, (quantity, _, end, *_) = self._structure, self.request
        model, member = structure.model, structure.members[name]
        pieces, beam = structure.pieces.of(member), model.members[name].type == "beam"
        bending = beam and quantity not in ("N", "T")
        degree = 0 if quantity == "T" or member not in structure.loaded else structure.pieces.powers - 2
        degree += bending and quantity not in SHEAR.values()
        curved = degree > 1 or (bending and model.second_order)
        stations = []
        for number, piece in enumerate(pieces):
            span = f"span {number + 1}" if pieces[1:] else "span"
            stations.append((f"after load {number}" if number else "end 1", piece, Station.START))
            if curved and self._quadratic:
                stations.append((span, piece, Station.HIGH))
            elif curved:
                stations += [(f"highest in {span}", piece, Station.HIGH), (f"lowest in {span}", piece, Station.LOW)]
            stations.append(("end 2" if piece == pieces[-1] else f"before load {number + 1}", piece, Station.STOP))
        if end is not None or not (degree or curved):
            stations = [("", *stations[-1 if end == 2 else 0][1:])]
        fibres = [""]
        if beam and quantity == "stress":  # a positive Mz stretches the side at -y, and a positive My that at +z
            fibres = ["-y", "+y"] if model.dimensions == 2 else ["-y +z", "+y +z", "-y -z", "+y -z"]
        parts = []
        for (where, piece, station), (corner, fibre) in product(stations, enumerate(fibres)):
            merged = where if where in ("", "end 1", "end 2") else "span"
            own, label = (", ".join(filter(None, (name, each, fibre))) for each in (where, merged))
            parts.append(Part(own, label, piece, station, corner))
        return parts


def internal_force(name: str, fields: Array, length: Array) -> Array:
    """One of the six forces as a polynomial, (powers, ...), from the four fields."""
    if name in FIELDS:
        return fields[FIELDS.index(name)]
    field, sign = (1, -1) if name == "Vy" else (2, 1)
    return sign * np.concatenate([derivative(fields[field]), np.zeros_like(fields[field][:1])]) / length
