"""Yield surfaces in s = (N / Np, Mz / Mpz, My / Mpy), each the polytope of the points with facets @ s <= 1."""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import scipy

from betaband.columns import Array
from betaband.fe.assembly.sparse import Indices

FACETING_ERROR = 0.01  # how far Orbison's surface may lie outside its facets, along any ray
_RAYS = 60
_FEW = 4


class YieldSurface(NamedTuple):
    """Symmetric in the sign of each force, and within the unit cube."""

    octant: Array  # the facets that face positive forces, (facets, 3)
    facets: Array  # all of them; the second half is the negative of the first

    def outside(self, points: Array, factor: float) -> Indices:
        """Which of some points, (3, points), lie outside the surface when it is enlarged by a factor."""
        sizes = np.abs(points)
        if len(self.octant) <= _FEW:
            return ((self.octant @ sizes).max(axis=0) > factor).nonzero()[0]
        (near,) = (self.octant.max(axis=0) @ sizes > factor).nonzero()
        return near[(self.octant @ sizes.take(near, axis=1)).max(axis=0) > factor]


@cache
def surface(name: str, dimensions: int) -> YieldSurface:
    # AISC 360, equations H1-1a and H1-1b.
    octant = (
        _facet_orbison()
        if name == "orbison"
        else {"box": np.eye(3), "aisc": np.array([[1, 8 / 9, 8 / 9], [0.5, 1, 1]])}[name]
    )
    if dimensions == 2:
        flat = _mirrored(octant[:, :2])
        if name == "orbison":  # most of its facets do not touch the plane My = 0
            flat = flat[np.sort(scipy.spatial.ConvexHull(flat).vertices)]
        octant = np.pad(flat[(flat >= 0).all(axis=1) & flat.any(axis=1)], [(0, 0), (0, 1)])
    facets = _mirrored(octant)
    half = facets[len(facets) // 2 :]
    return YieldSurface(octant, np.concatenate([half, -half]))


def orbison(p: Array, mz: Array, my: Array) -> Array:
    """One on the surface of Orbison, McGuire and Abel (1982), for a wide-flange section with z strong and y weak."""
    return 1.15 * p**2 + mz**2 + my**4 + 3.67 * p**2 * mz**2 + 3 * p**6 * my**2 + 4.65 * mz**4 * my**2


@cache
def _facet_orbison() -> Array:
    """The convex hull of points of the surface, adding the point that lies farthest outside until none is far."""
    rays = np.array([(i, j, _RAYS - i - j) for i in range(_RAYS + 1) for j in range(_RAYS + 1 - i)]) / _RAYS
    inside, outside = np.zeros(len(rays)), np.full(len(rays), 4.0)
    for _ in range(55):
        middle = (inside + outside) / 2
        within = orbison(*(rays.T * middle)) <= 1
        inside, outside = np.where(within, middle, inside), np.where(within, outside, middle)
    points = rays * inside[:, None]
    corners = points[rays.max(axis=1) == 1]
    while True:
        planes = scipy.spatial.ConvexHull(_mirrored(corners)).equations
        facets = np.unique(np.abs(planes[:, :3] / planes[:, 3:]).round(12), axis=0)
        beyond = (facets @ points.T).max(axis=0)
        if beyond.max() <= 1 + FACETING_ERROR:
            return facets
        corners = np.vstack([corners, points[beyond.argmax()]])


def _mirrored(points: Array) -> Array:
    """Every combination of signs, each point once, sorted."""
    signs = np.array(list(product((1, -1), repeat=points.shape[1])))
    return np.unique((signs[:, None] * points).reshape(-1, points.shape[1]) + 0.0, axis=0)
