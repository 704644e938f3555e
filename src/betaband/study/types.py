"""The keys of a study file. `model`, `surrogate`, `reliability` and the analyses are validated by their own classes."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    ConfigDict,
    Discriminator,
    Field,
    PrivateAttr,
    Tag,
    ValidationInfo,
    field_validator,
    model_validator,
)

from betaband.errors import InputError
from betaband.study import limits
from betaband.study.analyses import ANALYSES
from betaband.study.dependence import Link
from betaband.study.described import Described
from betaband.study.designs import Design, DesignPoints, Named, check_form, written_out
from betaband.study.document import Document
from betaband.study.execution import Execution
from betaband.study.expressions import RESERVED, Expression
from betaband.study.options import Count, Misfit, Number, Options, keyword
from betaband.study.sampling import Adaptive, Sampling
from betaband.study.targets import Target, Targets
from betaband.study.time import Stripes, Time
from betaband.study.variables import Variable, check_kind

SYSTEM = "system"


class System(Options):
    """Which failures of limit states make the system fail. Give one of the keys."""

    k_of_n: Count | None = Field(None, description="The system fails when at least this many limit states fail.")
    cut_sets: list[Annotated[list[str], Field(min_length=1)]] | None = Field(
        None, min_length=1, description="The system fails when all limit states of any one set fail."
    )

    @model_validator(mode="after")
    def _one_rule(self) -> Self:
        if (self.k_of_n is None) == (self.cut_sets is None):
            raise ValueError("give either k_of_n or cut_sets.")
        return self


class Study(Options):
    """A betaband study."""

    model_config = ConfigDict(extra="allow")
    other_keys = ANALYSES.built_in.keys()

    name: str = Field("", description="By default the file's stem.")
    title: str = Field("", description="Free text for the report.")
    author: str = Field("", description="Who answers for the assessment.")
    project: str = Field("", description="The project or structure.")
    date: str = Field("", description="The date of the assessment, as the report is to show it.")
    reference_period: str = Field("", description="The period that the loads, and so Pf, refer to, such as 50 years.")
    seed: int = Field(1, ge=0, lt=2**63)
    variables: dict[str, Variable] = Field(min_length=1, max_length=limits.VARIABLES)
    correlation: list[tuple[str, str, Link]] = Field([], description="Pairs of variables, and how they depend.")
    model: dict[str, Any] | None = None
    let: dict[str, Expression] = Field({}, description="Steps that limit states share; they may read responses.")
    limit_states: dict[str, Expression] = Field({}, description="Failure is g <= 0.")
    system: Annotated[
        Annotated[Literal["series", "parallel", "none"], Tag("<word>")] | Annotated[System, Tag("<rule>")],
        Discriminator(lambda value: "<word>" if isinstance(value, str) else "<rule>"),
    ] = "series"
    design_points: DesignPoints = Field([])
    sampling: Sampling | None = None
    surrogate: dict[str, Any] | None = None
    adaptive: Adaptive | None = None
    reliability: dict[str, Any] | None = None
    sweep: dict[str, Annotated[list[Annotated[Number, Field(ge=0)]], Field(min_length=1, max_length=100)]] = Field(
        {}, description="Full widths, about its midpoint, to try for an interval variable."
    )
    time: Time | None = Field(None, description="Makes Pf that of failing at any step of a lifetime.")
    fragility: Stripes | None = Field(None, description="Asks for Pf at each of some intensities.")
    target: Targets | None = Field(None, description="The reliability asked of the system, or of limit states by name.")
    execution: Execution = Field(default_factory=Execution)

    _document: Document = PrivateAttr(Document(Path("study"), {}))
    _described: dict[str, Described] = PrivateAttr({})
    _fields: dict[str, Any] = PrivateAttr({})  # those that `setup.fields` has replaced by their terms

    @field_validator("sampling", "surrogate", "reliability", mode="before")
    @classmethod
    def _bare_name(cls, value: Any, info: ValidationInfo) -> Any:
        return {"type" if info.field_name == "surrogate" else "method": value} if isinstance(value, str) else value

    @field_validator("name", "title", "author", "project", "date", "reference_period", mode="before")
    @classmethod
    def _blank_text(cls, value: Any) -> Any:
        return "" if value is None else value

    @field_validator("variables", "let", mode="before")
    @classmethod
    def _usable_names(cls, variables: Any, info: ValidationInfo) -> Any:
        for name, value in variables.items() if isinstance(variables, dict) else ():
            if not str(name).isidentifier() or name in RESERVED:
                remedy = "Use letters, digits and _, starting with a letter, and not pi, and, or."
                raise Misfit([name], f"'{name}' cannot stand in an expression. {remedy}")
            if info.field_name == "variables":
                check_kind(name, value)
        return variables

    @field_validator("limit_states", mode="before")
    @classmethod
    def _system_is_taken(cls, limit_states: Any) -> Any:
        for name in limit_states if isinstance(limit_states, dict) else ():
            if keyword(name, [SYSTEM]) == SYSTEM:
                raise Misfit([name], "'system' is the name of the row for all limit states together. Choose another.")
        return limit_states

    @field_validator("design_points", mode="before")
    @classmethod
    def _known_form(cls, points: Any) -> Any:
        check_form(points)
        return points

    @property
    def document(self) -> Document:
        return self._document

    @property
    def analyses(self) -> dict[str, Any]:
        """The sections that ask for an analysis, as they were typed and in the order of `ANALYSES`."""
        given = self.model_extra or {}
        return {key: given[key] for key in ANALYSES.built_in if given.get(key) is not None}

    def described(self, name: str) -> Described:
        """The unit, description and source of a variable."""
        kind = self.variables[name]
        return kind if isinstance(kind, Described) else self._described.get(name, Described())

    def expanded(self, expression: Expression) -> Expression:
        """The expression with the steps of `let` written out. Those in `limit_states` already are."""
        return expression.substituted(self.let)

    def error(self, keys: Iterable[Any], message: str) -> InputError:
        """An error that names the file and the line of `keys`."""
        return self._document.error(keys, message)

    @property
    def targets(self) -> dict[str, Target]:
        """By the name of the row. A single target is the system's or, with no system, that of each limit state."""
        if isinstance(self.target, Target):
            return dict.fromkeys(self.limit_states if self.system == "none" else [SYSTEM], self.target)
        return self.target or {}

    @property
    def design_variables(self) -> dict[str, Design]:
        return {name: kind for name, kind in self.variables.items() if isinstance(kind, Design)}

    @property
    def design_ranges(self) -> dict[str, tuple[float, float]]:
        return {name: kind.span for name, kind in self.design_variables.items()}

    def designs(self) -> list[dict[str, float]]:
        """The design points, each with every design variable. One that is left out is at its middle."""
        return written_out(self.design_points, self.design_variables)

    @property
    def options(self) -> dict[str, dict[str, float]]:
        """The designs that have names."""
        names = self.design_points.named if isinstance(self.design_points, Named) else ()
        return dict(zip(names, self.designs(), strict=False))
