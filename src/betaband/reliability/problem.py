"""What an estimator is asked about: the inputs, the limit states, and a model that it sees only as a function."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from betaband.columns import Array, Columns, Model, length
from betaband.errors import InputError
from betaband.reliability.effort import NO_COST, Effort
from betaband.reliability.errors.coverage import Coverage
from betaband.reliability.system import SystemRule
from betaband.study.expressions import Expression
from betaband.study.time import Time
from betaband.study.types import SYSTEM, Study, System
from betaband.surrogates.base import Surrogate
from betaband.uncertainty.inputs import Inputs

AUXILIARY = "_acceptance"
"""Begins the name of a standard normal variable that turns a likelihood into an event. No result names one."""

LEAST_PROBABILITY = 1e-20  # a search for failures stops below this (beta = 9.3)

OnFailure = Literal["bound", "fail", "stop"]


@dataclass(frozen=True)
class Correction:
    """The probability of one step's event, from runs of the model itself."""

    question: str
    at: dict[str, float]
    """The design and the imprecise values."""
    level: float
    pf: float
    lower: float
    upper: float
    predicted: float  # by the last surrogate alone
    runs: int


def no_model(points: Columns) -> Columns:
    return {}


@dataclass(frozen=True)
class Problem:
    inputs: Inputs
    limit_states: dict[str, Expression]
    system: SystemRule
    model: Model = no_model
    """Takes the columns of all variables."""
    reads: tuple[str, ...] = ()
    """The variables that the model reads."""
    effort: Effort = NO_COST
    on_failure: OnFailure = "bound"
    surrogate: Surrogate | None = None
    """Set when `model` is its prediction."""
    coverage: Coverage | None = None
    """Where the surrogate's runs lie, if more is known of that than its box."""
    evidence: dict[str, Expression] = field(default_factory=dict)
    """Margins that are known to be at most zero. Every event includes them, and every Pf is conditional on them."""
    occasions: dict[str, int] = field(default_factory=dict)
    """For the evidence that was observed in conditions of its own, their number among `inputs.occasions`."""
    on_collapse: dict[str, float | None] = field(default_factory=dict)
    """The margin of an expression where the structure has collapsed, if that is not the -inf of a limit state."""
    least_probability: float = LEAST_PROBABILITY
    """Where a search for failures stops. It is lower with measurements, whose likelihoods the probability includes."""
    time: Time | None = None
    """With it, the margins are those of one step, and a Pf is that of failing in any."""
    survived: int = 0
    """The steps that the structure is known to have survived."""
    reported: frozenset[str] = frozenset()
    """Names that an analysis reads, beside those in the limit states and the evidence."""
    corrections: tuple[Correction, ...] = ()
    """The probabilities that runs of the model have given more closely than the surrogate does."""

    @staticmethod
    def of(study: Study, inputs: Inputs | None = None) -> "Problem":
        """Return the study's problem, as yet with no model."""
        # With no system, the union of the limit states still guides the search for failures. It gets no row.
        rule = study.system if isinstance(study.system, System) or study.system == "parallel" else "series"
        system = SystemRule(tuple(study.limit_states), rule)
        return Problem(inputs or Inputs(study), study.limit_states, system, time=study.time)

    def with_model(
        self, model: Model, reads: tuple[str, ...], effort: Effort, on_failure: OnFailure = "bound"
    ) -> "Problem":
        return replace(self, model=model, reads=reads, effort=effort, on_failure=on_failure)

    def on(self, surrogate: Surrogate) -> "Problem":
        """Return the same problem, with a surrogate in the model's place."""

        def model(points: Columns) -> Columns:
            responses, unknown = surrogate.predict(points), surrogate.unknown(points)
            return {name: np.where(unknown, np.nan, y) for name, y in responses.items()} if unknown.any() else responses

        return replace(self, model=model, surrogate=surrogate, effort=NO_COST)

    def only(self, limit_state: str) -> "Problem":
        """Return the problem of one limit state, or of the system, without the predictions that it does not read."""
        problem = replace(self, reported=frozenset())
        if limit_state != SYSTEM:
            problem = problem.asking({limit_state: self.limit_states[limit_state]})
        return problem.on(self.surrogate.only(problem.names_read)) if self.surrogate else problem

    def asking(self, limit_states: dict[str, Expression], rule: Literal["series", "parallel"] = "series") -> "Problem":
        """Return the problem with other limit states."""
        return replace(self, limit_states=limit_states, system=SystemRule(tuple(limit_states), rule))

    def without_evidence(self) -> "Problem":
        return replace(self, evidence={}, survived=0)

    def prior(self, inputs: Inputs) -> "Problem":
        """The same, with the study's own `inputs`, which lack what the evidence added to them."""
        return replace(self.without_evidence(), inputs=inputs, occasions={}, least_probability=LEAST_PROBABILITY)

    def of_evidence(self) -> "Problem":
        """Return the problem whose system "fails" where all the evidence holds."""
        return replace(self.without_evidence(), time=None).asking(self.evidence, "parallel")

    @property
    def random_variables(self) -> tuple[str, ...]:
        """Those that the study declares, of which time is none."""
        time = self.inputs.time.name if self.inputs.time else None
        return tuple(name for name in self.inputs.random if name != time and not name.startswith(AUXILIARY))

    @property
    def expressions(self) -> list[Expression]:
        """The limit states, then the evidence."""
        return [*self.limit_states.values(), *self.evidence.values()]

    @property
    def names_read(self) -> set[str]:
        """The variables and responses that are asked about."""
        return {name for expression in self.expressions for name in expression.names} | self.reported

    def reached_by(self, expression: Expression, stated: Collection[str] = ()) -> set[str]:
        """Return the variables and ranged parameters that can change it, through the model and through laws too.

        Those whose values are `stated` are left out, with what only they read.
        """
        names = set(expression.names) & set(self.inputs.names)
        return self.inputs.with_causes(names if names == expression.names else names | set(self.reads), stated)

    @cached_property
    def observed(self) -> frozenset[str]:
        """What the evidence reads, but for the values that it states."""
        stated = {name: self.inputs.occasions[number] for name, number in self.occasions.items()}
        reached = (self.reached_by(each, stated.get(name, ())) for name, each in self.evidence.items())
        return frozenset().union(*reached)

    @property
    def reads_model_elsewhere(self) -> bool:
        """Whether a sample takes more than one run, as some evidence reads the model in conditions of its own."""
        asked, names = self.limit_states | self.evidence, set(self.inputs.names)
        return any(name in self.occasions and not each.names <= names for name, each in asked.items())

    def margins(self, points: Columns, responses: Columns | None = None) -> Array:
        """Return the `expressions`, one column each; NaN where unknown."""
        margins = np.empty((len(self.expressions), length(points)))
        for at, readers in self.readers(points):
            if responses is not None and at is points:
                found = responses
            else:
                found = (
                    self.model(at) if at is points or any(not r.expression.names <= at.keys() for r in readers) else {}
                )
            for reader in readers:
                margins[reader.column] = margin_of(reader.expression, at, found, reader.on_collapse)
        return margins.T

    def readers(self, points: Columns) -> Iterator[tuple[Columns, list["Reader"]]]:
        """Yield the `expressions` with the points at which they are read: these, or those of an occasion."""
        groups: dict[int | None, list[Reader]] = {}
        for column, (name, expression) in enumerate([*self.limit_states.items(), *self.evidence.items()]):
            reader = Reader(column, expression, self.on_collapse.get(name, -np.inf))
            groups.setdefault(self.occasions.get(name), []).append(reader)
        for number, readers in groups.items():
            yield points if number is None else self.inputs.on_occasion(points, number), readers


class Reader(NamedTuple):
    column: int
    expression: Expression
    on_collapse: float | None


def margin_of(
    expression: Expression, points: Columns, responses: Columns, on_collapse: float | None = -np.inf
) -> Array:
    """Return a margin. A response of +inf is that of a collapsed structure, whose margin is `on_collapse`.

    With None, the expression is taken as it stands, and is the highest of all where it is then undefined.
    """
    if (value := expression(points | responses)).ndim > 1:
        raise InputError(
            f"'{expression.text[:120]}' has a value at each of {value.shape[1]:,} places of an array, and must have "
            "one. To fail when any place does, put min(...) round it; for one place, write its index, as in [0]."
        )
    margin = np.broadcast_to(value, length(points))
    if expression.names <= points.keys():
        return margin
    # A surrogate may predict the reduction of an array, under the name of that reduction.
    for name in (name for name in responses if name in expression.names or not name.isidentifier()):
        first_place = responses[name] if responses[name].ndim == 1 else responses[name][:, 0]
        if (collapsed := first_place == np.inf).any():
            literal = np.where(np.isnan(margin), np.inf, margin)
            margin = np.where(collapsed, literal if on_collapse is None else on_collapse, margin)
    return margin
