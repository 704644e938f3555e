"""One round of active learning with 100,000 outputs, against one with a single output: time and memory.

python benchmarks/many_outputs.py
"""

import os
import resource
import time

from betaband import pipeline

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from black_box import open_function

from betaband.columns import Runs, matrix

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
    setup = open_function(variables, dict, limit_state, adaptive={"max_evaluations": budget})
    points = setup.inputs.points(1.5 * np.random.default_rng(0).normal(size=(RUNS, VARIABLES)))
    y = stresses(matrix(points, variables), places)
    start = time.process_time()
    pipeline.learn(setup, Runs(points, {"response": y if places > 1 else y[:, 0]}))
    return time.process_time() - start


if __name__ == "__main__":
    single = seconds(1, "1.6 - response", None)
    print(f"One output: {single:.1f} s")
    for name, budget in (("A round", None), ("The last round", RUNS)):
        taken, memory = (
            seconds(PLACES, "1.6 - max(response)", budget),
            resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
        )
        print(f"{name} with {PLACES:,} outputs: {taken / single:.1f} times as long, {memory / 1e6:.2f} GB at most")
