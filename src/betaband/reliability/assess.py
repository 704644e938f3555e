"""From cases to rows: each case becomes an event for its lower bound and one for its upper, which are estimated."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from betaband.errors import AnalysisError, InputError
from betaband.reliability.case import Case, Coordinate, alpha_cut
from betaband.reliability.conditioning import conditional
from betaband.reliability.correction import corrected
from betaband.reliability.estimate import Estimate
from betaband.reliability.estimators.base import Estimator
from betaband.reliability.event import Event
from betaband.reliability.lifetime.spans import given_survival, past_of, span_of
from betaband.reliability.pending import together
from betaband.reliability.problem import Problem
from betaband.reliability.results import Row
from betaband.reliability.rows import Sides, tabulate
from betaband.study.types import SYSTEM


def assess(
    problem: Problem,
    estimator: Estimator,
    designs: Sequence[dict[str, float]],
    seed: int,
    places: Sequence[tuple[Coordinate, ...]] = ((),),
) -> list[Row]:
    """Estimate each limit state and the system, at each design and alpha level, at each of `places` on other axes.

    A costly model may raise `Pending`; the same call then gets further once those points are run.
    """
    if reason := estimator.refusal(problem):
        raise InputError(f"reliability: {reason}")
    inputs = problem.inputs
    cuts = [(alpha_cut(inputs, level),) for level in estimator.levels()] if inputs.fuzzy else [()]
    cases = [
        Case(name, tuple(design.items()), (*cut, *place))
        for place in places
        for design in designs
        for cut in cuts
        for name in [*problem.limit_states, SYSTEM]
    ]
    pasts = {case: past for case in cases if (past := past_of(problem, case))}
    found = _estimate_cases(problem, estimator, list(dict.fromkeys([*cases, *pasts.values()])), seed)
    if problem.evidence:
        places_of_evidence = list(dict.fromkeys(case.of(SYSTEM) for case in found))
        evidence = _estimate_cases(problem.of_evidence(), estimator, places_of_evidence, seed + 1)
        found = {case: conditional(problem, sides, evidence[case.of(SYSTEM)]) for case, sides in found.items()}
    found |= {case: given_survival(problem, case, found[case], found[past]) for case, past in pasts.items()}
    return tabulate(problem, {case: found[case] for case in cases})


def row_event(problem: Problem, row: Row, side: Literal["pf_lower", "pf_upper"]) -> Event:
    """Return the event of one of a row's bounds, at the imprecise values that attain it."""
    middles = {name: (lower + upper) / 2 for name, (lower, upper) in row.case.ranges(problem.inputs).items()}
    attained = row.details.get("attained", {}).get(side, {})
    if problem.time is not None:
        attained = attained | {problem.time.name: row.details.get("governing_time", problem.time.to)}
    unknown_fails = side == "pf_upper" or problem.on_failure != "bound"
    return Event(problem, row.limit_state, row.design | middles | attained, unknown_fails=unknown_fails)


def _estimate_cases(problem: Problem, estimator: Estimator, cases: Sequence[Case], seed: int) -> dict[Case, Sides]:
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
    inputs, names = problem.inputs, list(problem.limit_states)
    ranges = case.ranges(inputs)
    values = {name: low for name, (low, high) in ranges.items() if low == high}
    event = Event(problem, names[0] if len(names) == 1 else case.limit_state, dict(case.design) | values)
    event.span = span_of(problem, case)
    wide = {name: span for name, span in ranges.items() if name not in values}
    if not wide:
        return event
    per_sample = {}
    if estimator.bounds == "envelope" or not inputs.random:  # a ranged parameter is always one value for all samples
        per_sample = {name: span for name, span in wide.items() if name not in inputs.parameter_ranges}
    overall = {name: span for name, span in wide.items() if name not in per_sample}
    unknown_fails = upper or problem.on_failure != "bound"
    return replace(event, per_sample=per_sample, overall=overall, upper=upper, unknown_fails=unknown_fails)


def _estimate_once(estimator: Estimator, events: list[Event], seed: int) -> dict[Hashable, Estimate]:
    distinct = {event.key: event for event in events}
    if events and events[0].dimension:
        found = estimator.estimate(list(distinct.values()), seed)
    else:
        found = together(lambda event=event: _decide(estimator.method, event) for event in distinct.values())
    return {key: corrected(event, estimate) for (key, event), estimate in zip(distinct.items(), found, strict=True)}


def _decide(method: str, event: Event) -> Estimate:
    """With nothing random, an event happens or it does not."""
    sample = event.sample(np.empty((1, 0)))
    attained = event.envelope.attained(sample) if event.per_sample else {}
    pf = float(event.margin_at(sample, attained)[0] <= 0)
    unknown = bool(pf and event.fails_by_unknown(sample)[0])
    return Estimate(method, pf, (pf, pf), attained=attained, rests_on_unknown=unknown)
