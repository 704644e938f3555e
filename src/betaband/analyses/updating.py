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

from betaband.analyses.base import Analysis, Answers, Means
from betaband.analyses.bounds_sweep import judged_rows
from betaband.analyses.evidence import Entry, Inequality, Measurement, Observation, Survival
from betaband.columns import Array, Notice
from betaband.learning.demands import Demands
from betaband.reliability.conditioning import impossible
from betaband.reliability.event import Event
from betaband.reliability.problem import AUXILIARY, Problem
from betaband.reliability.simulation.cross_entropy import adapt_density
from betaband.study.expressions import Expression
from betaband.study.load import require_name
from betaband.study.types import SYSTEM, Study
from betaband.study.variables import Random
from betaband.uncertainty.inputs import Inputs

_POSTERIOR_SAMPLES = 100_000  # they give a mean to about a hundredth of the standard deviation
_PRIOR_SAMPLES = 20_000
_CONTRADICTION = 1e-3  # evidence that the model gives less chance than this puts the model itself in question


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
            if observation.at is not None and study.time is None:
                raise study.error(["given", index, "at"], "the study has no `time`. Add it, or remove this key.")

    def check_posed(self, study: Study, problem: Problem) -> None:
        """Evidence must be the same in every step, so it has to say what the changing variables were."""
        if (time := study.time) is None:
            return
        changing = {time.name, *(n for n, each in problem.inputs.variables.items() if each.declared.varies_in_time)}
        for _ in problem.inputs.variables:
            changing |= {name for name, each in problem.inputs.variables.items() if changing & each.conditions.keys()}
        for index, observation in self._observations.items():
            held, names = observation.occasion(study), study.expanded(observation.quantity).names
            for name in held:
                require_name(study, ["given", index, "at"], name, sorted(changing), "a variable that changes in time")
            if not 0 <= held.get(time.name, 0) <= time.to:
                raise study.error(["given", index, "at"], f"give a time from 0 to {time.to:g}.")
            read = names | set(() if names <= study.variables.keys() else problem.reads)
            if missing := sorted(read & changing - held.keys()):
                example = ", ".join(f"{name}: ..." for name in [*held, *missing])
                message = (
                    f"this depends on {missing[0]}, which changes in time. Say what it was, with at: {{{example}}}"
                )
                raise study.error(["given", index], f"{message}. An inequality then goes under the key `holds`.")

    def pose(self, study: Study, problem: Problem) -> Problem:
        evidence, occasions = {}, {}
        auxiliaries: list[str] = []
        measurements: dict[tuple[tuple[str, float], ...], list[Measurement]] = defaultdict(list)
        for each in self._observations.values():
            if isinstance(each, Measurement):
                measurements[tuple(each.occasion(study).items())].append(each)
            else:
                evidence[str(each)], occasions[str(each)] = study.expanded(each.quantity), each.occasion(study)
        for occasion, alike in measurements.items():
            auxiliaries.append(f"{AUXILIARY}{len(auxiliaries) or ''}")
            squares, name = " + ".join(f"{each.misfit}^2" for each in alike), "; ".join(map(str, alike))
            # Phi(v) <= L, written so that the margin is a length and keeps a slope far from the measured values.
            margin = Expression(f"sqrt({squares}) - sqrt(-2 * log(Phi({auxiliaries[-1]})))")
            evidence[name], occasions[name] = study.expanded(margin), dict(occasion)
        if auxiliaries:
            standard = Random.model_validate({"distribution": "normal", "mean": 0, "std": 1})
            variables = study.variables | dict.fromkeys(auxiliaries, standard)
            problem = replace(problem, inputs=Inputs(study.model_copy(update={"variables": variables})))
        return replace(problem, evidence=evidence, evidence_at=occasions, survived=self._steps_survived(study))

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

    def demands(self, study: Study, problem: Problem) -> Demands:
        """The evidence of each occasion needs runs of its own."""
        of_evidence, alike = problem.of_evidence(), defaultdict(dict)  # type: ignore[var-annotated]
        for name, margin in problem.evidence.items():
            alike[tuple(problem.evidence_at[name].items())][name] = margin
        return Demands(problems=tuple(of_evidence.asking(margins, "parallel") for margins in alike.values()))

    def run(self, means: Means, answers: Answers) -> Answers:
        study, problem = means.study, means.problem
        prior = replace(problem.without_evidence(), inputs=Inputs(study))
        rows = [
            replace(row, governs=False, failures=None) for row in judged_rows(means, prior, study.designs(), study.seed)
        ]
        if not problem.evidence:
            return answers.adding({"prior_results": rows})
        event = Event(problem.of_evidence(), SYSTEM, study.designs()[0], unknown_fails=False)
        rng = np.random.default_rng([study.seed, 13])
        density = adapt_density(event, event.dimension, rng).density
        u = density.draw(_POSTERIOR_SAMPLES, rng)
        if not len(u := u[event(u) <= 0]):
            raise impossible(problem)
        fields = {"prior_results": rows, "posterior": _posterior(event, u, density.weights(u))}
        return answers.adding(fields, self._contradictions(study, prior, rng))

    def _contradictions(self, study: Study, prior: Problem, rng: np.random.Generator) -> list[Notice]:
        """Each entry's prior predictive probability: that it holds, or that a measurement falls at least as far out."""
        points = prior.inputs.points(
            rng.normal(size=(_PRIOR_SAMPLES, prior.inputs.transform.dimension)), study.designs()[0]
        )
        notices = []
        for entry in self._observations.values():
            then = points | {name: np.full(_PRIOR_SAMPLES, x) for name, x in entry.occasion(study).items()}
            values = then | prior.model(then)
            if not isinstance(entry, Measurement):
                chance = float(np.mean(study.expanded(entry.quantity)(values) <= 0))
            else:
                above = np.mean(study.expanded(Expression(entry.misfit))(values) > rng.normal(size=_PRIOR_SAMPLES))
                chance = 2 * min(above, 1 - above)
            if chance < _CONTRADICTION:
                message = (
                    f"The evidence '{entry}' contradicts the model, which gives it a chance of less than "
                    f"{_CONTRADICTION:g}. The updated Pf then rests on the far tails of the distributions. Check the "
                    "evidence, its units and those distributions."
                )
                notices.append(Notice("surprising_evidence", message))
        return notices


def _posterior(event: Event, u: Array, weights: Array) -> list[dict[str, Any]]:
    """At the first design, with imprecise variables at their nominal values."""
    points, weights = event.sample(u).points(event.fixed), weights / weights.sum()
    found = []
    for name, column in event.problem.inputs.with_field_means(points, event.problem.random_variables).items():
        mean = float(weights @ column)
        std = math.sqrt(weights @ (column - mean) ** 2)
        found.append({"variable": name, "mean": mean, "std": std})
    return found
