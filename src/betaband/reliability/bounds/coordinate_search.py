"""Cyclic coordinate search from several starts, for many functions over the unit box at once.

Its cost grows in step with the dimension, where a search of the corners doubles. SciPy's optimisers take one function
at a time, and an envelope has one for each sample.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from betaband.columns import Array

Rows = NDArray[np.intp]
Objective = Callable[[Rows, Array], Array]
"""Maps the numbers of some functions, and a point for each, to their values there."""

_NEAR_END = 0.01  # a grid point this close to each end reveals a minimum just inside it


@dataclass(frozen=True)
class Resolution:
    """How finely a search looks."""

    grid: int  # points along each axis
    halvings: int  # refinements of a minimum inside the range
    scatter: int  # starting points tried across the box


COARSE = Resolution(grid=3, halvings=5, scatter=4)
MEDIUM = Resolution(grid=9, halvings=9, scatter=16)
FINE = Resolution(grid=65, halvings=9, scatter=64)


def minimise(objective: Objective, count: int, dimension: int, resolution: Resolution) -> tuple[Array, Array]:
    """Return the least value of each of `count` functions, and where it lies."""
    starts = _scatter(dimension, resolution.scatter)
    rows = np.arange(count)
    values = objective(np.repeat(rows, len(starts)), np.tile(starts, (count, 1))).reshape(count, -1)
    return improve(objective, rows, values.min(axis=1), starts[values.argmin(axis=1)], resolution)


def improve(
    objective: Objective, rows: Rows, values: Array, points: Array, resolution: Resolution
) -> tuple[Array, Array]:
    """Go on from the given points by scanning one axis at a time, then close in on minima inside the box."""
    values, points = values.copy(), points.copy()
    dimension = points.shape[1]

    def attempt(active: Rows, axis: int, positions: Array) -> Rows:
        """Move each active point to the best of its positions on the axis; return which moved."""
        trials = np.repeat(points[active], positions.shape[1], axis=0)
        trials[:, axis] = positions.ravel()
        found = objective(np.repeat(rows[active], positions.shape[1]), trials).reshape(positions.shape)
        better = found.min(axis=1) < values[active]
        values[active[better]] = found.min(axis=1)[better]
        points[active[better], axis] = positions[better, found.argmin(axis=1)[better]]
        return np.asarray(active[better])

    grid = np.concatenate([np.linspace(0, 1, resolution.grid), [_NEAR_END, 1 - _NEAR_END]])
    unsettled = np.full(len(rows), dimension)  # axes still to scan since the point last moved
    for axis in itertools.islice(itertools.cycle(range(dimension)), 5 * dimension):
        active = np.flatnonzero(unsettled > 0)
        if not len(active):
            break
        unsettled -= 1
        unsettled[attempt(active, axis, np.tile(grid, (len(active), 1)))] = dimension - 1

    inside = (points > 0) & (points < 1)
    for halving in range(1, resolution.halvings + 1):
        step = 0.5**halving / (resolution.grid - 1)
        active = np.flatnonzero(inside.any(axis=1))
        for _ in range(1 if dimension == 1 else 4):  # a valley across the axes takes several steps of one size
            moved = np.zeros(len(rows), dtype=bool)
            for axis in np.flatnonzero(inside[active].any(axis=0)).tolist():
                free = active[inside[active, axis]]
                moved[attempt(free, axis, np.clip(points[free, axis, None] + [-step, step], 0, 1))] = True
            active = np.flatnonzero(moved & (inside.sum(axis=1) > 1))
    return values, points


def _scatter(dimension: int, count: int) -> Array:
    """Return corners, the centre and evenly spread points. Corners come first, so that they win ties."""
    # Kronecker's sequence with the generalised golden ratio
    ratio = 2.0
    for _ in range(40):
        ratio = (1 + ratio) ** (1 / (dimension + 1))
    spread = (0.5 + np.arange(1, count + 1)[:, None] * ratio ** -np.arange(1.0, dimension + 1)) % 1
    if 2**dimension <= count:
        corners = np.array(list(itertools.product((0.0, 1.0), repeat=dimension)))
    else:
        corners = np.random.default_rng(0).integers(2, size=(count, dimension)).astype(float)
    return np.concatenate([corners, np.full((1, dimension), 0.5), spread[: count if count > COARSE.scatter else 0]])
