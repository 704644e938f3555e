"""The estimator of a study with `time`: the probability of a first failure within each span that is asked about."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.random import Generator
from pydantic import SerializeAsAny

from betaband.columns import Array, Mask, Rows
from betaband.reliability.errors.budget import NO_ERROR, Error
from betaband.reliability.errors.surrogate import with_errors
from betaband.reliability.estimate import Estimate
from betaband.reliability.estimators.base import FEW_FAILURES, TRUSTED_COV, Estimator, stream, unreached
from betaband.reliability.event import Event
from betaband.reliability.problem import Problem
from betaband.reliability.questions.first_passage.band import errors_in_spans
from betaband.reliability.questions.first_passage.density import StepDensities, adapt_to_steps
from betaband.reliability.questions.first_passage.histories import Histories
from betaband.reliability.questions.first_passage.sums import Sums
from betaband.reliability.results.failed_samples import explain
from betaband.reliability.simulation.intervals import lognormal_interval
from betaband.study.types import Study

METHOD = "first_passage"
_TARGET_COV = 0.015
_LEAST_SAMPLES = 4000
# Each sample is followed through every step. So their number is capped by the steps in all, but not below a floor.
_MOST_STEPS = {False: 8_000_000, True: 2_000_000}  # by whether they are on a surrogate, which is slower and less exact
_MOST_SAMPLES = (15_000, 400_000)
_MINOR_STEP = 0.05  # of the likeliest step's probability: a step with less says nothing of the span that it is in


def over_time(study: Study, estimator: Estimator) -> Estimator:
    """Return the estimator of a lifetime that takes its keys from this one."""
    if estimator.method not in ("auto", "importance_sampling") or getattr(estimator, "density", None):
        message = "a lifetime is simulated by adaptive importance sampling. Use method: auto, or remove `time`."
        raise study.error(["reliability"], message)
    return FirstPassage.of(estimator)


class FirstPassage(Estimator):
    one_step: SerializeAsAny[Estimator]
    """It has the keys `target_cov` and `samples`, and estimates what does not depend on time, such as evidence."""

    @staticmethod
    def of(one_step: Estimator) -> "FirstPassage":
        keys: dict[str, Any] = {"alpha_levels": one_step.alpha_levels, "bounds": one_step.bounds}
        return FirstPassage.model_construct(method=METHOD, one_step=one_step, **keys)

    def refusal(self, problem: Problem) -> str | None:
        if problem.effort.is_free:
            return None
        return "a lifetime would take millions of runs of this model. Use a surrogate, such as type: auto."

    def estimate(self, events: Sequence[Event], seed: int) -> list[Estimate]:
        if not events or events[0].span is None:
            return self.one_step.estimate(events, seed)
        together: dict[Hashable, list[Event]] = defaultdict(list)
        for event in events:
            together[replace(event, span=None).key].append(event)
        found: dict[Hashable, Estimate] = {}
        for alike in together.values():
            estimates = self._simulate(
                replace(alike[0], span=None), np.array([event.span for event in alike]), stream(seed)
            )
            found |= {event.key: estimate for event, estimate in zip(alike, estimates, strict=True)}
        return [found[event.key] for event in events]

    def _simulate(self, event: Event, spans: Rows, rng: Generator) -> list[Estimate]:
        assert event.problem.time is not None
        histories = Histories(event.problem.inputs, event.problem.time)
        densities = adapt_to_steps(event, histories, rng)
        sums = Sums(histories, lambda u: event(u)[None] <= 0, densities.density, spans)
        most = int(np.clip(_MOST_STEPS[event.problem.surrogate is not None] // histories.steps, *_MOST_SAMPLES))
        self._sample(sums, spans[:, 0] == event.problem.survived, most, rng)
        estimates = _Findings(event, histories, densities, sums).estimates(spans)
        if event.problem.surrogate is None:
            return estimates
        return list(map(with_errors, estimates, errors_in_spans(event, histories, densities, spans, sums.pf[0], rng)))

    def _sample(self, sums: Sums, cumulative: Mask, most: int, rng: Generator) -> None:
        """Sample until the `cumulative` spans, which start with what is left of the life, have their target error."""
        target, given = (getattr(self.one_step, key) for key in ("target_cov", "samples"))
        most = given or most
        wanted = most if given and not target else min(_LEAST_SAMPLES, most)
        while True:
            cov = float(_cov(sums.extend(wanted, rng))[cumulative].max(initial=0)) / (target or _TARGET_COV)
            if cov <= 1 or wanted >= most:
                return
            wanted = min(int(wanted * min(1.1 * cov**2, 8)), most)


def _cov(sums: Sums) -> Array:
    return np.divide(sums.std[0], sums.pf[0], out=np.zeros(sums.pf.shape[1]), where=sums.pf[0] > 0)


class _Findings:
    """What the samples show of each span."""

    def __init__(self, event: Event, histories: Histories, densities: StepDensities, sums: Sums) -> None:
        assert event.problem.time is not None
        self._event, self._time, self._column, self._sums = event, event.problem.time, histories.column, sums
        self._adapted, self._of_step = densities.adapted, cache(self._explain)
        self._first, self._failing = sums.first[0], sums.failing[0]

    def estimates(self, spans: Rows) -> list[Estimate]:
        unseen, found = self._unseen(), []
        for (start, end), pf, std in zip(spans.tolist(), self._sums.pf[0].tolist(), self._sums.std[0], strict=True):
            causes = self._causes(start, end, pf, whole=end == len(self._first) and (start == 0 or end - start > 1))
            if pf > 0:
                estimate = Estimate.sampled(METHOD, pf, lognormal_interval(pf, min(std / pf, 10)))
                estimate = with_errors(replace(causes, pf=pf, errors=estimate.errors), causes.errors)
                found.append(_with_few_failures(estimate, self._sums.samples) if std > TRUSTED_COV * pf else estimate)
            else:
                blind = any(each.stalled for each in self._adapted.values()) and not self._failing.any()
                nothing = unreached(METHOD, min(float(unseen[start:end].sum() + 2 * std), 1.0), blind)
                found.append(
                    with_errors(replace(causes, pf=0.0, errors=nothing.errors, notices=nothing.notices), causes.errors)
                )
        return found

    def _unseen(self) -> Array:
        """For each step, a probability that could have left no sample: three samples' worth, by the rule of three."""
        worth = 3 * self._failing / np.maximum(self._sums.effective_failures[0], 1)
        known = [worth[step] or each.pf or each.ceiling for step, each in self._adapted.items()]
        return np.where(worth > 0, worth, np.interp(np.arange(len(worth)), list(self._adapted), known))

    def _causes(self, start: int, end: int, pf: float, *, whole: bool) -> Estimate:
        """Those of the likeliest step of first failure. Failure outside a surrogate's runs counts wherever it lies."""
        likeliest = start + int(self._first[start:end].argmax())
        nearest = min(self._adapted, key=lambda step: abs(step - likeliest))
        least = _MINOR_STEP * self._failing[likeliest]
        steps = [step for step in self._adapted if start <= step < end and self._failing[step] >= least]
        seen = [self._of_step(step) for step in [likeliest if whole else nearest, *steps]]
        outside = max(seen, key=_outside)
        share, anywhere = _outside(outside)
        steps_apart = end - start if self._event.problem.inputs.transform.processes else 1
        causes = replace(
            outside,
            errors={"extrapolation": Error(share * pf, anywhere * steps_apart)},
            attained=seen[0].attained,
            rests_on_unknown=any(each.rests_on_unknown for each in seen),
        )
        if not whole:
            return replace(causes, importance={}, failures=None)
        details = {"governing_time": self._time.times[likeliest]} if self._first[likeliest] > 0 else {}
        return replace(causes, importance=seen[0].importance, failures=seen[0].failures, details=details)

    def _explain(self, step: int) -> Estimate:
        event, (z, weights) = self._event.pinned({self._time.name: self._time.times[step]}), self._sums.failures(step)
        estimate = explain(event, Estimate(METHOD, float(self._failing[step])), event.sample(z), weights)
        if estimate.failures is not None:
            estimate.failures.u[:, self._column] = 0  # the time is held, so it adds nothing to beta
        return replace(estimate, importance={n: x for n, x in estimate.importance.items() if n != self._time.name})


def _outside(step: Estimate) -> tuple[float, float]:
    """The share of a step's Pf that is predicted outside the surrogate's runs, and the probability of that region."""
    below, above = step.errors.get("extrapolation", NO_ERROR)
    return below / step.pf if step.pf else 0.0, above


def _with_few_failures(estimate: Estimate, samples: int) -> Estimate:
    message = f"too few of {samples:,} histories first fail in this span of time. Raise `samples`, or use longer steps."
    return estimate.warn(FEW_FAILURES, message, invalidates=True)
