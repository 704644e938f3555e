"""Values and extremes of polynomials in xi, whose coefficients lie along the first axis."""

from collections.abc import Callable
from math import comb

import numpy as np

from betaband.columns import Array, Mask

_TIE = 1e-9
_GRID = 12  # intervals; a stable member's moment has at most one whole wave
_NEWTON_STEPS = 4
_INTERVALS = 8
_ZOOMS = 4  # each narrows the search to a quarter


def at(polynomial: Array, xi: Array | float) -> Array:
    value = polynomial[-1]
    for coefficient in polynomial[-2::-1]:
        value = coefficient + xi * value
    return value


def derivative(polynomial: Array) -> Array:
    return np.array([power * polynomial[power] for power in range(1, len(polynomial))])


def restricted(polynomial: Array, start: Array, stop: Array) -> Array:
    """The same polynomial in a variable that runs from 0 at `start` to 1 at `stop`."""
    size = len(polynomial)
    shifted = [at(np.array([comb(n, k) * polynomial[n] for n in range(k, size)]), start) for k in range(size)]
    return np.array([each * (stop - start) ** power for power, each in enumerate(shifted)])


def vertex(polynomial: Array, start: Array | float = 0.0, stop: Array | float = 1.0) -> Array:
    """Where a quadratic's slope is zero, or else some end."""
    with np.errstate(all="ignore"):
        return np.fmin(np.fmax(-0.5 * polynomial[1] / polynomial[2], start), stop)


def summit(polynomial: Array) -> Array:
    """Where a quadratic or cubic has its local maximum; NaN or infinite if it has none."""
    linear, quadratic, cubic = polynomial[1], polynomial[2], polynomial[3] if len(polynomial) > 3 else 0.0
    with np.errstate(all="ignore"):
        root = np.sqrt(quadratic * quadratic - 3 * linear * cubic)
        return np.where(quadratic <= 0, linear / (root - quadratic), (-quadratic - root) / (3 * cubic))


def highest(polynomial: Array, start: Array | float = 0.0, stop: Array | float = 1.0) -> Array:
    """Where a polynomial is highest: in closed form up to a cubic, and beyond by Newton's method from a grid."""
    if len(polynomial) <= 4:
        return _best(polynomial, [start, stop, np.fmin(np.fmax(summit(polynomial), start), stop)])
    slope = derivative(polynomial)
    curvature = derivative(slope)
    xi = _best(polynomial, [start + (stop - start) * step / _GRID for step in range(1, _GRID)])
    inside = xi
    with np.errstate(all="ignore"):
        for _ in range(_NEWTON_STEPS):
            xi = np.fmin(np.fmax(xi + at(slope, xi) / np.abs(at(curvature, xi)), start), stop)
    return _best(polynomial, [start, stop, inside, xi])


def peak(function: Callable[[Array], Array], start: Array, stop: Array, steep: Mask | bool = False) -> Array:
    """The highest value of any function of xi: on a grid, and at the best vertex of the parabolas through that.

    The grid is a new first axis of xi. `steep` is for a function that may change within a small part of the range.
    """
    shares = np.linspace(0, 1, _INTERVALS + 1).reshape(-1, *[1] * start.ndim)
    values = function(start + (stop - start) * shares)
    bend, slope = values[:-2] - 2 * values[1:-1] + values[2:], (values[2:] - values[:-2]) / 2
    offset = np.where(bend < 0, np.clip(-slope / bend, -1, 1), 0.0)
    best = (values[1:-1] + offset * (slope + offset * bend / 2)).argmax(axis=0)[None]
    xi = start + (stop - start) * (best + 1 + np.take_along_axis(offset, best, axis=0)) / _INTERVALS
    top, reach = np.maximum(values.max(axis=0), function(xi)[0]), (stop - start) / _INTERVALS
    for _ in range(_ZOOMS if np.any(steep) else 0):
        grid = np.clip(xi + reach * (2 * shares - 1), start, stop)
        values, reach = function(grid), reach * 2 / _INTERVALS
        xi = np.take_along_axis(grid, values.argmax(axis=0)[None], axis=0)
        top = np.where(steep, np.maximum(top, values.max(axis=0)), top)
    return top


def _best(polynomial: Array, places: list[Array | float]) -> Array:
    best, top = np.asarray(places[0]), at(polynomial, places[0])
    for xi in places[1:]:
        value = at(polynomial, xi)
        best, top = np.where(value > top, xi, best), np.maximum(value, top)
    return best


def greatest(high: Array, low: Array) -> Array:
    """Of the highest and the lowest value, that of greater magnitude.

    Where symmetry makes them equal, the positive one is taken: rounding must not flip the sign from one sample to the
    next.
    """
    return np.where(-low > high * (1 + _TIE), low, high)
