"""What `solve` costs, in processor time: beside `run` for FORM on R - S, and beside the bare pipeline otherwise.

python benchmarks/solve.py [NAME ...]
"""

import os
import sys
from statistics import median
from tempfile import TemporaryDirectory
from time import process_time

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

from black_box import last_row, open_problem
from reliability_problems import PUBLIC

import betaband
from betaband.study.expressions import Expression

FORM = {
    "variables": {name: {"distribution": "normal", "mean": mean, "std": 1} for name, mean in (("R", 10), ("S", 5))},
    "limit_states": {"g": "R - S"},
    "reliability": {"method": "form"},
}


def seconds(action, *arguments, **options):
    """With those of the processes that it starts."""
    start, before = process_time(), os.times()
    action(*arguments, **options)
    after = os.times()
    return process_time() - start + sum(after[2:4]) - sum(before[2:4])


def bare(case):
    last_row(open_problem(case))


def solved(case):
    g = Expression(case["g"])
    study = {"variables": case["variables"], "limit_states": {"g": "response"}}
    betaband.solve(study, lambda x: {"response": g(x)})


def main(names):
    betaband.solve(FORM)  # the imports
    quick = median(seconds(betaband.solve, FORM) for _ in range(9))
    with TemporaryDirectory() as folder:
        slow = seconds(betaband.run, betaband.build_study(FORM), f"{folder}/out", cache=f"{folder}/cache")
    print(f"FORM on R - S: solve {quick:.4f} s, run {slow:.2f} s, {slow / quick:.0f} times as long")
    cases = [PUBLIC[name] for name in names or PUBLIC]
    bare(cases[0])
    times = [(seconds(bare, case), seconds(solved, case)) for case in cases]
    pipeline, solve = map(sum, zip(*times, strict=True))
    print(f"{len(cases)} public problems: pipeline {pipeline:.1f} s, solve {solve:.1f} s, {solve / pipeline:.2f} times")


if __name__ == "__main__":
    main(sys.argv[1:])
