"""What an analysis is: one question that a study asks, with the keys that ask it."""

from abc import abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, ClassVar

from betaband.columns import Model, Notice
from betaband.learning.demands import Demands
from betaband.reliability.estimators.base import Estimator
from betaband.reliability.problem import Problem
from betaband.study.options import Options
from betaband.study.types import Study


@dataclass(frozen=True)
class Means:
    """What an analysis has to work with."""

    study: Study
    problem: Problem
    """On the surrogate, if the study has one."""
    estimator: Estimator
    model: Model
    """The model itself. A costly one raises `Pending`, and the analyses start again once those points are run."""


@dataclass(frozen=True)
class Answers:
    """What the analyses so far have found."""

    fields: dict[str, Any] = field(default_factory=dict)
    """Those of summary.json. They may hold dataclasses, and a `Row` at any depth is judged and written as a row."""
    notices: tuple[Notice, ...] = ()
    """One that invalidates does so for every row."""

    def adding(self, fields: dict[str, Any], notices: Iterable[Notice] = ()) -> "Answers":
        return Answers(self.fields | fields, (*self.notices, *notices))


class Analysis(Options):
    """Its fields are the keys under its own key of the study."""

    samples_freely: ClassVar[bool] = False
    """Whether it takes so many evaluations that it is refused on a model whose runs are stored."""
    tests_surrogate: ClassVar[bool] = False
    """Whether it runs the model itself beside a surrogate, and has no effect without one."""
    guides_learning: ClassVar[bool] = False
    """Whether it has `demands`, so that a change of its keys changes the adaptive rounds."""

    def check(self, study: Study) -> None:
        """Raise InputError if its keys do not fit the rest of the study."""

    def demands(self, study: Study, problem: Problem) -> Demands:
        """Where it needs the surrogate to be accurate. `problem` is on the surrogate of the current round."""
        return Demands()

    @abstractmethod
    def run(self, means: Means, answers: Answers) -> Answers:
        """Return the answers with its own added."""
