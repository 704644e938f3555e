"""All rows of a result: each limit state and the system, at each design, alpha level and swept width."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from betaband.errors import AnalysisError
from betaband.reliability.estimate import Estimate
from betaband.reliability.estimators.base import Estimator
from betaband.reliability.event import Event
from betaband.reliability.problem import Problem, together
from betaband.reliability.results import Assessment
from betaband.reliability.rows import Case, Sides, tabulate
from betaband.study.types import SYSTEM
from betaband.uncertainty.random_variable import Ranges


def assess(problem: Problem, estimator: Estimator, designs: Sequence[dict[str, float]], seed: int) -> Assessment:
    """Estimate every row. A costly model may raise `Pending`; the same call then gets further once those are run."""
    if reason := estimator.refusal(problem):
        raise problem.study.error(["reliability"], reason)
    study = problem.study
    levels: Sequence[float | None] = estimator.levels() if problem.inputs.fuzzy else [None]
    widths = [(name, width) for name, listed in sorted(study.sweep.items()) for width in sorted(set(listed))]
    cases = [
        Case(name, tuple(design.items()), alpha, swept)
        for swept in [None, *widths]
        for design in designs
        for alpha in levels
        for name in [*study.limit_states, SYSTEM]
    ]
    return tabulate(problem, estimate_cases(problem, estimator, cases, seed))


def estimate_cases(problem: Problem, estimator: Estimator, cases: Sequence[Case], seed: int) -> dict[Case, Sides]:
    """Return the lower and upper estimate of each case."""
    events = {case: [_event(problem, estimator, case, upper) for upper in (False, True)] for case in cases}
    found = _estimate_once(estimator, [event for pair in events.values() for event in pair], seed)

    if problem.on_failure == "stop" and any(estimate.rests_on_unknown for estimate in found.values()):
        raise AnalysisError("A limit state is undefined (NaN) for some samples, and on_failure is 'stop'.")
    if problem.on_failure == "bound":  # with no ranges, the sides differ only if something was unknown
        split = [pair for pair in events.values() if not pair[1].ranges and found[pair[1].key].rests_on_unknown]
        for pair in split:
            pair[0] = replace(pair[1], upper=False, unknown_fails=False)
        found |= _estimate_once(estimator, [pair[0] for pair in split], seed)
    return {case: Sides(found[lower.key], found[upper.key]) for case, (lower, upper) in events.items()}


def _event(problem: Problem, estimator: Estimator, case: Case, upper: bool) -> Event:
    inputs, names = problem.inputs, list(problem.study.limit_states)
    ranges = inputs.ranges(case.alpha)
    if case.swept is not None:
        ranges[case.swept[0]] = inputs.at_width(*case.swept)
    points = {name: lower for name, (lower, upper) in ranges.items() if lower == upper}
    event = Event(problem, names[0] if len(names) == 1 else case.limit_state, dict(case.design) | points)
    ranges, parameters = _wide(ranges), _wide(inputs.parameter_ranges)
    if not ranges and not parameters:
        return event
    per_sample = ranges if estimator.bounds == "envelope" or not inputs.random else {}
    overall = {name: span for name, span in (ranges | parameters).items() if name not in per_sample}
    unknown_fails = upper or problem.on_failure != "bound"
    return replace(event, per_sample=per_sample, overall=overall, upper=upper, unknown_fails=unknown_fails)


def _wide(ranges: Ranges) -> Ranges:
    return {name: (lower, upper) for name, (lower, upper) in ranges.items() if lower < upper}


def _estimate_once(estimator: Estimator, events: list[Event], seed: int) -> dict[Hashable, Estimate]:
    distinct = {event.key: event for event in events}
    if events and events[0].dimension:
        found = estimator.estimate(list(distinct.values()), seed)
    else:
        found = together(lambda event=event: _decide(estimator.method, event) for event in distinct.values())
    return dict(zip(distinct, found, strict=True))


def _decide(method: str, event: Event) -> Estimate:
    """With nothing random, an event happens or it does not."""
    sample = event.sample(np.empty((1, 0)))
    attained = event.envelope.attained(sample) if event.per_sample else {}
    pf = float(event.margin_at(sample, attained)[0] <= 0)
    unknown = bool(pf and event.fails_by_unknown(sample)[0])
    return Estimate(method, pf, (pf, pf), attained=attained, rests_on_unknown=unknown)
