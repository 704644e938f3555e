"""Inside the worker: a frame model file, built and solved in OpenSeesPy.

Tags are places in the model plus one, as Python integers: OpenSees refuses NumPy's.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from betaband.backends.external.worker_main import BadResult
from betaband.columns import Array, single
from betaband.fe.assembly.geometry import Geometry
from betaband.fe.assembly.samples import Failures
from betaband.fe.elastic.analysis import ElasticModel, mechanism
from betaband.fe.elastic.quantities import along_member
from betaband.fe.model import ACTIONS, FORCES, FREEDOMS, INTENSITIES, Member
from betaband.fe.problem import FrameProblem
from betaband.fe.responses import FrameResponse, Request
from betaband.study.document import Document
from betaband.study.files import Files, absolute


def build(setup: dict[str, Any]) -> Callable[[dict[str, float]], dict[str, float]]:
    files, path = _PlacedFiles(setup["files"]), Path(setup["path"])
    responses = {name: FrameResponse(**keys) for name, keys in setup["responses"].items()}
    problem = FrameProblem.read(Document.read(files.get(path), shown=path), responses, setup["variables"], files)
    domain = Domain(problem)

    def run(point: dict[str, float]) -> dict[str, float]:
        domain.build(point)
        domain.analyse()
        return {name: domain.measure(request) for name, request in problem.requests.items()}

    return run


class _PlacedFiles(Files):
    def __init__(self, places: dict[str, str]) -> None:
        super().__init__()
        self._places = places

    def get(self, path: Path) -> Path:
        return Path(self._places[str(absolute(path))])


class Domain:
    """The one model that OpenSees keeps in a process. It is built anew for each sample."""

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
        ops.wipe()
        ops.model("basic", "-ndm", model.dimensions, "-ndf", len(self._components))
        places = self._geometry.coordinates[: model.dimensions, :, 0].T.tolist()
        for node, place in enumerate(places):
            ops.node(node + 1, *place)
            held = [int(not 0 <= number < structure.free) for number in structure.numbers[node, self._components]]
            if any(held):
                ops.fix(node + 1, *held)
        for place, member in enumerate(model.members.values()):
            self._add_member(place, member)
        for count, ((name, freedom), rate) in enumerate(model.springs.items(), 1):
            node, ground, tag = structure.nodes[name], len(places) + count, len(model.members) + count
            ops.node(ground, *places[node])
            ops.fix(ground, *[1] * len(self._components))
            ops.uniaxialMaterial("Elastic", tag, float(rate(self._point)))
            ops.element(
                "zeroLength", tag, ground, node + 1, "-mat", tag, "-dir", self._direction(FREEDOMS.index(freedom))
            )
        self._add_loads()

    def analyse(self, system: str = "ProfileSPD") -> None:
        """Once for each build: another call would add the loads again. Only ProfileSPD notices a singular matrix."""
        ops = self.ops
        ops.system(system)
        ops.numberer("RCM")
        ops.constraints("Plain")
        ops.integrator("LoadControl", 1.0)
        ops.algorithm("Linear")
        ops.analysis("Static")
        if (status := ops.analyze(1)) != 0:
            raise BadResult(f"OpenSees could not solve the frame (status {status})")
        ops.reactions()

    def measure(self, request: Request) -> float:
        quantity, target, _ = request
        if quantity not in (*FREEDOMS, *ACTIONS):
            member = self._model.members[target]
            return float(
                along_member(request, member, self._forces(self._structure.members[target], member), self._point)
            )
        component = (FREEDOMS if quantity in FREEDOMS else ACTIONS).index(quantity)
        if component not in self._components:
            return 0.0
        where = self._structure.nodes[target] + 1, self._direction(component)
        if quantity in FREEDOMS:
            return float(self.ops.nodeDisp(*where))
        if (rate := self._model.springs.get((target, FREEDOMS[component]))) is not None:
            return float(-rate(self._point) * self.ops.nodeDisp(*where))
        return (
            float(self.ops.nodeReaction(*where)) if FREEDOMS[component] in self._model.supports.get(target, ()) else 0.0
        )

    def _sound_geometry(self, point: dict[str, float]) -> Geometry:
        """A member of zero length ends the process, and rounding can hide a mechanism even from ProfileSPD."""
        failures = Failures(1)
        with np.errstate(all="ignore"):
            geometry = self._elastic.checked_geometry(single(point), failures)
            if not failures.reasons and geometry.loose[0] >= 0:
                failures.add(0, mechanism(self._structure, geometry.loose[0]))
        if failures.reasons:
            raise BadResult(failures.reasons[0])
        return geometry

    def _direction(self, component: int) -> int:
        return self._components.index(component) + 1

    def _add_member(self, place: int, member: Member) -> None:
        ops, tag, nodes = self.ops, place + 1, (self._structure.ends[place] + 1).tolist()
        value = {key: float(expression(self._point)) for key, expression in member.properties.items()}
        if member.type == "truss":
            ops.uniaxialMaterial("Elastic", tag, value["E"])
            ops.element("Truss", tag, *nodes, value["A"], tag)
            return
        free = {force: sum(2**end for end in (0, 1) if force in member.releases[end]) for force in ("T", "My", "Mz")}
        if self._model.dimensions == 2:
            ops.geomTransf("Linear", tag)
            ops.element(
                "elasticBeamColumn", tag, *nodes, value["A"], value["E"], value["Iz"], tag, "-release", free["Mz"]
            )
            return
        ops.geomTransf("Linear", tag, *self._geometry.axes[2, :, place, 0].tolist())
        section = value["A"], value["E"], value["G"], 0.0 if free["T"] else value["J"], value["Iy"], value["Iz"]
        ops.element("elasticBeamColumn", tag, *nodes, *section, tag, "-releasez", free["Mz"], "-releasey", free["My"])

    def _add_loads(self) -> None:
        ops, structure, geometry = self.ops, self._structure, self._geometry
        actions, spread = np.zeros((len(structure.nodes), 6)), np.zeros((len(structure.members), 3))
        for load in self._model.loads:
            if load.component in ACTIONS:
                actions[structure.nodes[load.target], ACTIONS.index(load.component)] += load.value(self._point)
            else:
                spread[structure.members[load.target], INTENSITIES.index(load.component)] += load.value(self._point)
        self._local_loads = np.einsum("adm,md->ma", geometry.axes[..., 0], spread)
        ops.timeSeries("Linear", 1)
        ops.pattern("Plain", 1, 1)
        members = list(self._model.members.values())
        for place in structure.loaded.tolist():
            wx, wy, wz = self._local_loads[place].tolist()
            if members[place].type == "truss":  # OpenSees's bars take no distributed load
                actions[structure.ends[place], :3] += spread[place] * geometry.length[place] / 2
            else:
                ops.eleLoad("-ele", place + 1, "-type", "-beamUniform", *[wy, wz][: self._model.dimensions - 1], wx)
        for node in np.flatnonzero(actions.any(axis=1)).tolist():
            ops.load(node + 1, *actions[node, self._components].tolist())

    def _forces(self, place: int, member: Member) -> dict[str, Array]:
        """The internal forces as polynomials in xi, by statics from those at the first end."""
        length = self._geometry.length[place, 0]
        wx, wy, wz = self._local_loads[place] * length
        first = np.zeros(6)
        if member.type == "truss":
            first[0] = self.ops.basicForce(place + 1)[0] + wx / 2
        else:
            first[self._components] = np.negative(
                self.ops.eleResponse(place + 1, "localForce")[: len(self._components)]
            )
        _, vy, vz, *_ = first
        linear = [-wx, -wy, -wz, 0, vz * length, -vy * length]
        quadratic = [0, 0, 0, 0, -wz * length / 2, wy * length / 2]
        return dict(zip(FORCES, np.array([first, linear, quadratic]).T, strict=True))
