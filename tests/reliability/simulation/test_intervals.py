import math

import numpy as np
import pytest
from scipy import stats

from betaband.reliability.simulation.importance_sampling import integrate
from betaband.reliability.simulation.intervals import binomial_interval, lognormal_interval
from betaband.reliability.simulation.mixture import Mixture
from betaband.reliability.simulation.subset_simulation import subset_simulation


@pytest.mark.parametrize(("failures", "samples"), [(0, 50), (1, 50), (17, 1000), (50, 50)])
def test_the_binomial_interval_is_clopper_and_pearsons(failures, samples):
    assert binomial_interval(failures, samples) == pytest.approx(stats.binomtest(failures, samples).proportion_ci())


def test_a_small_error_reaches_1_96_standard_deviations_each_way():
    lower, upper = lognormal_interval(1e-3, 1e-4)
    assert (1 - lower / 1e-3, upper / 1e-3 - 1) == pytest.approx((1.96e-4, 1.96e-4), rel=1e-3)


def test_a_large_error_is_allowed_for_and_pf_stays_a_probability():
    assert lognormal_interval(1e-3, 0.2)[1] > 1e-3 * math.exp(1.96 * 0.2 * 1.2) and lognormal_interval(0.9, 0.2)[1] == 1


def within_binomial_scatter(held, trials):
    """Of a 95% interval. One of 90% or of 99% is out by more than three standard deviations in a thousand trials."""
    return stats.binom.ppf(0.001, trials, 0.95) <= held <= stats.binom.ppf(0.999, trials, 0.965)


def test_importance_sampling_holds_the_truth_95_times_in_100():
    rng, density = np.random.default_rng(1), Mixture.around(np.array([[3.0, 0.0]]))
    found = [integrate(lambda u: 3 - u[:, 0], density, rng, 1.0, 2000, 2000).interval for _ in range(1000)]
    assert within_binomial_scatter(sum(lower <= stats.norm.sf(3) <= upper for lower, upper in found), 1000)


def test_subset_simulation_is_unbiased_and_knows_its_scatter():
    rng = np.random.default_rng(1)
    levels = [subset_simulation(lambda u: 3.5 - u[:, 0], 2, 2000, rng) for _ in range(300)]
    ratios = np.array([level.pf for level in levels]) / stats.norm.sf(3.5)
    assert ratios.mean() == pytest.approx(1, abs=0.04)
    assert np.mean([level.cov for level in levels]) == pytest.approx(ratios.std(), rel=0.15)


def test_the_limit_where_no_sample_fails():
    level = subset_simulation(lambda u: np.ones(len(u)), 1, 1000, np.random.default_rng(1))
    assert level.stalled and level.ceiling == pytest.approx(1 - 0.025 ** (1 / 1000), rel=0.01)
