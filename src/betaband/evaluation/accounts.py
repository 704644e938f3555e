"""The model as a plain function of named columns, which keeps account of its runs."""

from collections.abc import Callable, Sequence

import numpy as np

from betaband.columns import Columns, Runs, length, take
from betaband.errors import AnalysisError
from betaband.evaluation.failing import refuse_mostly_failed
from betaband.store.blocks import row_keys

LISTED_FAILURES = 100

Run = Callable[[Columns], Runs]
"""Makes the runs at some points, which have exactly the columns that the backend reads."""


class Account:
    """`arguments` picks the columns that the backend reads."""

    def __init__(self, run: Run, arguments: Callable[[Columns], Columns], responses: Sequence[str]) -> None:
        self._run, self._arguments, self._responses = run, arguments, responses

    def __call__(self, points: Columns) -> Columns:
        if not self._responses or not length(points):
            return {name: np.empty(0) for name in self._responses}
        return self._responses_at(self._arguments(points))

    def _responses_at(self, points: Columns) -> Columns:
        raise NotImplementedError


class Ledger(Account):
    """A stored model. It remembers the distinct runs that an analysis asked for, in order."""

    def __init__(
        self,
        run: Run,
        arguments: Callable[[Columns], Columns],
        responses: Sequence[str],
        known: Runs | None = None,
        max_failed: float | None = None,
    ) -> None:
        super().__init__(run, arguments, responses)
        self._runs, self._max_failed = known, max_failed
        self._rows = {key: row for row, key in enumerate(row_keys(known.points))} if known else {}
        self._asked: dict[int, None] = {}

    def _responses_at(self, points: Columns) -> Columns:
        keys = row_keys(points)
        if new := {key: row for row, key in enumerate(keys) if key not in self._rows}:
            made = self._run(take(points, list(new.values())))
            first = len(self._runs) if self._runs else 0
            self._rows.update({key: first + offset for offset, key in enumerate(new)})
            self._runs = Runs.join([self._runs, made]) if self._runs else made
            if self._max_failed is not None:
                refuse_mostly_failed(self._runs, self._max_failed)
        rows = [self._rows[key] for key in keys]
        self._asked.update(dict.fromkeys(rows))
        assert self._runs is not None
        return take(self._runs.responses, np.array(rows))

    @property
    def runs(self) -> Runs | None:
        return self._runs.take(list(self._asked)) if self._runs and self._asked else None


class Tally(Account):
    """A model that is cheaper to run than to store. It counts its runs, and keeps the first failures."""

    def __init__(
        self, run: Run, arguments: Callable[[Columns], Columns], responses: Sequence[str], *, stops: bool = False
    ) -> None:
        super().__init__(run, arguments, responses)
        self._stops = stops
        self.total = 0
        self.failed = 0
        self.failures: list[Runs] = []

    def _responses_at(self, points: Columns) -> Columns:
        runs = self._run(points)
        self.total += len(runs)
        if runs.failures:
            if self._stops:
                raise AnalysisError(f"A run failed, and on_failure is 'stop': {next(iter(runs.failures.values()))}")
            if self.failed < LISTED_FAILURES:
                self.failures.append(runs.take(sorted(runs.failures)[:LISTED_FAILURES]))
            self.failed += len(runs.failures)
        return runs.responses
