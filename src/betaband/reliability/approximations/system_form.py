"""First-order reliability of a system, from the most probable points of its modes."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from betaband.columns import Array
from betaband.reliability.approximations.hlrf import MostProbablePoint
from betaband.reliability.approximations.limit_state_function import LimitStateFunction
from betaband.reliability.approximations.linear_systems import Planes, at_joint_point, corner, cut_sets, ditlevsen
from betaband.reliability.estimate import Estimate, FailurePoints
from betaband.reliability.event import Event, LimitStates
from betaband.reliability.pending import together
from betaband.reliability.results.failed_samples import shares
from betaband.uncertainty.normal_space import failure_probability
from betaband.uncertainty.random_variable import Values
from betaband.uncertainty.sample import Sample

_MATTERS = 12.0  # a cut set farther than the nearest by this much in beta^2 has a four-hundredth of its probability
_AGREED = 0.02  # of a range's width
_MOST_PASSES = 4
_SETTLED = 0.05  # change of Pf from one pass to the next
_NARROW = 1.002  # Ditlevsen's bounds this close leave simulation nothing to add
_UNSEEN = 1e-5  # what a mode could hide from a search that never met its failure

Shifts = dict[str, tuple[Array, Array]]
"""For each range, some of its values and the change of beta at them."""


@dataclass(frozen=True)
class Mode:
    """One limit state's result, and its plane, whose beta is that of the result."""

    function: LimitStateFunction
    plane: MostProbablePoint
    estimate: Estimate


Modes = Mapping[str, Mode]
Simulate = Callable[[Event], Estimate]


def system_estimate(
    event: Event, modes: Modes, modes_at: Callable[[dict[str, float]], Modes], simulate: Simulate
) -> Estimate:
    """Return the estimate for the modes' planes; `simulate` integrates those, at no cost in model runs.

    Each mode comes linearised at its own extreme imprecise values. Where the system's are others, `modes_at`
    linearises all of them there, until the result settles.
    """
    sets = cut_sets(event.problem)
    met = [modes[name].plane for each in sets for name in each if math.isfinite(modes[name].plane.beta)]
    series = all(len(each) == 1 for each in sets)
    agreed = _agreed(event, met) if met and series else {}
    event = event.pinned(agreed)
    estimate = _of_planes(event, sets, modes, simulate)
    # A series system's upper envelope is the union of those of its modes, for which their own planes are right.
    settled = not event.ranges or (series and event.upper and not event.overall)
    for _ in range(_MOST_PASSES):
        if settled or not estimate.pf or estimate.attained.keys() != event.ranges.keys():
            return replace(estimate, attained=estimate.attained | agreed)
        at, before = estimate.attained | agreed, estimate.pf
        moved = {name: replace(mode, plane=replace(mode.plane, at=at)) for name, mode in modes_at(at).items()}
        estimate = _of_planes(event, sets, moved, simulate)
        settled = abs((estimate.pf or 0) - before) < _SETTLED * before
    message = "the imprecise values that are extreme for the system do not settle. Use `reliability: auto`."
    estimate = replace(estimate, attained=estimate.attained | agreed)
    return estimate if settled else estimate.warn("not_converged", message, invalidates=True)


def _of_planes(event: Event, sets: list[tuple[str, ...]], modes: Modes, simulate: Simulate) -> Estimate:
    modes = {name: mode for name, mode in modes.items() if any(name in each for each in sets)}
    method = next(iter(modes.values())).estimate.method
    if any(mode.estimate.pf is None for mode in modes.values()):
        return _resting_on(modes, Estimate(method, None))
    if all(math.isinf(mode.plane.beta) for mode in modes.values()):
        pf = float(any(all(modes[name].plane.beta < 0 for name in each) for each in sets))
        return _resting_on(modes, Estimate(method, pf))

    planes, joined = _planes_of_sets(sets, modes)
    distinct = {id(plane): (modes[name].function, plane) for each in planes for name, plane in each.items()}
    tables = together(lambda pair=pair: _shifts(event, *pair) for pair in distinct.values())
    linear = event.approximated(_linear_system(event, planes, dict(zip(distinct, tables, strict=True))))
    if event.ranges or any(len(each) > 1 for each in sets):
        estimate = simulate(linear)
    else:
        estimate = _series(linear, [mode.plane for mode in modes.values()], simulate)
    if (estimate.pf or 0) > _UNSEEN:
        modes = {name: mode for name, mode in modes.items() if mode.plane.status != "unreachable"}
    estimate = _resting_on(modes, replace(estimate, method=method))
    message = "no point was found at which the modes fail together. Use `reliability: auto`."
    return estimate if joined else estimate.warn("not_converged", message, invalidates=True)


def _resting_on(modes: Modes, estimate: Estimate) -> Estimate:
    """A system is no better known than its modes."""
    if open_modes := [name for name, mode in modes.items() if not mode.estimate.converged]:
        message = f"it rests on {', '.join(open_modes)}, for which the method did not converge."
        return estimate.warn("not_converged", message, invalidates=True)
    return estimate


def _series(event: Event, planes: list[MostProbablePoint], simulate: Simulate) -> Estimate:
    lower, upper = ditlevsen(planes)
    pf = upper if upper <= _NARROW * lower else min(max(simulate(event).pf or 0.0, lower), upper)
    alphas, points = np.array([plane.alpha for plane in planes]), np.array([plane.u for plane in planes])
    leanings = event.problem.inputs.transform.influence(alphas, event.fixed, points)
    alone = np.array([failure_probability(plane.beta) for plane in planes])
    estimate = Estimate("", pf, importance=shares(event, alone @ leanings**2), details={"ditlevsen": [lower, upper]})
    if not (found := [index for index, plane in enumerate(planes) if plane.found and alone[index] > 0]):
        return estimate
    points = np.array([planes[index].u for index in found])
    return replace(estimate, failures=FailurePoints(points, alone[found] / alone[found].sum(), most_probable=True))


def _agreed(event: Event, planes: list[MostProbablePoint]) -> dict[str, float]:
    """Return the imprecise values that are extreme for all modes alike."""
    return {
        name: planes[0].at[name]
        for name, (lower, upper) in event.ranges.items()
        if np.ptp([plane.at[name] for plane in planes]) <= _AGREED * (upper - lower)
    }


def _planes_of_sets(sets: list[tuple[str, ...]], modes: Modes) -> tuple[list[Planes], bool]:
    """Return each cut set's planes, and whether each intersection that matters was linearised at its own corner."""
    own = [{name: modes[name].plane for name in each} for each in sets]
    if all(len(each) == 1 for each in sets):
        return own, True
    depths = [math.inf if (u := corner(planes)) is None else float(u @ u) for planes in own]
    wanted = [i for i, planes in enumerate(own) if len(planes) > 1 and depths[i] <= min(depths) + _MATTERS]
    functions = {name: mode.function for name, mode in modes.items()}
    found = together(lambda i=i: at_joint_point(functions, own[i]) for i in wanted)
    for index, planes in zip(wanted, found, strict=True):
        own[index] = planes or own[index]
    return own, all(found)


def _shifts(event: Event, function: LimitStateFunction, plane: MostProbablePoint) -> Shifts:
    """Tabulate how the plane's beta changes along each of the event's ranges."""

    def along(name: str) -> tuple[Array, Array]:
        values = np.unique([*np.linspace(*event.ranges[name], function.budget.shift_points), plane.at[name]])
        found = function.values(np.tile(plane.u, (len(values), 1)), {**plane.at, name: values})
        return values, (found - found[values == plane.at[name]]) / plane.slope

    names = list(event.ranges) if math.isfinite(plane.beta) else []
    return dict(zip(names, together(lambda name=name: along(name) for name in names), strict=True))


def _linear_system(event: Event, sets: list[Planes], shifts: dict[int, Shifts]) -> LimitStates:
    middles = {name: (lower + upper) / 2 for name, (lower, upper) in event.ranges.items()}

    def beyond(plane: MostProbablePoint, u: Array, at: Values) -> Array:
        shift = sum(np.interp(at[name], *table) for name, table in shifts[id(plane)].items())
        return np.asarray(plane.beta + shift - u @ plane.alpha)

    def limit_states(sample: Sample, values: Values) -> Array:
        at, margin = {**middles, **values}, np.full(len(sample), np.inf)
        for planes in sets:
            margin = np.minimum(margin, np.max([beyond(plane, sample.u, at) for plane in planes.values()], axis=0))
        # A mode has another plane in each cut set, so every column is the system's margin, which any rule returns.
        return np.broadcast_to(margin[:, None], (len(sample), len(event.problem.limit_states)))

    return limit_states
