"""A probability that runs of the model itself have corrected, and how it takes the place of a surrogate's estimate."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from betaband.reliability.estimate import Estimate
from betaband.study.types import SYSTEM

if TYPE_CHECKING:
    from betaband.reliability.event import Event


@dataclass(frozen=True)
class Correction:
    pf: float
    lower: float
    upper: float
    predicted: float  # by the last surrogate alone
    runs: int


def question(event: "Event", fixed: Mapping[str, float]) -> str:
    """The same text for all events that ask for the same probability of one study."""
    problem = event.problem
    modes = list(problem.limit_states) if event.limit_state == SYSTEM else [event.limit_state]
    rule = problem.system.rule if len(modes) > 1 else None
    margins = [problem.limit_states[name].canonical for name in modes]
    evidence = [margin.canonical for margin in problem.evidence.values()]
    return repr((margins, rule, evidence, sorted((name, float(value)) for name, value in fixed.items())))


def corrected(event: "Event", estimate: Estimate) -> Estimate:
    """Where runs failed, the correction is to the surrogate's guess there, so it moves both bounds by its size."""
    corrections = event.problem.corrections
    found = corrections.get(question(event, event.fixed)) if corrections and not (event.ranges or event.span) else None
    if found is None or estimate.pf is None or estimate.interval is None:
        return estimate
    shift = estimate.pf - found.predicted if estimate.rests_on_unknown else 0.0
    pf, lower, upper = (min(max(value + shift, 0.0), 1.0) for value in (found.pf, found.lower, found.upper))
    notices = tuple(notice for notice in estimate.notices if notice.code not in ("surrogate_error", "extrapolation"))
    details = estimate.details | {"corrected": {"runs": found.runs, "surrogate_pf": estimate.pf}}
    return replace(estimate, pf=pf, interval=(lower, upper), notices=notices, details=details)
