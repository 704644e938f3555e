"""Reliability updating: Pf given evidence, and the posterior of each variable.

An inequality, such as a proof load that was carried, is an event. A measurement m of y with the error s has the
likelihood L = exp(-((y - m) / s)^2 / 2), and becomes the event Phi(v) <= L for a further standard normal variable v.
That is Bayesian updating with structural reliability methods (BUS). Every estimator of an event then serves.
"""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from betaband.analyses.base import Analysis, Answers, Means
from betaband.analyses.bounds_sweep import judged_rows
from betaband.columns import Array, Notice
from betaband.learning.demands import Demands
from betaband.reliability.conditioning import impossible
from betaband.reliability.event import Event
from betaband.reliability.problem import AUXILIARY, Problem
from betaband.reliability.simulation.cross_entropy import adapt_density
from betaband.study.comparisons import excess
from betaband.study.expressions import Expression
from betaband.study.options import Number, Options, Positive
from betaband.study.types import SYSTEM, Study
from betaband.study.variables import Random
from betaband.uncertainty.inputs import Inputs

_POSTERIOR_SAMPLES = 100_000  # they give a mean to about a hundredth of the standard deviation
_PRIOR_SAMPLES = 20_000
_CONTRADICTION = 1e-3  # evidence that the model gives less chance than this puts the model itself in question


class Measurement(Options):
    """A measured value with a normal error."""

    measured: Expression = Field(description="A variable, a response, or an expression of them.")
    value: Number
    std: Positive = Field(description="The standard deviation of the measurement's error.")

    def __str__(self) -> str:
        return f"{self.measured.text} measured as {self.value:g} ± {self.std:g}"

    @property
    def misfit(self) -> str:
        return f"((({self.measured.text}) - ({self.value!r})) / {self.std!r})"


_Entry = Annotated[
    Annotated[str, Tag("<inequality>")] | Annotated[Measurement, Tag("<measurement>")],
    Discriminator(lambda value: "<inequality>" if isinstance(value, str) else "<measurement>"),
]


class Given(Analysis):
    """What is known to be so: inequalities that held, and measurements."""

    samples_freely = True
    guides_learning = True

    entries: list[_Entry] = Field(min_length=1, max_length=1000)

    @model_validator(mode="before")
    @classmethod
    def _bare_list(cls, section: Any) -> Any:
        return {"entries": section if isinstance(section, list) else [section]}

    @classmethod
    def section_schema(cls, reference: dict[str, Any], definition: dict[str, Any]) -> list[dict[str, Any]]:
        return [definition.pop("properties")["entries"]]

    def check(self, study: Study, responses: Collection[str]) -> None:
        random = {name for name, kind in study.variables.items() if not isinstance(kind, float)} | set(responses)
        for index, entry in enumerate(self.entries):
            try:
                expression = study.expanded(excess(entry) if isinstance(entry, str) else entry.measured)
            except ValueError as fault:
                raise study.error(["given", index], str(fault)) from None
            if message := expression.unknown([*study.variables, *responses]):
                raise study.error(["given", index], message)
            if expression.names.isdisjoint(random):
                raise study.error(["given", index], "this reads only constants, so it is no evidence. Remove it.")

    def pose(self, study: Study, problem: Problem) -> Problem:
        evidence = {entry: study.expanded(excess(entry)) for entry in self.entries if isinstance(entry, str)}
        if not (measurements := [entry for entry in self.entries if isinstance(entry, Measurement)]):
            return replace(problem, evidence=evidence)
        squares = " + ".join(f"{each.misfit}^2" for each in measurements)
        # Phi(v) <= L, written so that the margin is a length and keeps a slope far from the measured values.
        margin = Expression(f"sqrt({squares}) - sqrt(-2 * log(Phi({AUXILIARY})))")
        evidence["; ".join(map(str, measurements))] = study.expanded(margin)
        standard = Random.model_validate({"distribution": "normal", "mean": 0, "std": 1})
        inputs = Inputs(study.model_copy(update={"variables": study.variables | {AUXILIARY: standard}}))
        return replace(problem, inputs=inputs, evidence=evidence)

    def demands(self, study: Study, problem: Problem) -> Demands:
        return Demands(problems=(problem.of_evidence(),))

    def run(self, means: Means, answers: Answers) -> Answers:
        study, problem = means.study, means.problem
        prior = replace(problem.without_evidence(), inputs=Inputs(study))
        rows = [
            replace(row, governs=False, failures=None) for row in judged_rows(means, prior, study.designs(), study.seed)
        ]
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
        values, notices = points | prior.model(points), []
        for entry in self.entries:
            if isinstance(entry, str):
                chance = float(np.mean(study.expanded(excess(entry))(values) <= 0))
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
    for name in event.problem.random_variables:
        mean = float(weights @ points[name])
        std = math.sqrt(weights @ (points[name] - mean) ** 2)
        found.append({"variable": name, "mean": mean, "std": std})
    return found
