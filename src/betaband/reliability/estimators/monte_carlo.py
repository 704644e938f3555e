"""Crude Monte Carlo simulation: Pf ~ failures / samples, with the Clopper-Pearson interval."""

from collections.abc import Sequence
from functools import partial
from typing import Literal

import numpy as np
from pydantic import Field

from betaband.reliability.estimate import Estimate
from betaband.reliability.estimators.base import FEW_FAILURES, TRUSTED_COV, Simulation, stream
from betaband.reliability.event import Event, Shared
from betaband.reliability.failed_samples import explain
from betaband.reliability.pending import together
from betaband.reliability.problem import Problem
from betaband.reliability.simulation.intervals import binomial_interval
from betaband.reliability.surrogate_error import with_surrogate_error_near
from betaband.study import limits
from betaband.study.options import Count
from betaband.uncertainty.sample import Sample

_KEPT_FAILURES = 1000  # enough to tell what drives failure
_MOST_SHARED = 32


class MonteCarlo(Simulation):
    """Count the failures among random samples."""

    method: Literal["monte_carlo"] = "monte_carlo"
    samples: Count | None = Field(
        default=None, le=limits.SAMPLES, description="By default 1e6, or 1e4 where each is a stored model run."
    )

    def refusal(self, problem: Problem) -> str | None:
        if (self.samples or 0) > (most := problem.effort.sampling.most_monte_carlo_samples):
            return (
                f"{self.samples:,} samples of the model itself are more than the limit of {most:,} "
                "stored runs. Use a surrogate, or importance_sampling."
            )
        return None

    def simulate_all(self, events: Sequence[Event], seed: int) -> list[Estimate]:
        """Use one stream of samples for all events, so that differences between designs are not noise."""
        problem, rng = events[0].problem, stream(seed)
        budget = problem.effort.sampling
        samples = self.samples or budget.monte_carlo_samples
        chunk = budget.chunk(len(problem.inputs.names))
        tallies = [_Tally(event, seed) for event in events]
        for start in range(0, samples, chunk):
            sample = Sample.draw(problem.inputs, min(chunk, samples - start), rng)
            shared: Shared = {}
            together(partial(tally.add, sample, shared) for tally in tallies)
        return together(partial(tally.estimate, self.method, samples) for tally in tallies)


class _Tally:
    def __init__(self, event: Event, seed: int) -> None:
        self._event, self._rng = event, stream(seed, 2)
        self._count, self._unknown = 0, False
        self._failures: list[Sample] = []

    def add(self, sample: Sample, shared: Shared) -> None:
        while len(shared) > _MOST_SHARED:
            del shared[next(iter(shared))]
        margins = self._event.margin(sample, {}, shared)
        failed = margins <= 0
        if self._count < _KEPT_FAILURES and (failed.any() or not self._failures):
            self._failures.append(sample.take(np.flatnonzero(failed)[: _KEPT_FAILURES - self._count]))
        self._count += int(np.count_nonzero(failed))
        self._unknown = self._unknown or bool(np.any(failed & self._event.fails_by_unknown(sample, shared)))

    def estimate(self, method: str, samples: int) -> Estimate:
        interval = binomial_interval(self._count, samples)
        estimate = Estimate(method, self._count / samples, interval, rests_on_unknown=self._unknown)
        if self._count < min(TRUSTED_COV**-2, samples):
            message = (
                f"too few of the {samples:,} samples failed to estimate Pf; only ci_upper holds. "
                "Raise `samples`, or use `reliability: auto`."
            )
            estimate = estimate.warn(FEW_FAILURES, message, invalidates=True)
        failures = Sample.join(self._failures)
        estimate = explain(self._event, estimate, failures, np.ones(len(failures)))
        return with_surrogate_error_near(self._event, estimate, self._rng, failures.u)
