"""Plastic collapse: the ways of solving each step, and `collapse_factor` against the other routes.

Processor time, one thread.
"""

import time
from pathlib import Path

import numpy as np
from scipy import optimize, sparse
from threadpoolctl import threadpool_limits

from betaband.columns import Runs, single, take
from betaband.fe.assembly.samples import Failures
from betaband.fe.plastic.analysis import Batch
from betaband.fe.plastic.sample import Conditions, PlasticFrame
from betaband.fe.plastic.steps import trace
from betaband.fe.plastic.tangent import TANGENTS
from betaband.fe.problem import FrameProblem
from betaband.fe.responses import FrameResponse
from betaband.fe.solver import Solver
from betaband.study.document import Document

MODELS = Path(__file__).resolve().parent.parent / "fe_models"
PATIENCE = 30  # seconds, after which `linprog` is stopped and its time is a lower bound


def frame(name: str, surface: str, count: int = 0) -> tuple[Solver, dict, dict]:
    """A solver, its nominal point, and samples. Each section has its own yield stress, so mechanisms differ."""
    document = Document.read(MODELS / f"{name}.model.yaml")
    document.data["yield_surface"] = surface
    for label, section in document.data["sections"].items():
        section.update({key: section[key].replace("fy", f"fy_{label}") for key in section.keys() & {"fy", "Tp"}})
    nominal = single({f"fy_{label}": 240e3 for label in document.data["sections"]} | {"z": 1, "zb": 1, "zc": 1})
    problem = FrameProblem.read(document, {"factor": FrameResponse(quantity="collapse_factor")}, nominal)
    rng = np.random.default_rng(1)
    return Solver(problem, lambda: nominal), nominal, {key: x * rng.normal(1, 0.1, count) for key, x in nominal.items()}


def sample(solver: Solver, point: dict) -> PlasticFrame:
    return Batch(solver.plastic, point, Failures(1)).sample(0)


def timed(work, *arguments, **keywords):
    start = time.process_time()
    found = work(*arguments, **keywords)
    return time.process_time() - start, found


def batch(solver: Solver, points: dict) -> np.ndarray:
    return Runs.join(list(solver.run(points))).responses["factor"]


def cold(one: PlasticFrame) -> tuple[float, float]:
    """The time in `linprog` alone, given every facet at both ends of every member, and its collapse factor."""
    structure, facets = one.structure, one.surface.facets
    members, ends, facet = (each.ravel() for each in np.indices((len(structure.members), 2, len(facets))))
    gradients = one.gradients(Conditions(members, ends.astype(float), facets[facet]))
    rows, slots = np.nonzero(gradients)
    places = rows, members[rows] * structure.slots + slots
    yielding = sparse.csr_array((gradients[rows, slots], places), (len(members), structure.modes + 1))
    equilibrium = sparse.hstack(
        [structure.equilibrium.matrix(one.terms)[: structure.free], -one.growing.loads[:, None]]
    )
    cost = np.append(np.zeros(structure.modes), -1)
    rows = yielding, np.ones(len(members)), equilibrium, one.held.loads
    seconds, found = timed(optimize.linprog, cost, *rows, bounds=(None, None), options={"time_limit": PATIENCE})
    return seconds, np.nan if found.status == 1 else -found.fun


def step_solvers(surface: str, repeats: int) -> None:
    solver, nominal, _ = frame("twenty_storey", surface)
    one = sample(solver, nominal)
    names = [name for name in TANGENTS if surface == "box" or name != "incomplete_factor"]
    times, factors = {name: [] for name in names}, []
    for repeat in range(repeats):
        for name in names if repeat == 0 else ("refactored", "updated"):
            seconds, history = timed(trace, one, TANGENTS[name])
            times[name].append(seconds)
            factors.append(history.collapse_factor)
    np.testing.assert_allclose(factors, factors[0], rtol=1e-6)
    for name in names:
        seconds = np.median(times[name])
        print(f"| {surface} | {name} | {seconds:.3g} s | {np.median(times['refactored']) / seconds:.2f} |", flush=True)


def routes(name: str, surface: str, count: int, peers: int) -> None:
    """The batch's time includes the first solve, from which the others start."""
    solver, nominal, points = frame(name, surface, count)
    sample(solver, nominal)
    seconds, found = timed(batch, solver, points)
    some = [sample(solver, take(points, [row])) for row in range(max(peers, 4))]
    steps = [timed(trace, one) for one in some]
    np.testing.assert_allclose([history.collapse_factor for _, history in steps], found[: len(some)], rtol=1e-6)
    route, stepwise = "interior point" if solver.plastic.prefers_interior else "simplex", [each for each, _ in steps]

    def beside(times: np.ndarray, over: str = "") -> str:
        return f"{over}{np.mean(times) * 1e3:.0f} ms ({over}{np.mean(times) * count / seconds:.1f})"

    row = [name, surface, count, route, f"{seconds / count * 1e3:.1f} ms", beside(stepwise), ""]
    if peers:
        times, factors = np.transpose([cold(one) for one in some[:peers]])
        solved = ~np.isnan(factors)
        np.testing.assert_allclose(factors[solved], found[:peers][solved], rtol=1e-5)
        row[-1] = beside(times, "" if solved.all() else "over ")
    print("|", " | ".join(map(str, row)), "|", flush=True)


if __name__ == "__main__":
    import highspy  # noqa: F401  (imports are not part of the times)

    with threadpool_limits(1):
        print("| Surface | Each step | Time | Speed over refactoring |\n|---|---|---|---|")
        step_solvers("box", 7)
        step_solvers("orbison", 1)
        print("\n| Frame | Surface | Batch | Route | `collapse_factor` | Step by step | Cold `linprog` |")
        print("|---" * 7 + "|")
        routes("five_storey", "aisc", 60, 0)
        routes("six_storey", "orbison", 60, 0)
        routes("twenty_storey", "box", 60, 10)
        routes("twenty_storey", "aisc", 8, 0)
        routes("twenty_storey", "orbison", 8, 0)
