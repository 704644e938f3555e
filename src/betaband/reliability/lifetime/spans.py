"""The span of time that a case is about, and the condition that the structure has survived until its start."""

from dataclasses import replace

from betaband.errors import AnalysisError
from betaband.reliability.case import SURVIVED, TIME, Case, Coordinate
from betaband.reliability.conditioning import ratio
from betaband.reliability.estimate import Estimate
from betaband.reliability.problem import Problem
from betaband.reliability.rows import Sides


def span_of(problem: Problem, case: Case) -> tuple[int, int] | None:
    """Return the steps survived, and the steps up to the end. By default these are the problem's own."""
    if (time := problem.time) is None:
        return None
    start, end = case.value_on(SURVIVED), case.value_on(TIME)
    return problem.survived if start is None else time.steps_in(start) or 0, time.steps_in(end or time.to) or 0


def past_of(problem: Problem, case: Case) -> Case | None:
    """Return the case of a failure before this one's span starts, if there is such a time."""
    if problem.time is None or not (start := (span_of(problem, case) or (0, 0))[0]):
        return None
    case = case.without(TIME).without(SURVIVED)
    before = Coordinate(TIME, problem.time.times[start - 1]), Coordinate(SURVIVED, 0.0)
    return replace(case, coordinates=(*case.coordinates, *before))


def given_survival(problem: Problem, case: Case, first_failure: Sides, past: Sides) -> Sides:
    """Each bound is that of the structure which attains it throughout, before the span as well as in it."""
    if (span_of(problem, case) or (0, 0))[0] == problem.survived and past.lower.pf == 1:
        raise AnalysisError(f"No sample of {case} survives as long as `given` says. Check that time, and the model.")
    return Sides(*(ratio(joint, _complement(before)) for joint, before in zip(first_failure, past, strict=True)))


def _complement(failure: Estimate) -> Estimate:
    assert failure.pf is not None and failure.interval is not None
    return Estimate(failure.method, 1 - failure.pf, (1 - failure.interval[1], 1 - failure.interval[0]))
