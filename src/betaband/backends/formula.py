"""Responses that are expressions of the variables."""

from collections.abc import Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from betaband.backends.base import Backend, BackendOptions, Context, Former, checked_runs
from betaband.columns import Columns, Runs, length
from betaband.study.expressions import Expression

REVISION = 1


class Formula(BackendOptions):
    """A model made of expressions. Each may use variables, steps and responses, in whatever order they stand."""

    responses: dict[str, Expression] = Field(min_length=1, description="An expression for each response.")
    let: dict[str, Expression] = Field({}, description="Named steps in between.")

    def open(self, context: Context) -> Backend:
        return FormulaBackend(self, context)


class FormulaBackend(Backend):
    cost = "free"
    takes_fields = True

    def __init__(self, options: Formula, context: Context) -> None:
        self._steps = _ordered_steps(options, context)
        self.responses = context.responses(options.responses)
        read = {name for step in self._steps.values() for name in step.names}
        self.inputs = context.inputs(read.difference(self._steps), ["responses"])
        self.identity = ["formula", REVISION]
        self.readings = {name: self._reading(name) for name in self.responses}

    def former(self) -> Sequence[Former]:
        return [Former([*self.identity, {name: step.canonical for name, step in self._steps.items()}])]

    def _reading(self, response: str) -> list[Any]:
        """A response's expression, and the steps that it needs."""
        needed = set(self._steps[response].names)
        for name in reversed(self._steps):
            if name in needed:
                needed |= self._steps[name].names
        steps = {name: step.canonical for name, step in self._steps.items() if name in needed}
        return [self._steps[response].canonical, steps]

    def run(self, points: Columns, folder: Path, threads: int = 1) -> Iterator[Runs]:
        values = dict(points)
        for name, step in self._steps.items():
            value = step(values)
            values[name] = value if value.ndim else np.full(length(points), value)
        yield checked_runs(points, {name: values[name] for name in self.responses})


def _ordered_steps(options: Formula, context: Context) -> dict[str, Expression]:
    """The expressions that the responses need, each after those that it uses."""
    steps = options.let | options.responses
    place = {name: ["responses" if name in options.responses else "let", name] for name in steps}
    for name in options.let:
        if name in context.variables or name in options.responses:
            raise context.error(["let", name], f"'{name}' is a variable or a response too. Rename one of them.")
    for name, step in steps.items():
        if name in context.variables:
            raise context.error(place[name], f"'{name}' is a variable too. Rename one of them.")
        if message := step.unknown([*context.variables, *steps]):
            raise context.error(place[name], message)
    uses = {name: step.names.intersection(steps) for name, step in steps.items()}
    try:
        order = list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        circle = error.args[1]
        message = f"this depends on itself ({' <- '.join(circle[::-1])}). Give each step a name of its own."
        raise context.error(place[circle[0]], message) from None
    needed = set(options.responses)
    for name in reversed(order):
        if name in needed:
            needed |= uses[name]
    return {name: steps[name] for name in order if name in needed}
