"""From estimates to result rows that agree with one another."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

from betaband.reliability.case import SURVIVED, Case
from betaband.reliability.errors.budget import Source
from betaband.reliability.estimate import Estimate
from betaband.reliability.event import Event
from betaband.reliability.problem import Problem
from betaband.reliability.results.row import Row
from betaband.study.types import SYSTEM

_NEGLIGIBLE = 0.01  # beside the system's Pf, or a row's upper bound: within the default sampling error
_ROUGHLY = 1.1  # by this factor, intervals may miss each other through chance and the error of a search


class Sides(NamedTuple):
    lower: Estimate
    upper: Estimate


def tabulate(problem: Problem, found: dict[Case, Sides], events: Mapping[Case, tuple[Event, ...]]) -> list[Row]:
    """Return the rows of the cases, which include every limit state wherever they include the system."""
    found = {case: _overlook_negligible(case, found) for case in found}
    _nest(found)
    _order_system(problem, found)
    return [replace(_row(problem, case, sides), events=events[case]) for case, sides in found.items()]


def _overlook_negligible(case: Case, found: dict[Case, Sides]) -> Sides:
    """Drop the complaints about a probability whose whole interval is too small to matter."""
    lower, upper = found[case]
    system = found[case.of(SYSTEM)].upper.pf or 0.0

    def overlook(estimate: Estimate, beside: float) -> Estimate:
        if estimate.interval is None or estimate.interval[1] >= _NEGLIGIBLE * beside:
            return estimate
        return replace(estimate, notices=())

    if lower.pf == 0 and upper.pf and lower.interval:  # a lower bound of zero cannot be too high
        lower = replace(lower, notices=())
    return Sides(overlook(lower, max(system, upper.pf or 0.0)), overlook(upper, system))


def _limit(estimate: Estimate, pick: Callable[[float, float], float], other: Estimate) -> Estimate:
    """Return the estimate, moved to the other's Pf if it has to be. More than its error explains is said."""
    if estimate.pf is None or other.pf is None or (pf := pick(estimate.pf, other.pf)) == estimate.pf:
        return estimate
    (lower, upper), (least, most) = _span(estimate), _span(other)
    moved = estimate.moved_to(pf, _greatest(estimate))
    if estimate.interval:
        ends = other.interval or (pf, pf)
        moved = moved.reaching((ends[0], pf) if pick is min else (pf, ends[1]), _greatest(other))
    if lower <= _ROUGHLY * most and least <= _ROUGHLY * upper:
        return moved
    message = (
        f"the method found Pf = {estimate.pf:.2g}, but other rows show that it is at "
        f"{'most' if pick is min else 'least'} {pf:.2g}, which is given instead. So the method has missed something. "
        "Try another one."
    )
    return moved.warn("inconsistent_rows", message, invalidates=True)


def _greatest(estimate: Estimate) -> Source:
    return max(estimate.errors, key=lambda source: sum(estimate.errors[source]), default="method")


def _span(estimate: Estimate) -> tuple[float, float]:
    return estimate.interval or (estimate.pf or 0.0, estimate.pf or 0.0)


def _limit_by_converged(estimate: Estimate, pick: Callable[[float, float], float], other: Estimate) -> Estimate:
    return _limit(estimate, pick, other) if other.converged else estimate


def _nest(found: dict[Case, Sides]) -> None:
    """Make the bounds over a wider range contain those over a narrower one, as noise may not have left them."""
    narrower: dict[tuple[str, Case], Case] = {}  # the last case met along each axis, with all else the same
    for case in sorted(found, key=lambda case: [each.breadth or 0 for each in case.coordinates]):
        lower, upper = found[case]
        lower = _limit(lower, min, upper)
        for axis in (each.axis for each in case.coordinates if each.breadth is not None):
            line = axis, case.without(axis)
            if line in narrower and lower.pf != upper.pf:
                inner = found[narrower[line]]
                lower = _limit_by_converged(lower, min, inner.lower)
                upper = _limit_by_converged(upper, max, inner.upper)
            narrower[line] = case
        found[case] = Sides(lower, upper)


def _order_system(problem: Problem, found: dict[Case, Sides]) -> None:
    """Keep a series system at least as likely to fail as each of its modes, and a parallel one at most."""
    rule = problem.system.rule
    if rule not in ("series", "parallel"):
        return
    pick = max if rule == "series" else min
    for case in [case for case in found if case.limit_state == SYSTEM]:
        if problem.survived or case.value_on(SURVIVED):  # each row is then conditional on its own survival
            continue
        lower, upper = found[case]
        for mode in (found[case.of(name)] for name in problem.limit_states):
            lower, upper = _limit_by_converged(lower, pick, mode.lower), _limit_by_converged(upper, pick, mode.upper)
        found[case] = Sides(lower, upper)


def _row(problem: Problem, case: Case, sides: Sides) -> Row:
    lower, upper = sides
    if upper.rests_on_unknown:
        treated = "safe for pf_lower and as failed for pf_upper" if problem.on_failure == "bound" else "failed"
        message = f"the limit state is unknown for some samples (a failed run, or NaN). They count as {treated}."
        upper = upper.warn("unknown_responses", message)
    details = dict(upper.details)
    if upper.importance:
        details["importance"] = upper.importance
    if lower.attained or upper.attained:
        details["attained"] = {"pf_lower": lower.attained, "pf_upper": upper.attained}
    notices = tuple(dict.fromkeys([*upper.notices, *lower.notices]))
    return Row(
        case,
        upper if (lower.pf, lower.errors) == (upper.pf, upper.errors) else lower,
        upper,
        notices,
        details,
        upper.failures,
    )
