"""OpenTURNS on a black-box problem. Each method gives its model calls and its Pf."""

import numpy as np
import openturns as ot

from betaband.study.expressions import Expression

COV = 0.05  # for about ±10% at 95%
MOST_CALLS = 200_000

ot.Log.Show(ot.Log.NONE)


def marginal(distribution, mean=None, std=None, lower=None, upper=None):
    if distribution == "lognormal":
        return ot.LogNormalMuSigma(mean, std).getDistribution()
    if distribution == "exponential":
        return ot.Exponential(1 / mean)
    return ot.Uniform(lower, upper) if distribution == "uniform" else ot.Normal(mean, std)


def counted_event(case, seed):
    ot.RandomGenerator.SetSeed(seed)
    names, g, calls = list(case["variables"]), Expression(case["g"]), []

    def margins(sample):
        calls.append(len(sample))
        return g(dict(zip(names, np.array(sample).T, strict=True)))[:, None]

    law = ot.JointDistribution([marginal(**variable) for variable in case["variables"].values()])
    output = ot.CompositeRandomVector(ot.PythonFunction(len(names), 1, func_sample=margins), ot.RandomVector(law))
    return ot.ThresholdEvent(output, ot.LessOrEqual(), 0.0), law, calls


def form_with_importance_sampling(case, seed):
    """Abdo-Rackwitz from just off the mean, where a symmetric problem has no slope; COBYLA if that fails."""
    event, law, calls = counted_event(case, seed)
    for solver in (ot.AbdoRackwitz(), ot.Cobyla()):
        solver.setStartingPoint(law.getMean() + 0.1 * law.getStandardDeviation())
        solver.setMaximumCallsNumber(5000)
        try:
            form = ot.FORM(solver, event)
            form.run()
        except (RuntimeError, TypeError):
            continue
        sampling = ot.PostAnalyticalImportanceSampling(form.getResult())
        sampling.setBlockSize(50)
        sampling.setMaximumOuterSampling(MOST_CALLS // 50)
        sampling.setMaximumCoefficientOfVariation(COV)
        sampling.run()
        return sum(calls), sampling.getResult().getProbabilityEstimate()
    return sum(calls), 0.0


def subset_simulation(case, seed):
    """With 10,000 samples a level, which is its default."""
    event, _, calls = counted_event(case, seed)
    sampling = ot.SubsetSampling(event)
    sampling.setBlockSize(1000)
    sampling.setMaximumOuterSampling(10)
    try:
        sampling.run()
    except (RuntimeError, TypeError):
        return sum(calls), 0.0
    return sum(calls), sampling.getResult().getProbabilityEstimate()


PEERS = {"OpenTURNS FORM + IS": form_with_importance_sampling, "OpenTURNS subset": subset_simulation}
