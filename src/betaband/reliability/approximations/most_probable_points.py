"""All most probable points that matter, at the imprecise values that attain a bound.

This is FORM with multiple design points. The usual method deforms the limit state round each point found; here
searches start afresh from probes on a sphere, which are one batch of runs.
"""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from betaband.columns import Array
from betaband.reliability.approximations.hlrf import SAME_POINT, MostProbablePoint, search
from betaband.reliability.approximations.limit_state_function import LimitStateFunction
from betaband.reliability.bounds.coordinate_search import Rows, minimise
from betaband.reliability.bounds.envelope import Envelope, point_at, values_at
from betaband.reliability.effort import SearchBudget
from betaband.uncertainty.normal_space import failure_probability

_MATTERS = 0.05  # a point's probability, beside that of the nearest
RELEVANT_GAP = 6.0  # in beta^2: the density has then fallen to exp(-6 / 2), which is that 5%
_BLIND_RADIUS = 4.0  # of the probes, where the first search found no point
_SAME_DIRECTION = 0.9  # a cosine: probes within 25 degrees of a start would lead to the same point
_MOST_POINTS = 24


@dataclass(frozen=True)
class MostProbablePoints:
    nearest: MostProbablePoint
    others: list[MostProbablePoint]
    gap: float = 0.0
    """How much other imprecise values would still move the limit state at `nearest`, in units of beta."""


def most_probable_points(function: LimitStateFunction) -> MostProbablePoints:
    """Search from the origin, then from each probe that lies beyond the limit state where no point explains it."""
    event, origin = function.event, np.zeros(function.event.dimension)
    first, gap = _alternate(function, [origin], _extreme(function, origin)[0])
    points, one_sided = _explore(function, first)
    if not points:
        if first.status == "lost" and (centre := function.values(origin[None], first.at)[0]) * one_sided > 0:
            first = replace(first, status="unreachable", beta=math.copysign(math.inf, centre))
        return MostProbablePoints(first, [])
    nearest = min(points, key=lambda point: abs(point.beta) + 1e-3 * (point is not first))
    if nearest is not first and event.ranges:
        starts = [nearest.u] if event.upper else [point.u for point in points]
        points = [point for point in points if point is not nearest]
        nearest, gap = _alternate(function, starts, _shares(function, nearest.at))
    least = _MATTERS * failure_probability(abs(nearest.beta))
    others = [
        p for p in points if np.linalg.norm(p.u - nearest.u) > SAME_POINT and failure_probability(abs(p.beta)) > least
    ]
    return MostProbablePoints(nearest, others if nearest.found else [], gap)


def probe_points(point: MostProbablePoint, budget: SearchBudget) -> Array:
    """Return points on a sphere so wide that a region which matters beside this point's would reach it."""
    dimension = len(point.u)
    directions = [np.eye(dimension), -np.eye(dimension)]
    if point.found:
        mirrors = 1 - 2 * np.eye(dimension)[np.argsort(-np.abs(point.alpha))[:4]]
        directions += [-point.u[None], point.u * mirrors]
    if dimension <= 3:
        directions.append(np.array(list(itertools.product((-1.0, 1.0), repeat=dimension))))
    if budget.exhaustive or not point.found:
        half = np.random.default_rng(0).standard_normal((budget.random_probes, dimension))
        directions += [half, -half]
    stacked = np.concatenate(directions)
    stacked = stacked[np.linalg.norm(stacked, axis=1) > 0]
    radius = math.sqrt(point.beta**2 + RELEVANT_GAP) if point.found else _BLIND_RADIUS
    return np.asarray(radius * stacked / np.linalg.norm(stacked, axis=1, keepdims=True))


def _explore(function: LimitStateFunction, first: MostProbablePoint) -> tuple[list[MostProbablePoint], int]:
    """Return the distinct points found, and the margin's sign if it is the same at all probes (else 0)."""
    event, origin = function.event, np.zeros(len(first.u))
    points = [first] if first.found else []
    probes, places = _place_probes(function, probe_points(first, function.budget), first)
    side = -1 if first.beta < 0 else 1
    margins = side * function.values(probes, values_at(event.ranges, places))
    hopeful = margins <= 0 if first.status != "lost" else np.isfinite(margins)
    patience = function.budget.fruitless_restarts
    while patience and len(points) < _MOST_POINTS:
        for point in points:
            hopeful &= side * (probes @ point.alpha - point.beta) < -SAME_POINT
        if not hopeful.any():
            break
        start = np.flatnonzero(hopeful)[np.argmin(margins[hopeful])]
        hopeful &= probes @ probes[start] < _SAME_DIRECTION * probes[start] @ probes[start]
        at, share = point_at(event.ranges, places[start]), 1.0
        centre = float(function.values(origin[None], at)[0]) if first.status == "lost" else math.nan
        if math.isfinite(centre) and centre * margins[start] < 0:
            share = centre / (centre - margins[start])  # the limit state lies between; far out there may be no slope
        point = search(function, share * probes[start], at, points)
        if point.found and all(np.linalg.norm(point.u - each.u) > SAME_POINT for each in points):
            points.append(point)
        else:
            patience -= 1
    return points, side * (int(np.all(margins > 0)) - int(np.all(margins < 0)))


def _alternate(function: LimitStateFunction, starts: list[Array], shares: Array) -> tuple[MostProbablePoint, float]:
    """Alternate between the most probable point and the imprecise values that are extreme there (Peng et al. 2015).

    A move is shortened until it improves beta, since a full one can swing for ever between two corners.
    """
    event = function.event

    def nearest(starts: list[Array], shares: Array) -> MostProbablePoint:
        points = [search(function, start, point_at(event.ranges, shares)) for start in starts]
        return min(points, key=lambda point: (point.status == "lost", abs(point.beta)))

    best, gap = nearest(starts, shares), 0.0
    for _ in range(function.budget.alternations):
        if not event.ranges or not best.found:
            return best, 0.0
        target, value = _extreme(function, best.u)
        gap = abs(value - function.values(best.u[None], best.at)[0]) / best.slope
        if not gap > function.tolerance:
            break
        for share in 0.5 ** np.arange(function.budget.shortenings):
            trial = nearest([best.u, *starts[1:]], moved := shares + share * (target - shares))
            if trial.beta < best.beta if event.upper else trial.beta > best.beta:
                best, shares = trial, moved
                break
        else:
            break
    return best, gap


def _extreme(function: LimitStateFunction, u: Array) -> tuple[Array, float]:
    """Return the point of the unit box where the margin at u is extreme, and the margin there."""
    event, sign = function.event, 1 if function.event.upper else -1
    if not event.ranges:
        return np.empty(0), math.nan

    def objective(rows: Rows, shares: Array) -> Array:
        found = sign * function.values(np.tile(u, (len(rows), 1)), values_at(event.ranges, shares))
        return np.where(np.isnan(found), np.inf, found)

    values, shares = minimise(objective, 1, len(event.ranges), function.budget.resolution)
    return shares[0], sign * float(values[0])


def _place_probes(function: LimitStateFunction, probes: Array, first: MostProbablePoint) -> tuple[Array, Array]:
    """Return the probes, and the point of the unit box at which to try each.

    For an upper bound, other imprecise values may open a region elsewhere, so each probe gets its own worst.
    """
    event, shares = function.event, _shares(function, first.at)
    if not event.ranges or not event.upper or first.beta < 0:
        return probes, np.tile(shares, (len(probes), 1))
    if first.found and not function.budget.exhaustive:
        # In place of a search: the far corner, and the far end of each range.
        far = 1 - shares.round()
        places = np.unique([shares, far, *np.where(np.eye(len(far)), far, shares)], axis=0)
        return np.tile(probes, (len(places), 1)), np.repeat(places, len(probes), axis=0)
    lenient = replace(event, unknown_fails=False)
    worst = Envelope(lenient.margin_at, event.problem.inputs, event.ranges, True, function.budget.envelope)
    return probes, worst.extremes(event.sample(probes), {})[1]


def _shares(function: LimitStateFunction, at: dict[str, float]) -> Array:
    return np.array([(at[name] - lower) / (upper - lower) for name, (lower, upper) in function.event.ranges.items()])
