"""Sobol indices, S_i = Var E[y | x_i] / Var y and T_i = E Var[y | all but x_i] / Var y, with their intervals.

SciPy's pick-freeze estimators give them. The root of a partial variance is the norm of a projection of y, so a
surrogate whose error has the root mean square e changes it, and the standard deviation of y, by at most e.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from betaband.columns import Array, Columns, Notice, matrix
from betaband.reliability.errors.limit_state_band import limit_state_band
from betaband.reliability.problem import Problem
from betaband.study.fields import field_of
from betaband.surrogates.regression import rms
from betaband.uncertainty.normal_space import Z95

_BLOCKS = 16  # of samples in random order. Their scatter is that of plain sampling, which a Sobol sequence seldom has
_NOTABLE_UNKNOWN = 0.01  # of the samples: fewer cannot move an index by more than its sampling error
_ROUGH = 0.1  # an error this large beside the response's scatter leaves an index of 0.5 open from about 0.3 to 0.8


@dataclass(frozen=True)
class Index:
    response: str
    variable: str
    first_order: float
    total: float
    first_order_ci: tuple[float, float]
    total_ci: tuple[float, float]


def sobol_indices(
    problem: Problem, design: dict[str, float], samples: int, seed: int, unbounded: bool = False
) -> tuple[list[Index], list[Notice]]:
    """Of each single-valued response or, if there is none, each limit state. `unbounded` is the surrogate's error."""
    inputs = problem.inputs
    if not (groups := [group for group in inputs.transform.independent_groups() if not design.keys() >= set(group)]):
        return [], []
    from scipy.stats import qmc

    sequence = qmc.Sobol(2 * inputs.transform.dimension, rng=np.random.default_rng([seed, 11]))
    cube = sequence.random_base2(math.ceil(math.log2(samples)))
    a, b = np.hsplit(scipy.special.ndtri(cube + 2.0**-31), 2)  # the shift keeps off the cube's faces

    def outputs(u: Array) -> Columns:
        points = inputs.points(u, design)
        responses = problem.model(points)
        single = {name: column for name, column in responses.items() if column.ndim == 1}
        return single or dict(zip(problem.limit_states, problem.margins(points, responses).T, strict=False))

    names = list(first := outputs(a))
    mixed = [np.where(np.isin(inputs.random, group), b, a) for group in groups]
    groups = [tuple(dict.fromkeys(map(field_of, group))) for group in groups]
    values = np.array([matrix(each, names).T for each in (first, *map(outputs, [b, *mixed]))])
    known = np.isfinite(values).all(axis=(0, 1))
    notices = _notices(groups, 1 - known.mean())
    if known.sum() < 2:
        return [], notices
    values = values[..., np.resize(np.flatnonzero(known), len(known))]  # SciPy wants a power of two
    indices, reach = _with_sampling_error(values)
    errors = _relative_errors(problem, inputs.points(a[known], design), names, values[0])
    if rough := [name for name, error in zip(names, errors, strict=True) if error > _ROUGH]:
        message = (
            f"The surrogate of {', '.join(rough)} is rough over the whole range of the inputs, as it is when runs are "
            "spent on the limit state alone. Go by the intervals of its Sobol indices. `sampling` with a Sobol design "
            "narrows them."
        )
        notices.append(Notice("rough_sensitivity", message))
    errors = errors + np.inf if unbounded else errors
    lower, upper = _with_surrogate_error(indices - reach, indices + reach, errors[:, None])
    return [
        Index(name, " + ".join(group), *indices[:, i, j].tolist(), *zip(lower[:, i, j], upper[:, i, j], strict=True))
        for i, name in enumerate(names)
        for j, group in enumerate(groups)
    ], notices


def _with_sampling_error(values: Array) -> tuple[Array, Array]:
    """The indices, (first and total, outputs, groups), and the half-widths of their 95% intervals."""
    matrices, outputs, count = values.shape
    shuffled = np.random.default_rng(0).permutation(values, axis=2)
    blocks = _pick_freeze(shuffled.reshape(matrices, outputs * _BLOCKS, count // _BLOCKS)).reshape(
        2, outputs, _BLOCKS, -1
    )
    reach = scipy.special.stdtrit(_BLOCKS - 1, 0.975) * blocks.std(axis=2, ddof=1) / math.sqrt(_BLOCKS)
    return np.clip(_pick_freeze(values), 0, 1), reach


def _pick_freeze(values: Array) -> Array:
    from scipy.stats import sobol_indices

    twice = np.tile(values, (1, 2, 1))  # SciPy fails on a lone output of a lone input
    with np.errstate(all="ignore"):
        found = sobol_indices(func={"f_A": twice[0], "f_B": twice[1], "f_AB": twice[2:]}, n=values.shape[2])
    both = np.reshape([found.first_order, found.total_order], (2, twice.shape[1], -1))
    return both[:, : values.shape[1]]


def _relative_errors(problem: Problem, points: Columns, names: list[str], values: Array) -> Array:
    """For each output, the root mean square half-width of its band, over its standard deviation."""
    if problem.surrogate is None:
        return np.zeros(len(names))
    spreads = problem.surrogate.spread(points)
    if set(names) <= spreads.keys():
        widths = [Z95 * spreads[name] for name in names]
    else:
        _, low, high = limit_state_band(problem, points)
        widths = list((high - low).T[: len(names)] / 2)
    with np.errstate(all="ignore"):
        errors = np.array([rms(width[np.isfinite(width)]) for width in widths])
        return np.nan_to_num(errors / values.std(axis=1), nan=0.0, posinf=np.inf)


def _with_surrogate_error(lower: Array, upper: Array, error: Array) -> tuple[Array, Array]:
    with np.errstate(all="ignore"):
        least = (np.maximum(np.sqrt(np.maximum(lower, 0)) - error, 0) / (1 + error)) ** 2
        most = np.where(error < 1, ((np.sqrt(upper) + error) / (1 - error)) ** 2, 1.0)
    return least, np.minimum(most, 1.0)


def _notices(groups: list[tuple[str, ...]], unknown: float) -> list[Notice]:
    notices = []
    if joint := [" + ".join(group) for group in groups if len(group) > 1]:
        message = (
            f"Sobol indices need independent inputs, so correlated variables have one index together: "
            f"{'; '.join(joint)}. That is valid; how it divides among them is not defined."
        )
        notices.append(Notice("correlated_sensitivity", message))
    if unknown > _NOTABLE_UNKNOWN:
        message = f"The Sobol indices leave out the {unknown:.0%} of samples whose response is unknown."
        notices.append(Notice("partial_sensitivity", message))
    return notices
