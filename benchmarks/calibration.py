"""How often the 95% interval holds the truth, for each kind of design, on smooth problems and on structures.

    python benchmarks/calibration.py [--only DESIGN ...] [--problems NAME ...] [--log FILE]
    python benchmarks/calibration.py --references     # works out data/calibration.json again, by brute force

Each set of runs serves three limit states: the problem's own, and the same with the margin moved so that Pf is 0.05 and
0.01. The error of the reference is joined to the interval's half-width as an independent one.
"""

import argparse
import json
import math
import os
from functools import partial
from itertools import product
from pathlib import Path
from statistics import median

from betaband.setup.setup import Setup

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import structure_problems
from reliability_problems import PUBLIC

from betaband import pipeline
from betaband.backends.function import Function
from betaband.doe.designs import design_points
from betaband.reliability.problem import Problem
from betaband.reliability.results import verdict
from betaband.study.expressions import Expression
from betaband.study.load import build_study
from betaband.study.sampling import Sampling

DATA = Path(__file__).parent / "data"
SMOOTH = "RP8 RP22 RP53 RP57 RP75 four_branch_6 oscillator damped_oscillator axial_beam hyper_sphere"
STRUCTURES = """truss_23 truss_23_remeshed worst_bar three_storeys_in_a_quake snap_through slender_column tuned_damper
    crack_growth rastrigin"""
SHIFTED, BRUTE_FORCE = (0.05, 0.01), 1_000_000
ADAPTIVE_BUDGET = 120
DESIGNS = {  # each entry is one set of runs, with a seed of its own
    "sobol": [24, 40, 64, 96],  # runs
    "latin_hypercube": [24, 40, 64, 96],
    "factorial": [2, 3, 5],  # levels
    "axial": [1, 2],  # steps each way
    "clustered": [1.0, 1.5, 2.0, 1.5],  # the spread of the runs, in standard deviations
    "adaptive": [ADAPTIVE_BUDGET] * 2,
}


def problems():
    found = {}
    for name in SMOOTH.split():
        case, g = PUBLIC[name], Expression(PUBLIC[name]["g"])
        found[name] = {"variables": case["variables"], "margin": g, "pf": case["pf"], "cov": case.get("pf_cov") or 0}
    truths = json.loads((DATA / "structures.json").read_text())
    return found | {name: structure_problems.PROBLEMS[name] | truths[name] for name in STRUCTURES.split()}


def study_of(case, limit_states, seed, **more):
    keys = {"seed": seed, "variables": case["variables"], "model": {}, "limit_states": limit_states}
    return build_study(keys | {"system": "none"} | more)


def write_references():
    shifts = {}
    for name, case in problems().items():
        inputs, rng = Problem.of(study_of(case, {"g": "y"}, 1)).inputs, np.random.default_rng(2024)
        chunks = (inputs.points(rng.normal(size=(BRUTE_FORCE // 50, len(inputs.random)))) for _ in range(50))
        shifts[name] = np.quantile(np.concatenate([case["margin"](chunk) for chunk in chunks]), SHIFTED).tolist()
    (DATA / "calibration.json").write_text(json.dumps({"pf": SHIFTED, "shifts": shifts}, indent=1) + "\n")


def fixed_points(kind, size, inputs, seed):
    names, rng = inputs.random, np.random.default_rng(seed)
    if kind in ("sobol", "latin_hypercube"):
        return design_points(Sampling(method=kind, size=max(size, 2 * len(names))), inputs, names, seed)
    if kind == "axial":
        return design_points(Sampling(method=kind, size=1 + 2 * size * len(names)), inputs, names, seed)
    if kind == "factorial":  # out to three standard deviations; a random fraction where the whole is too large
        levels = np.linspace(-3, 3, size)
        if size ** len(names) > 125:
            return inputs.points(rng.choice(levels, (81, len(names))))
        u = np.array([*product(levels, repeat=len(names))])
        return inputs.points(u if len(u) > 4 else np.vstack([u, 0 * u[0]]))  # four runs are refused, so add the centre
    # Old runs: some cases about the nominal point, each run a few times with small changes.
    cases = size * rng.normal(size=(max(16, 2 * len(names)), len(names)))
    return inputs.points(np.repeat(cases, 3, axis=0) + 0.02 * rng.normal(size=(3 * len(cases), len(names))))


def results(name, case, kind, size, seed):
    references = json.loads((DATA / "calibration.json").read_text())
    shifted = zip(references["shifts"][name], references["pf"], strict=True)
    truths = [(0.0, case["pf"], case["cov"]), *((shift, pf, (pf * BRUTE_FORCE) ** -0.5) for shift, pf in shifted)]
    method = {"adaptive": {"max_evaluations": size}} if kind == "adaptive" else {"sampling": "sobol"}
    study = study_of(case, {f"g{i}": f"y - ({shift!r})" for i, (shift, _, _) in enumerate(truths)}, seed, **method)
    setup = Setup(study, model=Function(function=lambda points: {"y": case["margin"](points)}, responses=("y",)))
    if kind != "adaptive":
        runs = pipeline.uncached(setup, fixed_points(kind, size, setup.inputs, seed))
        setup.backend.given = runs if kind in ("factorial", "clustered") else None
    trained = (
        pipeline.train(setup, partial(pipeline.uncached, setup)) if kind == "adaptive" else pipeline.learn(setup, runs)
    )
    for turn, (_, truth, cov) in enumerate(truths):  # each row with random numbers of its own
        setup.study = setup.study.model_copy(update={"seed": 10 * seed + turn})
        answers = pipeline.answer(setup, trained, None).answers
        row, runs = answers.rows[turn], trained.runs
        reach = 1.96 * cov * truth
        yield {
            "problem": name,
            "design": kind,
            "size": size,
            "seed": seed,
            "runs": len(runs),
            "truth": truth,
            "pf": row.pf_upper,
            "interval": [row.ci_lower, row.ci_upper],
            "too_low": truth - row.pf_upper > math.hypot(row.ci_upper - row.pf_upper, reach),
            "too_high": row.pf_upper - truth > math.hypot(row.pf_upper - row.ci_lower, reach),
            "trust": verdict.of_row(row, answers.notices).trust,
        }


def line(label, found):
    def share(test):
        return f"{sum(map(test, found)) / len(found):.1%}"

    def missed(each):
        return each["too_low"] or each["too_high"]

    bounded = [each for each in found if each["interval"] != [0, 1]]
    widths = [each["interval"][1] / each["truth"] for each in bounded]
    cells = [
        label,
        len(found),
        share(lambda each: not missed(each)),
        share(lambda each: each["too_low"]),
        share(lambda each: missed(each) and each["trust"] == "trusted" and abs(each["pf"] / each["truth"] - 1) > 0.1),
        share(lambda each: each["trust"] == "trusted"),
        share(lambda each: each["interval"] == [0, 1]),
        f"{sum(not missed(each) for each in bounded) / len(bounded):.1%}" if bounded else "",
        f"{median(widths):.2f}" if widths else "",
    ]
    return "| " + " | ".join(map(str, cells)) + " |"


def table(found):
    header = "Results|Held|Truth above `ci_upper`|Trusted and wrong|Trusted|From 0 to 1|Held, of the rest"
    print(f"| Design | {header.replace('|', ' | ')} | Their median `ci_upper` / truth |\n" + "|---" * 9 + "|")
    groups = {kind: [each for each in found if each["design"] == kind] for kind in DESIGNS}
    groups["All, smooth"] = [each for each in found if each["problem"] in SMOOTH.split()]
    groups["All, structures"] = [each for each in found if each["problem"] not in SMOOTH.split()]
    print(*(line(label, group) for label, group in (groups | {"All": found}).items() if group), sep="\n")


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--references", action="store_true")
    parser.add_argument("--only", nargs="+", default=list(DESIGNS))
    parser.add_argument("--problems", nargs="+")
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--log", type=Path, help="a file of results, one a line; those that it has are not made again")
    arguments = parser.parse_args()
    if arguments.references:
        return write_references()
    log = arguments.log
    found = [json.loads(each) for each in log.read_text().splitlines()] if log and log.exists() else []
    done, cases = {(each["problem"], each["design"], each["seed"]) for each in found}, problems()
    for kind in arguments.only:
        for (turn, size), (number, name) in product(enumerate(DESIGNS[kind]), enumerate(cases)):
            seed = arguments.first_seed + 100 * turn + number
            if (name, kind, seed) not in done and name in (arguments.problems or cases):
                found += results(name, cases[name], kind, size, seed)
                if log:
                    log.write_text("".join(json.dumps(each) + "\n" for each in found))
    return table(found)


if __name__ == "__main__":
    main()
