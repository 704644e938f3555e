"""A vehicle's envelope against stepping it across in OpenSeesPy, and many combinations against one. Processor time."""

from itertools import product
from pathlib import Path

import numpy as np
from elastic import MODELS, SYSTEMS, quickest, timed
from threadpoolctl import threadpool_limits

from betaband.backends.opensees.frame import Domain
from betaband.columns import Runs, single, take
from betaband.fe.problem import FrameProblem
from betaband.fe.responses import FrameResponse
from betaband.fe.solver import Solver
from betaband.study.document import Document

AXLES = np.array([[0, 70], [3.2, 130], [8.4, 90], [9.7, 90], [11, 90]])
PANELS, WIDTH = 20, 4.0
REPEATS = 5


def ours(problem, mean):
    solver = Solver(problem, lambda: single(dict.fromkeys(problem.model.variables(), mean)))
    return lambda points: Runs.join(list(solver.run(points))).responses["y"]


def truss(loads):
    """Twenty panels with crossed diagonals on three supports: 101 bars, each with a random area."""
    pairs = [(f"{a}{n}", f"{b}{n + 1}") for a, b in ("bb", "tt", "bt", "tb") for n in range(PANELS)]
    pairs += [(f"b{n}", f"t{n}") for n in range(PANELS + 1)]
    model = {
        "nodes": {f"{side}{n}": [WIDTH * n, 5 * (side == "t")] for side in "bt" for n in range(PANELS + 1)},
        "members": {a + b: {"type": "truss", "nodes": [a, b], "E": 2.1e8, "A": f"A{a}{b}"} for a, b in pairs},
        "supports": {"b0": "pinned", "b9": ["uy"], f"b{PANELS}": ["uy"]},
        "loads": loads,
    }
    response = FrameResponse(quantity="N", members="all", reduce="none")
    return FrameProblem.read(Document(Path("truss"), model), {"y": response}, [f"A{a}{b}" for a, b in pairs])


def stepping(first, system):
    """Built once and factored once for each sample. Each step is a position with an axle on a node, the fewest that
    give the envelope, and the nodes' loads are time series, so that Python only steps and reads the forces.
    """
    problem, nodes = truss([]), WIDTH * np.arange(PANELS + 1)
    fronts = np.unique(np.round(nodes[:, None] + AXLES[:, 0], 9))
    places = np.concatenate([fronts[:, None] - AXLES[:, 0], nodes[-1] - fronts[:, None] + AXLES[:, 0]])
    on = (places > -1e-9) & (places < nodes[-1] + 1e-9)
    loads = (np.maximum(1 - np.abs(places - nodes[:, None, None]) / WIDTH, 0) * on) @ AXLES[:, 1]
    domain = Domain(problem)
    domain.build(first)
    domain.analyse(system)
    ops, elements = domain.ops, range(1, len(problem.model.members) + 1)
    for number, series in enumerate(loads):
        ops.timeSeries("Path", number + 2, "-dt", 1.0, "-values", 0.0, *series.tolist(), 0.0)
        ops.pattern("Plain", number + 2, number + 2)
        ops.load(problem.structure.nodes[f"b{number}"] + 1, 0.0, -1.0)
    for element in elements:
        ops.parameter(element, "element", element, "A")

    def run(points):
        found = []
        for row in zip(*(points[f"A{name}"].tolist() for name in problem.model.members), strict=True):
            for element, area in zip(elements, row, strict=True):
                ops.updateParameter(element, area)
            ops.setTime(0.0)
            ops.algorithm("Linear", "-factorOnce")
            forces = []
            for _ in places:
                ops.analyze(1)
                forces.append([ops.basicForce(element)[0] for element in elements])
            found.append(np.abs(forces).max(axis=0))
        return np.array(found)

    return run


def vehicle():
    deck = [f"b{n}b{n + 1}" for n in range(PANELS)]
    problem, rng = truss([{"axles": AXLES.tolist(), "along": deck, "direction": [0, -1]}]), np.random.default_rng(1)
    points = {name: 0.01 * rng.lognormal(0, 0.1, 1024) for name in problem.model.variables()}
    first, some = {name: float(column[-1]) for name, column in points.items()}, take(points, slice(8))
    system = min(SYSTEMS, key=lambda each: quickest(stepping(first, each), take(points, slice(1))))
    own, peer, times = ours(problem, 0.01), stepping(first, system), []
    for _ in range(REPEATS):
        (mine, found), (theirs, expected) = timed(own, points), timed(peer, some)
        times.append((mine, theirs, theirs / mine, np.abs(np.abs(found[:8]) / expected - 1).max()))
    mine, theirs, ratio, error = np.median(times, axis=0)
    print(
        f"| Five axles, 101 bars | {mine * 1e3:.3g} ms | {theirs * 1e3:.3g} ms ({system}) | {ratio:.0f} | {error:.0e} |"
    )


def tower(count, response):
    """Dead load, live load and wind from two sides, with a random modulus for each section."""
    document = Document.read(MODELS / "twenty_storey.model.yaml")
    wind, floors = document.data["loads"][:2], document.data["loads"][2:]
    cases = {"dead": floors, "live": floors[:2], "front": wind, "side": [{"node": "corner", "fx": 10}]}
    document.data["loads"] = [load | {"case": case} for case, loads in cases.items() for load in loads]
    factors = product((1.35, 1), (1.5, 1.05, 0), ({"front": 1.5, "side": 0.45}, {"front": -0.45, "side": 1.5}))
    combinations = [{"dead": dead, "live": live, **winds} for dead, live, winds in factors]
    document.data["combinations"] = {f"c{number}": each for number, each in enumerate(combinations[:count])}
    for name, section in document.data["sections"].items():
        section["E"] = f"E_{name}"
    names = ["fy", *(f"E_{name}" for name in document.data["sections"])]
    return FrameProblem.read(document, {"y": FrameResponse(**response)}, names)


def combinations(title, **response):
    problems, rng = [tower(count, response) for count in (1, 12)], np.random.default_rng(1)
    points = {name: 2.1e8 * rng.lognormal(0, 0.1, 128) for name in problems[0].model.variables()}
    solvers = [ours(problem, 2.1e8) for problem in problems]
    one, twelve = np.median([[timed(each, points)[0] for each in solvers] for _ in range(REPEATS)], axis=0)
    print(f"| {title} | {one * 1e3:.3g} ms | {twelve * 1e3:.3g} ms | {twelve / one:.1f} |")


if __name__ == "__main__":
    with threadpool_limits(1):
        print("| Envelope | betaband | OpenSeesPy | Ratio | Difference |\n|---|---|---|---|---|")
        vehicle()
        print("\n| Twenty storeys | One combination | Twelve | Ratio |\n|---|---|---|---|")
        combinations("The sway of the top", quantity="uy", node="top")
        combinations("The greatest moment in any member", quantity="Mz", members="all")
        combinations("A check on every member", check="abs(N)/Np + abs(Mz)/Mpz + abs(My)/Mpy", members="all")
