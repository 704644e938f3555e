"""Quantiles of a response, a variable or a step of `let`: the value that is not exceeded with a given probability."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Annotated, Any

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from betaband.analyses.base import Analysis, Answers, Assessment
from betaband.columns import Notice
from betaband.learning.demands import Demands
from betaband.reliability.assess import bounds_of
from betaband.reliability.bounds.events import bound_event
from betaband.reliability.case import QUANTILE, Case, Coordinate
from betaband.reliability.errors.budget import NO_ERROR, Error, interval
from betaband.reliability.estimate import Estimate, converged
from betaband.reliability.estimators.auto import simulation_for
from betaband.reliability.estimators.base import stream
from betaband.reliability.event import Event
from betaband.reliability.problem import Problem
from betaband.reliability.questions.quantile import Threshold, in_units, locate
from betaband.reliability.results.row import Row
from betaband.study.expressions import Expression
from betaband.study.load import require_name
from betaband.study.options import Number, Options, Probability
from betaband.study.types import Study
from betaband.uncertainty.normal_space import failure_probability

_ROUGH_SAMPLES, _SAMPLES = 3000, 20_000  # from each density: for a round of learning, and for the result
_ESTIMATE_SAMPLES = 150_000  # they give the probability of the level to a few tenths of a per cent
_MOST_SERVED_DESIGNS = 3
_SAME_LEVEL = 1.5  # a level whose probability is within this factor goes on being served, so that it can be corrected


@dataclass(frozen=True)
class Quantile:
    name: str
    probability: float
    design: dict[str, float]
    value: float | None
    """None where imprecise inputs or failed runs leave a span."""
    value_lower: float
    value_upper: float
    ci_lower: float
    ci_upper: float
    errors: dict[str, dict[str, float]]
    converged: bool


@dataclass(frozen=True)
class _Tail:
    """One quantile, as a low quantile of a margin: the quantity itself, or for a high one its negative."""

    name: str
    below: float
    above: float
    """The probabilities on its two sides, of which the smaller has all its digits."""

    @property
    def sign(self) -> int:
        return 1 if self.below < self.above else -1

    @property
    def probability(self) -> float:
        return min(self.below, self.above)

    def events(self, assessment: Assessment, design: dict[str, float]) -> tuple[Case, Event, Event]:
        """Return its case, and the events of the highest and of the lowest quantile of the margin."""
        label, problem = f"the {self.below:.12g} quantile of {self.name}", assessment.problem
        problem = replace(problem, on_collapse=problem.on_collapse | {label: None})
        problem = problem.asking({label: assessment.study.expanded(Expression(f"{self.sign} * {self.name}"))}).only(
            label
        )
        case = Case(label, tuple(design.items()), (Coordinate(QUANTILE, self.below),))
        lower, upper = (bound_event(problem, case, assessment.estimator.bounds, upper) for upper in (False, True))
        return case, lower, upper


@dataclass(frozen=True)
class _Asked:
    """A quantile as the row of its level, which other analyses check and widen as they do any row."""

    tail: _Tail
    row: Row
    levels: tuple[Threshold, Threshold]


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

    def check_posed(self, study: Study, problem: Problem) -> None:
        if problem.survived:
            message = "a quantile is not conditioned on survival. Remove `survived`, or state a load that was carried."
            raise study.error(["quantiles"], message)

    def demands(self, assessment: Assessment) -> Demands:
        """The level of each quantile, as far as it is known, is a limit state to refine."""
        designs, events, notes = assessment.study.designs(), [], {}
        served = np.unique(np.linspace(0, len(designs) - 1, _MOST_SERVED_DESIGNS).round().astype(int)).tolist()
        for number, tail in product(served, self._tails):
            case, lower, upper = tail.events(assessment, designs[number])
            for event in [upper, lower] if upper.ranges else [upper]:
                level = locate(event, tail.probability, stream(assessment.study.seed, 17), _ROUGH_SAMPLES)
                last = assessment.earlier.get(key := f"{case} {event.upper}", level.event.level)
                stays = 1 / _SAME_LEVEL < level.curve.probability(last) / tail.probability < _SAME_LEVEL
                notes[key] = last if stays else level.event.level
                events.append(replace(event, level=notes[key]))
        return Demands(events=tuple(events), notes=notes)

    def run(self, assessment: Assessment, answers: Answers) -> Answers:
        found = [_asked(assessment, tail, design) for design in assessment.study.designs() for tail in self._tails]
        return answers.adding({"quantiles": found})

    def conclude(self, study: Study, answers: Answers) -> Answers:
        asked: list[_Asked] = answers.fields["quantiles"]
        found = [_quantile(each, answers.notices) for each in asked]
        notices = [
            replace(
                notice,
                message=f"{each.row.limit_state.replace('the', 'The', 1)} is open to doubt: {notice.message}",
                invalidates=False,
            )
            for each in asked
            for notice in each.row.notices
            if notice.invalidates
        ]
        notices += _unbounded(found) if converged(answers.notices) else []
        return answers.adding({"quantiles": found}, notices)

    @property
    def _tails(self) -> list[_Tail]:
        return [_Tail(name, *_sides(level)) for name, levels in self.levels.items() for level in levels]


def _asked(assessment: Assessment, tail: _Tail, design: dict[str, float]) -> _Asked:
    case, lower, upper = tail.events(assessment, design)
    seed, problem = assessment.study.seed, upper.problem
    estimator = simulation_for(problem, samples=None if problem.time else _ESTIMATE_SAMPLES)

    def bound(event: Event) -> tuple[Threshold, Estimate]:
        level = locate(event, tail.probability, stream(seed, 17), _SAMPLES)
        return level, bounds_of(estimator, [level.event], seed)[level.event.key]

    least = most = bound(upper)
    if upper.ranges or (least[1].rests_on_unknown and problem.on_failure == "bound"):
        most = bound(lower if upper.ranges else replace(upper, upper=False, unknown_fails=False))
    notices = tuple(dict.fromkeys([*least[1].notices, *most[1].notices]))
    row = Row(case, most[1], least[1], notices, dict(least[1].details), events=(most[0].event, least[0].event))
    return _Asked(tail, row, (most[0], least[0]))


def _quantile(asked: _Asked, of_study: Sequence[Notice]) -> Quantile:
    tail, row = asked.tail, asked.row
    sides = [
        in_units(level, tail.probability, each)
        for level, each in zip(asked.levels, (row.lower, row.upper), strict=True)
    ]
    (most, of_most), (least, of_least) = sides
    errors = {
        source: Error(of_least.get(source, NO_ERROR).below, of_most.get(source, NO_ERROR).above)
        for source in {**of_least, **of_most}
    }
    lower, upper = sorted([tail.sign * least + 0.0, tail.sign * most + 0.0])
    errors = {source: Error(*error[:: tail.sign]) for source, error in errors.items()}
    ci_lower, ci_upper = interval(lower, errors, -math.inf)[0], interval(upper, errors, most=math.inf)[1]
    listed = {str(source): error._asdict() for source, error in errors.items()}
    value, is_converged = lower if lower == upper else None, converged([*row.notices, *of_study])
    return Quantile(tail.name, tail.below, row.design, value, lower, upper, ci_lower, ci_upper, listed, is_converged)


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
