"""The frames after Papadrakakis et al. 1996: a network under two estimators, against direct simulation.

Direct simulation runs the limit analysis at every sample of the resistances, and shares no other code with the studies.
The lognormal load is integrated exactly. The samples are Sobol points, shifted at random and spread half as wide again.
Name studies to run only those.
"""

import sys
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
SAMPLES = {  # in each of the repeats
    "five_storey_1": 64,
    "five_storey_2": 256,
    "five_storey_3": 1024,
    "six_storey_1": 32,
    "six_storey_2": 128,
    "six_storey_3": 256,
    "twenty_storey": 8,
}
REPEATS = 4
SPREAD = 1.5
METHODS = ({"method": "monte_carlo", "samples": 4_000_000}, {"method": "importance_sampling"})


def direct(keys: dict, count: int) -> tuple[float, float]:
    """The failure probability and its standard error."""
    variables = dict(keys["variables"])
    load = variables.pop("load")
    means = {name: law["mean"] if isinstance(law, dict) else law for name, law in variables.items()}
    random = [name for name, law in variables.items() if isinstance(law, dict)]
    document = Document.read(STUDIES / keys["model"]["file"])
    solver = Solver(
        FrameProblem.read(document, {"R": FrameResponse(quantity="collapse_factor")}, means), lambda: single(means)
    )
    rng, estimates = np.random.default_rng(1), []
    for _ in range(REPEATS):
        shares = (stats.qmc.Sobol(len(random), scramble=False).random(count) + rng.random(len(random))) % 1
        u = SPREAD * stats.norm.ppf(shares)
        weights = np.prod(stats.norm.pdf(u) / stats.norm.pdf(u, scale=SPREAD), axis=1)
        points = {name: np.full(count, float(mean)) for name, mean in means.items()}
        for name, scores in zip(random, u.T, strict=True):
            points[name] *= 1 + variables[name]["cov"] * scores
        runs = Runs.join(list(solver.run(points)))
        assert not runs.failures, runs.failures
        exceeded = stats.lognorm.sf(runs.responses["R"], load["log_std"], scale=np.exp(load["log_mean"]))
        estimates.append(np.mean(weights * exceeded))
    return float(np.mean(estimates)), float(stats.sem(estimates))


if __name__ == "__main__":
    print(
        "| Study | Analyses | Network, Monte Carlo | Network, importance sampling | Direct simulation | Its analyses |"
    )
    print("|---" * 6 + "|")
    for name in sys.argv[1:] or SAMPLES:
        keys = betaband.load_study(STUDIES / f"{name}.yaml").to_dict()
        pf, error = direct(keys, SAMPLES[name])
        cells = []
        with TemporaryDirectory() as folder:
            for method in METHODS:
                study = betaband.build_study(keys | {"reliability": method}, STUDIES)
                summary = betaband.run(study, out=Path(folder, "out"), cache=Path(folder, "cache")).summary
                found = summary["results"][-1]["pf"]
                cells.append(f"{found:.5f} ({found / pf - 1:+.1%})")
        total, analyses = summary["evaluations"]["total"], REPEATS * SAMPLES[name]
        print(f"| `{name}` | {total} | {' | '.join(cells)} | {pf:.5f} ± {error:.5f} | {analyses} |", flush=True)
