"""The elastic solver against OpenSeesPy's fastest mode, and its memory on a large frame. Processor time, one thread."""

import os
import subprocess
import sys
import time
from dataclasses import replace
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import yaml
from threadpoolctl import threadpool_limits

from betaband.backends.opensees.frame import Domain
from betaband.columns import Runs, length, single, take
from betaband.fe.assembly.structure import Structure
from betaband.fe.problem import FrameProblem
from betaband.fe.responses import FrameResponse
from betaband.fe.solver import Solver
from betaband.study.document import Document
from betaband.study.expressions import Expression

MODELS = Path(__file__).resolve().parent.parent / "fe_models"
SYSTEMS = ("BandSPD", "ProfileSPD", "BandGeneral", "SparseSYM")
REPEATS = 9


def ten_bar() -> FrameProblem:
    ends = [(5, 3), (3, 1), (6, 4), (4, 2), (3, 4), (1, 2), (5, 4), (6, 3), (3, 2), (4, 1)]
    model = {
        "nodes": {1: [720, 360], 2: [720, 0], 3: [360, 360], 4: [360, 0], 5: [0, 360], 6: [0, 0]},
        "members": {n: {"type": "truss", "nodes": pair, "E": 1e7, "A": f"A{n}"} for n, pair in enumerate(ends, 1)},
        "supports": {5: "pinned", 6: "pinned"},
        "loads": [{"node": 2, "fy": -1e5}, {"node": 4, "fy": -1e5}],
    }
    names = [f"A{n}" for n in model["members"]]
    return FrameProblem.read(Document(Path("ten_bar"), model), {"u": FrameResponse(quantity="uy", node="2")}, names)


def twenty_storey(random: str, **keys: str) -> FrameProblem:
    """`random` is "stiffness" for a modulus to each section, "members" for one to each member, or "loads"."""
    document = Document.read(MODELS / "twenty_storey.model.yaml")
    document.data.update(keys)
    if random == "stiffness":
        for name, section in document.data["sections"].items():
            section["E"] = f"E_{name}"
    elif random == "loads":
        document.data["loads"][0]["fy"] = "wind"
    names = ["fy", "wind", *(f"E_{name}" for name in document.data["sections"])]
    problem = FrameProblem.read(document, {"u": FrameResponse(quantity="uy", node="top")}, names)
    if random != "members":
        return problem
    members = {
        name: replace(member, properties=member.properties | {"E": Expression(f"E{place}")})
        for place, (name, member) in enumerate(problem.model.members.items())
    }
    return replace(problem, structure=Structure(replace(problem.model, members=members)))


def timed(work, points: dict) -> tuple[float, np.ndarray]:
    start = time.process_time()
    found = work(points)
    return (time.process_time() - start) / length(points), found


def quickest(work, points: dict) -> float:
    """Of five tries, so that a busy moment does not rule out the peer's best mode."""
    return min(timed(work, points)[0] for _ in range(5))


def ours(problem: FrameProblem, mean: float = 1.0):
    solver = Solver(problem, lambda: single(dict.fromkeys(problem.model.variables(), mean)))
    return lambda points: Runs.join(list(solver.run(points))).responses["u"]


def opensees(problem: FrameProblem, key: str, first: dict, system: str):
    """The model is built once. Each sample updates its parameters, and one step from the last state solves it."""
    domain = Domain(problem)
    domain.build(first)
    domain.analyse(system)
    ops, tags = domain.ops, {}
    for element, member in enumerate(problem.model.members.values(), 1):
        (name,) = member.properties[key].names
        (ops.addToParameter if name in tags else ops.parameter)(
            tags.setdefault(name, len(tags) + 1), "element", element, key
        )
    ops.integrator("LoadControl", 0.0)
    node = problem.structure.nodes[problem.requests["u"].targets[0]] + 1

    def run(points: dict) -> np.ndarray:
        found = []
        for row in zip(*(points[name].tolist() for name in tags), strict=True):
            for tag, value in enumerate(row, 1):
                ops.updateParameter(tag, value)
            ops.analyze(1)
            found.append(ops.nodeDisp(node, 2))
        return np.array(found)

    return run


def compare(title: str, problem: FrameProblem, key: str, mean: float, count: int, few: int) -> None:
    rng = np.random.default_rng(1)
    points = {name: mean * rng.lognormal(0, 0.1, count) for name in problem.model.variables()}
    some, first = take(points, slice(few)), {name: float(column[-1]) for name, column in points.items()}
    system = min(SYSTEMS, key=lambda each: quickest(opensees(problem, key, first, each), take(some, slice(few // 5))))
    own, peer = ours(problem, mean), opensees(problem, key, first, system)
    times = []
    for _ in range(REPEATS):
        (mine, found), (theirs, expected) = timed(own, points), timed(peer, some)
        np.testing.assert_allclose(found[:few], expected, rtol=1e-7)
        times.append((mine, theirs, theirs / mine))
    mine, theirs, ratio = np.median(times, axis=0)
    print(f"| {title} | {mine * 1e3:.3g} ms | {theirs * 1e3:.3g} ms ({system}) | {ratio:.1f} |", flush=True)


def large_frame() -> None:
    """`betaband eval` on 10 x 10 columns and 25 storeys, with shuffled node numbers."""
    shape = (10, 10, 26)
    numbers = np.random.default_rng(1).permutation(np.prod(shape)).reshape(shape)
    members = [
        {"nodes": [int(numbers[place]), int(numbers[other])], "section": "tube"}
        for place, step in product(np.ndindex(shape), np.eye(3, dtype=int))
        if place[2] and min(other := tuple(place - step)) >= 0
    ]
    top = str(numbers[0, 0, -1])
    model = {
        "nodes": {int(numbers[i, j, k]): [6 * i, 6 * j, 4 * k] for i, j, k in np.ndindex(shape)},
        "sections": {"tube": {"type": "beam", "E": "E", "G": 8e7, "A": 0.02, "Iy": 4e-4, "Iz": 4e-4, "J": 8e-4}},
        "members": dict(enumerate(members)),
        "supports": dict.fromkeys(numbers[:, :, 0].ravel().tolist(), "fixed"),
        "loads": [{"node": top, "fx": 100}],
    }
    study = {
        "variables": {"E": {"distribution": "lognormal", "mean": 2e8, "cov": 0.05}},
        "model": {"backend": "frame", "file": "model.yaml", "responses": {"u": {"quantity": "ux", "node": top}}},
        "limit_states": {"sway": "0.2 - u"},
    }
    with TemporaryDirectory() as folder:
        Path(folder, "model.yaml").write_text(yaml.safe_dump(model))
        Path(folder, "study.yaml").write_text(yaml.safe_dump(study))
        command = [sys.executable, "-m", "betaband", "eval", "study.yaml"]
        _, status, usage = os.wait4(subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL).pid, 0)
    assert status == 0
    print(
        f"15,000 degrees of freedom, shuffled: {usage.ru_maxrss / 1024:.0f} MB, {usage.ru_utime + usage.ru_stime:.1f} s"
    )


if __name__ == "__main__":
    large_frame()
    print("\n| Model | betaband | OpenSeesPy | Ratio |\n|---|---|---|---|")
    with threadpool_limits(1):
        compare("Ten-bar truss, ten random areas", ten_bar(), "A", 10.0, 200_000, 10_000)
        compare("Twenty storeys, six random moduli", twenty_storey("stiffness"), "E", 2.1e8, 320, 30)
        compare("Twenty storeys, a modulus for each member", twenty_storey("members"), "E", 2.1e8, 320, 30)
        loads_only, winds = ours(twenty_storey("loads")), {"wind": np.linspace(10, 50, 2000)}
        print(f"| Twenty storeys, a random load | {timed(loads_only, winds)[0] * 1e3:.3g} ms | | |")
