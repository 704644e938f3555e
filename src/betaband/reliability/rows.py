"""From estimates to result rows that agree with one another, and to warnings that name them."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from betaband.columns import Notice
from betaband.reliability.case import Case
from betaband.reliability.estimate import Estimate
from betaband.reliability.problem import Problem
from betaband.reliability.results import Assessment, Row
from betaband.study.types import SYSTEM

_NEGLIGIBLE = 0.01  # beside the system's Pf, or a row's upper bound: within the default sampling error
_MOST_NAMED = 3
_MOST_MESSAGES = 3  # for one warning code


class Sides(NamedTuple):
    lower: Estimate
    upper: Estimate


def tabulate(problem: Problem, found: dict[Case, Sides]) -> Assessment:
    """Return the rows of the cases, which include every limit state wherever they include the system."""
    found = {case: _overlook_negligible(case, found) for case in found}
    _nest(found)
    _order_system(problem, found)
    return Assessment([_row(case, sides) for case, sides in found.items()], _warnings(problem, found))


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


def _limit(estimate: Estimate, pick: Callable[[float, float], float], limit: float | None) -> Estimate:
    if estimate.pf is None or limit is None or (pf := pick(estimate.pf, limit)) == estimate.pf:
        return estimate
    interval = estimate.interval and (min(estimate.interval[0], pf), max(estimate.interval[1], pf))
    return replace(estimate, pf=pf, interval=interval)


def _trusted(estimate: Estimate) -> float | None:
    return estimate.pf if estimate.converged else None


def _nest(found: dict[Case, Sides]) -> None:
    """Make the bounds over a wider range contain those over a narrower one, as noise may not have left them."""
    narrower: dict[tuple[str, Case], Case] = {}  # the last case met along each axis, with all else the same
    for case in sorted(found, key=lambda case: [each.breadth or 0 for each in case.coordinates]):
        lower, upper = found[case]
        lower = _limit(lower, min, upper.pf)
        for axis in (each.axis for each in case.coordinates if each.breadth is not None):
            line = axis, case.without(axis)
            if line in narrower and lower.pf != upper.pf:
                inner = found[narrower[line]]
                lower, upper = _limit(lower, min, _trusted(inner.lower)), _limit(upper, max, _trusted(inner.upper))
            narrower[line] = case
        found[case] = Sides(lower, upper)


def _order_system(problem: Problem, found: dict[Case, Sides]) -> None:
    """Keep a series system at least as likely to fail as each of its modes, and a parallel one at most."""
    rule = problem.system.rule
    if rule not in ("series", "parallel"):
        return
    pick = max if rule == "series" else min
    for case in [case for case in found if case.limit_state == SYSTEM]:
        lower, upper = found[case]
        for mode in (found[case.of(name)] for name in problem.limit_states):
            lower, upper = _limit(lower, pick, _trusted(mode.lower)), _limit(upper, pick, _trusted(mode.upper))
        found[case] = Sides(lower, upper)


def _row(case: Case, sides: Sides) -> Row:
    lower, upper = sides
    details = dict(upper.details)
    if upper.importance:
        details["importance"] = upper.importance
    if lower.attained or upper.attained:
        details["attained"] = {"pf_lower": lower.attained, "pf_upper": upper.attained}
    return Row(
        case,
        upper.method,
        lower.pf,
        upper.pf,
        lower.interval[0] if lower.interval else None,
        upper.interval[1] if upper.interval else None,
        tuple(dict.fromkeys([*upper.notices, *lower.notices])),
        details,
    )


def _warnings(problem: Problem, found: dict[Case, Sides]) -> list[Notice]:
    """Return each warning once, with the rows to which it applies."""
    treated = "safe for pf_lower and as failed for pf_upper" if problem.on_failure == "bound" else "failed"
    unknown = Notice(
        "unknown_responses",
        f"the limit state is unknown for some samples (a failed run, or NaN). They count as {treated}.",
    )
    alone = len(problem.limit_states) == 1
    cases: dict[str, dict[str, list[Case]]] = defaultdict(lambda: defaultdict(list))
    for case in sorted(found, key=lambda case: case.limit_state != SYSTEM):
        if case.limit_state == SYSTEM or not alone:
            lower, upper = found[case]
            for notice in dict.fromkeys([*upper.notices, *lower.notices, *[unknown] * bool(upper.rests_on_unknown)]):
                cases[notice.code][notice.message].append(case)
    notices = []
    for code, messages in cases.items():
        listed = list(messages.items())
        notices += [Notice(code, f"{_name(named)}: {message}") for message, named in listed[:_MOST_MESSAGES]]
        if rest := list(dict.fromkeys(case for _, named in listed[_MOST_MESSAGES:] for case in named)):
            notices.append(Notice(code, f"{_name(rest)}: the same, with other figures."))
    return notices


def _name(cases: list[Case]) -> str:
    named = "; ".join(map(str, cases[:_MOST_NAMED]))
    return named if len(cases) <= _MOST_NAMED else f"{named} and {len(cases) - _MOST_NAMED} more"
