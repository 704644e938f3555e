import numpy as np
import pytest
from scipy import stats

from betaband.reliability.approximations.convolution import probability_below


@pytest.mark.parametrize("count", [1, 5, 100])
@pytest.mark.parametrize("beta", [-3, 0, 2, 5.612, 12])
def test_a_sum_of_normals(count, beta):
    slopes = np.random.default_rng(1).normal(size=count) * 1e6
    found = probability_below(-beta * np.linalg.norm(slopes), slopes, np.zeros(count))
    assert found == pytest.approx(stats.norm.sf(beta), rel=2e-3, abs=0)


@pytest.mark.parametrize("count", [2, 4, 20])
@pytest.mark.parametrize("pf", [0.3, 1e-3, 1e-8])
def test_both_tails_of_a_noncentral_chi_square(count, pf):
    law, slopes, squares = stats.ncx2(count, count * 0.25), np.ones(count), np.ones(count)
    assert probability_below(law.ppf(pf) - count / 4, slopes, squares) == pytest.approx(pf, rel=0.01)
    assert probability_below(count / 4 - law.isf(pf), -slopes, -squares) == pytest.approx(pf, rel=0.01)


def test_a_threshold_out_of_reach():
    assert probability_below(-0.3, np.ones(1), np.ones(1)) == 0
    assert probability_below(0.3, np.ones(1), -np.ones(1)) == 1
