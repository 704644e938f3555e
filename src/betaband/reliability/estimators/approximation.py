"""What the methods that work from a most probable point have in common."""

from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from betaband.reliability.approximations.hlrf import MostProbablePoint
from betaband.reliability.approximations.limit_state_function import remembering
from betaband.reliability.assess import bounds_of
from betaband.reliability.estimate import Estimate, FailurePoints
from betaband.reliability.estimators.base import Estimator, stream
from betaband.reliability.estimators.cross_check import check_approximation
from betaband.reliability.estimators.importance_sampling import ImportanceSampling
from betaband.reliability.event import Event
from betaband.reliability.problem import Problem
from betaband.reliability.results.failed_samples import shares

NOT_CONVERGED = "not_converged"
_NEGLIGIBLE_COV = 0.005  # beside the error of the approximation itself


class Approximation(Estimator):
    """An estimator with no error estimate of its own. Where sampling is cheap, a simulation gives it an interval."""

    searches_ranges = True
    checks_itself: ClassVar[bool] = False
    """Whether it spends runs on a check of its own, so that it is not worth more of the model's."""

    def refusal(self, problem: Problem) -> str | None:
        if problem.evidence:
            return f"{self.method} cannot condition on evidence. Use `reliability: auto`, or remove `given`."
        read = problem.names_read | set(problem.reads)
        if discrete := [name for name in problem.inputs.discrete if name in read]:
            return (
                f"{self.method} needs the slope of the limit state in each variable, and the discrete variable "
                f"{discrete[0]} has none. Use `reliability: auto`."
            )
        return None

    def estimate(self, events: Sequence[Event], seed: int) -> list[Estimate]:
        problem, effort = remembering(events[0].problem), events[0].effort
        found = self.approximate([replace(event, problem=problem) for event in events], seed)
        if not (effort.search.exhaustive if self.checks_itself else effort.is_free):
            return found
        return [_checked(event, estimate, seed) for event, estimate in zip(events, found, strict=True)]

    def approximate(self, events: Sequence[Event], seed: int) -> list[Estimate]:
        raise NotImplementedError

    def at_point(self, event: Event, point: MostProbablePoint, pf: float, attained: dict[str, float]) -> Estimate:
        """Return an estimate with what its most probable point shows."""
        inputs, fixed = event.problem.inputs, event.fixed | point.at
        sample = event.sample(point.u[None])
        values = sample.points(fixed)
        return Estimate(
            self.method,
            pf,
            failures=FailurePoints(point.u[None], np.ones(1), most_probable=True),
            attained=attained,
            importance=shares(event, inputs.transform.influence(point.alpha[None], fixed, point.u[None])[0] ** 2),
            details={"most_probable_point": {name: float(values[name][0]) for name in inputs.random}},
        )

    def not_found(self) -> Estimate:
        message = (
            "no most probable point was found; the limit state may be flat, noisy or undefined there. "
            "Use `reliability: auto`."
        )
        return Estimate(self.method, None).warn(NOT_CONVERGED, message, invalidates=True)


def _checked(event: Event, estimate: Estimate, seed: int) -> Estimate:
    """A `fixed` bound is checked at the values that attain it, and so not at all if the method found none."""
    if not estimate.attained.keys() >= event.overall.keys():
        return estimate
    pinned = event.pinned({name: estimate.attained[name] for name in event.overall})
    return check_approximation(pinned, estimate, stream(seed))


def simulate_approximation(event: Event, seed: int) -> Estimate:
    """Integrate an event's approximation, closely enough for the sampling error not to count."""
    (estimate,) = bounds_of(ImportanceSampling(target_cov=_NEGLIGIBLE_COV), [event], seed).values()
    return replace(estimate, errors={}, notices=())
