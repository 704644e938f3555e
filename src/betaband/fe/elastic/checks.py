"""Member checks: the greatest value along each member of an expression of the forces that act together."""

import numpy as np

from betaband.columns import Array
from betaband.fe.assembly.extremes import at, peak
from betaband.fe.assembly.samples import ExpressionTable, Values
from betaband.fe.assembly.sparse import Indices
from betaband.fe.assembly.structure import Structure
from betaband.fe.elastic.analysis import State
from betaband.fe.elastic.quantities import Gauge, Part, Station, internal_force
from betaband.fe.model import CHECKED, FORCES
from betaband.fe.responses import Request

# Of the member, at each end, which is left to the part of that end. A parabola's peak there exceeds both parts by at
# most 4e-6 of its rise.
_MARGIN = 0.002


class CheckGauge(Gauge):
    def __init__(self, request: Request, structure: Structure) -> None:
        assert request.check is not None
        self._expression, names = request.check, request.check.names
        self._forces = [name for name in FORCES if name in names] or ["N"]
        super().__init__(request, structure)
        members = list(structure.model.members.values())
        given = [members[owner].properties for owner in structure.pieces.owners[self._pieces]]
        beams = [members[owner].type == "beam" for owner in structure.pieces.owners[self._pieces]]
        self._carried = np.logical_or.outer(np.equal(self._forces, "N"), beams)[:, None, :, None]  # a bar has only N
        # What resists a force that a member cannot have may be left out, and is then infinite.
        self._numbers = {
            name: ExpressionTable((one.get(CHECKED + name) for one in given), np.inf) for name in names - {*FORCES, "L"}
        }

    def _parts_of(self, name: str) -> list[Part]:
        structure, end = self._structure, self.request.end
        member, beam = structure.members[name], structure.model.members[name].type == "beam"
        pieces = structure.pieces.of(member)
        bends = beam and bool({"My", "Mz"} & {*self._forces} or structure.model.second_order)
        if end is not None or not (bends or member in structure.loaded):
            return [Part(name, name, pieces[-1 if end == 2 else 0], Station.STOP if end == 2 else Station.START)]
        stations = [
            ("end 1", "end 1", pieces[0], Station.START),
            *(
                (f"span {n}" if pieces[1:] else "span", "span", piece, Station.HIGH)
                for n, piece in enumerate(pieces, 1)
            ),
            ("end 2", "end 2", pieces[-1], Station.STOP),
        ]
        return [Part(f"{name}, {own}", f"{name}, {label}", piece, station) for own, label, piece, station in stations]

    def linear(self, state: State, values: Values) -> Array:
        """The forces that it reads, as polynomials: (forces, powers, pieces, samples)."""
        length = state.geometry.length[self._structure.pieces.owners[self._pieces]]
        fields = state.fields(self._pieces).transpose(1, 2, 0, 3)
        forces = np.array([internal_force(name, fields, length) for name in self._forces])
        forces *= self._carried
        return forces[:, :1] if (self._stations == Station.START).all() and self.request.end is None else forces

    def parts(self, linear: Array, state: State, values: Values) -> Array:
        owners, bounds = self._structure.pieces.owners[self._pieces], state.loading.bounds[:, self._pieces]
        numbers = {name: table(values) for name, table in self._numbers.items()} | {"L": state.geometry.length[owners]}
        polynomials = np.moveaxis(linear, (-4, -3), (0, 1))
        count = max(each.shape[-1] for each in (linear, bounds, *numbers.values()))
        parts = np.empty((*linear.shape[:-4], len(self._rows), count))
        for chosen in (self._stations != Station.HIGH, self._stations == Station.HIGH):
            if not len(rows := self._rows[chosen]):
                continue
            own, given = polynomials[..., rows, :], {name: each[rows] for name, each in numbers.items()}
            start, stop = bounds[:, rows]

            def along(xi: Array, own: Array = own, given: dict[str, Array] = given, rows: Indices = rows) -> Array:
                forces = {name: at(each, xi) for name, each in zip(self._forces, own, strict=True)}
                found = self._expression(given | state.corrected(forces, self._pieces[rows], xi))
                return np.broadcast_to(found, np.broadcast_shapes(found.shape, xi.shape, own.shape[2:]))

            if self._stations[chosen][0] != Station.HIGH:
                parts[..., chosen, :] = along(np.where(self._stations[chosen, None] == Station.START, start, stop))
            else:
                start, stop = np.clip(_MARGIN, start, stop), np.clip(1 - _MARGIN, start, stop)
                shape = (1,) * (linear.ndim - 4) + start.shape
                parts[..., chosen, :] = peak(
                    along, start.reshape(shape), stop.reshape(shape), state.is_taut(owners[rows])
                )
        return parts
