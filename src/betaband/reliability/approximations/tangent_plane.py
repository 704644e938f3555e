"""The step of Hasofer, Lind, Rackwitz and Fiessler."""

import numpy as np

from betaband.columns import Array


def tangent_plane(u: Array, g: Array | float, gradient: Array) -> tuple[Array, Array]:
    """Return beta and alpha of the plane beta - alpha . u = 0 that linearises the limit state at u.

    alpha = -grad g / |grad g| and beta = alpha . u + g / |grad g|. The plane's nearest point to the origin, beta alpha,
    is the next iterate of HL-RF. Several points may be given, one a row.
    """
    slope = np.linalg.norm(gradient, axis=-1)
    alpha = -gradient / slope[..., None]
    return np.sum(alpha * u, axis=-1) + g / slope, alpha
