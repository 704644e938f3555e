import json
import math

import numpy as np
import pytest
from scipy import integrate, stats

from betaband.uncertainty import Marginal, marginal_from_state

NATIVE = [
    ("normal", {"mean": 3, "std": 2}, stats.norm(3, 2)),
    ("lognormal", {"log_mean": 1, "log_std": 0.4, "location": 2}, stats.lognorm(0.4, 2, math.e)),
    ("gumbel", {"location": 10, "scale": 2}, stats.gumbel_r(10, 2)),
    ("gumbel_min", {"location": 10, "scale": 2}, stats.gumbel_l(10, 2)),
    ("uniform", {"lower": 2, "upper": 5}, stats.uniform(2, 3)),
    ("exponential", {"rate": 4}, stats.expon(0, 0.25)),
    ("weibull", {"shape": 2.5, "scale": 3}, stats.weibull_min(2.5, 0, 3)),
    ("gamma", {"shape": 3, "scale": 2}, stats.gamma(3, 0, 2)),
    ("beta", {"alpha": 2, "beta": 5, "lower": 1, "upper": 4}, stats.beta(2, 5, 1, 3)),
    ("triangular", {"lower": 1, "mode": 2, "upper": 5}, stats.triang(0.25, 1, 4)),
    ("triangular", {"lower": 1, "mode": 5, "upper": 5}, stats.triang(1, 1, 4)),
    ("t", {"df": 5, "loc": 1, "scale": 2}, stats.t(5, 1, 2)),
]
U = np.linspace(-5, 5, 21)


@pytest.mark.parametrize("family, parameters, law", NATIVE)
def test_native_parameters_give_scipys_law(family, parameters, law):
    marginal = Marginal(family, parameters)
    x = marginal.from_normal(U)
    assert x == pytest.approx(law.ppf(stats.norm.cdf(U)), rel=1e-8)
    assert marginal.to_normal(x) == pytest.approx(U, abs=1e-7)
    assert (marginal.mean, marginal.std) == pytest.approx((law.mean(), law.std()))


@pytest.mark.parametrize("cov", [0.002, 0.1, 0.6])
@pytest.mark.parametrize("family", sorted({case[0] for case in NATIVE} - {"t"} | {"logistic"}))
def test_moments_are_met(family, cov):
    marginal = Marginal(family, {"mean": 0.4, "cov": cov})
    u = np.linspace(-9, 9, 4001)
    x, weights = marginal.from_normal(u), stats.norm.pdf(u) * (u[1] - u[0])
    assert weights @ x == pytest.approx(0.4, rel=1e-6)
    assert math.sqrt(weights @ (x - 0.4) ** 2) == pytest.approx(0.4 * cov, rel=1e-5)


@pytest.mark.parametrize("family, parameters, law", NATIVE)
def test_truncation_conditions_the_parent(family, parameters, law):
    lower, upper = law.ppf([0.2, 0.95])
    marginal = Marginal(family, parameters, (lower, upper))
    x = marginal.from_normal(U)
    assert (law.cdf(x) - 0.2) / 0.75 == pytest.approx(stats.norm.cdf(U), rel=1e-6)
    assert marginal.to_normal(x) == pytest.approx(U, abs=1e-6)
    assert marginal.mean == pytest.approx(integrate.quad(lambda v: v * law.pdf(v), lower, upper)[0] / 0.75, rel=1e-5)


@pytest.mark.parametrize("lower, upper", [(10, 39), (-47, -46), (60, math.inf), (-math.inf, -200)])
def test_a_normal_truncated_far_out(lower, upper):
    marginal = Marginal("normal", {"mean": 0, "std": 1}, (lower, upper))
    law = stats.truncnorm(lower, upper)
    assert marginal.from_normal(U[4:-4]) == pytest.approx(law.ppf(stats.norm.cdf(U[4:-4])), rel=1e-10)


@pytest.mark.parametrize("family, parameters", [("exponential", {"mean": 1}), ("gumbel", {"location": 0, "scale": 1})])
@pytest.mark.parametrize("start", [40, 900])
def test_an_exponential_tail_forgets_where_it_was_cut(family, parameters, start):
    excess = Marginal(family, parameters, (start, math.inf)).from_normal(U[4:]) - start
    assert excess == pytest.approx(-stats.norm.logsf(U[4:]), rel=1e-6)


@pytest.mark.parametrize("family, parameters, law", [NATIVE[i] for i in (1, 2, 3, 5, 6, 7, 11)])
def test_upper_tail_beyond_double_precision_of_the_cdf(family, parameters, law):
    x = Marginal(family, parameters).from_normal(12.0)
    assert law.logsf(x) == pytest.approx(stats.norm.logsf(12), rel=1e-8)


def test_a_scipy_law_without_a_quantile_function_can_be_sampled():
    u = np.random.default_rng(1).normal(size=200_000) * 1.2
    marginal = Marginal("exponnorm", {"K": 1.5, "location": 2})
    assert np.abs(marginal.to_normal(marginal.from_normal(u)) - u).max() < 1e-5
    assert marginal.from_normal(7.2) == pytest.approx(stats.exponnorm(1.5, 2).isf(stats.norm.sf(7.2)))


def test_state_survives_strict_json():
    marginal = Marginal("weibull", {"mean": 4, "cov": 0.3}, (2, math.inf))
    copy = marginal_from_state(json.loads(json.dumps(marginal.state(), allow_nan=False)))
    assert np.array_equal(copy.from_normal(U), marginal.from_normal(U))
