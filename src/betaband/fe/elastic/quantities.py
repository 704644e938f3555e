"""Displacements, reactions, internal forces and stresses of a solved batch, and the parts of their extremes."""

from itertools import product
from typing import NamedTuple

import numpy as np

from betaband.columns import Array, Extreme, Places
from betaband.fe.assembly.extremes import at, derivative, greatest, highest, vertex
from betaband.fe.assembly.modes import FIELDS, SHEAR
from betaband.fe.assembly.samples import ExpressionTable, Values
from betaband.fe.assembly.structure import Structure
from betaband.fe.elastic.analysis import State
from betaband.fe.model import ACTIONS, FREEDOMS
from betaband.fe.responses import Request

_EXTREMES: dict[str | None, Extreme] = {None: "signed_max_abs", "max": "max", "min": "min"}
_STRAIGHT = 1e-12  # a curvature this small beside the other coefficients is rounding
_START, _STOP, _HIGH, _LOW = range(4)


class _Part(NamedTuple):
    """One smooth value of a member: at a piece's start or stop, or at its highest or lowest point."""

    name: str
    piece: int
    station: int
    corner: int


class Gauge:
    """Reads one response. `places` names the columns of its array, or those of its parts if it has an `extreme`."""

    def __init__(self, request: Request, structure: Structure) -> None:
        self.request, self._structure = request, structure
        quantity, targets = request.quantity, request.targets
        self._at_nodes = quantity in (*FREEDOMS, *ACTIONS)
        if self._at_nodes:
            component = (*FREEDOMS, *ACTIONS).index(quantity) % 6
            self._freedoms = np.array([structure.freedom(node, component) for node in targets])
            names, counts = targets, [1] * len(targets)
        else:
            each = [self._parts_of(name) for name in targets]
            names, counts = tuple(part.name for parts in each for part in parts), list(map(len, each))
            pieces, self._stations, self._corners = np.array([part[1:] for parts in each for part in parts]).T
            self._pieces, self._rows = np.unique(pieces, return_inverse=True)
            members = list(structure.model.members.values())
            given = [members[owner].properties for owner in structure.pieces.owners[self._pieces]]
            self._moduli = [ExpressionTable((one.get(key) for one in given), np.inf) for key in ("A", "Wz", "Wy")]
        self._starts = np.cumsum([0, *counts[:-1]])
        self.extreme = _EXTREMES.get(request.reduce) if len(names) > 1 else None
        self.places: Places = names if self.extreme else targets if request.reduce == "none" else ()
        self.size = len(names)

    def __call__(self, state: State, values: Values) -> tuple[Array, Array]:
        """The response, (samples,) or (places, samples), and its parts, (parts, samples)."""
        parts = self._of_nodes(state) if self._at_nodes else self._of_members(state, values)
        reduce = self.request.reduce
        if len(parts) == 1 and reduce != "none":
            return parts[0], parts
        if reduce in _EXTREMES:
            high, low = parts.max(axis=0), parts.min(axis=0)
            return high if reduce == "max" else low if reduce == "min" else greatest(high, low), parts
        each = greatest(np.maximum.reduceat(parts, self._starts), np.minimum.reduceat(parts, self._starts))
        if reduce == "none":
            return each, parts
        return np.cumsum(each, axis=0)[-1] / (len(each) if reduce == "mean" else 1), parts

    def _of_nodes(self, state: State) -> Array:
        structure, freedoms = self._structure, self._freedoms
        if self.request.quantity in ACTIONS:
            return np.where(freedoms[:, None] >= 0, state.reactions[freedoms], 0.0)
        if not structure.rollers and freedoms.max() < structure.free:
            return state.displacements[freedoms]
        return state.movements[freedoms]

    def _of_members(self, state: State, values: Values) -> Array:
        length = state.geometry.length[self._structure.pieces.owners[self._pieces]]
        fields = state.fields(self._pieces).transpose(1, 2, 0, 3)
        if self.request.quantity == "stress":
            axial, *bending = (field / modulus(values) for field, modulus in zip(fields, self._moduli, strict=False))
            corners = list(product((1, -1), repeat=2))[: self._corners.max() + 1]
            shapes = [axial + about_z * bending[0] + about_y * bending[1] for about_y, about_z in corners]
        else:
            shapes = [internal_force(self.request.quantity, fields, length)]
        polynomials = np.stack(shapes, axis=1)[:, self._corners, self._rows]
        start, stop = state.loading.bounds[:, self._pieces[self._rows]]
        parts = at(polynomials, np.where(self._stations[:, None] == _START, start, stop))
        if (inside := self._stations >= _HIGH).any():
            curved, start, stop = polynomials[:, inside], start[inside], stop[inside]
            if self._quadratic:
                bent = np.abs(curved[2]) > _STRAIGHT * (np.abs(curved[0]) + np.abs(curved[1]))
                xi = np.where(bent, vertex(curved, start, stop), (start + stop) / 2)
            else:
                xi = highest(curved * np.where(self._stations[inside, None] == _HIGH, 1, -1), start, stop)
            parts[inside] = at(curved, xi)
        return parts

    @property
    def _quadratic(self) -> bool:
        return self._structure.pieces.powers == 3 and not self._structure.model.second_order

    def _parts_of(self, name: str) -> list[_Part]:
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
            stations.append((f"after load {number}" if number else "end 1", piece, _START))
            if curved and self._quadratic:
                stations.append((span, piece, _HIGH))
            elif curved:
                stations += [(f"highest in {span}", piece, _HIGH), (f"lowest in {span}", piece, _LOW)]
            stations.append(("end 2" if piece == pieces[-1] else f"before load {number + 1}", piece, _STOP))
        if end is not None or not (degree or curved):
            stations = [("", *stations[-1 if end == 2 else 0][1:])]
        fibres = [""]
        if beam and quantity == "stress":  # a positive Mz stretches the side at -y, and a positive My that at +z
            fibres = ["-y", "+y"] if model.dimensions == 2 else ["-y +z", "+y +z", "-y -z", "+y -z"]
        return [
            _Part(", ".join(filter(None, (name, label, fibre))), piece, station, corner)
            for label, piece, station in stations
            for corner, fibre in enumerate(fibres)
        ]


def internal_force(name: str, fields: Array, length: Array) -> Array:
    """One of the six forces as a polynomial, (powers, ...), from the four fields."""
    if name in FIELDS:
        return fields[FIELDS.index(name)]
    field, sign = (1, -1) if name == "Vy" else (2, 1)
    return sign * np.concatenate([derivative(fields[field]), np.zeros_like(fields[field][:1])]) / length
