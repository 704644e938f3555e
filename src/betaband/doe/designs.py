"""Designs over the box of the variables. Each function gives points in the unit cube, one to a row."""

import math
from collections.abc import Callable
from itertools import product

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from betaband.columns import Array, Columns
from betaband.study.sampling import Sampling
from betaband.uncertainty.inputs import Inputs

AXIAL_REACH = 3.0  # standard deviations; Peng et al. 2015 advise 1 to 3


def uniform(size: int, dimension: int, rng: Generator) -> Array:
    """Independent points (Xiao et al. 2014). Drawn row by row, so a larger design starts with the smaller."""
    return rng.random((size, dimension))


def sobol(size: int, dimension: int, rng: Generator) -> Array:
    """The start of a scrambled Sobol sequence, so a larger design starts with the smaller."""
    from scipy.stats import qmc

    return np.asarray(qmc.Sobol(dimension, rng=rng).random_base2(math.ceil(math.log2(size)))[:size])


def latin_hypercube(size: int, dimension: int, rng: Generator) -> Array:
    from scipy.stats import qmc

    return np.asarray(qmc.LatinHypercube(dimension, rng=rng).random(size))


def latin_strata(size: int, dimension: int, rng: Generator) -> NDArray[np.int_]:
    """The stratum, from 0 to size - 1, that each point of a Latin hypercube has on each axis.

    This serves designs that place their own points within the strata, which SciPy's `LatinHypercube` cannot.
    """
    return rng.permuted(np.tile(np.arange(size), (dimension, 1)), axis=1).T


def grid(size: int, dimension: int, rng: Generator) -> Array:
    """The midpoints of equal cells (Papadrakakis et al. 1996)."""
    return np.array(list(product(*[(np.arange(count) + 0.5) / count for count in _grid_levels(size, dimension)])))


def _grid_levels(size: int, dimension: int) -> list[int]:
    """Counts that differ by at most one, with the greatest product that `size` allows."""
    levels = [1] * dimension
    while True:
        axis = levels.index(min(levels))
        if math.prod(levels) // levels[axis] * (levels[axis] + 1) > size:
            return levels
        levels[axis] += 1


IN_CUBE: dict[str, Callable[[int, int, Generator], Array]] = {
    "uniform": uniform,
    "sobol": sobol,
    "latin_hypercube": latin_hypercube,
    "grid": grid,
}


def smallest_size(method: str, dimension: int) -> int:
    """The fewest runs in which every variable varies."""
    return {"grid": 2**dimension, "axial": 2 * dimension + 1}.get(method, 2)


def design_size(sampling: Sampling, dimension: int) -> int:
    """The number of runs. A grid or an axial design may not use all of `size`."""
    if sampling.method == "axial":
        return 1 + 2 * dimension * (((sampling.size or 0) - 1) // (2 * dimension) if sampling.size else 1)
    size = sampling.size or max(32, 16 * dimension)
    return math.prod(_grid_levels(size, dimension)) if sampling.method == "grid" else size


def design_points(sampling: Sampling, inputs: Inputs, names: tuple[str, ...], seed: int) -> Columns:
    size, box = design_size(sampling, len(names)), inputs.box()
    lower, upper = np.array([box[name] for name in names]).T
    if sampling.method == "axial":
        points = _axial(size, inputs, names, lower, upper)
    else:
        cube = IN_CUBE[sampling.method](size, len(names), np.random.default_rng(seed))
        points = lower + cube * (upper - lower)
        for column, name in enumerate(names):
            if name in inputs.listed:  # each value gets the same share of the runs, however they are spaced
                points[:, column] = inputs.listed[name][(cube[:, column] * len(inputs.listed[name])).astype(int)]
    return inputs.admissible(dict(zip(names, np.ascontiguousarray(points.T), strict=True)))


def _axial(size: int, inputs: Inputs, names: tuple[str, ...], lower: Array, upper: Array) -> Array:
    """The nominal point, and evenly spaced steps from it each way along each axis (Peng et al. 2015)."""
    nominal = inputs.nominal()
    centre = np.clip([nominal[name] for name in names], lower, upper)
    continuous = [name for name in inputs.random if name not in inputs.discrete]
    reach = np.array([AXIAL_REACH * inputs.marginal(n).std if n in continuous else np.inf for n in names])
    arms = np.vstack(
        [np.diag(np.fmax(lower, centre - reach) - centre), np.diag(np.fmin(upper, centre + reach) - centre)]
    )
    rings = (size - 1) // len(arms)
    return np.vstack([centre, *(centre + arms * ring / rings for ring in range(rings, 0, -1))])


def axial_about(centre: dict[str, float], reach: float, inputs: Inputs, names: tuple[str, ...]) -> Array:
    """A point, and a step from it each way along each axis: `reach` in a normal score, or a third of a range."""
    x, box = np.array([centre[name] for name in names]), inputs.box()
    rows = [x]
    for column, name in enumerate(names):
        if name in inputs.random and name not in inputs.discrete:
            law = inputs.marginal(name, {other: centre[other] for other in inputs.variables[name].conditions})
            ends = law.from_normal(np.clip(law.to_normal(x[column]), -8, 8) + np.array([-reach, reach]))
        else:
            ends = np.clip(x[column] + np.array([-1, 1]) * np.ptp(box[name]) / 3, *box[name])
        rows += [np.where(np.arange(len(x)) == column, end, x) for end in ends if end != x[column]]
    return np.array(rows)
