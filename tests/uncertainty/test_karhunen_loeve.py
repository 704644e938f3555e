import numpy as np
import pytest
from scipy.spatial.distance import cdist

from betaband.uncertainty import karhunen_loeve
from betaband.uncertainty.karhunen_loeve import Expansion

KERNELS = {
    "exponential": lambda d: np.exp(-d),
    "gaussian": lambda d: np.exp(-(d**2)),
    "matern52": lambda d: (1 + 5**0.5 * d + 5 * d**2 / 3) * np.exp(-(5**0.5) * d),
}


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("axes", [1, 2, 3])
def test_all_terms_give_the_kernel_even_at_points_that_coincide(kernel, axes):
    points = np.random.default_rng(axes).uniform(0, 3, (60, axes))[[0, *range(60)]]
    expansion = Expansion(points, kernel, 61)
    assert expansion.is_whole and expansion.left_out == 0 and expansion.terms <= 60
    assert expansion.basis @ expansion.basis.T == pytest.approx(KERNELS[kernel](cdist(points, points)), abs=1e-8)


def test_the_variance_left_out_is_that_of_the_small_eigenvalues():
    points = np.linspace(0, 5, 200)[:, None]
    eigenvalues = np.linalg.eigvalsh(np.exp(-cdist(points, points)))
    assert Expansion(points, "exponential", 10).left_out == pytest.approx(eigenvalues[:-10].sum() / 200, rel=0.01)
    assert 0.05 > Expansion(points, "exponential", 200, share=0.95).left_out > 0.045


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("landmarks", [20, 1000])
def test_the_remainder_makes_up_the_rest_of_the_covariance(monkeypatch, kernel, landmarks):
    monkeypatch.setattr(karhunen_loeve, "LANDMARKS", landmarks)
    monkeypatch.setattr(karhunen_loeve, "_WAVES", 50)
    points = np.random.default_rng(0).uniform(0, 3, (40, 2))
    expansion = Expansion(points, kernel, 5)
    draws = np.array([expansion.remainder(seed) for seed in range(1, 1501)])
    covariance = expansion.basis @ expansion.basis.T + draws.T @ draws / len(draws)
    assert expansion.left_out > 0.1 and np.array_equal(expansion.remainder(-1), -draws[0])
    assert np.sqrt(np.mean((covariance - KERNELS[kernel](cdist(points, points))) ** 2)) < 0.02


def test_on_a_symmetric_mesh_rounding_does_not_choose_the_terms():
    """Runs are cached under the terms, which must therefore mean the same on every machine."""
    points = np.argwhere(np.ones((12, 12))) / 4
    nudged = points + np.random.default_rng(0).normal(0, 1e-14, points.shape)
    assert Expansion(nudged, "exponential", 24).basis == pytest.approx(
        Expansion(points, "exponential", 24).basis, abs=1e-9
    )
