"""The standard normal law, accurate in both tails."""

import math
from functools import lru_cache

import numpy as np
import scipy

from betaband.columns import Array

Number = float | Array

Z95 = 1.959963984540054  # Phi^-1(0.975): a 95% interval reaches this many standard deviations each way
_SMALLEST_PLAIN_MASS = 1e-100  # below this, products of probabilities need logarithms


def failure_probability(beta: float) -> float:
    """Return Phi(-beta)."""
    return 0.5 * math.erfc(beta / math.sqrt(2))


def from_tails(below: Number, above: Number) -> Array:
    """Return the standard normal value with these probabilities on each side; the smaller one has the digits."""
    depth = scipy.special.ndtri(np.clip(np.minimum(below, above), 0, 1))
    return np.where(below <= above, depth, -depth)


def log_mass(lower: Number, upper: Number) -> Array:
    """Return the logarithm of the probability between two standard normal values."""
    mirrored = np.greater(lower, 0)
    far = scipy.special.log_ndtr(np.where(mirrored, -upper, lower))
    near = scipy.special.log_ndtr(np.where(mirrored, -lower, upper))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(near > far, near + np.log(-np.expm1(far - near)), -np.inf)


_log_mass_of_numbers = lru_cache(maxsize=4096)(log_mass)  # Markov chains ask again and again, for a few samples each


def confine(u: Number, lower: Number, upper: Number) -> Array:
    """Map a standard normal value to the same quantile of a standard normal truncated to [lower, upper]."""
    special = scipy.special
    single = np.ndim(lower) == np.ndim(upper) == 0
    kept = _log_mass_of_numbers(float(lower), float(upper)) if single else log_mass(lower, upper)
    if np.all(kept > math.log(_SMALLEST_PLAIN_MASS)):
        mass, negative = np.exp(kept), np.less(u, 0)
        tail = mass * special.ndtr(-np.abs(u))
        rest = mass - tail
        below = special.ndtr(lower) + np.where(negative, tail, rest)
        above = special.ndtr(-upper) + np.where(negative, rest, tail)
        return np.minimum(np.maximum(from_tails(below, above), lower), upper)
    below = np.logaddexp(special.log_ndtr(lower), kept + special.log_ndtr(u))
    above = np.logaddexp(special.log_ndtr(-upper), kept + special.log_ndtr(-u))
    return np.clip(_from_log_tails(below, above), lower, upper)


def release(z: Number, lower: Number, upper: Number) -> Array:
    """Invert `confine`."""
    z = np.clip(z, lower, upper)
    kept = log_mass(lower, upper)
    return _from_log_tails(log_mass(lower, z) - kept, log_mass(z, upper) - kept)


def hazard(z: Number) -> Array:
    """Return -log Phi(-z): the unit exponential variable at the same quantile as z."""
    return np.asarray(-scipy.special.log_ndtr(-z))


def log_hazard(z: Number) -> Array:
    """Return the logarithm of `hazard`, also where that underflows."""
    z = np.asarray(z, dtype=float)
    with np.errstate(divide="ignore"):
        found = np.log(hazard(z))
    return np.where(z < -30, scipy.special.log_ndtr(z), found) if np.any(z < -30) else found


def from_log_hazard(value: Number) -> Array:
    """Invert `log_hazard`."""
    with np.errstate(over="ignore"):
        direct = -scipy.special.ndtri_exp(-np.exp(value))
    return np.where(np.less(value, -400), scipy.special.ndtri_exp(np.minimum(value, 0)), direct)


def hermite(z: Array, degree: int) -> Array:
    """Return the orthonormal Hermite polynomials of degree 0 to `degree` (at least 1) at z, along a new first axis.

    They follow the recurrence sqrt(n) H_n = z H_(n-1) - sqrt(n - 1) H_(n-2).
    """
    table = np.ones((max(degree, 1) + 1, *z.shape))
    table[1] = z
    for n in range(2, len(table)):
        table[n] = (table[1] * table[n - 1] - (n - 1) ** 0.5 * table[n - 2]) / n**0.5
    return table


def quadrature() -> tuple[Array, Array]:
    """Return nodes and weights for expectations over a standard normal variable.

    The trapezoid rule converges as fast as Gauss-Hermite on smooth maps, and copes better with a kink.
    """
    nodes = np.linspace(-12, 12, 385)
    weights = np.exp(-(nodes**2) / 2)
    return nodes, weights / weights.sum()


def _from_log_tails(below: Array, above: Array) -> Array:
    depth = scipy.special.ndtri_exp(np.minimum(np.minimum(below, above), 0))
    return np.where(below <= above, depth, -depth)
