"""An expression as a list of steps in postfix order."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from betaband.columns import Array
from betaband.study.fields import field_of
from betaband.study.functions import OPERATORS, REDUCTIONS, Operation, aligned

_VALUES_AT_ONCE = 1 << 18  # of a field


class Apply(NamedTuple):
    name: str
    arguments: int
    operation: Operation
    places: int = 0
    """Of a step that makes the array of a random field from single variables."""

    @property
    def reduces(self) -> bool:
        """Whether it makes one number of an array: max, min, sum or mean of one argument, or an index."""
        return self.arguments == 1 and not self.places and (self.name in REDUCTIONS or self.name.startswith("["))


Step = float | str | Apply  # a number, a name, or an operation on the values before it


def start_of(steps: Sequence[Step], end: int) -> int:
    """Where the operand begins whose last step is at `end`."""
    wanted = 1
    while True:
        step = steps[end]
        wanted += (step.arguments if isinstance(step, Apply) else 0) - 1
        if not wanted:
            return end
        end -= 1


def places_in(steps: Sequence[Step]) -> int:
    """The size of the largest field that they read."""
    return max((step.places for step in steps if isinstance(step, Apply)), default=0)


def evaluate(steps: Sequence[Step], values: Mapping[str, Any]) -> Array:
    """With a field, a few rows are taken at a time, as its array is far larger than the columns that it is made of."""
    if not (places := places_in(steps)):
        return _evaluate(steps, values)
    columns = {name: np.atleast_1d(values[name]) for name in names_in(steps)}
    rows, size = max(map(len, columns.values())), max(_VALUES_AT_ONCE // places, 256)
    parts = (slice(start, start + size) for start in range(0, max(rows, 1), size))
    return np.concatenate(
        [_evaluate(steps, {n: x[at] if len(x) == rows else x for n, x in columns.items()}) for at in parts]
    )


def _evaluate(steps: Sequence[Step], values: Mapping[str, Any]) -> Array:
    stack: list[Any] = []
    with np.errstate(all="ignore"):
        for step in steps:
            if isinstance(step, Apply):
                stack[-step.arguments :] = [step.operation(*aligned(stack[-step.arguments :]))]
            else:
                stack.append(np.asarray(values[step], dtype=float) if isinstance(step, str) else step)
    return np.asarray(stack[0], dtype=float)


def names_in(steps: Sequence[Step]) -> frozenset[str]:
    return frozenset(step for step in steps if isinstance(step, str))


def spelled(steps: Sequence[Step]) -> str:
    """As a user might write it. Different steps are spelled differently."""
    stack: list[tuple[str, bool]] = []  # each text, and whether it needs brackets as an operand
    for step in steps:
        if not isinstance(step, Apply):
            stack.append((str(step).removesuffix(".0"), isinstance(step, float) and step < 0))
            continue
        operands = stack[-step.arguments :]
        closed = [f"({text})" if is_open else text for text, is_open in operands]
        if step.places:
            found = field_of(step.name), False
        elif step.name in OPERATORS:
            found = f" {step.name} ".join(closed) if step.arguments == 2 else f"-{closed[0]}", True
        elif step.name.startswith("["):
            found = closed[0] + step.name, False
        else:
            found = f"{step.name}({', '.join(text for text, _ in operands)})", False
        stack[-step.arguments :] = [found]
    return stack[0][0]
