"""Second-order analysis and the ultimate load beside OpenSeesPy's fastest mode. Processor time, one thread."""

import os
from itertools import product

import numpy as np
import openseespy.opensees as ops
from elastic import MODELS, REPEATS, ours, quickest, timed, twenty_storey
from meshed_frames import Meshed
from threadpoolctl import threadpool_limits

from betaband.columns import take
from betaband.fe.problem import FrameProblem
from betaband.fe.responses import FrameResponse
from betaband.study.document import Document

AGREEMENT = 0.03


def rows(points: dict) -> list[dict]:
    return [dict(zip(points, map(float, row), strict=True)) for row in zip(*points.values(), strict=True)]


def second_order_peer(problem: FrameProblem, first: dict, pieces: int, system: str, algorithm: str):
    """Built once. Each sample updates the moduli, and iterates from the equilibrium of the sample before."""
    frame, tags = Meshed(problem, first, pieces, "PDelta"), {}
    frame.load()
    frame.prepare(system, algorithm)
    ops.analyze(1)
    for name, member in problem.model.members.items():
        (variable,) = member.properties["E"].names
        for element in frame.elements[name]:
            add = ops.addToParameter if variable in tags else ops.parameter
            add(tags.setdefault(variable, len(tags) + 1), "element", element, "E")
    ops.integrator("LoadControl", 0.0)

    def run(points: dict) -> np.ndarray:
        found = []
        for point in rows(points):
            for variable, tag in tags.items():
                ops.updateParameter(tag, point[variable])
            ops.analyze(1)
            found.append(frame.displacement(problem.requests["u"].targets[0], "uy"))
        return np.array(found)

    return run


def report(title: str, own, peer, how: str, points: dict, few: int) -> None:
    times = []
    for _ in range(REPEATS):
        (mine, found), (theirs, expected) = timed(own, points), timed(peer, take(points, slice(few)))
        times.append((mine, theirs, theirs / mine))
    mine, theirs, ratio = np.median(times, axis=0)
    apart = np.abs(expected / found[:few] - 1).max()
    print(f"| {title} | {mine * 1e3:.3g} ms | {theirs * 1e3:.3g} ms ({how}) | {apart:.1%} | {ratio:.1f} |", flush=True)


def second_order() -> None:
    problem, rng = twenty_storey("stiffness", analysis="second_order"), np.random.default_rng(1)
    points = {name: 2.1e8 * rng.lognormal(0, 0.1, 96) for name in problem.model.variables()}
    own, first = ours(problem, 2.1e8), dict.fromkeys(points, 2.1e8)
    own(take(points, slice(1)))
    ways = list(product(("BandSPD", "ProfileSPD", "SparseSYM"), ("Newton", "ModifiedNewton", "KrylovNewton")))
    way = min(ways, key=lambda way: quickest(second_order_peer(problem, first, 1, *way), take(points, slice(3))))
    peer = second_order_peer(problem, first, 1, *way)
    report("Twenty storeys, second order", own, peer, f"one P-delta element, {', '.join(way)}", points, 8)


def ultimate() -> None:
    """The peer's mesh and step are the quickest with which every trial sample agrees."""
    document = Document.read(MODELS / "five_storey.model.yaml")
    nominal = {"fy": 240e3, "z": 1.0, "zb": 1.0, "zc": 1.0}
    problem = FrameProblem.read(document, {"u": FrameResponse(quantity="ultimate_factor")}, nominal)
    rng = np.random.default_rng(1)
    points = {name: mean * rng.normal(1, 0.1 if name == "fy" else 0.005, 214) for name, mean in nominal.items()}
    own, some = ours(problem), take(points, slice(4))
    expected, trials = own(some), {}

    def peer(pieces: int, step: float):
        def run(points: dict) -> np.ndarray:
            return np.array(
                [Meshed(problem, each, pieces, yielding=True).pushover("A5", step, 1e-5) for each in rows(points)]
            )

        return run

    for way in product((1, 2), (0.02, 0.04, 0.08, 0.16)):
        seconds, found = timed(peer(*way), some)
        if np.abs(found / expected - 1).max() < AGREEMENT:
            trials[way] = seconds
    pieces, step = min(trials, key=trials.get)
    how = f"{pieces} fibre element to a member, steps of {step} m"
    report("Five storeys, `ultimate_factor`", own, peer(pieces, step), how, points, 8)


if __name__ == "__main__":
    ops.logFile(os.devnull, "-noEcho")
    print("| Analysis | betaband | OpenSeesPy | Apart by | Ratio |\n|---|---|---|---|---|")
    with threadpool_limits(1):
        second_order()
        ultimate()
