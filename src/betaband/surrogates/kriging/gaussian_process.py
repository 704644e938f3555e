"""Universal Kriging: y(z) = f(z)' b + a Gaussian process with variance s^2 and correlation R.

The prediction is f' b + r' R^-1 (y - F b), and its variance s^2 (1 - r' R^-1 r + v' (F' R^-1 F)^-1 v), where
v = F' R^-1 r - f. Unlike the textbook model, s^2 varies with z: it follows the leave-one-out errors of the runs nearby.
scikit-learn's regressor has no trend, and docs/benchmarks.md compares the two.

y may have a column for each of several places, which then share all but b and s^2. So do the predictions.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import scipy

from betaband.columns import Array
from betaband.surrogates.polynomials.least_squares import Basis
from betaband.surrogates.regression import small_sample_factor, squared_distances

Kernel = Literal["gaussian", "matern52", "matern32"]

GLOBAL_SHARE = 0.2  # the share of the variance that all runs set alike; the rest is set by those nearby
# Noise n raises Pf as a shift of the response by beta n^2 / 2 would, both in standard deviations of the response.
# A spread of this times n^2 covers that shift up to a beta of 6, so large noise cannot vanish from the band.
NOISE_EFFECT = 1.5


def correlation(kernel: Kernel, squares: Array) -> Array:
    if kernel == "gaussian":
        return np.exp(-0.5 * squares)
    a = np.sqrt((5 if kernel == "matern52" else 3) * squares)
    return (1 + a + 5 / 3 * squares if kernel == "matern52" else 1 + a) * np.exp(-a)


def correlation_slope(kernel: Kernel, squares: Array) -> Array:
    """With respect to the squared distance."""
    if kernel == "gaussian":
        return -0.5 * np.exp(-0.5 * squares)
    a = np.sqrt((5 if kernel == "matern52" else 3) * squares)
    return (-5 / 6 * (1 + a) if kernel == "matern52" else -1.5) * np.exp(-a)


class Solution:
    """The linear algebra of one set of lengths."""

    def __init__(self, correlations: Array, nugget: float, terms: Array, y: Array) -> None:
        correlations.flat[:: len(y) + 1] = 1 + nugget
        factor = scipy.linalg.cholesky(correlations.T, lower=True, overwrite_a=True, check_finite=False)
        self.whiten, _ = scipy.linalg.lapack.dtrtri(factor, lower=True)
        self.q, r = np.linalg.qr(self.whiten @ terms)
        self.root = np.linalg.inv(r)
        white = self.whiten @ y
        self.coefficients = self.root @ (self.q.T @ white)
        white = white - self.q @ (self.q.T @ white)
        self.weights = self.whiten.T @ white
        self.degrees_of_freedom = len(y) - terms.shape[1]
        self.variance = np.maximum(np.sum(white**2, axis=0) / self.degrees_of_freedom, 1e-30)
        log_determinants = np.log(np.diag(factor)).sum() + np.log(np.abs(np.diag(r))).sum()
        self.deviance = 0.5 * self.degrees_of_freedom * np.mean(np.log(self.variance)) + log_determinants
        self.contrasts = self.whiten - self.q @ (self.q.T @ self.whiten)

    def project(self, near: Array, terms: Array) -> tuple[Array, Array]:
        """The parts of a prediction's variance that the runs remove, and that the unknown trend adds, as roots."""
        white = scipy.linalg.blas.dtrmm(1.0, self.whiten, near.T, lower=True).T
        return white, terms @ self.root - white @ self.q


@dataclass(frozen=True)
class GaussianProcess:
    kernel: Kernel
    trend: Basis
    axes: Array  # (inputs, inputs): one column for each direction that has a correlation length
    log_rates: Array
    log_nugget: float
    z: Array
    y: Array
    misses: Array | None = None  # squared errors over their variance shares, if leaving one out is no fair test
    noisy: bool = False  # whether the nugget is a solver's noise, so that the spread is that of the noise-free mean

    @property
    def width(self) -> int:
        return 2 * len(self.y) + self.y.size // len(self.y) - 1

    @cached_property
    def _metric(self) -> Array:
        return self.axes * np.exp(self.log_rates)

    @cached_property
    def _sites(self) -> Array:
        return self.z @ self._metric

    def between(self, z: Array, others: Array | None = None) -> tuple[Array, Array]:
        """The correlations of these points with others, by default the runs; and their squared distances."""
        squares = squared_distances(z @ self._metric, self._sites if others is None else others @ self._metric)
        return correlation(self.kernel, squares), squares

    @cached_property
    def _solution(self) -> Solution:
        return Solution(self.between(self.z)[0], np.exp(self.log_nugget), self.trend(self.z), self.y)

    @property
    def deviance(self) -> float:
        """The negative logarithm of the restricted likelihood."""
        return float(self._solution.deviance)

    @cached_property
    def leave_one_out(self) -> tuple[Array, Array]:
        """Each run's error when predicted from the others, and its variance over the process's, in closed form."""
        precision = self._for_places(np.maximum(np.sum(self._solution.contrasts**2, axis=0), 1e-12))
        return self._solution.weights / precision, 1 / precision

    @cached_property
    def variances_seen(self) -> Array:
        """The process variance as each run's error shows it."""
        errors, shares = self.leave_one_out
        return errors**2 / shares if self.misses is None else np.maximum(self.misses, errors**2 / shares)

    def _for_places(self, values: Array) -> Array:
        """A number for each point, shaped to serve every place."""
        return values if self.y.ndim == 1 else values[:, None]

    def predict_with_share(self, z: Array) -> tuple[Array, Array]:
        """The prediction, and its error's variance over the process's."""
        return self._predict(z, self.between(z)[0])

    def predict(self, z: Array) -> Array:
        return self.trend(z) @ self._solution.coefficients + self.between(z)[0] @ self._solution.weights

    def predict_with_spread(self, z: Array) -> tuple[Array, Array]:
        near, squares = self.between(z)
        centre, share = self._predict(z, near)
        variance = share * self._local_variance(squares)
        if self.noisy:
            variance = (
                variance * np.maximum(1 - np.exp(self.log_nugget) / share, 0) + (NOISE_EFFECT * self.noise**2) ** 2
            )
        return centre, np.sqrt(variance) * small_sample_factor(self._solution.degrees_of_freedom)

    @property
    def noise(self) -> float:
        """The standard deviation of the nugget."""
        return float(np.sqrt(np.exp(self.log_nugget) * np.mean(self._solution.variance)))

    def _predict(self, z: Array, near: Array) -> tuple[Array, Array]:
        solution, terms = self._solution, self.trend(z)
        white, unexplained = solution.project(near, terms)
        share = np.maximum(1 - np.einsum("ij,ij->i", white, white), 0) + np.einsum("ij,ij->i", unexplained, unexplained)
        share = self._for_places(share + np.exp(self.log_nugget))
        return terms @ solution.coefficients + near @ solution.weights, share

    def error_correlation(self, z: Array) -> Array:
        """Between the errors of the predictions at every two points."""
        white, unexplained = self._solution.project(self.between(z)[0], self.trend(z))
        shared = self.between(z, z)[0] - white @ white.T
        shared += unexplained @ unexplained.T
        if self.noisy:
            shared += (NOISE_EFFECT * self.noise**2) ** 2 / self._solution.variance
        variances = np.maximum(np.diag(shared), 0) + (0 if self.noisy else np.exp(self.log_nugget))
        np.fill_diagonal(shared, variances)
        return np.clip(shared / np.sqrt(np.outer(variances, variances)), -1, 1)

    def _local_variance(self, squares: Array) -> Array:
        """The process variance as the leave-one-out errors of the runs nearby show it.

        One variance for all of space would be too small beside a kink and too large where the response is smooth.
        """
        seen = self.variances_seen
        closeness = 1 / (squares + 1e-3 * squares.mean(axis=1, keepdims=True) + 1e-100)
        closeness *= closeness
        nearby = (closeness @ seen) / self._for_places(closeness.sum(axis=1))
        return GLOBAL_SHARE * seen.mean(axis=0) + (1 - GLOBAL_SHARE) * nearby

    def gradient(self, z: Array) -> Array:
        moved = z @ self._metric
        pull = correlation_slope(self.kernel, squared_distances(moved, self._sites)) * self._solution.weights
        departure = 2 * (moved * pull.sum(axis=1, keepdims=True) - pull @ self._sites) @ self._metric.T
        return self.trend.gradient(z, self._solution.coefficients) + departure
