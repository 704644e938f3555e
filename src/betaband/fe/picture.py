"""One sample of a frame to look at: under its loads or, if plastic responses are wanted, at collapse."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from betaband.atomic import replacing
from betaband.columns import Array, Columns
from betaband.errors import AnalysisError
from betaband.fe.assembly.extremes import at
from betaband.fe.assembly.samples import Failures
from betaband.fe.assembly.sparse import Indices
from betaband.fe.elastic.analysis import State
from betaband.fe.elastic.quantities import internal_force
from betaband.fe.model import FORCES
from betaband.fe.plastic.analysis import Batch
from betaband.fe.plastic.sample import Unsolved
from betaband.fe.plastic.steps import Hinge, History, trace
from betaband.fe.responses import PLASTIC
from betaband.fe.solver import Solver

FAR = 0.1  # of the structure's size, or in radians
_SEGMENTS = 8  # of a beam's curve


@dataclass(frozen=True)
class Picture:
    state: State
    flexibility: Array  # 1 / EIz and 1 / EIy, (2, members); zero for a bar
    history: History | None
    governing: dict[str, dict[str, Any]]  # for each response that is an envelope
    shown: str  # the combination and the position

    @staticmethod
    def take(solver: Solver, point: Columns) -> "Picture":
        """With combinations or vehicles, in those that govern the first response, or the first load factor."""
        failures, history, governing, shown = Failures(1), None, {}, ""
        with np.errstate(all="ignore"):
            found = solver.envelope.governing(point) if solver.envelope else {}
            for name, (worst, traffic) in found.items():
                governing[name] = {
                    "place": worst.place,
                    "value": worst.value if np.isfinite(worst.value) else None,
                    "combination": worst.combination or None,
                    "position": traffic.described(worst.position),
                }
            if found:
                drawn = ("ultimate_factor", *PLASTIC)
                name = min(found, key=lambda n: (*drawn, q := solver.problem.requests[n].quantity).index(q))
                worst, traffic = found[name]
                point = solver.scenarios.values(worst.combination, point) | traffic.settings(np.array([worst.position]))
                shown = ", ".join(filter(None, (worst.combination, traffic.described(worst.position))))
            point = solver.scenarios.at_rest | point
            state, unstable = solver.state(point, failures)
            if not failures.reasons:
                try:
                    traced = not solver.problem.model.ties
                    if "ultimate_factor" in solver.problem.quantities and traced:
                        state, history = solver.ultimate.trace(point)
                    elif solver.plastic is not None and traced:
                        batch = Batch(solver.plastic, point, failures)
                        history = trace(batch.sample(0))
                        state = _last_state(batch, history)
                    elif unstable.any():
                        state = solver.elastic.solve(point, failures)  # it has no second-order shape
                except Unsolved as error:
                    failures.add(0, str(error))
        if failures.reasons:
            raise AnalysisError(f"The frame cannot be drawn: {failures.reasons[0]}.")
        members = [(member.properties, member.type == "beam") for member in solver.problem.model.members.values()]
        rigidity = [
            [(m["E"](point) * m[key](point)).item() if bends and key in m else np.inf for m, bends in members]
            for key in ("Iz", "Iy")
        ]
        return Picture(state, 1 / np.array(rigidity), history, governing, shown)

    @property
    def hinges(self) -> list[Hinge]:
        return self.history.hinges if self.history else []

    def drawing(self) -> dict[str, Any]:
        """Plain data for the report."""
        structure = self.state.geometry.structure
        model, names = structure.model, list(structure.members)
        places, moves = self.state.geometry.coordinates[..., 0].T, self._translations()
        hinged = np.array([hinge.member for hinge in self.hinges], dtype=np.intp)
        spots = self._between(places, hinged, np.array([hinge.xi for hinge in self.hinges]))
        return {
            "nodes": dict(zip(model.nodes, places.tolist(), strict=True)),
            "members": [
                {"id": name, "nodes": list(m.nodes), "type": m.type, "section": m.section}
                for name, m in model.members.items()
            ],
            "combinations": list(model.combinations),
            "governing": self.governing,
            "shown": self.shown or None,
            "supports": list(dict.fromkeys([*model.supports, *(node for node, _ in model.springs)])),
            "displacements": dict(zip(model.nodes, moves.tolist(), strict=True)),
            "hinges": [
                {"member": names[hinge.member], "xyz": spot, "factor": float(hinge.factor)}
                for hinge, spot in zip(self.hinges, spots.tolist(), strict=True)
            ],
            "curve": self._curve(),
        }

    def write_vtu(self, path: Path, fields: Mapping[str, tuple[str, Mapping[str, float]]] | None = None) -> None:
        """Each member has points of its own, so that forces may jump at a node. Hinges are vertices.

        `fields` gives further data by name: "node" or "member", and a number for some of them.
        """
        import meshio

        geometry = self.state.geometry
        count = len(geometry.structure.members)
        xi = np.linspace(0, 1, _SEGMENTS + 1 if self.flexibility.any() else 2)
        members = np.array([*np.repeat(np.arange(count), len(xi)), *(hinge.member for hinge in self.hinges)])
        xi = np.array([*np.tile(xi, count), *(hinge.xi for hinge in self.hinges)])
        polynomials, length = self._fields()[..., self._pieces(members, xi)], geometry.length[members, 0]
        data = {"displacement": self._deflections(members, xi)}
        data |= {name: at(internal_force(name, polynomials, length), xi) for name in FORCES}

        first_hinge = len(xi) - len(self.hinges)
        starts = np.flatnonzero(xi[:first_hinge] < 1)
        cells = [("line", np.column_stack([starts, starts + 1]))]
        cell_data: dict[str, list[Any]] = {"member": [members[starts] + 1]}
        if self.hinges:
            cells.append(("vertex", np.arange(first_hinge, len(xi))[:, None]))
            cell_data["member"].append(members[first_hinge:] + 1)
            none = np.zeros(len(starts))
            cell_data["hinge_order"] = [none, np.arange(1.0, len(self.hinges) + 1)]
            cell_data["hinge_factor"] = [none, np.array([hinge.factor for hinge in self.hinges])]
            cell_data["hinge_unloaded"] = [none, np.array([float(hinge.unloaded is not None) for hinge in self.hinges])]
        for name, (kind, numbers) in (fields or {}).items():
            named = geometry.structure.nodes if kind == "node" else geometry.structure.members
            each = np.array([numbers.get(place, 0.0) for place in named])
            if kind == "node":
                data[name] = self._between(each[:, None], members, xi)[:, 0] * np.isin(xi, (0, 1))
            else:
                cell_data[name] = [each[numbered - 1] for numbered in cell_data["member"]]
        mesh = meshio.Mesh(self._between(geometry.coordinates[..., 0].T, members, xi), cells, data, cell_data)
        try:
            with replacing(path) as draft:
                meshio.write(draft, mesh, file_format="vtu")
        except OSError as error:
            raise AnalysisError(f"{path} cannot be written ({error.strerror}).") from None

    def _fields(self) -> Array:
        """(4 fields, powers, pieces)."""
        pieces = np.arange(len(self.state.geometry.structure.pieces.owners))
        return self.state.fields(pieces)[..., 0].transpose(1, 2, 0)

    def _pieces(self, members: Indices, xi: Array) -> Indices:
        """The piece in which each place lies."""
        pieces, found = self.state.geometry.structure.pieces, members.copy()
        for piece, member in enumerate(pieces.cut_members, len(pieces.owners) - len(pieces.cuts)):
            found[(members == member) & (xi > self.state.loading.bounds[0, piece, 0])] = piece
        return found

    def _translations(self) -> Array:
        return np.append(self.state.movements[:, 0], 0.0)[self.state.geometry.structure.numbers[:, :3]]

    def _between(self, at_nodes: Array, members: Indices, xi: Array) -> Array:
        first, second = at_nodes[self.state.geometry.structure.ends[members].T]
        return first + xi[:, None] * (second - first)

    def _deflections(self, members: Indices, xi: Array) -> Array:
        """The chord's movement, and the elastic curve on it: the curvature M / EI integrated twice."""
        geometry = self.state.geometry
        moments, pieces = self._fields()[1:3], geometry.structure.pieces
        powers, bows = np.arange(1, moments.shape[1] + 1)[:, None], np.zeros((2, len(xi)))
        for piece, (start, stop) in enumerate(self.state.loading.bounds[..., 0].T):
            (own,) = (members == pieces.owners[piece]).nonzero()
            x, middle = xi[own], np.clip(xi[own], start, stop)
            before = (middle ** (powers + 1) - start ** (powers + 1)) / (powers + 1)
            after = (stop**powers - middle**powers) / powers - (stop ** (powers + 1) - middle ** (powers + 1)) / (
                powers + 1
            )
            bows[:, own] -= moments[:, :, piece] @ ((1 - x) * before + x * after)
        bows *= self.flexibility[:, members]
        sideways = np.einsum(
            "fp,fdp->pd", bows * geometry.length[members, 0] ** 2, geometry.field_axes[1:3, :3, members, 0]
        )
        return self._between(self._translations(), members, xi) + sideways

    def _curve(self) -> dict[str, Any] | None:
        """Cut where it leaves the small displacements: near a mechanism they may grow without bound."""
        if self.history is None or self.history.watched is None or len(self.history.curve) < 2:
            return None
        structure = self.state.geometry.structure
        node, freedom = structure.locate(self.history.watched)
        displacements, factors = np.array(self.history.curve).T
        size = np.ptp(self.state.geometry.coordinates[..., 0], axis=1).max()
        reach, last = FAR if structure.is_rotation[self.history.watched] else FAR * size, float(factors[-1])
        if end := int(np.argmax(np.abs(displacements) > reach)):
            reached = np.interp(reach, np.abs(displacements[end - 1 : end + 1]), factors[end - 1 : end + 1])
            displacements = np.append(displacements[:end], np.sign(displacements[end]) * reach)
            factors = np.append(factors[:end], reached)
        return {
            "displacement": displacements.tolist(),
            "factor": factors.tolist(),
            "last_factor": last,
            "label": f"{freedom if len(freedom) == 2 else 'movement'} of node {node}",
        }


def _last_state(batch: Batch, history: History) -> State:
    """The springs' forces are left at zero: nothing that is drawn needs them."""
    geometry = batch.stiffness.geometry
    loading = batch.growing.loading.plus(batch.growing.loading, history.factor - 1)
    if batch.held is not None:
        loading = loading.plus(batch.held.loading, history.held)
    forces = np.zeros((geometry.structure.modes, 1))
    forces[: history.forces.size, 0] = history.forces.ravel()
    return State(geometry, loading, history.displacements[:, None], forces)
