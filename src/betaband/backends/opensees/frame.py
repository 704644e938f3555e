"""Inside the worker: a frame model file, built and solved in OpenSeesPy.

Tags are Python integers, since OpenSees refuses NumPy's. The model's nodes and members have their places plus one.
"""

from collections.abc import Callable
from functools import partial
from itertools import count, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from betaband.backends.external.worker_main import BadResult
from betaband.columns import Array, single
from betaband.fe.assembly.extremes import at
from betaband.fe.assembly.geometry import Geometry
from betaband.fe.assembly.modes import SLOTS
from betaband.fe.assembly.samples import Failures
from betaband.fe.elastic.analysis import ElasticModel, State, check_pins, mechanism
from betaband.fe.model import ACTIONS, FREEDOMS, INTENSITIES, SHEAR_AREAS, Load, Member
from betaband.fe.problem import FrameProblem
from betaband.fe.responses import FrameResponse
from betaband.study.definitions import written_out
from betaband.study.document import Document
from betaband.study.expressions import Expression
from betaband.study.files import Files, absolute

_RIGID = 1e7  # an inclined roller's spring, over the stiffest member: it gives and rounds by about 1e-8
# Three point loads here have the fixed-end forces of a linear load exactly.
_GAUSS = tuple(zip(0.5 + np.sqrt(0.15) * np.array([-1, 0, 1]), np.array([5, 8, 5]) / 18, strict=True))
_UNSHEARED = 1e12  # times the area: the shear area of a plane that has none
_SHORTEST = 1e-3  # of a member; a load nearer than this to a node of its pieces acts there, with its moment


def build(setup: dict[str, Any]) -> Callable[[dict[str, float]], dict[str, Array]]:
    files, path = _PlacedFiles(setup["files"]), Path(setup["path"])
    responses = {name: FrameResponse(**keys) for name, keys in setup["responses"].items()}
    document = Document.read(files.get(path), shown=path)
    steps = written_out({name: Expression(text) for name, text in setup["let"].items()})
    nominal = partial(single, setup["nominal"])
    domain = Domain(FrameProblem.read(document, responses, setup["variables"], files, nominal, steps))

    def run(point: dict[str, float]) -> dict[str, Array]:
        domain.build(point)
        domain.analyse()
        return {"state": domain.state()}

    return run


class _PlacedFiles(Files):
    def __init__(self, places: dict[str, str]) -> None:
        super().__init__()
        self._places = places

    def get(self, path: Path) -> Path:
        return Path(self._places[str(absolute(path))])


class Domain:
    """The one model that OpenSees keeps in a process. It is built anew for each sample.

    A beam is cut at its point loads, since OpenSees's own do not heed releases.
    """

    def __init__(self, problem: FrameProblem) -> None:
        import openseespy.opensees as ops

        self.ops, self._model, self._structure = ops, problem.model, problem.structure
        self._elastic = ElasticModel(problem.structure)
        self._components = [0, 1, 5] if self._model.dimensions == 2 else list(range(6))
        if self._structure.slots == 1 and not self._structure.is_rotation.any():
            self._components = list(range(self._model.dimensions))

    def build(self, point: dict[str, float]) -> None:
        ops, model, structure = self.ops, self._model, self._structure
        self._point = {name: np.asarray(value) for name, value in point.items()}
        self._geometry = self._sound_geometry(point)
        self._tags = count(max(len(structure.nodes), len(structure.members)) + 1)
        self._places = self._geometry.coordinates[..., 0].T
        self._settled = False
        ops.wipe()
        ops.model("basic", "-ndm", model.dimensions, "-ndf", len(self._components))
        ops.timeSeries("Linear", 1)
        ops.pattern("Plain", 1, 1)
        self._sort_loads()
        for node, place in enumerate(self._places):
            held = ~((structure.numbers[node] >= 0) & (structure.numbers[node] < structure.free))
            held[:3] &= node not in structure.rollers.nodes
            self._add_node(node + 1, place, held, self._moved[node])
            self._load(node + 1, self._actions[node])
        self._ends = [self._add_member(place, member) for place, member in enumerate(model.members.values())]
        for (name, freedom), rate in model.springs.items():
            component = FREEDOMS.index(freedom)
            self._add_spring(structure.nodes[name], np.eye(3)[component % 3], component >= 3, float(rate(self._point)))
        self._stiffness = self._elastic.modes(single(point), self._geometry)
        stiffness = self._stiffness[:, 0]
        for roller, (name, node) in enumerate(
            zip(structure.rollers.names, structure.rollers.nodes.tolist(), strict=True)
        ):
            for direction in self._geometry.roller_axes[: len(model.rollers[name]), :, roller, 0]:
                self._add_spring(node, direction, False, _RIGID * stiffness.max(), self._moved[node])
        for pin, (node, axis) in enumerate(
            zip(structure.pins.nodes.tolist(), self._geometry.pin_axes[..., 0], strict=True)
        ):
            rate = (
                stiffness[structure.spring_modes.stop + pin]
                * self._geometry.length[structure.pins.members[pin], 0] ** 2
            )
            if axis.any():
                self._add_spring(node, axis, True, rate)

    def analyse(self, system: str = "ProfileSPD") -> None:
        """Once for each build: another call would add the loads again. Only ProfileSPD notices a singular matrix."""
        ops = self.ops
        ops.system(system)
        ops.numberer("RCM")
        ops.constraints("Transformation" if self._settled else "Plain")
        ops.integrator("LoadControl", 1.0)
        ops.algorithm("Linear")
        ops.analysis("Static")
        if (status := ops.analyze(1)) != 0:
            raise BadResult(f"OpenSees could not solve the frame (status {status})")

    def state(self) -> Array:
        """OpenSees's displacements, and the mode forces that give its forces at the ends of the members."""
        ops, structure, geometry = self.ops, self._structure, self._geometry
        moves = np.zeros((len(structure.nodes), 6))
        moves[:, self._components] = [ops.nodeDisp(node + 1) for node in range(len(moves))]
        displacements = np.zeros((structure.size + 1, 1))
        displacements[structure.numbers, 0] = moves
        displacements = geometry.to_node_axes(displacements[:-1])[: structure.free]
        forces = self._stiffness * geometry.deform(displacements)
        spans = State(geometry, self._loading, displacements, 0 * forces).polynomials(
            np.arange(len(structure.pieces.owners))
        )
        for place, ends in enumerate(self._ends):
            found = np.array([ends(0), ends(1)]) / [1, *[geometry.length[place, 0]] * 3]
            pieces = structure.pieces.of(place)
            found -= [at(spans[piece, :, :, 0].T, xi) for piece, xi in ((pieces[0], 0.0), (pieces[-1], 1.0))]
            for slot, field in enumerate(SLOTS[: structure.slots]):
                constant, linear, _ = structure.shapes[place, slot]
                weights = constant / 2 + linear / 6, constant / 2 + linear / 3
                forces[place * structure.slots + slot] = found[:, field] @ weights
        return np.concatenate([displacements, forces])[:, 0]

    def _sound_geometry(self, point: dict[str, float]) -> Geometry:
        """A member of zero length ends the process, and rounding can hide a mechanism even from ProfileSPD."""
        failures = Failures(1)
        with np.errstate(all="ignore"):
            geometry = self._elastic.checked_geometry(single(point), failures)
            if not failures.reasons and geometry.loose[0] >= 0:
                failures.add(0, mechanism(self._structure, geometry.loose[0]))
            self._loading = self._elastic.loads(single(point), geometry)
            check_pins(geometry, self._loading, failures)
        if failures.reasons:
            raise BadResult(failures.reasons[0])
        return geometry

    def _sort_loads(self) -> None:
        structure, point, members = self._structure, self._point, len(self._structure.members)
        self._actions, self._moved = np.zeros((2, len(structure.nodes), 6))
        self._spread, self._warming = np.zeros((members, 2, 3)), np.zeros(members)
        self._forces: list[list[tuple[float, Array]]] = [[] for _ in range(members)]
        for load in self._model.loads:
            value = float(load.value(point))
            if load.over is not None:
                self._add_patch(load, *(float(each(point)) for each in load.over))
            elif load.component in INTENSITIES:
                ends = value, float((load.last or load.value)(point))
                self._spread[structure.members[load.target], :, INTENSITIES.index(load.component)] += ends
            elif load.at is not None:
                force = value * np.eye(3)[ACTIONS.index(load.component)]
                self._forces[structure.members[load.target]].append((float(load.at(point)), force))
            elif load.component == "dT":
                self._warming[structure.members[load.target]] += value
            else:
                table, names = (self._actions, ACTIONS) if load.component in ACTIONS else (self._moved, FREEDOMS)
                table[structure.nodes[load.target], names.index(load.component)] += value

    def _add_patch(self, load: Load, start: float, stop: float) -> None:
        member, axis = self._structure.members[load.target], np.eye(3)[INTENSITIES.index(load.component)]
        first, last = (float(each(self._point)) for each in (load.value, load.last or load.value))
        for xi, weight in _GAUSS:
            force = weight * (stop - start) * self._geometry.length[member, 0] * (first + xi * (last - first))
            self._forces[member].append((start + xi * (stop - start), force * axis))

    def _add_node(self, tag: int, place: Array, held: Any = False, moved: Any = 0.0) -> int:
        self.ops.node(tag, *place[: self._model.dimensions].tolist())
        held, moved = (np.broadcast_to(each, 6)[self._components] for each in (held, moved))
        if (still := held & (moved == 0)).any():
            self.ops.fix(tag, *still.astype(int).tolist())
        for direction in np.flatnonzero(held & ~still).tolist():
            self.ops.sp(tag, direction + 1, float(moved[direction]))
            self._settled = True
        return tag

    def _load(self, tag: int, actions: Array) -> None:
        if actions.any():
            self.ops.load(tag, *np.pad(actions, (0, 6 - len(actions)))[self._components].tolist())

    def _add_spring(self, node: int, axis: Array, turning: bool, rate: float, moved: Any = 0.0) -> None:
        ground, tag, plane = (
            self._add_node(next(self._tags), self._places[node], True, moved),
            next(self._tags),
            self._model.dimensions == 2,
        )
        other = np.cross([0, 0, 1] if plane else np.eye(3)[np.abs(axis).argmin()], axis)
        where = (
            ["-dir", 3]
            if plane and turning
            else ["-dir", 4 if turning else 1, "-orient", *axis.tolist(), *other.tolist()]
        )
        self.ops.uniaxialMaterial("Elastic", tag, float(rate))
        self.ops.element("zeroLength", tag, ground, int(node) + 1, "-mat", tag, *where)

    def _add_member(self, place: int, member: Member) -> Callable[[int], Array]:
        """Returns what reads N, Mz, My and T at either end."""
        ops, tag, nodes = self.ops, place + 1, (self._structure.ends[place] + 1).tolist()
        value = {key: float(expression(self._point)) for key, expression in member.properties.items()}
        axes, length = self._geometry.axes[:, :, place, 0], self._geometry.length[place, 0]
        first, last = self._spread[place]
        uniform = first if member.type == "beam" else np.zeros(3)  # OpenSees's bars take no distributed load
        forces = [(xi, weight * length * (first + xi * (last - first) - uniform)) for xi, weight in _GAUSS]
        forces = [(xi, force) for xi, force in (*forces, *self._forces[place]) if force.any()]
        locked = value["E"] * value["A"] * value.get("expansion", 0.0) * self._warming[place]
        for node, sign in zip(nodes, (-1, 1), strict=True):
            self._load(node, sign * locked * axes[0])
        if member.type == "beam":
            return self._add_beam(place, member, value, forces, locked)
        ops.uniaxialMaterial("Elastic", tag, value["E"])
        ops.element("Truss", tag, *nodes, value["A"], tag)
        shares = [sum(((xi if end else 1 - xi) * force for xi, force in forces), np.zeros(3)) for end in (0, 1)]
        for node, share in zip(nodes, shares, strict=True):
            self._load(node, share)
        return lambda end: np.array([ops.basicForce(tag)[0] - locked + (1 - 2 * end) * shares[end] @ axes[0], 0, 0, 0])

    def _add_beam(
        self, place: int, member: Member, value: dict[str, float], forces: list[tuple[float, Array]], locked: float
    ) -> Callable[[int], Array]:
        ops, plane, ends = self.ops, self._model.dimensions == 2, self._structure.ends[place]
        axes, (start, stop) = self._geometry.axes[:, :, place, 0], self._places[ends]
        nodes, at_ends = {0.0: int(ends[0]) + 1, 1.0: int(ends[1]) + 1}, np.zeros((2, 6))
        for xi, force in forces:
            if abs((near := min(nodes, key=lambda each, xi=xi: abs(each - xi))) - xi) > _SHORTEST:  # type: ignore[misc]
                nodes[near := float(xi)] = self._add_node(next(self._tags), start + xi * (stop - start))
            moment = np.cross((xi - near) * (stop - start), force)
            if near in (0, 1):
                kept = [name not in member.releases[int(near)] for name in ("T", "My", "Mz")]
                moment = axes.T @ (kept * (axes @ moment))
                at_ends[int(near)] += np.concatenate([axes @ force, axes @ moment])
            self._load(nodes[near], np.concatenate([force, moment]))
        ops.geomTransf("Linear", place + 1, *([] if plane else axes[2].tolist()))
        tags: list[int] = []
        wx, wy, wz = (axes @ self._spread[place, 0]).tolist()
        untwisted = min((end for end in (0, 1) if "T" in member.releases[end]), default=None)
        for span in pairwise(sorted(nodes)):
            tags.append(next(self._tags) if tags else place + 1)
            free = {
                name: sum(2**e for e in (0, 1) if span[e] == e and name in member.releases[e]) for name in ("My", "Mz")
            }
            if plane:
                section = [value["A"], value["E"], value["Iz"], place + 1, "-release", free["Mz"]]
            else:
                torsion = 0.0 if untwisted is not None and span[untwisted] == untwisted else value["J"]
                section = [value["A"], value["E"], value["G"], torsion, value["Iy"], value["Iz"], place + 1]
                section += ["-releasez", free["Mz"], "-releasey", free["My"]]
            kind = "elasticBeamColumn"
            if value.keys() & set(SHEAR_AREAS):
                kind, areas = "ElasticTimoshenkoBeam", [value.get(key, _UNSHEARED * value["A"]) for key in SHEAR_AREAS]
                bending = [value["Iz"], areas[0]] if plane else [torsion, value["Iy"], value["Iz"], *areas]
                section = [value["E"], value["G"], value["A"], *bending, place + 1]
            ops.element(kind, tags[-1], nodes[span[0]], nodes[span[1]], *section)
            if wx or wy or wz:
                ops.eleLoad("-ele", tags[-1], "-type", "-beamUniform", *([wy] if plane else [wy, wz]), wx)

        def read(end: int) -> Array:
            exerted = np.zeros((2, 6))
            exerted[:, self._components] = np.reshape(ops.eleResponse(tags[-end], "localForce"), (2, -1))
            return (2 * end - 1) * (exerted[end] - at_ends[end])[[0, 5, 4, 3]] - [locked, 0, 0, 0]

        return read
