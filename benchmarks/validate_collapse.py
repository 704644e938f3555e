"""The frames after Papadrakakis et al. 1996: a network under two estimators, against direct integration.

The reference runs the limit analysis at the Gauss-Hermite points of the resistances, integrates the lognormal load
exactly, and shares no other code with the studies. Each study and estimator has its own seed, since with one seed their
errors would all have one sign. Name studies to run only those.
"""

import sys
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import stats

import betaband
from betaband.columns import Runs, single
from betaband.fe.problem import FrameProblem
from betaband.fe.responses import FrameResponse
from betaband.fe.solver import Solver
from betaband.study.document import Document

STUDIES = Path(__file__).resolve().parent.parent / "config/studies"
ORDERS = {  # of two rules, whose difference stands for the error of the finer
    "five_storey_1": (6, 10),
    "five_storey_2": (6, 10),
    "five_storey_3": (6, 8),
    "six_storey_1": (6, 10),
    "six_storey_2": (6, 8),
    "six_storey_3": (4, 6),
    "twenty_storey": (6, 8),
}
METHODS = ({"method": "monte_carlo", "samples": 4_000_000}, {"method": "importance_sampling"})


def direct(keys: dict, orders: tuple[int, int]) -> tuple[float, float]:
    """The failure probability and its error."""
    variables = dict(keys["variables"])
    load = variables.pop("load")
    means = {name: law["mean"] if isinstance(law, dict) else law for name, law in variables.items()}
    random = [name for name, law in variables.items() if isinstance(law, dict)]
    document = Document.read(STUDIES / keys["model"]["file"])
    solver = Solver(
        FrameProblem.read(document, {"R": FrameResponse(quantity="collapse_factor")}, means), lambda: single(means)
    )
    estimates = []
    for order in orders:
        nodes, shares = np.polynomial.hermite_e.hermegauss(order)
        u, weights = (np.array(list(product(each, repeat=len(random)))) for each in (nodes, shares / shares.sum()))
        points = {name: np.full(len(u), float(mean)) for name, mean in means.items()}
        for name, scores in zip(random, u.T, strict=True):
            points[name] *= 1 + variables[name]["cov"] * scores
        runs = Runs.join(list(solver.run(points)))
        assert not runs.failures, runs.failures
        exceeded = stats.lognorm.sf(runs.responses["R"], load["log_std"], scale=np.exp(load["log_mean"]))
        estimates.append(float(weights.prod(axis=1) @ exceeded))
    return estimates[1], abs(estimates[1] - estimates[0])


if __name__ == "__main__":
    print("| Study | Analyses | Network, Monte Carlo | Network, importance sampling | Direct integration |")
    print("|---" * 5 + "|")
    for name in sys.argv[1:] or ORDERS:
        keys = betaband.load_study(STUDIES / f"{name}.yaml").to_dict()
        pf, error = direct(keys, ORDERS[name])
        cells = []
        with TemporaryDirectory() as folder:
            for seed, method in enumerate(METHODS, 1 + 2 * list(ORDERS).index(name)):
                study = betaband.build_study(keys | {"reliability": method, "seed": seed}, STUDIES)
                summary = betaband.run(study, out=Path(folder, "out"), cache=Path(folder, "cache")).summary
                found = summary["results"][-1]
                interval = f"{found['ci_lower']:.4f} to {found['ci_upper']:.4f}"
                cells.append(f"{found['pf']:.4f} ({found['pf'] / pf - 1:+.1%}), {interval}")
        print(
            f"| `{name}` | {summary['evaluations']['total']} | {' | '.join(cells)} | {pf:.5f} ± {error:.0e} |",
            flush=True,
        )
