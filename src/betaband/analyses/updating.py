"""Reliability updating: Pf given evidence, and the posterior of each variable.

An inequality, such as a proof load that was carried, is an event. A measurement m of y with the error s has the
likelihood L = exp(-((y - m) / s)^2 / 2), and becomes the event Phi(v) <= L for a further standard normal variable v.
That is Bayesian updating with structural reliability methods (BUS). Every estimator of an event then serves.
"""

import math
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field, model_validator

from betaband.analyses.base import Analysis, Answers, Assessment
from betaband.analyses.bounds_sweep import judged_rows
from betaband.analyses.evidence import Entry, Inequality, Measurement, Observation, Survival
from betaband.analyses.surprise import surprises
from betaband.columns import Array
from betaband.reliability.event import Event
from betaband.reliability.evidence.conditioning import impossible
from betaband.reliability.problem import AUXILIARY, Problem
from betaband.reliability.questions.failure_regions import find_regions
from betaband.study.expressions import Expression
from betaband.study.load import require_name
from betaband.study.types import SYSTEM, Study
from betaband.study.variables import Random
from betaband.uncertainty.inputs import Inputs

_LIKELIHOOD = 0.03  # of a precise reading, at the least; three more such factors allow for one that is surprising
_POSTERIOR_SAMPLES = 100_000  # they give a mean to about a hundredth of the standard deviation


class Given(Analysis):
    """What is known to be so: inequalities that held, and measurements."""

    samples_freely = True
    guides_learning = True

    entries: list[Entry] = Field(min_length=1, max_length=1000)

    @model_validator(mode="before")
    @classmethod
    def _bare_list(cls, section: Any) -> Any:
        return {"entries": section if isinstance(section, list) else [section]}

    @classmethod
    def section_schema(cls, reference: dict[str, Any], definition: dict[str, Any]) -> list[dict[str, Any]]:
        return [definition.pop("properties")["entries"]]

    @property
    def _observations(self) -> dict[int, Observation]:
        """By their places among the entries."""
        entries = (Inequality(holds=entry) if isinstance(entry, str) else entry for entry in self.entries)
        return {index: entry for index, entry in enumerate(entries) if isinstance(entry, Observation)}

    def check(self, study: Study, responses: Collection[str]) -> None:
        random = {name for name, kind in study.variables.items() if not isinstance(kind, float)} | set(responses)
        for index, observation in self._observations.items():
            try:
                expression = study.expanded(observation.quantity)
            except ValueError as fault:
                raise study.error(["given", index], str(fault)) from None
            if message := expression.unknown([*study.variables, *responses]):
                raise study.error(["given", index], message)
            if expression.names.isdisjoint(random):
                raise study.error(["given", index], "this reads only constants, so it is no evidence. Remove it.")
            if isinstance(observation.at, float) and study.time is None:
                message = "the study has no `time`. Add it, or say what a variable was, as in at: {P: 100}."
                raise study.error(["given", index, "at"], message)
            for name in observation.occasion(study):
                stated = [name for name, kind in study.variables.items() if not isinstance(kind, float)]
                require_name(study, ["given", index, "at"], name, stated, "a variable")

    def check_posed(self, study: Study, problem: Problem) -> None:
        """Evidence must read something random, and be the same in every step."""
        inputs, time = problem.inputs, study.time
        changing = {name for name, each in inputs.variables.items() if each.declared.varies_in_time}
        changing |= {time.name} if time else set()
        for index, observation in self._observations.items():
            stated = observation.occasion(study)
            if time and not 0 <= stated.get(time.name, 0) <= time.to:
                raise study.error(["given", index, "at"], f"give a time from 0 to {time.to:g}.")
            read = problem.reached_by(study.expanded(observation.quantity), stated)
            if missing := sorted(read & changing):
                example = ", ".join(f"{name}: ..." for name in [*stated, *missing])
                message = (
                    f"this depends on {missing[0]}, which changes in time. Say what it was, with at: {{{example}}}"
                )
                raise study.error(["given", index], f"{message}. An inequality then goes under the key `holds`.")
            if read.isdisjoint(inputs.random):
                once = " once `at` is applied" * bool(stated)
                remedy = "Give what it is to update a distribution, and leave that out of `at`."
                raise study.error(["given", index], f"this reads nothing random{once}, so it is no evidence. {remedy}")

    def pose(self, study: Study, problem: Problem) -> Problem:
        evidence, stated, on_collapse = {}, {}, dict(problem.on_collapse)
        auxiliaries: list[str] = []
        measurements: dict[tuple[tuple[str, float], ...], list[Measurement]] = defaultdict(list)
        for each in self._observations.values():
            if isinstance(each, Measurement):
                measurements[tuple(each.occasion(study).items())].append(each)
            else:
                evidence[str(each)], stated[str(each)] = study.expanded(each.quantity), each.occasion(study)
                on_collapse[str(each)] = None
        for occasion, alike in measurements.items():
            auxiliaries.append(f"{AUXILIARY}{len(auxiliaries) or ''}")
            squares, name = " + ".join(f"{each.misfit}^2" for each in _pooled(alike)), "; ".join(map(str, alike))
            # Phi(v) <= L, written so that the margin is a length and keeps a slope far from the measured values.
            margin = Expression(f"sqrt({squares}) - sqrt(-2 * log(Phi({auxiliaries[-1]})))")
            evidence[name], stated[name], on_collapse[name] = study.expanded(margin), dict(occasion), math.inf
        intensity = study.fragility.intensity if study.fragility else None
        apart = {name: at for name, at in stated.items() if at or intensity in problem.reached_by(evidence[name])}
        occasions = [at for place, at in enumerate(apart.values()) if at not in list(apart.values())[:place]]
        readings = sum(len(_pooled(alike)) for alike in measurements.values())
        standard = Random.model_validate({"distribution": "normal", "mean": 0, "std": 1})
        variables = study.variables | dict.fromkeys(auxiliaries, standard)
        return replace(
            problem,
            inputs=Inputs(study.model_copy(update={"variables": variables}), occasions),
            evidence=evidence,
            least_probability=problem.least_probability * _LIKELIHOOD ** min(readings + 3 * bool(readings), 100),
            occasions={name: occasions.index(at) for name, at in apart.items()},
            on_collapse=on_collapse,
            survived=self._steps_survived(study),
        )

    def _steps_survived(self, study: Study) -> int:
        most = 0
        for index, entry in enumerate(self.entries):
            if not isinstance(entry, Survival):
                continue
            if (time := study.time) is None:
                remedy = "Add it, or give the greatest load so far a variable, and write an inequality."
                raise study.error(["given", index], f"the study has no `time`. {remedy}")
            if (steps := time.steps_in(entry.survived)) is None or steps >= len(time.times):
                message = f"give a whole number of steps of {time.step:g}, before the end at {time.to:g}."
                raise study.error(["given", index, "survived"], message)
            most = max(most, steps)
        return most

    def run(self, assessment: Assessment, answers: Answers) -> Answers:
        study, problem = assessment.study, assessment.problem
        prior = problem.prior(Inputs(study))
        rows = [
            replace(row, governs=False, failures=None)
            for row in judged_rows(assessment, prior, study.designs(), study.seed)
        ]
        if not problem.evidence:
            return answers.adding({"prior_results": rows})
        event = Event(problem.of_evidence(), SYSTEM, study.designs()[0], unknown_fails=False)
        rng = np.random.default_rng([study.seed, 13])
        density = find_regions(event, rng).density
        u = density.draw(_POSTERIOR_SAMPLES, rng)
        if not len(u := u[event(u) <= 0]):
            raise impossible(problem)
        weights = density.weights(u)
        fields = {"prior_results": rows, "posterior": _posterior(event, u, weights / weights.sum())}
        observations = list(self._observations.values())
        return answers.adding(
            fields, surprises(study, prior, observations, u[:, : prior.inputs.transform.dimension], weights, rng)
        )


def _pooled(measurements: list[Measurement]) -> list[Measurement]:
    """Readings of one quantity have the likelihood of their weighted mean, but for a factor that cancels."""
    alike = defaultdict(list)
    for each in measurements:
        alike[each.measured.canonical].append(each)
    pooled = []
    for first, *others in alike.values():
        values, weights = np.array([(each.value, each.std**-2) for each in (first, *others)]).T
        mean = {"value": float(weights @ values / weights.sum()), "std": float(weights.sum() ** -0.5)}
        pooled.append(first.model_copy(update=mean) if others else first)
    return pooled


def _posterior(event: Event, u: Array, weights: Array) -> list[dict[str, Any]]:
    """At the first design, with imprecise variables at their nominal values."""
    points = event.sample(u).points(event.fixed)
    found = []
    for name, column in event.problem.inputs.with_field_means(points, event.problem.random_variables).items():
        mean = float(weights @ column)
        std = math.sqrt(weights @ (column - mean) ** 2)
        found.append({"variable": name, "mean": mean, "std": std})
    return found
