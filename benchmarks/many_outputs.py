"""One round of active learning with 100,000 outputs, against one with a single output: time and memory.

python benchmarks/many_outputs.py
"""

import os
import resource
import time

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from black_box import open_function

from betaband.columns import Runs, matrix
from betaband.learning.demands import Demands
from betaband.learning.rounds import Learner
from betaband.study.types import Adaptive
from betaband.surrogates.auto import AutoSurrogate

VARIABLES, RUNS, PLACES = 30, 300, 100_000


def stresses(u, places):
    """Along a beam of uneven section, under ten loads."""
    along = (np.arange(places) + 0.5) / places
    waves = np.sin(np.pi * np.outer(np.arange(1, 21), along)) / np.arange(1, 21)[:, None]
    moments = np.sin(np.pi * along) + 0.1 * u[:, :10] @ waves[:10]
    return moments * np.exp(-0.08 * u[:, 10:] @ waves)


def seconds(places, limit_state, budget):
    """Of a round that goes on, or with a budget of RUNS, of the last one, which also fits every place."""
    variables = {f"u{i}": {"distribution": "normal", "mean": 0, "std": 1} for i in range(VARIABLES)}
    problem = open_function(variables, None, limit_state)
    points = problem.inputs.points(1.5 * np.random.default_rng(0).normal(size=(RUNS, VARIABLES)))
    y = stresses(matrix(points, variables), places)
    learner = Learner(problem, AutoSurrogate(), Adaptive(max_evaluations=budget), lambda _: Demands(({},)), 1)
    start = time.process_time()
    learner.propose(Runs(points, {"y": y if places > 1 else y[:, 0]}), None)
    return time.process_time() - start


if __name__ == "__main__":
    single = seconds(1, "1.6 - y", None)
    print(f"One output: {single:.1f} s")
    for name, budget in (("A round", None), ("The last round", RUNS)):
        taken, memory = seconds(PLACES, "1.6 - max(y)", budget), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        print(f"{name} with {PLACES:,} outputs: {taken / single:.1f} times as long, {memory / 1e6:.2f} GB at most")
