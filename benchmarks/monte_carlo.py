"""Monte Carlo on six truncated normals through a 20-unit network, beside OpenTURNS on one thread.

Then the same on all cores, and its memory.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import time
import tracemalloc

import numpy as np
import openturns as ot

from betaband.columns import Runs, matrix
from betaband.reliability.assess import assess
from betaband.reliability.estimators.monte_carlo import MonteCarlo
from betaband.reliability.problem import Problem
from betaband.reliability.simulation.threads import CORES
from betaband.runner.job import keep_freed_memory
from betaband.study.load import build_study
from betaband.surrogates import train
from betaband.surrogates.network.options import NeuralNetwork
from betaband.uncertainty.inputs import Inputs

SAMPLES, BLOCK, REPEATS = 2_000_000, 10_000, 5
LAWS = {"P1": (495, 10), "P2": (500, 10), "A1": (8, 0.5), "A2": (8, 0.5), "A3": (8, 0.5), "A4": (8, 0.5)}
LIMIT = 500.0


def network_problem() -> Problem:
    variables = {
        name: {"distribution": "normal", "mean": mean, "std": std, "truncate": [mean - 3 * std, mean + 3 * std]}
        for name, (mean, std) in LAWS.items()
    }
    study = build_study({"variables": variables, "model": {}, "limit_states": {"g": f"{LIMIT} - y"}})
    inputs, rng = Inputs(study), np.random.default_rng(1)
    x = {name: rng.uniform(*span, 300) for name, span in inputs.box().items()}
    y = (x["P1"] + x["P2"]) * (1 / x["A1"] + 1.4 / x["A2"]) + x["P2"] / x["A3"] + 1.5 * x["P1"] / x["A4"]
    surrogate = train(NeuralNetwork(hidden=20), Runs(x, {"y": y}), inputs, seed=1)
    return Problem.of(study, inputs).on(surrogate)


def as_openturns(problem: Problem) -> dict[str, ot.Function]:
    """The trained network as OpenTURNS's own compiled formula, and as a vectorised NumPy callback."""
    names, fit = problem.surrogate.inputs, problem.surrogate.fits["y"]
    network = fit.regression
    # The scaling of inputs and response is affine, so a few points recover it.
    points = problem.inputs.points(np.random.default_rng(2).normal(size=(50, len(names))))
    x, y = matrix(points, names), problem.model(points)["y"]
    z = fit.inputs(x)
    hidden = np.linalg.lstsq(np.c_[x, np.ones(len(x))], np.c_[z, np.ones(len(z))] @ network.hidden.T)[0].T
    gain, offset = np.polyfit(network.predict(z), y, 1)
    output, bias = gain * network.output[:-1], gain * network.output[-1] + offset

    def unit(row: np.ndarray) -> str:
        return " + ".join([*(f"({w})*{name}" for w, name in zip(row, names, strict=False)), f"({row[-1]})"])

    def predict(sample: ot.Sample) -> np.ndarray:
        return (output @ np.tanh(hidden[:, :-1] @ np.asarray(sample).T + hidden[:, -1:]) + bias)[:, None]

    formula = " + ".join([*(f"({w})*tanh({unit(row)})" for w, row in zip(output, hidden, strict=True)), f"({bias})"])
    functions = {
        "OpenTURNS, symbolic function": ot.SymbolicFunction(list(names), [formula]),
        "OpenTURNS, NumPy callback": ot.PythonFunction(len(names), 1, func_sample=predict),
    }
    for function in functions.values():
        np.testing.assert_allclose(np.ravel(function(x)), y, rtol=1e-9)
    return functions


def openturns(function: ot.Function, names: tuple[str, ...]) -> float:
    laws = [ot.TruncatedNormal(mean, std, mean - 3 * std, mean + 3 * std) for mean, std in map(LAWS.get, names)]
    response = ot.CompositeRandomVector(function, ot.RandomVector(ot.JointDistribution(laws)))
    event = ot.ThresholdEvent(response, ot.GreaterOrEqual(), LIMIT)
    algorithm = ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment())
    algorithm.setBlockSize(BLOCK)
    algorithm.setMaximumOuterSampling(SAMPLES // BLOCK)
    algorithm.setMaximumCoefficientOfVariation(0)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate()


def ours(problem: Problem, samples: int = SAMPLES) -> float:
    return assess(problem, MonteCarlo(samples=samples), [{}], seed=1)[-1].pf_upper


def main() -> None:
    ot.TBB.Disable()
    keep_freed_memory()  # as every job does; OpenTURNS shares the process, and so the gain
    problem = network_problem()
    contenders = {"betaband": lambda: ours(problem)} | {
        label: lambda function=function: openturns(function, problem.surrogate.inputs)
        for label, function in as_openturns(problem).items()
    }
    seconds, found = dict.fromkeys(contenders, np.inf), {}
    for _ in range(REPEATS):
        for label, contender in contenders.items():
            start = time.process_time()
            found[label] = contender()
            seconds[label] = min(seconds[label], time.process_time() - start)
    print("| Program | Pf | ns a sample | Times betaband's |\n|---|---|---|---|")
    for label, spent in seconds.items():
        print(f"| {label} | {found[label]:.5f} | {spent / SAMPLES * 1e9:.0f} | {spent / seconds['betaband']:.1f} |")

    print("\n| Cores | Pf | Seconds on the clock for 2e7 samples |\n|---|---|---|")
    for cores in (len(os.sched_getaffinity(0)), 1):
        CORES.set(cores)
        start = time.perf_counter()
        print(f"| {cores} | {ours(problem, 10 * SAMPLES):.8f} | {time.perf_counter() - start:.2f} |")

    print("\n| Samples | Peak memory of the simulation, MB |\n|---|---|")
    for samples in (10**6, 10**8):
        tracemalloc.start()
        ours(problem, samples)
        print(f"| {samples:.0e} | {tracemalloc.get_traced_memory()[1] / 1e6:.1f} |")
        tracemalloc.stop()


if __name__ == "__main__":
    main()
