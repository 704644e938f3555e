"""The numbers of a model for a batch of samples, and the reasons why some samples cannot be solved."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from betaband.columns import Array, Mask
from betaband.study.expressions import Expression

Values = Mapping[str, Array]


class Failures:
    """The first reason found for each sample that failed."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.reasons: dict[int, str] = {}

    def add(self, sample: int, reason: str) -> None:
        self.reasons.setdefault(int(sample), reason)

    def require(self, good: Mask, reason: Callable[[int], str]) -> None:
        """Fail each sample in which an item, a row of `good`, is not good."""
        if not good.all():
            good = np.broadcast_to(good, (len(good), self.count))
            for sample in np.flatnonzero(~good.all(axis=0)).tolist():
                self.add(sample, reason(int(good[:, sample].argmin())))


class ExpressionTable:
    """A list of numbers of the model. Each distinct expression is evaluated once, and constants once and for all."""

    def __init__(self, expressions: Iterable[Expression | None], missing: float = 0.0) -> None:
        places: dict[str | None, int] = {}
        index: list[int] = []
        constants: list[float] = []
        self._varying: list[tuple[int, Expression]] = []
        for expression in expressions:
            key = None if expression is None else expression.canonical
            if key not in places:
                places[key] = len(constants)
                if expression is not None and expression.names:
                    self._varying.append((len(constants), expression))
                constant = missing if expression is None else expression.constant
                constants.append(np.nan if constant is None else constant)
            index.append(places[key])
        self.variables = frozenset(name for _, expression in self._varying for name in expression.names)
        self._index = np.array(index, dtype=np.intp)
        self._constants = np.array(constants, dtype=float)[:, None]

    @property
    def known(self) -> Array:
        """The numbers as (items, 1), NaN where they depend on the sample."""
        return self._constants[self._index]

    def __call__(self, values: Values) -> Array:
        """The numbers as (items, samples)."""
        return self._distinct(values)[self._index]

    def check(
        self, values: Values, good: Callable[[Array], Mask], failures: Failures, why: Callable[[int], str]
    ) -> None:
        passed = good(self._distinct(values))
        if not passed.all():
            failures.require(passed[self._index], why)

    def _distinct(self, values: Values) -> Array:
        found = [(place, expression(values)) for place, expression in self._varying]
        distinct = np.repeat(self._constants, max((np.size(row) for _, row in found), default=1), axis=1)
        for place, row in found:
            distinct[place] = row
        return distinct


def shared(points: Values) -> dict[str, Array]:
    """The same columns, cut to one value where all samples agree, so that what they share is computed once."""
    columns = {name: np.ascontiguousarray(column, dtype=float) for name, column in points.items()}
    return {name: column[:1] if (column == column[:1]).all() else column for name, column in columns.items()}
