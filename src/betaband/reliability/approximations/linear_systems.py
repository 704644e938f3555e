"""Systems whose modes are planes in standard normal space."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import scipy

from betaband.columns import Array
from betaband.reliability.approximations.hlrf import MostProbablePoint
from betaband.reliability.approximations.limit_state_function import LimitStateFunction
from betaband.reliability.approximations.tangent_plane import tangent_plane
from betaband.reliability.pending import together
from betaband.reliability.problem import Problem
from betaband.uncertainty.normal_space import failure_probability

MOST_CUT_SETS = 500
Planes = dict[str, MostProbablePoint]


def cut_sets(problem: Problem) -> list[tuple[str, ...]]:
    """Return the system's cut sets; of k out of n, no more than one beyond the limit."""
    return problem.system.cut_sets(MOST_CUT_SETS + 1)


def ditlevsen(planes: Sequence[MostProbablePoint]) -> tuple[float, float]:
    """Return Ditlevsen's bounds on the probability of a series system.

    With the modes in order of falling probability, the sum over i of max(P_i - sum_(j<i) P_ij, 0) is the lower bound,
    and that of P_i - max_(j<i) P_ij the upper.
    """
    planes = sorted(planes, key=lambda plane: plane.beta)
    lower = upper = 0.0
    for index, plane in enumerate(planes):
        alone = failure_probability(plane.beta)
        joint = [_both(plane.beta, other.beta, float(plane.alpha @ other.alpha)) for other in planes[:index]]
        lower += max(alone - sum(joint), 0.0)
        upper += max(alone - max(joint, default=0.0), 0.0)
    return min(lower, 1.0), min(upper, 1.0)


def corner(planes: Planes) -> Array | None:
    """Return the nearest point at which all planes fail, or None if there is none (least-distance programming)."""
    stacked = np.array([[*plane.alpha, np.clip(plane.beta, -1e3, 1e3)] for plane in planes.values()]).T
    target = np.eye(len(stacked))[-1]
    residual = stacked @ scipy.optimize.nnls(stacked, target)[0] - target
    return np.asarray(-residual[:-1] / residual[-1]) if residual[-1] < -1 / 40**2 else None


def at_joint_point(functions: Mapping[str, LimitStateFunction], planes: Planes) -> Planes | None:
    """Return the modes linearised where they fail together, which is where an intersection has its probability."""
    u, tolerance = corner(planes), 3 * max(functions[name].tolerance for name in planes)
    for step in range(20):
        if u is None or not u.any():
            return planes
        tangents = together(lambda name=name, u=u: _tangent(functions[name], planes[name], u) for name in planes)
        moved = corner(relinearised := dict(zip(planes, tangents, strict=True)))
        if moved is not None and np.linalg.norm(moved - u) < tolerance:
            return relinearised
        u = None if moved is None else u + (moved - u) * (1 if step < 3 else 0.5)
        if u is None:
            break
    return None


def _tangent(function: LimitStateFunction, plane: MostProbablePoint, u: Array) -> MostProbablePoint:
    g, gradient = function.linearise(u, plane.at)
    slope = float(np.linalg.norm(gradient))
    if not (0 < slope < math.inf and math.isfinite(g)):
        return plane
    beta, alpha = tangent_plane(u, g, gradient)
    return replace(plane, u=u, beta=float(beta), alpha=alpha, slope=slope)


def _both(first: float, second: float, correlation: float) -> float:
    """Return the probability that two planes fail, by Sheppard's integral over the angle between them."""
    independent = failure_probability(first) * failure_probability(second)
    if math.isinf(first) or math.isinf(second):
        return independent
    nodes, weights = np.polynomial.legendre.leggauss(64)
    half = math.asin(min(max(correlation, -1.0), 1.0)) / 2
    angles = half * (nodes + 1)
    exponents = (first**2 + second**2 - 2 * first * second * np.sin(angles)) / (2 * np.cos(angles) ** 2)
    return max(independent + half * float(weights @ np.exp(-exponents)) / (2 * math.pi), 0.0)
