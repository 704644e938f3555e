"""The factors with the least weighted sum of squares of beta less its target, by the method of Gauss and Newton.

The penalty is that of Lind's code optimisation. Each beta comes from the study's own estimator, always with the same
random numbers. The factors are scaled to the unit cube.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from betaband.columns import Array

SETTLED = 0.01  # a step that moves the betas by less is within three standard errors of the default estimate
_DIFFERENCE = 0.25  # of beta, to each side: a hundred such errors, and still nearly a straight line
_FIRST_SHARE, _MOST_SHARE = 0.04, 0.25  # of a range, over which a slope is taken
_NO_EFFECT = 0.1  # of beta over a factor's whole range; sampling error alone gives slopes up to this
_RANK = 0.02  # of the greatest singular value: the slopes are known to about 1%, and say nothing below that
_HALVINGS = 4


@dataclass(frozen=True)
class Fit:
    point: Array
    slopes: Array
    """Of each weighted beta, a row, in each factor; without the directions that the betas do not determine."""
    determined: bool
    settled: bool


def fit(residuals: Callable[[Array], Array], start: Array, most_steps: int, settled: float = SETTLED) -> Fit:
    """`residuals` gives beta less its target in each situation, times the root of its weight. Weights sum to 1."""
    point, now, shares = start, residuals(start), np.full(len(start), _FIRST_SHARE)
    for turn in range(most_steps):
        slopes = _slopes(residuals, point, shares)
        sizes = np.maximum(np.linalg.norm(slopes, axis=0), _NO_EFFECT)
        shares = np.minimum(_DIFFERENCE / sizes, _MOST_SHARE)
        slopes, rank = _truncated(slopes * (sizes > _NO_EFFECT), sizes)
        damped = np.vstack([slopes, np.diag(_RANK * sizes / 10)])  # of the steps that do equally well, the shortest
        step = scipy.optimize.lsq_linear(damped, np.append(-now, 0 * point), (-point, 1 - point), method="bvls").x
        for _ in range(_HALVINGS):
            trial = np.clip(point + step, 0, 1)
            if np.linalg.norm(slopes @ step) < settled:
                if turn or most_steps == 1:  # the first slopes are taken over a guessed width
                    return Fit(trial, slopes, rank == len(point), settled=True)
                break
            if np.linalg.norm(then := residuals(trial)) < np.linalg.norm(now) + settled / 2:
                point, now = trial, then
                break
            step = step / 2
    return Fit(point, slopes, rank == len(point), settled=False)


def _slopes(residuals: Callable[[Array], Array], point: Array, shares: Array) -> Array:
    ends = [(np.clip(point - step, 0, 1), np.clip(point + step, 0, 1)) for step in np.diag(shares)]
    return np.column_stack([(residuals(high) - residuals(low)) / (high - low).sum() for low, high in ends])


def _truncated(slopes: Array, sizes: Array) -> tuple[Array, int]:
    """Factors that act only through their product, as those on resistance and on all loads do, lower the rank."""
    left, values, right = np.linalg.svd(slopes / sizes, full_matrices=False)
    kept = values > _RANK * values[0]
    return (left * values * kept) @ right * sizes, int(kept.sum())
