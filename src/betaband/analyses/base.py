"""What an analysis is: one question that a study asks, with the keys that ask it."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, ClassVar

from betaband.backends.base import Location
from betaband.columns import Columns, Model, Notice, Runs
from betaband.learning.adequacy.findings import Adequacy
from betaband.learning.demands import Demands
from betaband.reliability.case import INTENSITY, QUANTILE, TIME
from betaband.reliability.estimators.base import Estimator
from betaband.reliability.problem import Problem, no_model
from betaband.reliability.results.row import Row
from betaband.study.options import Options
from betaband.study.types import Study


@dataclass(frozen=True)
class Assessment:
    """What an analysis has to work with."""

    study: Study
    problem: Problem
    """On the surrogate, if the study has one."""
    estimator: Estimator
    model: Model = no_model
    """The model itself. A costly one raises `Pending`, and the analyses start again once those points are run."""
    adequacy: Adequacy = field(default_factory=Adequacy)
    """What the surrogate's runs cannot show."""
    free_runs: Callable[[Columns], Runs] | None = None
    """Whole runs, with their parts, of a model that costs next to nothing."""
    runs: Runs | None = None
    """Those on which the surrogate rests."""
    locate: Callable[[str, str], Location | None] | None = None
    """Where on a frame's members a place of a response lies."""
    earlier: Mapping[str, Any] = field(default_factory=dict)
    """In an adaptive round, the `notes` of the last round's demands."""


@dataclass(frozen=True)
class Answers:
    """What the analyses so far have found."""

    fields: dict[str, Any] = field(default_factory=dict)
    """Those of summary.json. They may hold dataclasses, and a `Row` at any depth is judged and written as a row."""
    notices: tuple[Notice, ...] = ()
    """They hold for every row. A row's own notices stay with it."""

    def adding(self, fields: dict[str, Any], notices: Iterable[Notice] = ()) -> "Answers":
        return Answers(self.fields | fields, (*self.notices, *notices))

    @property
    def rows(self) -> list[Row]:
        """All rows, wherever they stand."""
        found: list[Row] = []

        def note(row: Row) -> Row:
            found.append(row)
            return row

        self.with_rows(note)
        return found

    @property
    def decisive(self) -> list[Row]:
        """The rows on which a decision may rest: those that govern, and those of fragility curves and quantiles."""
        rows = [row for row in self.rows if row.case.value_on(TIME) is None]
        return [row for row in rows if row.governs or row.case.value_on(INTENSITY) or row.case.value_on(QUANTILE)]

    def deferring(self) -> "Answers":
        """Leave the verdict on the study to rows that are still to come. These keep verdicts of their own."""
        return self.with_rows(lambda row: replace(row, governs=False))

    def with_rows(self, change: Callable[[Row], Row]) -> "Answers":
        def changed(value: Any) -> Any:
            if isinstance(value, Row):
                return change(value)
            if is_dataclass(value) and not isinstance(value, type):
                return replace(value, **{each.name: changed(getattr(value, each.name)) for each in fields(value)})
            if isinstance(value, dict):
                return {key: changed(item) for key, item in value.items()}
            return [changed(item) for item in value] if isinstance(value, list) else value

        return Answers(changed(self.fields), self.notices)


class Analysis(Options):
    """Its fields are the keys under its own key of the study."""

    samples_freely: ClassVar[bool] = False
    """Whether it takes so many evaluations that it is refused on a model whose runs are stored."""
    tests_surrogate: ClassVar[bool] = False
    """Whether it runs the model itself beside a surrogate, and has no effect without one."""
    guides_learning: ClassVar[bool] = False
    """Whether it has `demands`, so that a change of its keys changes the adaptive rounds."""

    @classmethod
    def section_schema(cls, reference: dict[str, Any], definition: dict[str, Any]) -> list[dict[str, Any]]:
        """The JSON schemas of what may stand under its key, from that of its fields and a reference to it."""
        return [reference]

    @classmethod
    def applies(cls, study: Study) -> bool:
        """Of an analysis that has no key of its own."""
        return True

    def check(self, study: Study, responses: Collection[str]) -> None:
        """Raise InputError if its keys do not fit the rest of the study."""

    def check_posed(self, study: Study, problem: Problem) -> None:
        """The same, for what it takes the whole problem to see, such as the variables that the model reads."""

    def pose(self, study: Study, problem: Problem) -> Problem:
        """Return the problem as this analysis changes it for all the others."""
        return problem

    def demands(self, assessment: Assessment) -> Demands:
        """Where it needs the surrogate to be accurate. The problem is on the surrogate of the current round."""
        return Demands()

    @abstractmethod
    def run(self, assessment: Assessment, answers: Answers) -> Answers:
        """Return the answers with its own added."""

    def conclude(self, study: Study, answers: Answers) -> Answers:
        """Add what follows from its rows, once all analyses have had their say on those."""
        return answers
