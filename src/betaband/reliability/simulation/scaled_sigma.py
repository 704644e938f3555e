"""Look for failure regions that a sampling density does not cover yet, by sampling with inflated standard deviations.

Scaled-sigma sampling extrapolates Pf from such samples. Here they only show where the regions are.
"""

import numpy as np
from numpy.random import Generator

from betaband.columns import Array
from betaband.reliability.approximations.tangent_plane import tangent_plane
from betaband.reliability.simulation.mixture import Mixture
from betaband.reliability.simulation.mixture_fit import find_centres
from betaband.reliability.simulation.subset_simulation import Margin

_MOST_ROUNDS = 5
_MOST_PROJECTED = 96
CLUSTERS_UP_TO = 6  # dimensions; beyond, the noise in idle variables hides which failures belong together
_FEW = 4
_STEP = 1e-3  # of finite differences
_UNCOVERED = 10  # times Pf: the ideal density gives every failure a weight of Pf, and this one is far above
_ARRIVED = 0.5  # a shorter step is well within the unit Gaussian that will be put there
_DISTINCT = 1.5  # unit Gaussians closer than this cover each other's regions


def further_regions(
    margin: Margin, known: Mixture | None, pf: float, beta: float, shape: tuple[int, int], rng: Generator
) -> Array:
    """Return the centres of further regions, from `shape` = (count, dimension) samples with an inflated spread.

    Such samples ignore the margin's slope, so they find regions that subset simulation is not led to.
    """
    count, dimension = shape
    reach = beta + 2  # a region beyond this adds nothing, and the model may not be defined there
    scales = np.linspace(max(1.0, reach / 4), max(1.5, reach / 2), count)
    centres = np.empty((0, dimension))
    for _ in range(_MOST_ROUNDS):
        u = np.clip(rng.standard_normal(shape) * scales[:, None], -reach, reach)
        u = u[margin(u) <= 0]  # in order: the least inflated lie in the regions that matter
        if dimension <= CLUSTERS_UP_TO or count < 100 * dimension:
            u = _uncovered(u[: max(count // 8, 50)], known, pf)
            return find_centres(u, np.ones(len(u)), rng) if len(u) else centres
        u = _uncovered(u, Mixture.around(centres) if len(centres) else None, pf)[: count // 8]
        if not len(u):
            break
        projected = _project(margin, u[:_MOST_PROJECTED])
        fresh = _distinct(projected, centres, reach)
        if len(fresh) > _FEW:  # a surface that curves round the origin has no end of such points
            fresh = _uncovered(fresh, known, pf)
        centres = np.concatenate([centres, fresh])
        if len(projected) < min(len(u), _MOST_PROJECTED) / 2:  # the margin has no slope to speak of
            return np.concatenate([centres, find_centres(u, np.ones(len(u)), rng, worth=2 / scales[-1] ** 2)])
        if len(fresh) <= 1:
            break
    return centres


def _uncovered(u: Array, density: Mixture | None, pf: float) -> Array:
    return u if density is None else u[density.weights(u) > _UNCOVERED * pf]


def _project(margin: Margin, u: Array) -> Array:
    """Return the most probable points that a few plain HL-RF steps reach from the rows of u; the rest are dropped."""
    dimension, reached = u.shape[1], []
    offsets = np.concatenate([np.zeros((1, dimension)), _STEP * np.eye(dimension)])
    for _ in range(5):
        values = margin((u[:, None] + offsets).reshape(-1, dimension)).reshape(len(u), -1)
        with np.errstate(all="ignore"):
            slopes = (values[:, 1:] - values[:, :1]) / _STEP
            beta, alpha = tangent_plane(u, values[:, 0], slopes)
            moved = beta[:, None] * alpha
            distance = np.linalg.norm(moved - u, axis=1)
            onward = (distance >= _ARRIVED) & (np.linalg.norm(moved, axis=1) < np.linalg.norm(u, axis=1) + 2)
        reached.append(moved[distance < _ARRIVED])
        if not len(u := moved[onward]):
            break
    return np.concatenate(reached)


def _distinct(points: Array, known: Array, reach: float) -> Array:
    kept = known
    for point in points[np.linalg.norm(points, axis=1) < reach]:
        if not len(kept) or np.linalg.norm(kept - point, axis=1).min() > _DISTINCT:
            kept = np.concatenate([kept, point[None]])
    return kept[len(known) :]
