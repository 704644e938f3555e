"""A model without a cache, which stops on failed runs as the cached one does."""

from collections.abc import Callable
from pathlib import Path
from tempfile import gettempdir

import numpy as np

from betaband.backends.base import Backend
from betaband.columns import Columns, Runs, length, take
from betaband.errors import AnalysisError
from betaband.evaluation.failing import FIRST_RUNS, BrokenModel, describe, spread_first
from betaband.store.cache import distinct


class Uncached:
    """`on_start` is told the number of runs that are about to be made, and `on_runs` each lot of them."""

    def __init__(
        self, backend: Backend, on_failure: str, on_start: Callable[[int], None], on_runs: Callable[[Runs], None]
    ) -> None:
        self._backend, self._stops = backend, on_failure == "stop"
        self._on_start, self._on_runs = on_start, on_runs
        self._failures, self._has_succeeded = 0, False

    def run(self, points: Columns) -> Runs:
        points = {name: points[name] for name in self._backend.inputs}
        first, places = distinct(points)
        order = spread_first(len(first))
        self._on_start(length(points := take(points, np.take(first, order))))
        lots = []
        for lot in self._backend.run(points, Path(gettempdir())):
            lots.append(lot)
            self._on_runs(lot)
            self._judge(lot)
        return Runs.join(lots).take(np.argsort(order)[places])

    def _judge(self, lot: Runs) -> None:
        if self._stops and lot.failures:
            raise AnalysisError(f"A model run failed, and on_failure is 'stop'. {describe(lot)}")
        self._failures += len(lot.failures)
        self._has_succeeded |= len(lot.failures) < len(lot)
        if not self._has_succeeded and self._failures >= FIRST_RUNS:
            raise BrokenModel(f"The first {FIRST_RUNS} model runs all failed, so the study stops. {describe(lot)}")
