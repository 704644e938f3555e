"""Tune a Gaussian process by its restricted likelihood, with analytic gradients."""

from dataclasses import replace

import numpy as np
import scipy

from betaband.columns import Array
from betaband.surrogates.kriging.gaussian_process import (
    GaussianProcess,
    Kernel,
    Solution,
    correlation,
    correlation_slope,
)
from betaband.surrogates.polynomials.least_squares import Basis, determines
from betaband.surrogates.regression import squared_distances

LOG_RATES = (-7.0, 3.0)  # bounds on the inverse correlation lengths, for standardised inputs
LOG_NUGGET = (np.log(1e-11), np.log(1e-1))
LOG_NOISY_NUGGET = (np.log(1e-11), np.log(1e2))  # noise may far exceed what the trend leaves of the response
NUGGET_STRIDE = 4  # the likelihood is flat in the log of the nugget, so the search takes longer steps along it
RATE_SCATTER = 1.5  # prior standard deviation of the log rates about their mean: few runs cannot fix many lengths
TILT_SCATTER = 0.7  # and of each axis's share of the other inputs
TUNING_RUNS = 400  # lengths are tuned on about this many runs at most, as each trial costs their cube


def untuned(kernel: Kernel, trend: Basis, z: Array, y: Array, *, noisy: bool = False) -> GaussianProcess:
    inputs = z.shape[1]
    log_rates = np.full(inputs, -0.5 * np.log(2 * inputs))
    return GaussianProcess(kernel, trend, np.eye(inputs), log_rates, np.log(0.1 if noisy else 1e-7), z, y, noisy=noisy)


def tuned(start: GaussianProcess, steps: int = 50, *, tilt: bool = False) -> GaussianProcess:
    """Find the correlation lengths and the nugget; with `tilt`, the directions of the lengths too."""
    inputs, size = start.z.shape[1], max(TUNING_RUNS, 2 * len(start.trend))
    kept = np.unique(np.linspace(0, len(start.y) - 1, size).astype(int))
    z, terms, y = start.z[kept], start.trend(start.z[kept]), start.y[kept]
    if len(kept) < len(start.y) and not determines(terms):
        z, terms, y = start.z, start.trend(start.z), start.y
    free = ~np.eye(inputs, dtype=bool) & tilt
    nuggets = LOG_NOISY_NUGGET if start.noisy else LOG_NUGGET
    weight = 4 / len(y)  # which gives the first step of the search a sensible length

    def unpack(parameters: Array) -> GaussianProcess:
        axes = start.axes.copy()
        axes[free] = parameters[inputs + 1 :]
        log_nugget = NUGGET_STRIDE * float(parameters[inputs])
        return replace(start, axes=axes, log_rates=parameters[:inputs], log_nugget=log_nugget)

    def objective(parameters: Array) -> tuple[float, Array]:
        try:
            value, by_rates, by_nugget, by_axes = deviance(unpack(parameters), z, terms, y)
        except np.linalg.LinAlgError:
            return 1e3, np.zeros(len(parameters))
        return weight * value, weight * np.concatenate([by_rates, [NUGGET_STRIDE * by_nugget], by_axes[free]])

    found = scipy.optimize.minimize(
        objective,
        np.concatenate([start.log_rates, [start.log_nugget / NUGGET_STRIDE], start.axes[free]]),
        jac=True,
        method="L-BFGS-B",
        bounds=[LOG_RATES] * inputs + [np.divide(nuggets, NUGGET_STRIDE)] + [(-5, 5)] * int(free.sum()),
        options={"maxfun": steps, "maxiter": steps, "ftol": 1e-4, "gtol": 1e-2},
    )
    return solvable(unpack(found.x))


def deviance(process: GaussianProcess, z: Array, terms: Array, y: Array) -> tuple[float, Array, float, Array]:
    """The negative log posterior, and its derivatives by the log rates, the log nugget and the axes."""
    value, by_nugget, by_axes = restricted_likelihood(process, z, terms, y)
    scatter = (process.log_rates - process.log_rates.mean()) / RATE_SCATTER
    tilts = (process.axes - np.eye(len(scatter))) / TILT_SCATTER
    value += 0.5 * (scatter @ scatter + np.sum(tilts**2))
    by_rates = np.sum(by_axes * process.axes, axis=0) + scatter / RATE_SCATTER
    return value, by_rates, by_nugget, by_axes + tilts / TILT_SCATTER


def restricted_likelihood(process: GaussianProcess, z: Array, terms: Array, y: Array) -> tuple[float, float, Array]:
    """Its negative logarithm, and the derivatives of that by the log nugget and the axes."""
    rates, nugget = np.exp(process.log_rates), np.exp(process.log_nugget)
    sites = z @ (process.axes * rates)
    squares = squared_distances(sites, sites)
    solution = Solution(correlation(process.kernel, squares), nugget, terms, y)
    influence = solution.contrasts.T @ solution.contrasts
    weights = solution.weights.reshape(len(y), -1)  # several places count as one, with their mean likelihood
    influence -= weights @ (weights / solution.variance / weights.shape[1]).T
    by_nugget = 0.5 * nugget * np.trace(influence)
    influence *= correlation_slope(process.kernel, squares)
    by_axes = 2 * z.T @ (influence.sum(axis=1)[:, None] * sites - influence @ sites) * rates
    return solution.deviance, by_nugget, by_axes


def solvable(process: GaussianProcess) -> GaussianProcess:
    """Raise the nugget until rounding no longer breaks the factorisation."""
    while True:
        try:
            _ = process.leave_one_out
        except np.linalg.LinAlgError:
            if process.log_nugget > 0:
                raise
            process = replace(process, log_nugget=process.log_nugget + np.log(10))
        else:
            return process
