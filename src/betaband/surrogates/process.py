"""Universal Kriging: a polynomial trend plus an anisotropic Gaussian process, fitted by restricted likelihood."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
import scipy

from betaband.columns import Array
from betaband.surrogates.polynomial import Basis
from betaband.surrogates.regression import small_sample_factor, squared_distances

Kernel = Literal["gaussian", "matern52", "matern32"]

LOG_RATES = (-7.0, 3.0)  # bounds on the inverse correlation lengths, for standardised inputs
LOG_NUGGET = (np.log(1e-11), np.log(1e-1))
RATE_SCATTER = 1.5  # prior standard deviation of the log rates about their mean: few runs cannot fix many lengths
TUNING_RUNS = 400  # lengths are tuned on at most this many runs, as each trial costs their cube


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


class _Solution:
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
        self.freedom = len(y) - terms.shape[1]
        self.variance = max(float(white @ white) / self.freedom, 1e-30)
        log_determinants = np.log(np.diag(factor)).sum() + np.log(np.abs(np.diag(r))).sum()
        self.deviance = 0.5 * self.freedom * np.log(self.variance) + log_determinants
        self.contrasts = self.whiten - self.q @ (self.q.T @ self.whiten)

    def project(self, near: Array, terms: Array) -> tuple[Array, Array]:
        """The parts of a prediction's variance that the runs remove, and that the unknown trend adds, as roots."""
        white = scipy.linalg.blas.dtrmm(1.0, self.whiten, near.T, lower=True).T
        return white, terms @ self.root - white @ self.q


@dataclass(frozen=True)
class Process:
    kernel: Kernel
    trend: Basis
    axes: Array  # (inputs, inputs): one column for each direction that has a correlation length
    log_rates: Array
    log_nugget: float
    z: Array
    y: Array

    @property
    def width(self) -> int:
        return 2 * len(self.y)

    @cached_property
    def _metric(self) -> Array:
        return self.axes * np.exp(self.log_rates)

    @cached_property
    def _sites(self) -> Array:
        return self.z @ self._metric

    @cached_property
    def _solution(self) -> _Solution:
        correlations = correlation(self.kernel, squared_distances(self._sites, self._sites))
        return _Solution(correlations, np.exp(self.log_nugget), self.trend(self.z), self.y)

    @cached_property
    def leave_one_out(self) -> tuple[Array, Array]:
        """Each run's error when predicted from the others, and its variance over the process's (Dubrule 1983)."""
        precision = np.maximum(np.sum(self._solution.contrasts**2, axis=0), 1e-12)
        return self._solution.weights / precision, 1 / precision

    def predict(self, z: Array) -> Array:
        near = correlation(self.kernel, squared_distances(z @ self._metric, self._sites))
        return self.trend(z) @ self._solution.coefficients + near @ self._solution.weights

    def predict_with_spread(self, z: Array) -> tuple[Array, Array]:
        solution, terms = self._solution, self.trend(z)
        squares = squared_distances(z @ self._metric, self._sites)
        near = correlation(self.kernel, squares)
        white, unexplained = solution.project(near, terms)
        share = np.maximum(1 - np.einsum("ij,ij->i", white, white), 0) + np.einsum("ij,ij->i", unexplained, unexplained)
        variance = (share + np.exp(self.log_nugget)) * self._local_variance(squares)
        centre = terms @ solution.coefficients + near @ solution.weights
        return centre, np.sqrt(variance) * small_sample_factor(solution.freedom)

    def error_correlation(self, z: Array) -> Array:
        """Between the errors of the predictions at every two points."""
        moved = z @ self._metric
        near = correlation(self.kernel, squared_distances(moved, self._sites))
        white, unexplained = self._solution.project(near, self.trend(z))
        shared = correlation(self.kernel, squared_distances(moved, moved)) - white @ white.T
        shared += unexplained @ unexplained.T
        variances = np.maximum(np.diag(shared), 0) + np.exp(self.log_nugget)
        np.fill_diagonal(shared, variances)
        return np.clip(shared / np.sqrt(np.outer(variances, variances)), -1, 1)

    def _local_variance(self, squares: Array) -> Array:
        """The process variance as the leave-one-out errors of the runs nearby show it.

        One variance for all of space would be too small beside a kink and too large where the response is smooth.
        """
        errors, shares = self.leave_one_out
        seen = errors**2 / shares
        closeness = 1 / (squares + 1e-3 * squares.mean(axis=1, keepdims=True) + 1e-100)
        closeness *= closeness
        return 0.2 * seen.mean() + 0.8 * (closeness @ seen) / closeness.sum(axis=1)

    def gradient(self, z: Array) -> Array:
        return self.trend.gradient(z, self._solution.coefficients) + self.departure_gradient(z)

    def departure_gradient(self, z: Array) -> Array:
        """The gradient of what the process adds to the trend."""
        moved = z @ self._metric
        pull = correlation_slope(self.kernel, squared_distances(moved, self._sites)) * self._solution.weights
        return 2 * (moved * pull.sum(axis=1, keepdims=True) - pull @ self._sites) @ self._metric.T


def untuned(kernel: Kernel, trend: Basis, z: Array, y: Array) -> Process:
    inputs = z.shape[1]
    return Process(kernel, trend, np.eye(inputs), np.full(inputs, -0.5 * np.log(2 * inputs)), np.log(1e-7), z, y)


def tuned(start: Process, steps: int = 30) -> Process:
    """Maximise the restricted likelihood over the correlation lengths and the nugget."""
    kept = np.unique(np.linspace(0, len(start.y) - 1, TUNING_RUNS).astype(int))
    along, terms, y = start.z[kept] @ start.axes, start.trend(start.z[kept]), start.y[kept]
    # Scaled by the number of runs, the first step of the search is of a sensible length.
    weight = 4 / len(y)

    def objective(parameters: Array) -> tuple[float, Array]:
        try:
            value, slope = deviance(start.kernel, parameters, along, terms, y)
        except np.linalg.LinAlgError:
            return 1e3, np.zeros(len(parameters))
        return weight * value, weight * slope

    found = scipy.optimize.minimize(
        objective,
        np.append(start.log_rates, start.log_nugget / 4),
        jac=True,
        method="L-BFGS-B",
        bounds=[LOG_RATES] * along.shape[1] + [(LOG_NUGGET[0] / 4, LOG_NUGGET[1] / 4)],
        options={"maxfun": steps, "maxiter": steps, "ftol": 1e-4, "gtol": 1e-2},
    )
    return _solvable(replace(start, log_rates=found.x[:-1], log_nugget=4 * float(found.x[-1])))


def deviance(kernel: Kernel, parameters: Array, along: Array, terms: Array, y: Array) -> tuple[float, Array]:
    """The negative log posterior and its gradient. The parameters are the log rates, then log(nugget) / 4."""
    log_rates, nugget = parameters[:-1], np.exp(4 * parameters[-1])
    sites = along * np.exp(log_rates)
    squares = squared_distances(sites, sites)
    solution = _Solution(correlation(kernel, squares), nugget, terms, y)
    influence = solution.contrasts.T @ solution.contrasts
    influence -= np.outer(solution.weights, solution.weights / solution.variance)
    by_nugget = 2 * nugget * np.trace(influence)
    influence *= correlation_slope(kernel, squares)
    by_rates = 2 * (influence.sum(axis=1) @ sites**2 - np.einsum("ij,ij->j", sites, influence @ sites))
    scatter = (log_rates - log_rates.mean()) / RATE_SCATTER
    return solution.deviance + 0.5 * scatter @ scatter, np.append(by_rates + scatter / RATE_SCATTER, by_nugget)


def _solvable(process: Process) -> Process:
    """Raise the nugget until rounding no longer breaks the factorisation."""
    while True:
        try:
            process.leave_one_out  # noqa: B018
        except np.linalg.LinAlgError:
            if process.log_nugget > 0:
                raise
            process = replace(process, log_nugget=process.log_nugget + np.log(10))
        else:
            return process
