"""What an estimator is asked about."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Literal, TypeVar

import numpy as np

from betaband.columns import Array, Columns, Model, join, length
from betaband.study.types import Study, System
from betaband.surrogates.base import Surrogate
from betaband.uncertainty.inputs import Inputs

T = TypeVar("T")


class Pending(Exception):
    """Raised by a costly model for points that have not been run. They are run, and the method starts again."""

    def __init__(self, points: Columns) -> None:
        super().__init__(f"{length(points)} runs are pending")
        self.points = points


def together(tasks: Iterable[Callable[[], T]]) -> list[T]:
    """Do independent tasks, so that the runs which they wait for make one round."""
    done, wanted = [], []
    for task in tasks:
        try:
            done.append(task())
        except Pending as pending:
            wanted.append(pending.points)
    if wanted:
        raise Pending(join(wanted))
    return done


@dataclass(frozen=True)
class Problem:
    study: Study
    inputs: Inputs
    model: Model
    """Takes the columns of all variables. With no model in the study, it gives no columns."""
    reads: tuple[str, ...] = ()
    """The variables that the model reads."""
    cost: Literal["free", "cheap", "costly"] = "free"
    """Of a call to `model`. Anything but free is paid for and stored, run by run."""
    digits: int = 15
    on_failure: Literal["bound", "fail", "stop"] = "bound"
    surrogate: Surrogate | None = None
    """Set when `model` is its prediction."""

    @property
    def counts_runs(self) -> bool:
        """Whether a call to `model` adds to the runs that the result rests on."""
        return self.surrogate is None and (self.study.model is not None or self.cost != "free")

    def on(self, surrogate: Surrogate) -> "Problem":
        """The same problem, with a surrogate in the model's place."""

        def model(points: Columns) -> Columns:
            responses, unknown = surrogate.predict(points), surrogate.unknown(points)
            return {name: np.where(unknown, np.nan, y) for name, y in responses.items()} if unknown.any() else responses

        return replace(self, model=model, surrogate=surrogate, cost="free", digits=15)

    def margins(self, points: Columns, responses: Columns | None = None) -> Array:
        """The limit states, one column each; NaN where unknown."""
        values = points | (self.model(points) if responses is None else responses)
        margins = np.empty((len(self.study.limit_states), length(points)))
        for row, expression in zip(margins, self.study.limit_states.values(), strict=True):
            row[:] = expression(values)
        return margins.T

    def system_margin(self, margins: Array) -> Array:
        """At or below zero where the system fails. Replace NaN by an infinity of the wanted sign first."""
        rule, names = self.study.system, list(self.study.limit_states)
        if not isinstance(rule, System):
            return np.asarray(margins.min(axis=-1) if rule == "series" else margins.max(axis=-1))
        if rule.k_of_n is not None:
            return np.sort(margins, axis=-1)[..., rule.k_of_n - 1]
        sets = [margins[..., [names.index(mode) for mode in modes]].max(axis=-1) for modes in rule.cut_sets or []]
        return np.asarray(np.min(sets, axis=0))
