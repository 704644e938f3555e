"""The one order in which every answer is made.

1. Fix the case, and the imprecise values that may attain each of its bounds.
2. Ask the question at each of those: a probability, or a first passage within a span of time.
3. Condition it on the evidence, and on survival until that span.
4. Take the extreme of these final answers.

Each step adds its errors to the estimate, whose interval joins them.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from betaband.errors import AnalysisError, InputError
from betaband.reliability.bounds.events import bound_event
from betaband.reliability.bounds.fixed import Extremes, extreme_values
from betaband.reliability.case import Case, Coordinate, alpha_cut
from betaband.reliability.errors.correction import corrected
from betaband.reliability.errors.limit_state_band import HIGH, LOW
from betaband.reliability.errors.surrogate import warned_if_wide
from betaband.reliability.estimate import Estimate
from betaband.reliability.estimators.base import Estimator, stream
from betaband.reliability.event import Event
from betaband.reliability.evidence.conditioning import given, impossible, survival
from betaband.reliability.pending import together
from betaband.reliability.problem import Problem
from betaband.reliability.results.consistency import Sides, tabulate
from betaband.reliability.results.row import Row
from betaband.study.types import SYSTEM

_STILL_MOVING = (
    "the search for the imprecise values that attain this bound was still gaining when it stopped, so the bound may be "
    "too narrow. `bounds: envelope` gives bounds that contain it."
)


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
    events = {case: tuple(bound_event(problem, case, estimator.bounds, up) for up in (False, True)) for case in cases}
    found = bounds_of(estimator, [event for pair in events.values() for event in pair], seed)
    if problem.on_failure == "stop" and any(estimate.rests_on_unknown for estimate in found.values()):
        raise AnalysisError("A limit state is undefined (NaN) for some samples, and on_failure is 'stop'.")
    if problem.on_failure == "bound":  # with no ranges, the sides differ only if something was unknown
        split = {case: up for case, (_, up) in events.items() if not up.ranges and found[up.key].rests_on_unknown}
        events |= {case: (replace(up, upper=False, unknown_fails=False), up) for case, up in split.items()}
        found |= bounds_of(estimator, [events[case][0] for case in split], seed)
    return tabulate(problem, {case: Sides(*(found[e.key] for e in pair)) for case, pair in events.items()}, events)


def bounds_of(estimator: Estimator, events: Sequence[Event], seed: int) -> dict[Hashable, Estimate]:
    """Return the final answer to each of some events of one problem, by its key."""
    groups = _alike({event.key: event for event in events}.values())
    searches = together(partial(_candidates, estimator, group, seed) for group in groups)
    asked = {
        event.key: [(values, event.pinned(values)) for values in search.candidates]
        for group, search in zip(groups, searches, strict=True)
        for event in group
    }
    answers = _conditional(estimator, [pinned for each in asked.values() for _, pinned in each], seed)
    found = {}
    for group, search in zip(groups, searches, strict=True):
        for event in group:
            own = [(values, answer) for values, pinned in asked[event.key] if (answer := answers[pinned.key])]
            if not own:
                raise _ruled_out(event)
            best = warned_if_wide(_extreme(event, own))
            short = search.shortfall * (best.pf or 0.0)
            best = best.with_error("search", 0.0, short) if event.upper else best.with_error("search", short, 0.0)
            found[event.key] = best if search.at_rest else best.warn("not_converged", _STILL_MOVING, invalidates=True)
    return found


def _alike(events: Iterable[Event]) -> list[list[Event]]:
    """Return the events in groups that differ only in their spans."""
    groups = defaultdict(list)
    for event in events:
        groups[replace(event, span=None).key].append(event)
    return list(groups.values())


def _candidates(estimator: Estimator, group: list[Event], seed: int) -> Extremes:
    """Where the surrogate is unsure, the bound may be attained at other values than it predicts."""
    event, spans = group[0], [event.span for event in group if event.span]
    if estimator.searches_ranges or not event.overall:
        return Extremes([{}])
    found = extreme_values(event, stream(seed, 1), spans)
    if event.problem.surrogate is None:
        return found
    outer = replace(event, edge=LOW if event.upper else HIGH)
    longest = sorted(spans, key=lambda span: span[0] - span[1])[:1]
    doubts = [
        each for each in extreme_values(outer, stream(seed, 1), longest).candidates if each not in found.candidates
    ]
    return found._replace(candidates=found.candidates + doubts)


def _conditional(estimator: Estimator, events: list[Event], seed: int) -> dict[Hashable, Estimate | None]:
    """Return each event's probability, given the evidence and survival until its span; None if those cannot be."""
    pasts = {event.key: replace(event, span=(0, event.span[0])) for event in events if event.span and event.span[0]}
    needed = {event.key: event for event in [*events, *pasts.values()]}
    found: dict[Hashable, Estimate | None] = dict(_estimates(estimator, list(needed.values()), seed))
    if events and events[0].problem.evidence:
        for key, evidence in _of_evidence(estimator, list(needed.values()), seed + 1).items():
            joint = found[key]
            found[key] = given(joint, evidence) if joint and (evidence.pf or evidence.rests_on_unknown) else None
    conditional = {}
    for event in events:
        answer = found[event.key]
        if answer and event.span and event.key in pasts and (before := found[pasts[event.key].key]):
            is_claimed = event.span[0] == event.problem.survived
            answer = None if before.pf == 1 and is_claimed else given(answer, survival(before))
        conditional[event.key] = answer
    return conditional


def _of_evidence(estimator: Estimator, events: list[Event], seed: int) -> dict[Hashable, Estimate]:
    """Return the probability of each event's evidence. An upper bound on Pf takes the least that failed runs leave."""
    asked: dict[Hashable, Event] = {}
    for event in events:
        if (values := tuple(event.fixed.items())) not in asked:
            asked[values] = event.evidence
    most = _estimates(estimator, list(asked.values()), seed)
    open_ones = {
        values: replace(each, unknown_fails=False) for values, each in asked.items() if most[each.key].rests_on_unknown
    }
    least = _estimates(estimator, list(open_ones.values()), seed)
    found = {}
    for event in events:
        values = tuple(event.fixed.items())
        found[event.key] = most[asked[values].key]
        if values in open_ones and event.unknown_fails:
            found[event.key] = replace(least[open_ones[values].key], rests_on_unknown=True)
    return found


def _estimates(estimator: Estimator, events: list[Event], seed: int) -> dict[Hashable, Estimate]:
    if not events:
        return {}
    if events[0].dimension:
        estimates = estimator.estimate(events, seed)
    else:
        estimates = together(partial(_decide, estimator.method, event) for event in events)
    found = {event.key: estimate for event, estimate in zip(events, estimates, strict=True)}
    for group in _alike(events) if events[0].problem.corrections else ():
        keys = [event.key for event in group]
        found |= zip(keys, corrected(group, [found[key] for key in keys], stream(seed, 3)), strict=True)
    return found


def _decide(method: str, event: Event) -> Estimate:
    """With nothing random, an event happens or it does not."""
    sample, event = event.sample(np.empty((1, 0))), replace(event, scaled=bool(event.per_sample))
    attained = event.envelope.attained(sample) if event.per_sample else {}
    pf = float(event.margin_at(sample, attained)[0] <= 0)
    unknown = bool(pf and event.fails_by_unknown(sample)[0])
    return Estimate.sampled(method, pf, (pf, pf), attained=attained, rests_on_unknown=unknown)


def _extreme(event: Event, answers: list[tuple[dict[str, float], Estimate]]) -> Estimate:
    """The interval reaches as far out as that of any of the values."""
    values, best = (max if event.upper else min)(answers, key=lambda each: each[1].pf or 0.0)
    for ends in [each.interval for _, each in answers if each.interval and each is not best]:
        assert ends is not None and best.pf is not None
        best = best.reaching((best.pf, ends[1]) if event.upper else (ends[0], best.pf), "worst_value")
    return replace(best, attained=best.attained | values)


def _ruled_out(event: Event) -> AnalysisError:
    if not event.problem.survived or event.problem.evidence:
        return impossible(event.problem)
    return AnalysisError(
        f"No sample of {event.limit_state} survives as long as `given` says. Check that time, and the model."
    )
