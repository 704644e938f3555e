"""A frame model file in OpenSeesPy with several corotational elements to a member, as a reference for second order.

For nodal and uniform loads, and supports along the axes. Of betaband, only its reading of the file is used.
"""

from itertools import count, pairwise

import numpy as np
import openseespy.opensees as ops

from betaband.fe.assembly.axes import member_axes
from betaband.fe.model import ACTIONS, FREEDOMS, INTENSITIES
from betaband.fe.problem import FrameProblem

UNCOUPLED = (("P", "Np", "E", "A"), ("Mz", "Mpz", "E", "Iz"), ("My", "Mpy", "E", "Iy"), ("T", "Tp", "G", "J"))


class Meshed:
    """With `yielding`, the sections are elastic-plastic, with exactly the capacities of the model's yield surface.

    For `aisc` in a plane frame that takes four fibres, each outer one with 0.4 of the area and 0.45 of the plastic
    moment. For `box` in a space frame, the four forces yield each on its own.
    """

    def __init__(self, problem: FrameProblem, point: dict, pieces: int, transform="Corotational", yielding=False):
        self.model, self.structure, self.point = problem.model, problem.structure, point
        self.plane = self.model.dimensions == 2
        self.components = [0, 1, 5] if self.plane else list(range(6))
        columns = {name: np.array([value]) for name, value in point.items()}
        coordinates = self.structure.coordinates(columns)
        self.axes = member_axes(self.structure.chords(coordinates), self.structure.orientations(columns))[1][..., 0]
        places, size = coordinates[..., 0].T, self.model.dimensions
        ops.wipe()
        ops.model("basic", "-ndm", size, "-ndf", len(self.components))
        for tag, (name, place) in enumerate(zip(self.model.nodes, places, strict=True), 1):
            ops.node(tag, *place[:size].tolist())
            if held := self.model.supports.get(name):
                ops.fix(tag, *[int(FREEDOMS[each] in held) for each in self.components])
        self.tags, self.elements = count(len(places) + 1), {}
        for place, (name, member) in enumerate(self.model.members.items()):
            value = {key: float(each(point)) for key, each in member.properties.items()}
            first, last = self.structure.ends[place].tolist()
            nodes = [first + 1]
            for xi in np.arange(1, pieces) / pieces:
                bow = value.get("bow", 0.0) * np.sin(np.pi * xi) * self.axes[1, :, place]
                nodes.append(next(self.tags))
                ops.node(nodes[-1], *(places[first] + xi * (places[last] - places[first]) + bow)[:size].tolist())
            ops.geomTransf(transform, place + 1, *([] if self.plane else self.axes[2, :, place].tolist()))
            if yielding:
                assert self.model.yield_surface == ("aisc" if self.plane else "box")
                for key in ("Np", "Mpz") if self.plane else ("Np", "Mpz", "Mpy"):
                    value[key] = float(np.prod([factor(point) for factor in member.capacity(key)]))
                (self._fibres if self.plane else self._uncoupled)(place + 1, value)
                ops.beamIntegration("Lobatto", place + 1, place + 1, 5)
            keys = ("A", "E", "Iz") if self.plane else ("A", "E", "G", "J", "Iy", "Iz")
            self.elements[name] = [next(self.tags) for _ in range(pieces)]
            for tag, ends in zip(self.elements[name], pairwise([*nodes, last + 1]), strict=True):
                if yielding:
                    ops.element("forceBeamColumn", tag, *ends, place + 1, place + 1, "-iter", 30, 1e-10)
                else:
                    mass = ["-mass", value["mass"], "-cMass"] if "mass" in value else []
                    ops.element("elasticBeamColumn", tag, *ends, *(value[key] for key in keys), place + 1, *mass)

    def _fibres(self, tag: int, value: dict) -> None:
        """The moduli of the outer and the inner fibres are set to give both EA and EI."""
        squash, moment = value["Np"], value["Mpz"]
        shares, levers = np.array([0.4, 0.1]), np.array([1.125, 0.5]) * moment / squash
        rigidities = np.linalg.solve([[2, 2], 2 * levers**2], [value["E"] * value["A"], value["E"] * value["Iz"]])
        assert (rigidities > 0).all(), "four fibres cannot stand for this section"
        materials = [next(self.tags) for _ in shares]
        for material, share, rigidity in zip(materials, shares, rigidities, strict=True):
            ops.uniaxialMaterial("Steel01", material, share * squash, rigidity, 1e-5)
        ops.section("Fiber", tag)
        for material, lever in zip(materials, levers, strict=True):
            for side in (1, -1):
                ops.fiber(side * lever, 0.0, 1.0, material)

    def _uncoupled(self, tag: int, value: dict) -> None:
        parts = []
        for force, capacity, modulus, size in UNCOUPLED:
            parts += [next(self.tags), force]
            ops.uniaxialMaterial("Steel01", parts[-2], value[capacity], value[modulus] * value[size], 1e-5)
        ops.section("Aggregator", tag, *parts)

    def load(self, constant: bool | None = None) -> None:
        """The constant loads, the growing ones, or all."""
        ops.timeSeries("Linear", tag := next(self.tags))
        ops.pattern("Plain", tag, tag)
        for load in (load for load in self.model.loads if constant in (None, load.constant)):
            value = float(load.value(self.point))
            if load.component in ACTIONS:
                actions = value * np.eye(6)[ACTIONS.index(load.component), self.components]
                ops.load(self.structure.nodes[load.target] + 1, *actions.tolist())
            else:
                wx, wy, wz = (
                    value * self.axes[:, INTENSITIES.index(load.component), self.structure.members[load.target]]
                )
                ops.eleLoad(
                    "-ele", *self.elements[load.target], "-type", "-beamUniform", *[wy, wz][: 2 - self.plane], wx
                )

    def prepare(self, system="BandGeneral", algorithm="Newton", tolerance=1e-8, step=1.0) -> None:
        ops.system(system)
        ops.numberer("RCM")
        ops.constraints("Plain")
        ops.test("NormDispIncr", tolerance, 40)
        ops.algorithm(algorithm)
        ops.integrator("LoadControl", step)
        ops.analysis("Static")

    def displacement(self, node: str, freedom: str) -> float:
        return ops.nodeDisp(self.structure.nodes[node] + 1, self.components.index(FREEDOMS.index(freedom)) + 1)

    def pushover(self, node: str, step: float, tolerance=1e-7, axis="x") -> float:
        """The peak factor, with the node pushed along an axis. A step that fails is halved, down to 1/64."""
        self.load(constant=True)
        self.prepare("BandGeneral" if self.plane else "UmfPack", tolerance=tolerance, step=0.5)
        assert ops.analyze(2) == 0
        ops.loadConst("-time", 0.0)
        self.load(constant=False)
        peak, size = 0.0, step
        while size > step / 64 and ops.getTime() >= 0.999 * peak:
            ops.integrator("DisplacementControl", self.structure.nodes[node] + 1, "xyz".index(axis) + 1, size)
            size = min(2 * size, step) if ops.analyze(1) == 0 else size / 2
            peak = max(peak, ops.getTime())
        return peak
