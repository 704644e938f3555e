"""What a coarse model, reused runs and stopping at a verdict save, against the fine model alone in the same run.

python benchmarks/fewer_runs.py [NAME ...] [--seeds 1 2 3 4 5]

Each model gives one response, in a fine and a coarse version. Its true Pf is by brute force on the fine one.
"""

import argparse
import os
from pathlib import Path
from statistics import NormalDist, median
from tempfile import TemporaryDirectory

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from structure_problems import law

from betaband import pipeline
from betaband.backends.function import Function
from betaband.evaluation.evaluator import Evaluator
from betaband.setup.setup import Setup
from betaband.study.load import build_study

COST = 0.02
PAIRS = {}


def pair(limit, **variables):
    def register(model):
        PAIRS[model.__name__] = variables, limit, model

    return register


@pair(
    2.6,
    P=law("gumbel", 1, 0.2),
    E=law("lognormal", 1, 0.06),
    a=law("lognormal", 0.35, 0.15),
    A=law("normal", 1.6, 0.05),
)
def tapered_tie(x, fine):
    """Its extension, in 1 or 16 elements."""
    s = (np.arange(cells := 16 if fine else 1) + 0.5) / cells
    return x["P"] / x["E"] * (1 / (np.outer(x["A"], 1 - s) + np.outer(x["a"], s))).mean(axis=1)


@pair(
    3.4,
    N=law("gumbel", 0.4, 0.12),
    EI=law("lognormal", 1, 0.08),
    q=law("normal", 0.5, 0.15),
    F=law("gumbel", 0.5, 0.25),
    W=law("normal", 1, 0.04),
)
def beam_column(x, fine):
    """Its stress by second-order theory, or by first-order theory."""
    u = np.pi / 2 * np.sqrt(np.minimum(x["N"] / x["EI"], 0.95))
    spread, point = (2 * (1 / np.cos(u) - 1) / u**2, np.tan(u) / u) if fine else (1, 1)
    return (x["q"] * spread + x["F"] * point) / x["W"] + x["N"]


@pair(
    3.3, F=law("gumbel", 1, 0.15), m=law("lognormal", 1, 0.08), k=law("lognormal", 1, 0.08), w=law("normal", 0.6, 0.05)
)
def shaken_mast(x, fine):
    """Its steady amplitude by the trapezoidal rule, whose long steps shift the frequency."""
    step = 0.05 if fine else 1.5
    w = 2 / step * np.tan(x["w"] * step / 2)
    return x["F"] / np.hypot(x["k"] - x["m"] * w**2, 0.1 * w)


@pair(1.9, M=law("gumbel", 1, 0.15), W=law("normal", 1, 0.04), t=law("lognormal", 1, 0.07), b=law("normal", 1, 0.03))
def slender_flange(x, fine):
    """The share of a resistance that is used. Only shells show the flange buckle."""
    return x["M"] / x["W"] * (np.maximum(1, 0.85 * (x["b"] / x["t"]) ** 2) if fine else 1)


@pair(2.4, H=law("gumbel", 1, 0.2), V=law("normal", 1, 0.1), c=law("lognormal", 1, 0.1), B=law("normal", 1, 0.04))
def wrong_footing(x, fine):
    """The coarse model has its loads mixed up, and is of no use."""
    return np.hypot(x["H"], 0.6 * x["V"]) / (x["c"] * x["B"]) if fine else x["B"] * np.cos(9 * x["V"])


def opened(name, seed, *, coarse=False, factor=1.0, **keys):
    variables, limit, model = PAIRS[name]
    keys |= {"seed": seed, "variables": variables, "limit_states": {"g": f"{factor * limit} - y"}}
    study = build_study(keys | {"model": {"coarse": {"cost": COST}} if coarse else {}})
    levels = [Function(function=lambda x, f=fine: {"y": model(x, f)}, responses=("y",)) for fine in (True, False)]
    return Setup(study, model=levels[0], coarse=levels[1] if coarse else None)


def brute_force(name, factors, batches=40, size=200_000):
    (_, limit, model), inputs, rng = PAIRS[name], opened(name, 0).inputs, np.random.default_rng(0)
    draws = (model(inputs.points(rng.normal(size=(size, len(inputs.random)))), True) for _ in range(batches))
    return np.mean([[np.mean(y >= factor * limit) for factor in factors] for y in draws], axis=0)


def solved(setup, pf, cache=None):
    run = Evaluator(setup.backend, cache).run if cache else None
    fields = pipeline.complete(setup, run, cache).fields
    row, counts = fields["results"][-1], fields["evaluations"]
    slack = 1 + 2 / (pf * 8e6) ** 0.5  # the 95% error of the brute force
    return {
        "runs": counts["total"] - counts.get("reused", 0),
        "coarse": counts.get("coarse", 0),
        "error": row["pf"] / pf - 1,
        "held": row["converged"] and row["ci_lower"] / slack <= pf <= row["ci_upper"] * slack,
        "verdict": fields["verdict"]["target"],
    }


def compared(name, seed, pf, pf_lowered):
    with TemporaryDirectory() as cache:
        alone = solved(opened(name, seed, adaptive={"reuse": True}), pf, Path(cache))
        reused = solved(opened(name, seed, factor=0.95, adaptive={"reuse": True}), pf_lowered, Path(cache))
    target = {"beta": -NormalDist().inv_cdf(pf) - 0.6}
    verdict = solved(opened(name, seed, target=target, adaptive={"until": "target"}), pf)
    verdict["held"] &= verdict["verdict"] == "met"
    return alone, solved(opened(name, seed, coarse=True), pf), reused, verdict


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*", default=list(PAIRS))
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    options = parser.parse_args()
    header = [
        "Problem",
        "Pf",
        "Alone",
        "With coarse",
        "Coarse runs",
        "Cost",
        "Limit 5% lower",
        "Verdict",
        "Worst error",
    ]
    print("| " + " | ".join([*header, "Held"]) + " |\n" + "|---" * (len(header) + 1) + "|")
    for name in options.problems:
        truths = brute_force(name, (1, 0.95))
        alone, both, reused, verdict = zip(*(compared(name, seed, *truths) for seed in options.seeds), strict=True)

        def each(found, key="runs"):
            return ", ".join(str(one[key]) for one in found)

        cost = median((b["runs"] + COST * b["coarse"]) / a["runs"] for a, b in zip(alone, both, strict=True))
        error = max((one["error"] for one in alone + both + reused), key=abs)
        held = [one["held"] for one in alone + both + reused + verdict]
        cells = [name, f"{truths[0]:.1e}", each(alone), each(both), each(both, "coarse"), f"{cost:.2f}", each(reused)]
        print(
            "| " + " | ".join([*cells, each(verdict), f"{error:+.0%}", f"{sum(held)}/{len(held)}"]) + " |", flush=True
        )


if __name__ == "__main__":
    main()
