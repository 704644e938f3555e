"""The default: the simulation that suits the problem."""

from typing import Any, Literal

from numpy.random import Generator

from betaband.reliability.estimate import Estimate
from betaband.reliability.estimators.base import Estimator
from betaband.reliability.estimators.importance_sampling import ToTarget
from betaband.reliability.estimators.subset import Subset
from betaband.reliability.event import Event
from betaband.reliability.problem import Problem
from betaband.reliability.questions.first_passage.estimator import FirstPassage

_SUBSET_SAMPLES = 400_000  # in each level; a sampling error of a few per cent at a Pf of 1e-6
_SUBSET_VALUES = 20_000_000  # 160 MB for one level
_MOST_TERMS = 300  # a mixture for the weakest of 200 points of a field took 15 s, and of 500 several minutes


class Auto(ToTarget):
    """Plain sampling for a common failure, importance sampling for a rare one, and subsets where no mixture fits."""

    method: Literal["auto"] = "auto"

    def simulate(self, event: Event, rng: Generator) -> Estimate:
        is_fine = event.problem.inputs.fields and event.dimension > _MOST_TERMS
        if is_fine and event.effort.is_free and not (self.samples or self.target_cov):
            return Subset(samples=2 * _SUBSET_VALUES // event.dimension).unchecked(event, rng)
        estimate = self.sample_adaptively(event, rng)
        if estimate.converged or not event.effort.is_free or self.samples or not estimate.pf:
            return estimate
        other = Subset(samples=min(_SUBSET_SAMPLES, _SUBSET_VALUES // event.dimension)).simulate(event, rng)
        return other if other.converged and _width(other) < 2 * _width(estimate) else estimate


def _width(estimate: Estimate) -> float:
    lower, upper = estimate.interval or (0.0, 1.0)
    return (upper - lower) / upper


def simulation_for(problem: Problem, **keys: Any) -> Estimator:
    """Return the default estimator, for a question that the study's own choice of method does not govern."""
    return FirstPassage.of(Auto(**keys)) if problem.time else Auto(**keys)
