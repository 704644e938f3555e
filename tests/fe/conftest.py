"""Frames to test on, and a short way to solve them."""

import json
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from betaband.columns import Runs
from betaband.fe.assembly.samples import Failures
from betaband.fe.plastic.analysis import Batch
from betaband.fe.problem import FrameProblem
from betaband.fe.responses import FrameResponse
from betaband.fe.solver import Solver
from betaband.study.document import Document

CASES = {case["name"]: case for case in json.loads((Path(__file__).parent / "data/frames.json").read_text())["cases"]}


class Frames:
    """A response is written as "quantity", "quantity target", "quantity target end" or "quantity mode"."""

    cases = CASES
    beam = {"type": "beam", "E": 2e8, "A": 0.01, "Iz": 1e-4}  # noqa: RUF012

    def __init__(self, folder):
        self.folder = folder

    @staticmethod
    def response(text):
        quantity, *rest = text.split()
        if quantity in ("buckling_factor", "frequency"):
            return {"quantity": quantity, "mode": int(rest[0]) if rest else 1}
        kind = "node" if quantity[0] in "urfm" else "member"
        return {"quantity": quantity} | dict(zip([kind, "end"], [*rest[:1], *map(int, rest[1:])], strict=False))

    def problem(self, model, responses, variables=()):
        path = self.folder / "frame.yaml"
        document = Document.from_text(model, path) if isinstance(model, str) else Document(path, model)
        given = responses if isinstance(responses, dict) else {text: self.response(text) for text in responses}
        return FrameProblem.read(document, {name: FrameResponse(**keys) for name, keys in given.items()}, variables)

    def runs(self, model, responses, **points):
        points = {name: np.asarray(column, dtype=float) for name, column in points.items()}
        return Runs.join(list(Solver(self.problem(model, responses, points)).run(points)))

    def solve(self, model, *responses, **point):
        runs = self.runs(model, responses, **{name: [value] for name, value in point.items()})
        assert not runs.failures
        return [float(runs.responses[text][0]) for text in responses]

    def value(self, model, point=(), **response):
        """One response, given by its keys."""
        runs = self.runs(model, {"y": response}, **{name: [value] for name, value in dict(point).items()})
        assert not runs.failures
        return runs.responses["y"][0]

    def sample(self, model):
        """The model, ready for either route to collapse."""
        plastic = Solver(self.problem(model, ["collapse_factor"])).plastic
        return Batch(plastic, {}, Failures(1)).sample(0)

    def text(self, model):
        return yaml.safe_dump(model, sort_keys=False, default_flow_style=None)

    def line(self, count=1, length=6.0, section=None, **more):
        """A straight beam along x in `count` members, with nodes 0 to `count`."""
        return {
            "nodes": {n: [length * n / count, 0] for n in range(count + 1)},
            "sections": {"s": self.beam | (section or {})},
            "members": {n: {"nodes": [n - 1, n], "section": "s"} for n in range(1, count + 1)},
        } | more

    def case(self, name):
        """The model of a frame with known answers."""
        case = CASES[name]
        size = 3 if case["kind"] == "frame3d" else 2
        keys = {"truss2d": "E A Np", "frame2d": "E A Iz Mpz Np", "frame3d": "E G A Iy Iz J Mpy Mpz Np orientation"}
        kind = "truss" if case["kind"] == "truss2d" else "beam"
        return {
            "nodes": {node["id"]: node["xyz"][:size] for node in case["nodes"]},
            "members": {
                m["id"]: {"type": kind, "nodes": m["nodes"]} | {k: m[k] for k in keys[case["kind"]].split() if m[k]}
                for m in case["members"]
            },
            "supports": {support["node"]: support["fixed"] for support in case["supports"]},
            "loads": case["loads"]["nodal"] + case["loads"]["uniform"],
        }

    def random(self, seed, dimensions=2, surface="box", spans=True, constant=True):
        """An irregular building frame with braces, releases, springs, and loads of every kind."""
        rng = np.random.default_rng(seed)
        space = dimensions == 3
        shape = (rng.integers(2, 4), 2 if space else 1, rng.integers(2, 4))
        name = "n{}{}{}".format
        nodes = {}
        for i, j, k in np.ndindex(shape):
            x, y, z = np.array([5.0 * i, 4.0 * j, 3.0 * k]) + rng.uniform(-0.5, 0.5, 3)
            nodes[name(i, j, k)] = [float(x), float(y), float(z)] if space else [float(x), float(z)]

        def about(value):
            return float(value * rng.uniform(0.5, 1.5))

        up = "z" if space else "y"
        members, loads = {}, []
        for i, j, k in np.ndindex(shape):
            if k == 0:
                continue
            for kind, other in (
                ("c", (i, j, k - 1)),
                ("x", (i - 1, j, k)),
                ("y", (i, j - 1, k)),
                ("d", (i - 1, j, k - 1)),
            ):
                if min(other) < 0 or (kind == "d" and rng.random() < 0.7):
                    continue
                label = kind + name(i, j, k)
                member = {"nodes": [name(*other), name(i, j, k)], "E": 2e8, "A": about(0.01)}
                if kind == "d":
                    members[label] = member | {"type": "truss", "Np": about(80)}
                    continue
                member |= {"type": "beam", "Iz": about(1e-4), "Mpz": about(150), "Np": about(1500)}
                if space:
                    member |= {"G": 8e7, "J": about(2e-5), "Iy": about(5e-5), "Mpy": about(90)}
                    member["orientation"] = [1.0, about(0.5), 0.0] if kind == "c" else [0.0, about(0.1), 1.0]
                if kind != "c" and rng.random() < 0.2:
                    member["releases"] = {int(rng.integers(1, 3)): ["Mz"]}
                members[label] = member
                if spans and rng.random() < 0.6:
                    held = bool(constant and rng.random() < 0.4)
                    along = {"wx": about(3)} if kind == "c" else {f"w{up}": -about(10)}
                    loads.append({"member": label, **along, "constant": held})
            loads.append({"node": name(i, j, k), "fx": about(10), "mz": float(rng.normal(0, 5))})
            loads.append({"node": name(i, j, k), f"f{up}": -about(60), "constant": constant})
        bases = [name(i, j, 0) for i, j in np.ndindex(shape[:2])]
        supports = dict.fromkeys(bases, "fixed") | {bases[-1]: "pinned"}
        springs = {bases[-1]: {"rz": about(5e3)}}
        return {"nodes": nodes, "members": members, "supports": supports, "springs": springs, "loads": loads} | {
            "yield_surface": surface
        }

    def everyday(self, seed, dimensions=2, surface="box"):
        """The same with point and varying loads, warming, a settlement, a roller, masses, bows and `Tp`."""
        model, rng = self.random(seed, dimensions, surface), np.random.default_rng(seed)
        axes, loads = "xyz"[:dimensions], model["loads"]
        for name, member in model["members"].items():
            member |= {"expansion": 1e-5, "mass": 0.1} | ({"bow": 0.004, "Tp": 20} if member["type"] == "beam" else {})
            kind = rng.integers(4)
            for _ in range(rng.integers(1, 3) * (kind == 0)):
                loads.append({"member": name, "at": rng.uniform()} | {f"f{axis}": rng.normal(0, 10) for axis in axes})
            if kind == 1:
                loads.append({"member": name} | {f"w{axis}": rng.normal(0, 4, 2).tolist() for axis in axes})
            if kind == 2:
                loads.append({"member": name, "dT": rng.normal(0, 5), "constant": True})
        first, *_, last = model["supports"]
        model["supports"][last] = {"normal": [*rng.normal(0, 0.2, dimensions - 1).tolist(), 1.0]}
        loads.append({"node": first, f"u{axes[-1]}": -0.001, "rz": 0.0005, "constant": True})
        return model | {"springs": {}, "masses": {"n101": 2.0}}

    @staticmethod
    def turned(model, seed):
        """The whole model, turned at random about the origin."""
        size = len(next(iter(model["nodes"].values())))
        turn = (Rotation.random(rng=seed) if size == 3 else Rotation.from_euler("z", 1.0 + seed)).as_matrix()

        def vector(given):
            return (turn[: len(given), : len(given)] @ given).tolist()

        def load(given):
            given = dict(given)
            for kind in "fwu" + "mr" * (size == 3):
                parts = [given.pop(kind + axis, 0.0) for axis in "xyz"[:size]]
                if np.any(parts := np.array(np.broadcast_arrays(*parts))):
                    given |= dict(zip((kind + axis for axis in "xyz"), vector(parts), strict=False))
            return given

        def part(given, key):
            return given | {key: vector(given[key])} if key in given else given

        return model | {
            "nodes": {name: vector(point) for name, point in model["nodes"].items()},
            "members": {name: part(member, "orientation") for name, member in model["members"].items()},
            "supports": {name: part(support, "normal") for name, support in model["supports"].items()},
            "loads": [load(each) for each in model["loads"]],
        }

    @staticmethod
    def stiffened(model, factor=1e7):
        """So stiff that nothing of second order is left."""
        for member in model["members"].values():
            member |= {key: member[key] * factor for key in ("E", "G") if key in member} | {"bow": 0}
        for spring in model.get("springs", {}).values():
            spring["rz"] *= factor
        return model


@pytest.fixture
def frames(tmp_path):
    return Frames(tmp_path)
