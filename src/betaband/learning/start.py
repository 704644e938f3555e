"""The first runs, made before anything is known of the limit states."""

import numpy as np

from betaband.columns import Array, Columns, Runs, matrix, take
from betaband.doe.designs import latin_strata
from betaband.surrogates.regression import squared_distances
from betaband.uncertainty.inputs import Inputs
from betaband.uncertainty.random_variable import BOX_REACH

_MAXIMIN_TRIES = 40
_HALF_DIAGONAL = 5.0  # of the start's cube, in standard deviations; its points then lie about 3 from the centre
_REACH = (2.0, 3.5)  # the least and the most standard deviations that the start spans in one variable
_MOST_LEVERAGE = 1.0  # no run of a regression has more
_TOKEN_RANGE = 12.0  # standard deviations: a stated range wider than this says nothing of where a variable lies


def starting_size(dimension: int) -> int:
    """Enough for a plane and a few runs to test it with."""
    return max(10, dimension + 5)


def starting_points(inputs: Inputs, names: tuple[str, ...], seed: int) -> Columns:
    """The centre and a Latin hypercube about it, some three standard deviations away in all.

    A variable with a stated range is spread over that range alone, so a new law on it keeps these runs.
    """
    cube = _maximin_hypercube(starting_size(len(names)) - 1, len(names), np.random.default_rng(seed))
    cube = np.vstack([np.zeros(len(names)), cube])
    reach, box = float(np.clip(_HALF_DIAGONAL / np.sqrt(len(names)), *_REACH)), inputs.box()
    points = {}
    for name, shares in zip(names, cube.T, strict=True):
        lower, upper = box[name]
        if name in inputs.listed:  # the most probable value at the centre, and the others in even shares
            values = inputs.listed[name]
            points[name] = values[((shares + 1) / 2 * len(values)).astype(int)]
            points[name][0] = inputs.marginal(name).typical
        elif name in inputs.random and _follows_its_law(inputs, name, box[name]):
            points[name] = np.clip(inputs.marginal(name).from_normal(reach * shares), lower, upper)
        else:
            part = min(reach / 3, 1) if name in inputs.random else 1
            points[name] = np.clip((lower + upper) / 2 + part * shares * (upper - lower) / 2, lower, upper)
    return points


def unserved(start: Columns, made: Runs, names: tuple[str, ...]) -> Columns:
    """The points of a first design that the runs `made` leave to be done.

    A start is there to fix a plane. So a point is needed while the runs are too few for that, or while a plane through
    them would be less sure there than at any run, as when a variable was a constant in them.
    """
    if not len(made):
        return start
    x, old = matrix(start, names), matrix(made.points, names)
    done = set(map(bytes, old))
    left = np.flatnonzero([bytes(row) not in done for row in x])
    width = np.where(np.ptp(x, axis=0) > 0, x.std(axis=0), 1)
    sound = old[~made.failed & ~made.collapsed]
    terms, known = (np.column_stack([(each - x.mean(axis=0)) / width, np.ones(len(each))]) for each in (x, sound))
    taken: list[int] = []
    while len(left):
        rows = np.vstack([known, terms[taken]])
        inverse = np.linalg.inv(rows.T @ rows + 1e-6 * np.eye(rows.shape[1]))
        leverage = np.einsum("ij,jk,ik->i", terms[left], inverse, terms[left])
        if len(rows) >= min(len(x), starting_size(len(names))) and leverage.max() <= _MOST_LEVERAGE:
            break
        taken.append(int(left[leverage.argmax()]))
        left = np.delete(left, leverage.argmax())
    return take(start, np.array(sorted(taken), dtype=int))


def near_sound_runs(runs: Runs, names: list[str], rng: np.random.Generator) -> Columns:
    """More points where most runs failed or collapsed: each a short way from a sound run towards one of those."""
    x, count = matrix(runs.points, names), starting_size(len(names)) // 2
    lost = runs.failed | runs.collapsed
    sound, others = rng.choice(x[~lost], count), rng.choice(x[lost], count)
    return dict(zip(names, (sound + rng.uniform(0.1, 0.4, sound.shape) * (others - sound)).T, strict=True))


def _follows_its_law(inputs: Inputs, name: str, span: tuple[float, float]) -> bool:
    """Whether the range is the law's own quantiles, or is so wide that it says nothing of where the variable lies."""
    law = inputs.marginal(name)
    if inputs.variables[name].depends_on or inputs.variables[name].conditions or name in inputs.discrete:
        return False
    own = np.isclose(law.from_normal(np.array([-BOX_REACH, BOX_REACH])), span, rtol=1e-12, atol=0)
    return bool(own.any()) or span[1] - span[0] > _TOKEN_RANGE * law.std


def _maximin_hypercube(size: int, dimension: int, rng: np.random.Generator) -> Array:
    """The most evenly spread of several Latin hypercubes in [-1, 1], none of whose points is near the centre."""
    tries = [latin_strata(size, dimension, rng) for _ in range(_MAXIMIN_TRIES)]
    # The jitter keeps a periodic response from looking smooth on evenly spaced levels.
    cubes = [2 * (strata + rng.uniform(0.2, 0.8, strata.shape)) / size - 1 for strata in tries]

    def gap(cube: Array) -> float:
        points = np.vstack([cube, np.zeros(dimension)])
        return float(squared_distances(points, points)[np.triu_indices(len(points), 1)].min())

    return max(cubes, key=gap)
