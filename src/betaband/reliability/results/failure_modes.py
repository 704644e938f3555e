"""The most probable point of each region in which an event fails, from samples of its failures.

The likeliest sample that no region explains starts a search for min |u| subject to g(u) <= 0, by sequential quadratic
programming, which copes with the corners of a parallel system. Points of different regions are never averaged.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from betaband.columns import Array, Mask
from betaband.reliability.estimate import FailurePoints
from betaband.reliability.simulation.subset_simulation import Margin

MOST_REGIONS = 6
MATTERS = 0.05  # of Pf
_EXPLAINED = 0.5  # a failure this far short of a region's tangent plane still belongs to it, since limit states curve
_SAME_POINT = 0.5
_STEP = 1e-5
_STEP_TRIALS = 1000  # which place the edge of a discrete value to a thousandth of its score
_MOST_ITERATIONS = 40


@dataclass(frozen=True)
class Region:
    u: Array
    share: float


def regions(failures: FailurePoints, conditions: Callable[[Array], Margin] | None, discrete: Mask) -> list[Region]:
    """Return the regions that matter, the likeliest first.

    `conditions` gives the margins, a column each, that a failure meets. With none to search, each region's point is its
    likeliest sample. Some axes may be `discrete`.
    """
    u, weights = failures.u.astype(float), failures.weights
    if failures.most_probable:
        return _largest_first(u, weights)
    points: list[Array] = []
    unexplained = np.ones(len(u), dtype=bool)
    for _ in range(2 * MOST_REGIONS):
        if weights[unexplained].sum() < MATTERS or len(points) == MOST_REGIONS:
            break
        start = u[unexplained][np.argmin(np.linalg.norm(u[unexplained], axis=1))]
        point = start
        if conditions is not None:
            margin = conditions(start)
            point = _nearest_failure(margin, *_on_likeliest_steps(margin, start, discrete))
        if all(np.linalg.norm(point - other) > _SAME_POINT for other in points):
            points.append(point)
        unexplained &= (_beyond(u, point) < -_EXPLAINED) & (_beyond(u, start) < -_EXPLAINED)
    owner = np.argmax([_beyond(u, point) for point in points], axis=0)
    return _largest_first(np.array(points), np.bincount(owner, weights, len(points)).astype(float))


def _largest_first(points: Array, shares: Array) -> list[Region]:
    order = np.argsort(-shares, kind="stable")[:MOST_REGIONS]
    return [Region(points[row], float(shares[row])) for row in order if shares[row] >= MATTERS or row == order[0]]


def _beyond(u: Array, point: Array) -> Array:
    """The distance beyond the plane through the point that faces the origin."""
    radius = float(np.linalg.norm(point))
    return np.asarray(u @ point / radius - radius) if radius else np.zeros(len(u))


def _on_likeliest_steps(margin: Margin, start: Array, discrete: Mask) -> tuple[Array, Mask]:
    """Move a failure towards the origin along each discrete axis, for as long as that changes nothing.

    Return it with the axes along which the margin is flat, where a search has no slope to follow.
    """
    point, flat, level = start.copy(), np.zeros(len(start), dtype=bool), margin(start[None])[0]
    for axis in np.flatnonzero(discrete):
        trials = np.tile(point, (_STEP_TRIALS + 1, 1))
        trials[:, axis] *= np.append(np.linspace(0, 1, _STEP_TRIALS), 1 + _STEP)
        same = (margin(trials) == level).all(axis=1)
        point, flat[axis] = trials[np.argmax(same)] if same.any() else point, same[-1]
    return point, flat


def _nearest_failure(margin: Margin, start: Array, held: Mask) -> Array:
    """Where the origin itself fails, the nearest point of the limit state is sought from the other side."""
    axes = np.eye(len(start))[~held]
    base = np.where(held, start, 0.0)
    side = 1.0 if margin(base[None]).max() > 0 else -1.0

    def conditions(u: Array) -> Array:
        """Failure meets them all; from the other side, the first, which is the limit state, is to be left."""
        return np.asarray(np.clip(-margin(u) if side > 0 else margin(u)[:, :1], -1e100, 1e100))

    def value(free: Array) -> Array:
        return np.asarray(conditions((base + free @ axes)[None])[0])

    def gradient(free: Array) -> Array:
        found = conditions(base + free @ axes + _STEP * np.vstack([0 * base, axes]))
        return np.asarray((found[1:] - found[0]).T / _STEP)

    slope = np.linalg.norm(gradient(start[~held]), axis=1)
    if not 0 < slope.max() < 1e50:
        return start
    slope[slope == 0] = 1
    found = scipy.optimize.minimize(
        lambda free: (free @ free / 2, free),
        start[~held],
        jac=True,
        method="SLSQP",
        constraints={
            "type": "ineq",
            "fun": lambda free: value(free) / slope,
            "jac": lambda free: gradient(free) / slope[:, None],
        },
        options={"maxiter": _MOST_ITERATIONS, "ftol": 1e-7},
    ).x
    on_limit_state = np.isfinite(found).all() and abs(np.min(value(found) / slope)) < 1e-3
    point = np.asarray(base + found @ axes)
    return point if on_limit_state and (side < 0 or point @ point <= start @ start) else start
