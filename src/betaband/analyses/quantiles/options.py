"""Quantiles of a response, a variable or a step of `let`: the value that is not exceeded with a given probability."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag, model_validator

from betaband.analyses.base import Analysis, Answers, Means
from betaband.analyses.quantiles.tail import ROUGH_SAMPLES, Quantile, Tail
from betaband.columns import Notice
from betaband.learning.demands import Demands
from betaband.reliability.problem import Problem
from betaband.study.expressions import Expression
from betaband.study.load import require_name
from betaband.study.options import Number, Options, Probability
from betaband.study.types import Study
from betaband.uncertainty.normal_space import failure_probability


class AtBeta(Options):
    beta: Number = Field(ge=-8, le=8, description="The probability is Phi(beta), so a resistance takes a negative one.")


_Level = Annotated[
    Annotated[Probability, Tag("<probability>")] | Annotated[AtBeta, Tag("<beta>")],
    Discriminator(lambda value: "<beta>" if isinstance(value, dict | AtBeta) else "<probability>"),
]


class Quantiles(Analysis):
    """For each name, the probabilities of not exceeding its quantiles."""

    samples_freely = True
    guides_learning = True

    levels: dict[str, Annotated[list[_Level], Field(min_length=1, max_length=100)]] = Field(min_length=1)

    @model_validator(mode="before")
    @classmethod
    def _bare_names(cls, section: Any) -> Any:
        if not isinstance(section, dict):
            raise ValueError("give a name and its probabilities, as in {deflection: [0.95]}.")
        return {"levels": {name: given if isinstance(given, list) else [given] for name, given in section.items()}}

    @classmethod
    def section_schema(cls, reference: dict[str, Any], definition: dict[str, Any]) -> list[dict[str, Any]]:
        return [definition.pop("properties")["levels"]]

    def check(self, study: Study, responses: Collection[str]) -> None:
        known = [*responses, *study.let, *study.variables]
        for name in self.levels:
            require_name(study, ["quantiles", name], name, known, "a response, a variable or a step of `let`")

    def pose(self, study: Study, problem: Problem) -> Problem:
        read = {each for name in self.levels for each in study.expanded(Expression(name)).names}
        return replace(problem, reported=problem.reported | read)

    def demands(self, study: Study, problem: Problem) -> Demands:
        """Each quantile, as far as it is known at the first design, is a limit state to refine."""
        problems = []
        for tail in self._tails(study, problem):
            threshold = tail.margin_quantile(study.designs()[0], {}, True, ROUGH_SAMPLES, with_error=False).value
            problems.append(tail.beyond(threshold))
        return Demands(problems=tuple(problems))

    def run(self, means: Means, answers: Answers) -> Answers:
        study, problem = means.study, means.problem
        found = [tail.quantile(design) for design in study.designs() for tail in self._tails(study, problem)]
        if means.adequacy.blind_spots:
            found = [replace(each, ci_lower=-math.inf, ci_upper=math.inf) for each in found]
        return answers.adding({"quantiles": found}, _unbounded(found) if not means.adequacy.blind_spots else ())

    def _tails(self, study: Study, problem: Problem) -> list[Tail]:
        return [Tail(study, problem, name, *_sides(level)) for name, levels in self.levels.items() for level in levels]


def _unbounded(found: list[Quantile]) -> list[Notice]:
    names = [each.name for each in found if not math.isfinite(each.ci_upper - each.ci_lower)]
    message = (
        f"A quantile of {', '.join(dict.fromkeys(names))} lies where runs fail, the structure has collapsed, or no run "
        "has been, so its interval is open at one end."
    )
    return [Notice("unbounded_quantile", message)] if names else []


def _sides(level: float | AtBeta) -> tuple[float, float]:
    if isinstance(level, AtBeta):
        return failure_probability(-level.beta), failure_probability(level.beta)
    return level, 1 - level
