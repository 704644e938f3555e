"""Surrogates on fixed designs: beside scikit-learn, and at scale.

python benchmarks/surrogates.py [peers] [scale]
"""

import os
import sys
import time
import warnings

from betaband.pipeline import uncached

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
from black_box import open_problem
from reliability_problems import PUBLIC, problem, standard
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from sklearn.neural_network import MLPRegressor

from betaband.columns import matrix
from betaband.doe.designs import design_points
from betaband.study.sampling import Sampling
from betaband.surrogates import SURROGATES, train

KINDS = ("auto", "kriging", "pce", "neural_network", "quadratic")


def sobol_runs(case, size, seed):
    opened = open_problem(case)
    points = design_points(Sampling(size=size), opened.inputs, opened.varying, seed)
    return opened.problem(lambda at: uncached(opened, at).responses), uncached(opened, points)


def timed(function, *arguments):
    start = time.process_time()
    return function(*arguments), time.process_time() - start


def ours(kind, **keys):
    def fit(opened, runs):
        surrogate = train(SURROGATES[kind](**keys), runs, opened.inputs, 1)
        return lambda points: surrogate.predict(points)["response"]

    return fit


def theirs(regressor):
    def fit(opened, runs):
        x, y = matrix(runs.points, opened.reads), runs.responses["response"]
        with warnings.catch_warnings(action="ignore"):
            regressor.fit((x - x.mean(axis=0)) / x.std(axis=0), (y - y.mean()) / y.std())
        return lambda at: (
            regressor.predict((matrix(at, opened.reads) - x.mean(axis=0)) / x.std(axis=0)) * y.std() + y.mean()
        )

    return fit


def measure(fit, case, size):
    """Seconds to train, and the RMS error on fresh points as a share of the response's standard deviation."""
    (opened, runs), (_, fresh) = sobol_runs(case, size, 1), sobol_runs(case, 2048, 2)
    predict, seconds = timed(fit, opened, runs)
    truth = fresh.responses["response"]
    return f"{seconds:.1f} s, {np.sqrt(np.mean((predict(fresh.points) - truth) ** 2)) / truth.std():.1e}"


def peers():
    case = PUBLIC["oscillator_very_rare"]
    process = kernels.ConstantKernel() * kernels.Matern(np.ones(6), nu=2.5) + kernels.WhiteKernel(1e-6, (1e-10, 0.1))
    fits = {
        "`kriging`, with its search and validation": ours("kriging"),
        "scikit-learn, one Matérn process": theirs(GaussianProcessRegressor(process)),
        "`neural_network`, 20 units, with validation": ours("neural_network", hidden=20),
        "the same with `trainer: momentum`": ours("neural_network", hidden=20, trainer="momentum"),
        "scikit-learn, 20 units, L-BFGS": theirs(
            MLPRegressor(hidden_layer_sizes=(20,), activation="tanh", solver="lbfgs", max_iter=2000, random_state=1)
        ),
    }
    print("| Oscillator, 6 variables | 100 runs | 400 runs |\n|---|---|---|")
    for name, fit in fits.items():
        print(f"| {name} | {measure(fit, case, 100)} | {measure(fit, case, 400)} |", flush=True)


def scale():
    sizes = [(10, 5000), (100, 500), (100, 5000)]
    print(
        "| Type | " + " | ".join(f"{count} variables, {size} runs" for count, size in sizes) + " |\n" + "|---" * 4 + "|"
    )
    for kind in KINDS:
        cells = []
        for count, size in sizes:
            total = " + ".join(f"x{i + 1}/{i + 1}" for i in range(count))
            case = problem(standard(count), f"exp(({total})/8) + sin(x2)/10")
            refused = SURROGATES[kind]().refusal(size, count, adaptive=False)
            cells.append("refused" if refused else measure(ours(kind), case, size))
        print(f"| `{kind}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    for part in (peers, scale):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
            print()
