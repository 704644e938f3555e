"""Values of quadratics in xi, whose coefficients lie along the first axis."""

from collections.abc import Iterable

import numpy as np

from betaband.columns import Array

_TIE = 1e-9


def at(polynomial: Array, xi: Array | float) -> Array:
    return polynomial[0] + xi * (polynomial[1] + xi * polynomial[2])


def vertex(polynomial: Array) -> Array:
    """Where the slope is zero, or else some end."""
    with np.errstate(all="ignore"):
        return np.fmin(np.fmax(-0.5 * polynomial[1] / polynomial[2], 0.0), 1.0)


def greatest(polynomials: Iterable[Array], end: int | None) -> Array:
    """The value of greatest magnitude, with its sign, at one end or anywhere along the member.

    Where symmetry makes a positive and a negative value equal, the positive one is taken: rounding must not flip the
    sign from one sample to the next.
    """
    values = np.array(
        [at(p, xi) for p in polynomials for xi in ((0.0, 1.0, vertex(p)) if end is None else (end - 1.0,))]
    )
    highest, lowest = values.max(axis=0), values.min(axis=0)
    return np.where(-lowest > highest * (1 + _TIE), lowest, highest)
