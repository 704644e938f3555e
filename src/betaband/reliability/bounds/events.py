"""The first step of every answer: a case becomes an event for each of its bounds."""

from dataclasses import replace
from typing import Literal

from betaband.reliability.case import INTENSITY, SURVIVED, TIME, Case
from betaband.reliability.event import Event, TimeSpan
from betaband.reliability.problem import Problem
from betaband.uncertainty.inputs import OWN

Bounds = Literal["envelope", "fixed"]


def bound_event(problem: Problem, case: Case, bounds: Bounds, upper: bool) -> Event:
    """Fix the design and the case's values, and say of each range whether it may differ from sample to sample.

    A ranged parameter has one value for all samples. So has a value that evidence reads, and survival reads them all.
    """
    inputs, names = problem.inputs, list(problem.limit_states)
    ranges, fixed = case.ranges(inputs), dict(case.design)
    for name in (name for each in case.coordinates if each.axis == INTENSITY for name, _ in each.ranges):
        own = {name: (x, x) for name, x in fixed.items()} | case.without(INTENSITY).ranges(inputs)
        ranges |= {name + OWN: own[name]} if name in own and name in problem.observed else {}
    fixed |= {name: low for name, (low, high) in ranges.items() if low == high}
    span = None if problem.time is None or problem.time.name in fixed else _span(problem, case)
    event = Event(problem, names[0] if len(names) == 1 else case.limit_state, fixed, span=span)
    if not (wide := {name: (low, high) for name, (low, high) in ranges.items() if low < high}):
        return event
    varies = not inputs.random or (bounds == "envelope" and not problem.survived and case.value_on(SURVIVED) is None)
    constant = {*inputs.parameter_ranges, *problem.observed, *(name for name in wide if name.endswith(OWN))}
    per_sample = {name: each for name, each in wide.items() if varies and name not in constant}
    overall = {name: each for name, each in wide.items() if name not in per_sample}
    unknown_fails = upper or problem.on_failure != "bound"
    return replace(event, per_sample=per_sample, overall=overall, upper=upper, unknown_fails=unknown_fails)


def _span(problem: Problem, case: Case) -> TimeSpan:
    """Return the steps survived, and the steps up to the end. By default these are the problem's own."""
    time = problem.time
    assert time is not None
    start, end = case.value_on(SURVIVED), case.value_on(TIME)
    return problem.survived if start is None else time.steps_in(start) or 0, time.steps_in(end or time.to) or 0
