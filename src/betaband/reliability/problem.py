"""What an estimator is asked about: the inputs, the limit states, and a model that it sees only as a function."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from betaband.columns import Array, Columns, Model, length
from betaband.errors import InputError
from betaband.reliability.correction import Correction
from betaband.reliability.coverage import Coverage
from betaband.reliability.effort import NO_COST, Effort
from betaband.reliability.system import SystemRule
from betaband.study.expressions import Expression
from betaband.study.time import Time
from betaband.study.types import SYSTEM, Study, System
from betaband.surrogates.base import Surrogate
from betaband.uncertainty.inputs import Inputs

AUXILIARY = "_acceptance"
"""Begins the name of a standard normal variable that turns a likelihood into an event. No result names one."""

OnFailure = Literal["bound", "fail", "stop"]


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
    evidence_at: dict[str, dict[str, float]] = field(default_factory=dict)
    """For some of the evidence, the values that variables had when it was taken, such as the time."""
    time: Time | None = None
    """With it, the margins are those of one step, and a Pf is that of failing in any."""
    survived: int = 0
    """The steps that the structure is known to have survived."""
    reported: frozenset[str] = frozenset()
    """Names that an analysis reads, beside those in the limit states and the evidence."""
    corrections: dict[str, Correction] = field(default_factory=dict)
    """The probabilities that runs of the model have given more closely than the surrogate does, by their question."""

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

    def margins(self, points: Columns, responses: Columns | None = None) -> Array:
        """Return the `expressions`, one column each; NaN where unknown."""
        margins = np.empty((len(self.expressions), length(points)))
        for at, expressions in self.occasions(points):
            found = responses if responses is not None and at is points else self.model(at)
            for column, expression in expressions.items():
                margins[column] = margin_of(expression, at, found)
        return margins.T

    def occasions(self, points: Columns) -> Iterator[tuple[Columns, dict[int, Expression]]]:
        """Yield the `expressions`, by number, with the points at which they are read: these, but for `evidence_at`."""
        groups: dict[tuple[tuple[str, float], ...], dict[int, Expression]] = {}
        for column, (name, expression) in enumerate([*self.limit_states.items(), *self.evidence.items()]):
            groups.setdefault(tuple(self.evidence_at.get(name, {}).items()), {})[column] = expression
        for held, expressions in groups.items():
            yield points | {name: np.full(length(points), x) for name, x in held} if held else points, expressions


def margin_of(expression: Expression, points: Columns, responses: Columns) -> Array:
    """Return a margin. A response of +inf is that of a collapsed structure, which fails whatever the expression."""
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
            margin = np.where(collapsed, -np.inf, margin)
    return margin
