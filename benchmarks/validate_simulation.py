"""How close the simulations come on the public problems, given as formulas, and how often their intervals hold."""

import json
import time
from pathlib import Path

import numpy as np

from betaband.reliability.assess import assess
from betaband.reliability.effort import Effort
from betaband.reliability.estimators import ESTIMATORS
from betaband.reliability.problem import Problem
from betaband.study.load import build_study

SEEDS = range(1, 11)
SETTINGS = {
    "`auto`": ("auto", {}, "free"),
    "`auto`, as on stored runs": ("auto", {}, "cheap"),
    "`subset`, 1e4 a level": ("subset", {"samples": 10_000}, "free"),
}


def solve(case: dict, method: str, keys: dict, cost: str, seed: int) -> tuple[float, bool, bool, int, float]:
    """Return the relative error, whether the interval held, whether it converged, evaluations and CPU seconds."""
    study, counts = build_study({"variables": case["variables"], "limit_states": {"g": case["g"]}}), []

    def model(points: dict) -> dict:
        counts.append(len(next(iter(points.values()))))
        return {}

    start = time.process_time()
    problem = Problem.of(study).with_model(model, (), Effort.of_model(cost))
    row = assess(problem, ESTIMATORS[method](**keys), [{}], seed)[-1]
    held = row.ci_lower <= case["pf"] <= row.ci_upper
    return abs(row.pf_upper / case["pf"] - 1), held, row.converged, sum(counts), time.process_time() - start


def main() -> None:
    cases = json.loads((Path(__file__).parent / "data/problems.json").read_text())
    print("| Method | Median error | Worst converged | Interval held | Converged | Median evaluations | Median CPU s |")
    print("|---|---|---|---|---|---|---|")
    for label, setting in SETTINGS.items():
        found = np.array([solve(case, *setting, seed) for case in cases for seed in SEEDS])
        errors, held, converged, counts, seconds = found.T
        accuracy = f"{np.median(errors):.1%} | {errors[converged > 0].max():.1%} | {held.mean():.1%}"
        effort = f"{np.median(counts):,.0f} | {np.median(seconds):.2f}"
        print(f"| {label} | {accuracy} | {converged.sum():.0f} of {len(found)} | {effort} |", flush=True)


if __name__ == "__main__":
    main()
