"""Values and extremes of polynomials in xi, whose coefficients lie along the first axis."""

from math import comb

import numpy as np

from betaband.columns import Array

_TIE = 1e-9
_GRID = 12  # intervals; a stable member's moment has at most one whole wave
_NEWTON_STEPS = 4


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
