"""The iteration of Peng et al. 2015, section 4: new axial designs about the most probable points, until beta settles.

The surrogate is trained on all runs so far, and not on the last design alone, so that one serves both bounds.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from betaband.columns import Columns, Notice, Runs, matrix, single, take
from betaband.doe.designs import axial_about
from betaband.learning.demands import Demands
from betaband.reliability.approximations.limit_state_function import LimitStateFunction
from betaband.reliability.approximations.most_probable_points import most_probable_points
from betaband.reliability.bounds.events import Bounds, bound_event
from betaband.reliability.event import midpoints
from betaband.reliability.problem import Problem
from betaband.surrogates import train
from betaband.surrogates.auto import AutoSurrogate
from betaband.surrogates.regression import squared_distances
from betaband.uncertainty.normal_space import failure_probability

MOST_ITERATIONS = 8
MOST_CENTRES = 6  # in one iteration
REACH = 1.0  # standard deviations of the arms of a later design: the least that the paper advises
SETTLED = 0.02  # in beta, which is 7% of Pf at a beta of 3.5
NEAR = 0.5  # standard deviations of the runs: a point this near to a centre has its design
FARTHEST = 6.0  # a beta beyond any code's target, which needs only to be shown large

_Found = tuple[float, dict[str, float]]


class Recentred(NamedTuple):
    points: Columns | None
    """The next designs, or None when the iteration is over."""
    state: dict[str, Any]
    notices: list[Notice]


def recentre(
    problem: Problem, bounds: Bounds, demands: Demands, runs: Runs, seed: int, state: dict[str, Any] | None
) -> Recentred:
    """`problem` is on the surrogate of `runs`."""
    assert problem.surrogate is not None
    names, state = problem.surrogate.inputs, state or {"history": [], "betas": {}, "centres": []}
    searched = dict(_most_probable(problem, bounds, demands))
    if not all(searched.values()):  # a network levels off beyond its runs, and may never reach the limit state
        spare = train(AutoSurrogate(), runs, problem.inputs, seed, problem.expressions, only_read=True)
        searched = {key: searched[key] or each for key, each in _most_probable(problem.on(spare), bounds, demands)}
    found = {key: each for key, each in searched.items() if each}
    betas = {key: beta for key, (beta, _) in found.items()}
    pf = failure_probability(min(betas.values(), default=math.inf))
    history = [*state["history"], {"runs": len(runs), "pf": pf, "lower": pf, "upper": pf}]
    width, centres = matrix(runs.points, names).std(axis=0), np.reshape(state["centres"], (-1, len(names)))
    new: list[dict[str, float]] = []
    for key, (beta, point) in sorted(found.items(), key=lambda each: each[1][0]):
        x = matrix(single(point), names)
        distances = squared_distances(x / width, centres / width)[0]
        is_settled = abs(beta - state["betas"].get(key, math.inf)) <= SETTLED
        # One that has moved gets a design even close to an old one, but not close to another of this iteration.
        near = distances if is_settled else distances[len(state["centres"]) :]
        if near.min(initial=np.inf) > NEAR**2 and len(new) < MOST_CENTRES:
            new.append(point)
            centres = np.vstack([centres, x])
    state = {"history": history, "betas": betas, "centres": centres.tolist()}
    if not new:
        return Recentred(None, state, [])
    if len(history) > MOST_ITERATIONS:
        message = (
            f"Beta had not settled after {MOST_ITERATIONS} new axial designs. Use the surrogate type auto, or replace "
            "`sampling` by adaptive rounds."
        )
        return Recentred(None, state, [Notice("recentring_unfinished", message, invalidates=True)])
    rows = np.vstack([axial_about(point, REACH, problem.inputs, names) for point in new])
    rows = rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]
    first = take(runs.points, np.zeros(len(rows), dtype=int))
    return Recentred(first | dict(zip(names, np.ascontiguousarray(rows.T), strict=True)), state, [])


def _most_probable(problem: Problem, bounds: Bounds, demands: Demands) -> Iterator[tuple[str, _Found | None]]:
    """Beta and the most probable point of each limit state, in each case and at both bounds, where found."""
    assert problem.surrogate is not None
    problem = problem.on(problem.surrogate.ignoring_failed_runs())
    for number, case in enumerate(demands.cases(problem.inputs)):
        for name in problem.limit_states:
            events = [bound_event(problem.only(name), case.of(name), bounds, upper) for upper in (True, False)]
            for event in events[: 1 + bool(events[0].ranges)] if events[0].dimension else ():
                nearest = most_probable_points(LimitStateFunction(event)).nearest
                key = f"{number} {name} {event.upper}"
                if not nearest.found:
                    yield key, None
                else:
                    u = nearest.u * min(FARTHEST / max(abs(nearest.beta), 1e-9), 1)
                    at = event.sample(u[None]).points(midpoints(event.ranges) | event.fixed | nearest.at)
                    beta = float(np.clip(nearest.beta, -FARTHEST, FARTHEST))
                    yield key, (beta, {each: float(x[0]) for each, x in at.items()})
