"""The lower tail of a sum of quadratics in independent standard normal variables, by FFT convolution."""

import math

import numpy as np

from betaband.columns import Array
from betaband.uncertainty.normal_space import failure_probability

_CELLS = 1 << 13
_REACH = 7.0  # standard deviations of each variable that are tabulated


def probability_below(threshold: float, linear: Array, square: Array) -> float:
    """Return Pr{sum(linear * v + square * v**2) <= threshold}.

    An FFT resolves nothing below its rounding noise, so the densities are first tilted by exp(-tilt * z), which moves
    the threshold to the middle of the sum's density. The relative error is then the same at any depth.
    """
    scale = math.sqrt(np.sum(linear**2 + 2 * square**2))
    if scale == 0:
        return float(threshold >= 0)
    threshold, linear, square = threshold / scale, linear / scale, square / scale
    if threshold > square.sum():
        return 1 - _tail(-threshold, -linear, -square)
    return _tail(threshold, linear, square)


def _tail(threshold: float, linear: Array, square: Array) -> float:
    tilt = _saddle_point(threshold, linear, square)
    if tilt is None:
        return 0.0
    variances = 1 / (1 + 2 * tilt * square)
    means = -tilt * linear * variances
    log_bound = tilt * threshold + np.sum(np.log(variances) + means**2 / variances) / 2  # Chernoff's bound
    if log_bound < math.log(failure_probability(37)):
        return 0.0
    # A tilted normal is normal again: each term is a constant plus a quadratic in a new standard normal variable.
    constant = np.sum(linear * means + square * means**2)
    values, masses = _convolve((linear + 2 * square * means) * np.sqrt(variances), square * variances)
    excess = values + constant - threshold
    covered = np.clip(0.5 - excess / (values[1] - values[0]), 0, 1)
    return float(np.clip(math.exp(log_bound) * np.sum(masses * covered * np.exp(tilt * np.minimum(excess, 0))), 0, 1))


def _saddle_point(threshold: float, linear: Array, square: Array) -> float | None:
    """Return the tilt at which the sum's mean is the threshold, or None if the sum cannot get so low."""

    def mean(tilt: float) -> float:
        variances = 1 / (1 + 2 * tilt * square)
        means = -tilt * linear * variances
        return float(np.sum(linear * means + square * (means**2 + variances)))

    low, high = 1e-9, min(1e12, (1 - 1e-9) / (-2 * square.min()) if square.min() < 0 else math.inf)
    if mean(high) > threshold:
        return None
    for _ in range(40):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if mean(middle) > threshold else (low, middle)
    return low


def _convolve(linear: Array, square: Array) -> tuple[Array, Array]:
    """Return a grid of values of the sum, and the probability of each."""
    widths = 2 * _REACH * np.abs(linear) + _REACH**2 * np.abs(square)
    cell = widths.sum() / (_CELLS - 2 * len(widths) - 2)
    spectrum, origin = np.ones(_CELLS // 2 + 1, dtype=complex), 0.0
    for slope, curvature, width in zip(linear, square, widths, strict=True):
        nodes = np.linspace(-_REACH, _REACH, 64 + 4 * int(width / cell))
        weights = np.exp(-(nodes**2) / 2)
        values = slope * nodes + curvature * nodes**2
        position = (values - values.min()) / cell
        left = position.astype(int)
        # Sharing each node between its two cells keeps the mean exact.
        masses = np.bincount(left, weights * (1 + left - position), _CELLS)
        masses += np.bincount(left + 1, weights * (position - left), _CELLS)
        spectrum *= np.fft.rfft(masses / weights.sum())
        origin += values.min()
    return origin + cell * np.arange(_CELLS), np.fft.irfft(spectrum)
