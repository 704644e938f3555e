"""What the methods that work from a most probable point have in common."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from betaband.reliability.approximations.hlrf import MostProbablePoint
from betaband.reliability.approximations.limit_state_function import remembering
from betaband.reliability.estimate import Estimate
from betaband.reliability.estimators.base import Estimator, stream
from betaband.reliability.estimators.cross_check import cross_check
from betaband.reliability.estimators.importance_sampling import ImportanceSampling
from betaband.reliability.event import Event
from betaband.reliability.failed_samples import check_extrapolation, shares

NOT_CONVERGED = "not_converged"
_NEGLIGIBLE_COV = 0.005  # beside the error of the approximation itself


class Approximation(Estimator):
    """An estimator with no error estimate of its own. Where evaluations are free, a simulation checks it."""

    def estimate(self, events: Sequence[Event], seed: int) -> list[Estimate]:
        problem = remembering(events[0].problem)
        found = self.approximate([replace(event, problem=problem) for event in events], seed)
        if not problem.effort.search.exhaustive:
            return found
        return [
            cross_check(event.pinned({name: each.attained[name] for name in event.overall}), each, stream(seed))
            if each.attained.keys() >= event.overall.keys()
            else each
            for event, each in zip(events, found, strict=True)
        ]

    def approximate(self, events: Sequence[Event], seed: int) -> list[Estimate]:
        raise NotImplementedError

    def at_point(self, event: Event, point: MostProbablePoint, pf: float, attained: dict[str, float]) -> Estimate:
        """Return an estimate with what its most probable point shows."""
        inputs, fixed = event.problem.inputs, event.fixed | point.at
        sample = event.sample(point.u[None])
        values = sample.points(fixed)
        estimate = Estimate(
            self.method,
            pf,
            attained=attained,
            importance=shares(event, inputs.transform.influence(point.alpha[None], fixed)[0] ** 2),
            details={"most_probable_point": {name: float(values[name][0]) for name in inputs.random}},
        )
        return check_extrapolation(event, estimate, sample, np.ones(1))

    def not_found(self) -> Estimate:
        message = (
            "no most probable point was found; the limit state may be flat, noisy or undefined there. "
            "Use `reliability: auto`."
        )
        return Estimate(self.method, None).warn(NOT_CONVERGED, message, invalidates=True)


def simulate_approximation(event: Event, seed: int) -> Estimate:
    """Integrate an event's approximation, closely enough for the sampling error not to count."""
    (estimate,) = ImportanceSampling(target_cov=_NEGLIGIBLE_COV).estimate([event], seed)
    return replace(estimate, interval=None, notices=())
