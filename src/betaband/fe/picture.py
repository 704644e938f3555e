"""One sample of a frame to look at: under its loads or, if plastic responses are wanted, at collapse."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from betaband.atomic import replacing
from betaband.columns import Array, Columns
from betaband.errors import AnalysisError
from betaband.fe.assembly.extremes import at
from betaband.fe.assembly.loading import Loading
from betaband.fe.assembly.samples import Failures
from betaband.fe.assembly.sparse import Indices
from betaband.fe.elastic.analysis import State
from betaband.fe.elastic.quantities import internal_forces
from betaband.fe.plastic.analysis import Batch
from betaband.fe.plastic.sample import Unsolved
from betaband.fe.plastic.steps import Hinge, History, trace
from betaband.fe.solver import Solver

FAR = 0.1  # of the structure's size, or in radians
_SEGMENTS = 8  # of a beam's curve


@dataclass(frozen=True)
class Picture:
    state: State
    flexibility: Array  # 1 / EIz and 1 / EIy, (2, members); zero for a bar
    history: History | None

    @staticmethod
    def take(solver: Solver, point: Columns) -> "Picture":
        failures, history = Failures(1), None
        with np.errstate(all="ignore"):
            stiffness = solver.elastic.stiffness(point, failures)
            state = stiffness.solve(solver.elastic.loads(point, stiffness.geometry), failures)
            if solver.plastic is not None and not failures.reasons:
                batch = Batch(solver.plastic, point, failures)
                try:
                    history = trace(batch.sample(0))
                    state = _last_state(batch, history)
                except Unsolved as error:
                    failures.add(0, str(error))
        if failures.reasons:
            raise AnalysisError(f"The frame cannot be drawn: {failures.reasons[0]}.")
        members = [member.properties for member in solver.problem.model.members.values()]
        rigidity = [
            [(m["E"](point) * m[key](point)).item() if key in m else np.inf for m in members] for key in ("Iz", "Iy")
        ]
        return Picture(state, 1 / np.array(rigidity), history)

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
            "members": [{"id": name, "nodes": list(m.nodes), "type": m.type} for name, m in model.members.items()],
            "supports": list(dict.fromkeys([*model.supports, *(node for node, _ in model.springs)])),
            "displacements": dict(zip(model.nodes, moves.tolist(), strict=True)),
            "hinges": [
                {"member": names[hinge.member], "xyz": spot, "factor": float(hinge.factor)}
                for hinge, spot in zip(self.hinges, spots.tolist(), strict=True)
            ],
            "curve": self._curve(),
        }

    def write_vtu(self, path: Path) -> None:
        """Each member has points of its own, so that forces may jump at a node. Hinges are vertices."""
        import meshio

        geometry = self.state.geometry
        count = len(geometry.structure.members)
        xi = np.linspace(0, 1, _SEGMENTS + 1 if self.flexibility.any() else 2)
        members = np.array([*np.repeat(np.arange(count), len(xi)), *(hinge.member for hinge in self.hinges)])
        xi = np.array([*np.tile(xi, count), *(hinge.xi for hinge in self.hinges)])
        forces = internal_forces(self._fields()[..., members], geometry.length[members, 0])
        data = {"displacement": self._deflections(members, xi)} | {name: at(p, xi) for name, p in forces.items()}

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
        mesh = meshio.Mesh(self._between(geometry.coordinates[..., 0].T, members, xi), cells, data, cell_data)
        try:
            with replacing(path) as draft:
                meshio.write(draft, mesh, file_format="vtu")
        except OSError as error:
            raise AnalysisError(f"{path} cannot be written ({error.strerror}).") from None

    def _fields(self) -> Array:
        """(4 fields, 3 powers, members)."""
        return self.state.fields(np.arange(self.flexibility.shape[1]))[..., 0].transpose(1, 2, 0)

    def _translations(self) -> Array:
        structure = self.state.geometry.structure
        moves = np.zeros(structure.size + 1)
        moves[: structure.free] = self.state.displacements[:, 0]
        return moves[structure.numbers[:, :3]]

    def _between(self, at_nodes: Array, members: Indices, xi: Array) -> Array:
        first, second = at_nodes[self.state.geometry.structure.ends[members].T]
        return first + xi[:, None] * (second - first)

    def _deflections(self, members: Indices, xi: Array) -> Array:
        """The chord's movement, and the elastic curve on it: the curvature M / EI integrated twice."""
        geometry = self.state.geometry
        powers = np.arange(3)[:, None]
        integrals = (xi ** (powers + 2) - xi) / ((powers + 1) * (powers + 2))
        bows = (self._fields()[1:3, :, members] * integrals).sum(axis=1) * self.flexibility[:, members]
        sideways = np.einsum(
            "fp,fdp->pd", bows * geometry.length[members, 0] ** 2, geometry.field_axes[1:3, :3, members, 0]
        )
        return self._between(self._translations(), members, xi) + sideways

    def _curve(self) -> dict[str, Any] | None:
        """Cut where it leaves the small displacements: near a mechanism they may grow without bound."""
        if self.history is None or self.history.watched is None or len(self.history.curve) < 2:
            return None
        node, freedom = self.state.geometry.structure.locate(self.history.watched)
        displacements, factors = np.array(self.history.curve).T
        size = np.ptp(self.state.geometry.coordinates[..., 0], axis=1).max()
        reach, last = FAR * size if freedom.startswith("u") else FAR, float(factors[-1])
        if end := int(np.argmax(np.abs(displacements) > reach)):
            reached = np.interp(reach, np.abs(displacements[end - 1 : end + 1]), factors[end - 1 : end + 1])
            displacements = np.append(displacements[:end], np.sign(displacements[end]) * reach)
            factors = np.append(factors[:end], reached)
        return {
            "displacement": displacements.tolist(),
            "factor": factors.tolist(),
            "last_factor": last,
            "label": f"{freedom} of node {node}",
        }


def _last_state(batch: Batch, history: History) -> State:
    """The springs' forces are left at zero: nothing that is drawn needs them."""
    geometry = batch.stiffness.geometry
    parts = [(history.factor, batch.growing), *([(history.held, batch.held)] if batch.held else [])]
    loading = Loading._make(sum(share * state.loading[part] for share, state in parts) for part in range(2))
    forces = np.zeros((geometry.structure.modes, 1))
    forces[: history.forces.size, 0] = history.forces.ravel()
    return State(geometry, loading, history.displacements[:, None], forces)
