"""How a probability that runs of the model itself have corrected takes the place of a surrogate's estimate.

A correction is made for one step, at one design and level. The same question over a lifetime, or close by, takes the
factor by which the surrogate was off there.
"""

from collections.abc import Sequence
from dataclasses import replace

from numpy.random import Generator

from betaband.reliability.errors.budget import Error
from betaband.reliability.estimate import Estimate
from betaband.reliability.event import Event
from betaband.reliability.problem import Correction
from betaband.reliability.questions.failure_regions import find_regions
from betaband.reliability.simulation.importance_sampling import integrate
from betaband.study.types import SYSTEM

NEAR = 0.03  # of a design variable's range: the surrogate is off by much the same factor within it
_REPLACED = ("surrogate", "noise", "extrapolation")
_COV, _SAMPLES = 0.01, (10_000, 200_000)  # of the surrogate's own probability, which the factor rests on


def question(event: Event) -> str:
    """The same text for all events of one study that ask about the same limit states."""
    problem = event.problem
    return repr(
        (list(problem.limit_states) if event.limit_state == SYSTEM else [event.limit_state], [*problem.evidence])
    )


def corrected(events: Sequence[Event], estimates: Sequence[Estimate], rng: Generator) -> list[Estimate]:
    """Return the estimates of some events that are the same but for their spans."""
    event, whole = events[0], _of_lifetime(events, estimates)
    at = event.fixed | max(estimates, key=lambda each: each.pf or 0.0).attained
    found = next((each for each in event.problem.corrections if _serves(each, event, at)), None)
    if found is None or not whole:
        return list(estimates)
    if event.span is None and found.at == at and found.level == event.level:
        return [_replaced(estimate, found) for estimate in estimates]
    there = replace(event.pinned(found.at), level=found.level, span=None)
    predicted = integrate(there, find_regions(there, rng).density, rng, _COV, *_SAMPLES).pf
    return [_scaled(each, found, predicted, (each.pf or 0.0) / whole) if predicted else each for each in estimates]


def _serves(correction: Correction, event: Event, at: dict[str, float]) -> bool:
    if correction.question != question(event) or correction.at.keys() != at.keys():
        return False
    reach = {name: NEAR * (upper - lower) for name, (lower, upper) in event.problem.inputs.design.items()}
    return all(abs(value - at[name]) <= reach.get(name, 0.0) for name, value in correction.at.items())


def _of_lifetime(events: Sequence[Event], estimates: Sequence[Estimate]) -> float:
    """The probability of failing at all: before the time that was survived, and after it."""
    starts = [event.span[0] if event.span else 0 for event in events]
    return sum(
        max((each.pf or 0.0 for own, each in zip(starts, estimates, strict=True) if own == start), default=0.0)
        for start in {0, events[0].problem.survived}
    )


def _replaced(estimate: Estimate, found: Correction) -> Estimate:
    """Where runs failed, the correction is to the surrogate's guess there, so it moves both bounds by its size."""
    if estimate.pf is None or estimate.interval is None:
        return estimate
    shift = estimate.pf - found.predicted if estimate.rests_on_unknown else 0.0
    new = replace(estimate, pf=min(max(found.pf + shift, 0.0), 1.0)).without_errors([*_REPLACED, "sampling", "method"])
    new = new.with_error("sampling", 0.0, 0.0).with_error("correction", found.pf - found.lower, found.upper - found.pf)
    return _noted(new, estimate, found)


def _scaled(estimate: Estimate, found: Correction, predicted: float, share: float) -> Estimate:
    """A span that holds only a `share` of the failures keeps the rest of its band: the runs were mostly elsewhere."""
    if estimate.pf is None or estimate.interval is None:
        return estimate
    new, kept = estimate.scaled(found.pf / predicted), max(1 - share, 0.0)
    errors = {
        source: Error(below * kept, above * kept) if source in _REPLACED else Error(below, above)
        for source, (below, above) in new.errors.items()
    }
    below, above = ((new.pf or 0.0) * abs(end / found.pf - 1) for end in (found.lower, found.upper))
    return _noted(replace(new, errors=errors).with_error("correction", below, above), estimate, found)


def _noted(new: Estimate, old: Estimate, found: Correction) -> Estimate:
    notices = tuple(notice for notice in new.notices if notice.code != "extrapolation")
    return replace(
        new, notices=notices, details=new.details | {"corrected": {"runs": found.runs, "surrogate_pf": old.pf}}
    )
