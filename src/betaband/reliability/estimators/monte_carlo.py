"""Crude Monte Carlo simulation: Pf ~ failures / samples, with the Clopper-Pearson interval."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from betaband.reliability.errors.surrogate import with_surrogate_error_near
from betaband.reliability.estimate import Estimate
from betaband.reliability.estimators.base import FEW_FAILURES, TRUSTED_COV, Simulation, stream
from betaband.reliability.event import Event, Shared
from betaband.reliability.pending import together
from betaband.reliability.problem import Problem, no_model
from betaband.reliability.results.failed_samples import explain
from betaband.reliability.simulation.intervals import binomial_interval
from betaband.reliability.simulation.threads import CORES, in_order
from betaband.study import limits
from betaband.study.options import Count
from betaband.surrogates.network.single_precision import in_single_precision
from betaband.uncertainty.sample import Sample

_KEPT_FAILURES = 1000  # enough to tell what drives failure
_MOST_SHARED = 32
_MOST_THREADS = 8  # each holds a chunk, of up to 32 MB and its copies, and one thread draws the samples for all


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

    def estimate(self, events: Sequence[Event], seed: int) -> list[Estimate]:
        """Use one stream of samples for all events, so that differences between designs are not noise."""
        problem, rng = events[0].problem, stream(seed)
        budget = problem.effort.sampling
        samples = self.samples or budget.monte_carlo_samples
        chunk = budget.chunk(len(problem.inputs.names))
        counted, tallies = _for_counting(events), [_Tally(event, seed) for event in events]
        draws = (Sample.draw(problem.inputs, min(chunk, samples - start), rng) for start in range(0, samples, chunk))
        tasks = (partial(_failures_of_all, counted, sample) for sample in draws)
        threads = min(CORES.get(), _MOST_THREADS) if _is_stateless(events) else 1
        for found in in_order(tasks, threads):
            for tally, failures in zip(tallies, found, strict=True):
                tally.add(failures)
        return together(partial(tally.estimate, self.method, samples) for tally in tallies)


class _Failures(NamedTuple):
    sample: Sample
    rows: NDArray[np.intp]
    unknown: bool
    """Whether one of them fails only because a value is unknown."""


def _is_stateless(events: Sequence[Event]) -> bool:
    """A model keeps account of its runs, and the search over a range learns from the samples before."""
    problem = events[0].problem
    return (problem.surrogate is not None or problem.model is no_model) and not any(e.per_sample for e in events)


def _for_counting(events: Sequence[Event]) -> Sequence[Event]:
    """A count needs only the sign of a margin, and so not all of its digits."""
    problem, events = events[0].problem, [each if each.per_sample else replace(each, scaled=False) for each in events]
    if problem.surrogate is None or not _is_stateless(events) or any(e.problem is not problem for e in events):
        return events
    if (rounded := in_single_precision(problem.surrogate)) is problem.surrogate:
        return events
    problem = problem.on(rounded)
    return [replace(event, problem=problem) for event in events]


def _failures_of_all(events: Sequence[Event], sample: Sample) -> list[_Failures]:
    shared: Shared = {}

    def failures(event: Event) -> _Failures:
        while len(shared) > _MOST_SHARED:
            del shared[next(iter(shared))]
        rows = np.flatnonzero(event.margin(sample, {}, shared) <= 0)
        return _Failures(sample, rows, bool(event.fails_by_unknown(sample, shared)[rows].any()))

    return together(partial(failures, event) for event in events)


class _Tally:
    def __init__(self, event: Event, seed: int) -> None:
        self._event, self._rng = event, stream(seed, 2)
        self._count, self._unknown = 0, False
        self._failures: list[Sample] = []

    def add(self, found: _Failures) -> None:
        if self._count < _KEPT_FAILURES and (len(found.rows) or not self._failures):
            self._failures.append(found.sample.take(found.rows[: _KEPT_FAILURES - self._count]))
        self._count += len(found.rows)
        self._unknown = self._unknown or found.unknown

    def estimate(self, method: str, samples: int) -> Estimate:
        interval = binomial_interval(self._count, samples)
        estimate = Estimate.sampled(method, self._count / samples, interval, rests_on_unknown=self._unknown)
        if self._count < min(TRUSTED_COV**-2, samples):
            message = (
                f"too few of the {samples:,} samples failed to estimate Pf; only ci_upper holds. "
                "Raise `samples`, or use `reliability: auto`."
            )
            estimate = estimate.warn(FEW_FAILURES, message, invalidates=True)
        failures = Sample.join(self._failures)
        estimate = explain(self._event, estimate, failures, np.ones(len(failures)))
        return with_surrogate_error_near(self._event, estimate, self._rng, failures.u)
