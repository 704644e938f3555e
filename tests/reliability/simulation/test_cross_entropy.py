import numpy as np
import pytest
from scipy import stats

from betaband.reliability.simulation.cross_entropy import adapt_density
from betaband.reliability.simulation.importance_sampling import integrate
from betaband.reliability.simulation.mixture import Gaussian, Mixture

tail = stats.norm.sf


def squares(u):
    return np.sum(u**2, axis=1)


HARD = {
    "two ends of a line": (1, lambda u: 6 - np.abs(u[:, 0]), 2 * tail(6)),
    "two regions among 100 variables": (100, lambda u: 6 - np.abs(u.sum(axis=1)) / 10, 2 * tail(6)),
    "twenty modes": (20, lambda u: 4.5 - u.max(axis=1), 20 * tail(4.5)),
    "a ring": (2, lambda u: 36 - squares(u), stats.chi2(2).sf(36)),
    "a sphere in 50 dimensions": (50, lambda u: 110 - squares(u), stats.chi2(50).sf(110)),
    "a small ball": (3, lambda u: squares(u) - 1e-4, stats.chi2(3).cdf(1e-4)),
    "a thin slab": (3, lambda u: np.abs(u[:, 0] - 1) - 1e-5, 2e-5 * stats.norm.pdf(1)),
    "a corner": (5, lambda u: 2 - u.min(axis=1), tail(2) ** 5),
    "pass or fail": (3, lambda u: np.where(u[:, 0] > 4.5, -1.0, 1.0), tail(4.5)),
    "a slope that misleads": (30, lambda u: np.where(u[:, 0] > 4.5, -1, 5 - u[:, 1]), tail(4.5) + tail(5)),
}


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize("name", HARD)
def test_awkward_regions_need_no_tuning(name, seed):
    (dimension, margin, pf), rng = HARD[name], np.random.default_rng(seed)
    found = integrate(margin, adapt_density(margin, dimension, rng).density, rng, cov=0.02, least=5000, most=200_000)
    assert found.cov <= 0.02 and found.pf == pytest.approx(pf, rel=0.07)


def test_weights_are_the_ratio_of_densities():
    rng = np.random.default_rng(1)
    axes = np.linalg.qr(rng.normal(size=(4, 2)))[0]
    shaped = Gaussian(np.array([1.0, 2, 0, -1]), 1.3, axes, np.array([0.4, 2.0]))
    mixture = Mixture((shaped, Gaussian.unit(np.ones(4))), np.array([0.7, 0.3]))
    covariance = 1.69 * np.eye(4) + axes @ np.diag([0.16 - 1.69, 4 - 1.69]) @ axes.T
    u = mixture.draw(100_000, rng)
    density = 0.7 * stats.multivariate_normal(shaped.mean, covariance).pdf(u) + 0.3 * stats.norm(1).pdf(u).prod(axis=1)
    assert mixture.weights(u) == pytest.approx(stats.norm.pdf(u).prod(axis=1) / density)
    assert np.cov(shaped.transform(rng.normal(size=(100_000, 4))).T) == pytest.approx(covariance, abs=0.05)
