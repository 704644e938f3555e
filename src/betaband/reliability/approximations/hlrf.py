"""The improved HL-RF search for a most probable point, the point of g(u) = 0 nearest the origin.

Each step heads for the nearest point of the tangent plane, and is halved until the merit |u|^2 / 2 + c |g| falls enough
(Armijo's rule). Unlike the textbook method, the first trial of each step has the length of Barzilai and Borwein.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from betaband.columns import Array
from betaband.reliability.approximations.limit_state_function import LimitStateFunction
from betaband.reliability.approximations.tangent_plane import tangent_plane

SAME_POINT = 0.5  # distance in standard normal space
_ON_LIMIT_STATE = 0.2  # the distance from it within which a search that stops short still gives a point
_LONGEST_STEP = 4.0  # about a usual beta: a tangent says little of what lies farther
_FAR = 5.0  # a search that is still safe this far out, and has lost its slope, has met no failure
_BEYOND_DOUBLES = 38.0  # Phi(-beta) is zero in double precision
_ARMIJO = 0.1  # the share of the predicted fall in merit that a step must achieve


@dataclass(frozen=True)
class MostProbablePoint:
    """Where a search ended, with the plane beta - alpha . u that stands for the limit state there."""

    status: Literal["converged", "stuck", "unreachable", "lost"]
    """`stuck` is on the limit state but not at a smooth optimum; `unreachable` never met it; `lost` knows nothing."""
    u: Array
    beta: float
    alpha: Array
    slope: float = 1.0
    at: dict[str, float] = field(default_factory=dict)

    @property
    def found(self) -> bool:
        return self.status in ("converged", "stuck")


def search(
    function: LimitStateFunction, start: Array, at: dict[str, float], known: Sequence[MostProbablePoint] = ()
) -> MostProbablePoint:
    """Return the most probable point reached from `start`, or one of `known` as soon as the search comes near it."""
    u = start
    g, gradient = function.linearise(u, at)
    side, share = math.copysign(1, g), 1.0
    last: tuple[Array, Array] | None = None
    for _ in range(function.budget.iterations):
        slope = float(np.linalg.norm(gradient))
        outside = np.linalg.norm(u) > _FAR and g * side > 0
        if not 0 < slope < math.inf or not math.isfinite(g):
            return _nowhere(u, at, side if outside else None)
        distance, alpha = tangent_plane(u, g, gradient)
        beta = float(distance)
        if outside and abs(beta) > _BEYOND_DOUBLES:
            return _nowhere(u, at, side)
        direction = beta * alpha - u
        if np.linalg.norm(direction) < function.tolerance:
            return MostProbablePoint("converged", beta * alpha, beta, alpha, slope, at)
        for point in known:
            if np.linalg.norm(point.u - beta * alpha) < SAME_POINT:
                return point
        if last is not None:
            # Barzilai and Borwein's step: on a sharply curved surface a full one overshoots, at a run for each halving.
            step, change = u - last[0], last[1] - direction
            share = min(max(float(step @ change / (change @ change)), 0.02), 1.0) if step @ change > 0 else 1.0
        last = (u, direction)
        if (moved := _line_search(function, u, g, slope, direction, share, at)) is None:
            if np.linalg.norm(direction) < min(10 * function.tolerance, 0.5):  # as near as the differences allow
                return MostProbablePoint("converged", beta * alpha, beta, alpha, slope, at)
            break
        u, g, gradient = moved
    if abs(g) < _ON_LIMIT_STATE * slope and (radius := float(np.linalg.norm(u))) > 0:
        sign = math.copysign(1, beta)
        return MostProbablePoint("stuck", u, sign * radius, sign * u / radius, slope, at)
    return _nowhere(u, at, None)


def _nowhere(u: Array, at: dict[str, float], side: float | None) -> MostProbablePoint:
    return MostProbablePoint("unreachable" if side else "lost", u, side * math.inf if side else math.nan, 0 * u, at=at)


def _line_search(
    function: LimitStateFunction, u: Array, g: float, slope: float, direction: Array, share: float, at: dict[str, float]
) -> tuple[Array, float, Array] | None:
    """Halve the step until the merit |u|^2 / 2 + c |g| falls enough. As c goes with 1 / slope, units do not matter."""
    length = float(np.linalg.norm(direction))
    penalty = 2 * max(np.linalg.norm(u), np.linalg.norm(u + direction)) / slope
    merit, descent = u @ u / 2 + penalty * abs(g), u @ direction - penalty * abs(g)
    share = min(share, _LONGEST_STEP / length)
    for attempt in range(function.budget.halvings):
        trial = u + share * direction
        # The first trial usually holds, so where a batch is a round of jobs its gradient goes along with it.
        if attempt == 0 and function.event.effort.in_rounds:
            function.linearise(trial, at)
        value = float(function.values(trial[None], at)[0])
        if trial @ trial / 2 + penalty * abs(value) <= merit + _ARMIJO * share * descent:
            value, gradient = function.linearise(trial, at)
            overshot = value * g < 0 and not gradient.any()  # into the flat end of a bounded variable
            if np.isfinite(gradient).all() and not overshot:
                return trial, value, gradient
        share /= 2
    return None
