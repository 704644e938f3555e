"""Find the origin from which a response is a product of powers: the shift of a Box-Cox logarithm.

A margin such as limit - deflection hides the proportionality of the deflection to the loads and the flexibilities. The
logarithm of its distance from the limit brings that back: the limit is the origin that makes it most nearly a plane.
"""

from collections.abc import Callable

import numpy as np
import scipy

from betaband.columns import Array

# How far beyond the end of the runs the origin may lie, as a share of the way from their median to that end. Closer in,
# the likelihood grows without bound; further out, the logarithm is all but straight.
LOG_SHARES = np.linspace(np.log(0.1), np.log(20), 12)


def best_origin(values: Array, loss: Callable[[float], float]) -> tuple[float, float]:
    """The least loss of an origin beyond either end of the values, and that origin."""
    median = float(np.median(values))
    ends = [end for end in (float(values.min()), float(values.max())) if abs(median - end) > 1e-6 * np.ptp(values)]

    def origin(end: float, log_share: float) -> float:
        return float(end - np.exp(log_share) * (median - end))

    tried = [(loss(origin(end, each)), end, at) for end in ends for at, each in enumerate(LOG_SHARES)]
    if not tried:
        return np.inf, 0.0
    _, end, at = min(tried)
    about = LOG_SHARES[max(at - 1, 0)], LOG_SHARES[min(at + 1, len(LOG_SHARES) - 1)]
    found = scipy.optimize.minimize_scalar(
        lambda each: loss(origin(end, each)), bounds=about, method="bounded", options={"xatol": 1e-7, "maxiter": 40}
    )
    return float(found.fun), origin(end, found.x)


def plane_basis(z: Array) -> Array:
    """Orthonormal columns that span the planes over these points."""
    return np.linalg.qr(np.column_stack([z, np.ones(len(z))]))[0]


def log_error(residual: Array, distances: Array | None = None) -> float:
    """Of an error in the response's own units, where the residual is of the logarithms of any `distances`."""
    stretch = 0.0 if distances is None else float(np.mean(np.log(distances)))
    return 0.5 * float(np.log(max(float(residual @ residual) / len(residual), 1e-300))) + stretch
