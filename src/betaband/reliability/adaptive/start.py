"""The first runs, made before anything is known of the limit states."""

import numpy as np

from betaband.columns import Array, Columns
from betaband.surrogates.regression import squared_distances
from betaband.uncertainty.inputs import Inputs


def starting_size(dimension: int) -> int:
    """Enough for a plane and a few runs to doubt it with."""
    return max(10, min(2 * dimension + 2, dimension + 10))


def starting_points(inputs: Inputs, names: tuple[str, ...], seed: int) -> Columns:
    """The centre and a Latin hypercube about it, some three standard deviations away in all.

    A variable with a stated range is spread over that range alone, so a new law on it keeps these runs.
    """
    cube = _hypercube(starting_size(len(names)) - 1, len(names), np.random.default_rng(seed))
    cube = np.vstack([np.zeros(len(names)), cube])
    reach, box = float(np.clip(5 / np.sqrt(len(names)), 2, 3.5)), inputs.box()
    points = {}
    for name, shares in zip(names, cube.T, strict=True):
        lower, upper = box[name]
        if name in inputs.random and _follows_its_law(inputs, name, upper - lower):
            points[name] = inputs.marginal(name).from_normal(reach * shares)
        else:
            part = min(reach / 3, 1) if name in inputs.random else 1
            points[name] = np.clip((lower + upper) / 2 + part * shares * (upper - lower) / 2, lower, upper)
    return points


def _follows_its_law(inputs: Inputs, name: str, width: float) -> bool:
    """Whether the variable is unbounded, or bounded so far out that its range says nothing of where it lies."""
    law = inputs.marginal(name)
    if inputs.variables[name].depends_on:
        return False
    return not np.isfinite(law.support).all() or width > 12 * law.std


def _hypercube(size: int, dimension: int, rng: np.random.Generator) -> Array:
    """The most evenly spread of several Latin hypercubes in [-1, 1], none of whose points is near the centre."""
    tries = [(rng.permuted(np.tile(np.arange(size), (dimension, 1)), axis=1).T) for _ in range(40)]
    # The jitter keeps a periodic response from looking smooth on evenly spaced levels.
    cubes = [2 * (strata + rng.uniform(0.2, 0.8, strata.shape)) / size - 1 for strata in tries]

    def gap(cube: Array) -> float:
        points = np.vstack([cube, np.zeros(dimension)])
        return float(squared_distances(points, points)[np.triu_indices(len(points), 1)].min())

    return max(cubes, key=gap)
