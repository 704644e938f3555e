"""The default: the simulation that suits the problem."""

from typing import Literal

from numpy.random import Generator

from betaband.reliability.estimate import Estimate
from betaband.reliability.estimators.importance_sampling import ToTarget
from betaband.reliability.estimators.subset import Subset
from betaband.reliability.event import Event

_SUBSET_SAMPLES = 400_000  # in each level; a sampling error of a few per cent at a Pf of 1e-6
_SUBSET_VALUES = 20_000_000  # 160 MB for one level


class Auto(ToTarget):
    """Plain sampling for a common failure, importance sampling for a rare one, and subsets where no mixture fits."""

    method: Literal["auto"] = "auto"

    def simulate(self, event: Event, rng: Generator) -> Estimate:
        estimate = self.sample_adaptively(event, rng)
        if estimate.converged or not event.effort.sampling.second_opinion or self.samples or not estimate.pf:
            return estimate
        other = Subset(samples=min(_SUBSET_SAMPLES, _SUBSET_VALUES // event.dimension)).simulate(event, rng)
        return other if other.converged and _width(other) < 2 * _width(estimate) else estimate


def _width(estimate: Estimate) -> float:
    lower, upper = estimate.interval or (0.0, 1.0)
    return (upper - lower) / upper
