"""Lifetimes against quadrature, and fragility curves against brute force and multiple-stripe analysis.

python benchmarks/lifetime_and_fragility.py [lifetime] [fragility] [--seeds 3]
"""

import argparse
import os
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from betaband import pipeline

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import scipy
import yaml
from black_box import unchecked

from betaband.analyses.fragility.lognormal_fit import lognormal_curve
from betaband.columns import Runs
from betaband.setup.setup import Setup
from betaband.study.load import build_study

STUDIES = Path(__file__).parent.parent / "config/studies"


def runner(setup, folder):
    return lambda points: Runs.join(list(setup.backend.run(setup.model_points(points), folder)))


def solve(keys):
    """The summary, the runs, and the processor time of the learning and the analyses."""
    start = time.process_time()
    fields = pipeline.complete(unchecked(Setup(build_study(keys, STUDIES)))).fields
    return fields, fields["evaluations"]["total"], time.process_time() - start


def corroding(steps, seed):
    """The load of a step is such that a year's greatest is the same, however many steps the year has."""
    step = 50 / steps
    load = {"distribution": "gumbel", "location": 318.5 + 54.58 * np.log(step), "scale": 54.58, "renewed": step}
    return {
        "seed": seed,
        "time": {"to": 50, "step": step},
        "variables": {
            "R": {"distribution": "lognormal", "median": 1000, "log_std": 0.1},
            "k": {"distribution": "lognormal", "median": 0.004, "log_std": 0.3},
            "Q": load,
        },
        "model": {"backend": "formula", "responses": {"y": "Q * exp(k*t) + 300 * (k*t)^2"}},
        "limit_states": {"g": "R - y"},
    }


def by_quadrature(steps):
    z, weights = np.polynomial.hermite_e.hermegauss(80)
    strength, loss = (
        1000 * np.exp(0.1 * z)[:, None, None],
        0.004 * np.exp(0.3 * z)[:, None] * np.linspace(0, 50, steps + 1)[1:],
    )
    carried = (strength - 300 * loss**2) * np.exp(-loss)
    hazard = 50 / steps * np.exp(np.minimum(-(carried - 318.5) / 54.58, 50))
    return np.einsum("i,j,ijk->k", weights, weights, -np.expm1(-np.cumsum(hazard, axis=2))) / (2 * np.pi)


def lifetime(seeds, folder):
    print("| Steps | Runs | Worst error of any step | Steps whose interval held | Half-width, first and last | CPU s |")
    print("|---" * 6 + "|")
    for steps in (50, 600):
        truth, found = by_quadrature(steps), [solve(corroding(steps, seed)) for seed in seeds]
        pf, lower, upper = (
            np.array([[row[key] for row in each["over_time"] if row["limit_state"] == "g"] for each, *_ in found])
            for key in ("pf", "ci_lower", "ci_upper")
        )
        first, last = np.median((upper - lower) / 2 / pf, axis=0)[[0, -1]]
        print(
            f"| {steps} | {', '.join(str(runs) for _, runs, _ in found)} | {np.abs(pf / truth - 1).max():.1%} "
            f"| {np.mean((lower <= truth) & (truth <= upper)):.0%} | {first:.0%}, {last:.0%} "
            f"| {np.median([seconds for *_, seconds in found]):.1f} |",
            flush=True,
        )


def true_curves(keys, folder):
    """Every record at every intensity and at five Gauss points of the yield stress. The capacity is exact."""
    setup, (z, weights) = Setup(build_study(keys, STUDIES)), np.polynomial.hermite_e.hermegauss(5)
    axes = keys["fragility"]["at"], keys["variables"]["record"]["values"], setup.inputs.marginal("fy").from_normal(z)
    grid = np.meshgrid(*axes, indexing="ij")
    points = {name: values.ravel().astype(float) for name, values in zip(("pga", "record", "fy"), grid, strict=True)}
    drift = runner(setup, folder)(points).responses["drift"].reshape(grid[0].shape)
    limits = {"moderate": 0.01, "severe": 0.025}
    return {
        name: scipy.special.ndtr(np.log(drift / limit) / 0.25).mean(axis=1) @ weights / weights.sum()
        for name, limit in limits.items()
    }


def stripe_runs(at, truths, errors):
    """The runs with which multiple-stripe analysis, on random samples, errs by no more than this in 95% of trials."""
    rng, x = np.random.default_rng(0), np.log(at)
    exact = np.array([lognormal_curve(x, pf) for pf in truths])
    for each in np.unique(np.geomspace(20, 20_000, 40).astype(int)):
        fits = np.array([[lognormal_curve(x, rng.binomial(each, pf) / each) for pf in truths] for _ in range(100)])
        if np.mean((np.abs(fits / exact - 1) <= errors).all(axis=(1, 2))) >= 0.95:
            return each * len(at)
    return np.inf


def fragility(seeds, folder):
    keys = yaml.safe_load((STUDIES / "shaken_frame.yaml").read_text())
    at, truths = keys["fragility"]["at"], true_curves(keys, folder)
    print("| Seed | Runs | Worst error of a median | Of a dispersion | Intervals that held |\n" + "|---" * 5 + "|")
    for seed in seeds:
        found, runs, _ = solve(keys | {"seed": seed})
        errors = [
            np.divide((fit["median"], fit["dispersion"]), lognormal_curve(np.log(at), truths[fit["limit_state"]])) - 1
            for fit in found["fragility_fit"]
        ]
        held = [
            row["ci_lower"] <= truths[row["limit_state"]][at.index(row["intensity"])] <= row["ci_upper"]
            for row in found["fragility"]
        ]
        median, dispersion = np.abs(errors).max(axis=0)
        print(f"| {seed} | {runs} | {median:.1%} | {dispersion:.1%} | {sum(held)} of {len(held)} |", flush=True)
    print("Runs of multiple-stripe analysis for 5% and 10%:", stripe_runs(at, list(truths.values()), (0.05, 0.1)))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["lifetime", "fragility"])
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    with TemporaryDirectory() as scratch:
        for part in options.parts:
            {"lifetime": lifetime, "fragility": fragility}[part](range(1, options.seeds + 1), Path(scratch))
