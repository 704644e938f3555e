"""Where each member fails in standard normal space, found for all members at once."""

from collections.abc import Callable

import numpy as np

from betaband.columns import Array

FARTHEST = 6.5  # a member with a greater beta is of no interest, and needs no samples
_SAME_POINT = 1.0  # unit normal densities that are nearer than this serve one another's failures
_ITERATIONS = 5  # the points only place samples, so they need not be exact
_STEP = 0.05
_LONGEST_MOVE = 4.0
_MOST_GRADIENT_POINTS = 4_000  # in one iteration; beyond this, the members with the least margins are followed


def failure_points(margins: Callable[[Array], Array], failures: Array) -> Array:
    """Return points, one a row, near the most probable point of each member. `margins` has a column for each.

    These are steps of Hasofer-Lind and Rackwitz-Fiessler. A member may fail in another combination than the one that is
    worst at the median, so each starts both there and at the worst of some points far out: along each axis, and among
    the `failures` of the frame.
    """
    dimension = failures.shape[1]
    axes = _LONGEST_MOVE * np.eye(dimension)
    probes = np.vstack([np.zeros(dimension), axes, -axes, failures])
    tried = np.nan_to_num(margins(probes), nan=np.inf)
    members = np.argsort(tried.min(axis=0), kind="stable")[: max(_MOST_GRADIENT_POINTS // (2 * dimension + 2), 1)]
    u, members = np.vstack([probes[0 * members], probes[tried.argmin(axis=0)[members]]]), np.tile(members, 2)
    offsets = _STEP * np.vstack([np.zeros(dimension), np.eye(dimension)])
    for _ in range(_ITERATIONS):
        found = margins((u[:, None] + offsets).reshape(-1, dimension)).reshape(len(u), dimension + 1, -1)
        own = found[np.arange(len(u)), :, members]
        with np.errstate(all="ignore"):
            slopes = (own[:, 1:] - own[:, :1]) / _STEP
            move = slopes * (((slopes * u).sum(axis=1) - own[:, 0]) / (slopes**2).sum(axis=1))[:, None] - u
            move *= np.minimum(_LONGEST_MOVE / np.linalg.norm(move, axis=1), 1)[:, None]
        u = u + np.nan_to_num(move, nan=0, posinf=0, neginf=0)
        u *= np.minimum((FARTHEST + 1) / np.maximum(np.linalg.norm(u, axis=1), _STEP), 1)[:, None]
    kept = np.empty((0, dimension))
    for point in sorted(u, key=lambda point: point @ point):
        if np.linalg.norm(point) < FARTHEST and (np.linalg.norm(kept - point, axis=1) > _SAME_POINT).all():
            kept = np.vstack([kept, point])
    return kept
