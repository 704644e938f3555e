"""Subset simulation."""

from typing import Literal

import numpy as np
from numpy.random import Generator
from pydantic import Field

from betaband.reliability.errors.surrogate import with_surrogate_error_near
from betaband.reliability.estimate import Estimate
from betaband.reliability.estimators.base import FEW_FAILURES, TRUSTED_COV, Simulation, unreached
from betaband.reliability.estimators.cross_check import check_simulation
from betaband.reliability.event import Event
from betaband.reliability.problem import Problem
from betaband.reliability.results.failed_samples import explain
from betaband.reliability.simulation.intervals import binomial_interval, lognormal_interval
from betaband.reliability.simulation.subset_simulation import subset_simulation
from betaband.study.options import Count

_MOST_VALUES = 200_000_000  # a whole level is held in memory
_KEPT_FAILURES = 2000


class Subset(Simulation):
    """Reach failure through nested levels, each about a tenth as likely as the last."""

    method: Literal["subset"] = "subset"
    samples: Count | None = Field(
        default=None,
        ge=100,
        description="Samples in each level; by default 1e5, or 1000 where each is a stored model run.",
    )

    def refusal(self, problem: Problem) -> str | None:
        most = _MOST_VALUES // len(problem.inputs.names)
        if (self.samples or 0) > most:
            return f"a level of {self.samples:,} samples does not fit in memory. Give at most {most:,}."
        return None

    def simulate(self, event: Event, rng: Generator) -> Estimate:
        return self._simulate(event, rng, checked=event.effort.is_free)

    def unchecked(self, event: Event, rng: Generator) -> Estimate:
        """Without the check by importance sampling, for where that would cost far more than the estimate."""
        return self._simulate(event, rng, checked=False)

    def _simulate(self, event: Event, rng: Generator, *, checked: bool) -> Estimate:
        size = self.samples or event.effort.sampling.subset_samples
        level = subset_simulation(event, event.dimension, size, rng, least=event.problem.least_probability)
        failed = np.flatnonzero(level.failed)
        if not len(failed):
            estimate = unreached(self.method, level.ceiling, level.stalled)
        elif level.probability == 1:
            estimate = Estimate.sampled(self.method, level.pf, binomial_interval(len(failed), len(level.u)))
        else:
            estimate = Estimate.sampled(self.method, level.pf, lognormal_interval(level.pf, level.cov))
        if len(failed) and level.cov > TRUSTED_COV:
            message = "the failures descend from too few samples for a reliable estimate. Raise `samples`."
            estimate = estimate.warn(FEW_FAILURES, message, invalidates=True)
        u = level.u[rng.permutation(failed)[:_KEPT_FAILURES]]
        estimate = explain(event, estimate, event.sample(u), np.ones(len(u)))
        # The levels follow the margin's slope, which can lead away from the main region.
        if checked:
            estimate = check_simulation(event, estimate, rng)
        return with_surrogate_error_near(event, estimate, rng, u)
