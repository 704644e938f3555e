"""The second-order reliability method: Pf ~ Pr{v_n >= beta + sum_i kappa_i v_i^2 / 2}, with principal curvatures kappa.

Breitung's formula is the limit of this for large beta. Here the paraboloid is integrated exactly.
"""

import math
from typing import Literal

import numpy as np

from betaband.columns import Array
from betaband.reliability.approximations.convolution import probability_below
from betaband.reliability.approximations.cut_hdmr import rotation
from betaband.reliability.approximations.hlrf import MostProbablePoint
from betaband.reliability.approximations.limit_state_function import LimitStateFunction
from betaband.reliability.estimators.form import Form
from betaband.reliability.problem import Problem

_LEAST_STEP = 0.05  # a second difference needs a longer step than a first to stand above rounding


class Sorm(Form):
    """Replace each limit state by the paraboloid with its curvatures at the most probable point."""

    method: Literal["sorm"] = "sorm"  # type: ignore[assignment]

    def refusal(self, problem: Problem) -> str | None:
        count = len(problem.inputs.random)
        if count > problem.effort.most_sorm_variables:
            return f"the curvatures in {count} variables take {count * (count - 1):,} runs. Use `reliability: auto`."
        return super().refusal(problem)

    def probability(self, function: LimitStateFunction, point: MostProbablePoint) -> float:
        """Integrate the paraboloid exactly: Breitung's asymptotic formula fails at a small or negative beta."""
        curvatures = _curvatures(function, point)
        if np.isnan(curvatures).any():
            return math.nan
        return probability_below(-point.beta, np.append(0 * curvatures, -1.0), np.append(curvatures / 2, 0.0))


def _curvatures(function: LimitStateFunction, point: MostProbablePoint) -> Array:
    """Return the principal curvatures, positive where the surface bends into the failure region."""
    tangents = rotation(point.alpha)[:-1]
    step = max(_LEAST_STEP, 1.5 * math.sqrt(function.step))
    first, second = np.triu_indices(len(tangents), 1)
    offsets = step * np.concatenate([tangents, tangents[first] + tangents[second]])
    found = function.values(np.vstack([point.u, point.u + offsets, point.u - offsets]), point.at)
    if not np.isfinite(found).all():
        return np.array([math.nan])
    bends = (found[1:].reshape(2, len(offsets)).sum(axis=0) - 2 * found[0]) / (step**2 * point.slope)
    hessian = np.diag(bends[: len(tangents)])
    hessian[second, first] = (bends[len(tangents) :] - bends[first] - bends[second]) / 2
    return np.asarray(np.linalg.eigvalsh(hessian), dtype=float)
