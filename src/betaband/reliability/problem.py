"""What an estimator is asked about: the inputs, the limit states, and a model that it sees only as a function."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from betaband.columns import Array, Columns, Model, length
from betaband.reliability.effort import NO_COST, Effort
from betaband.reliability.system import SystemRule
from betaband.study.expressions import Expression
from betaband.study.types import SYSTEM, Study
from betaband.surrogates.base import Surrogate
from betaband.uncertainty.inputs import Inputs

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

    @staticmethod
    def of(study: Study, inputs: Inputs | None = None) -> "Problem":
        """Return the study's problem, as yet with no model."""
        return Problem(inputs or Inputs(study), study.limit_states, SystemRule(tuple(study.limit_states), study.system))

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
        problem = self
        if limit_state != SYSTEM:
            alone = {limit_state: self.limit_states[limit_state]}
            problem = replace(self, limit_states=alone, system=SystemRule((limit_state,)))
        return problem.on(self.surrogate.only(problem.names_read)) if self.surrogate else problem

    @property
    def names_read(self) -> set[str]:
        """The variables and responses in the limit states."""
        return {name for expression in self.limit_states.values() for name in expression.names}

    def margins(self, points: Columns, responses: Columns | None = None) -> Array:
        """Return the limit states, one column each; NaN where unknown."""
        values = points | (self.model(points) if responses is None else responses)
        margins = np.empty((len(self.limit_states), length(points)))
        for row, expression in zip(margins, self.limit_states.values(), strict=True):
            row[:] = expression(values)
        return margins.T
