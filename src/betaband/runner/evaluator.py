"""A model behind its cache: the one way in which a stage pays for runs."""

import os
import time
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from pathlib import Path

import numpy as np

from betaband.backends.base import Backend, checked_runs, fingerprint
from betaband.columns import Columns, Mask, Notice, Runs, length, take
from betaband.errors import AnalysisError
from betaband.runner.plan import CACHE_MARK
from betaband.store.cache import ModelCache, distinct
from betaband.store.writer import Writer

FIRST_RUNS = 10
"""A model that has failed this often and never succeeded is taken to be broken."""


class BrokenModel(AnalysisError):
    """The first runs of a model all failed."""


class Evaluator:
    """`on_progress` is told the number of runs made since it was last called."""

    def __init__(
        self,
        backend: Backend,
        cache: Path,
        *,
        threads: int = 1,
        on_failure: str = "bound",
        on_progress: Callable[[int], None] | None = None,
    ) -> None:
        self.backend = backend
        self._cache = ModelCache(cache.absolute() / fingerprint(backend), backend.label)
        self._threads = threads
        self._stop_on_failure = on_failure == "stop"
        self._on_progress = on_progress
        self._has_succeeded = False

    @property
    def notices(self) -> list[Notice]:
        return self._cache.notices

    @property
    def seconds_per_run(self) -> float | None:
        entries = self._cache.entries()
        runs = sum(entry.size for entry in entries)
        return sum(entry.seconds for entry in entries) / runs if runs else None

    def stored(self, points: Columns) -> tuple[Runs, Mask]:
        """The cached runs at `points`, and which are missing."""
        return self._cache.find({name: points[name] for name in self.backend.inputs}, self.backend.responses)

    def run(self, points: Columns) -> Runs:
        """The runs at `points`: from the cache where it has them, and otherwise made once and stored."""
        runs, missing = self.stored(points)
        self._refuse_failures(runs)
        rows = np.flatnonzero(missing)
        if not rows.size:
            return runs
        first, places = distinct(take(runs.points, rows))
        made = self._make(take(runs.points, rows[first])).take(places)
        for name, column in runs.responses.items():
            column[rows] = made.responses[name]
        failures = runs.failures | {int(rows[row]): reason for row, reason in made.failures.items()}
        return Runs(runs.points, runs.responses, dict(sorted(failures.items())))

    def forget_failures(self) -> int:
        return self._cache.forget_failures()

    def compact(self) -> None:
        """Tidy the cache and mark it as used. A cache that cannot be written to is left as it is."""
        with suppress(OSError):
            self._cache.compact()
            os.utime(self._cache.folder)

    def _make(self, points: Columns) -> Runs:
        order = _spread_first(length(points))
        failures = self._failures_without_success()
        parts, broken = [], None
        with Writer(self._cache) as writer, closing(self._stream(take(points, order))) as stream:
            for part, seconds in stream:
                writer.add(part, seconds)
                parts.append(part)
                if self._on_progress:
                    self._on_progress(len(part))
                self._refuse_failures(part)
                self._has_succeeded |= len(part.failures) < len(part)
                failures += len(part.failures)
                if not self._has_succeeded and failures >= FIRST_RUNS and self._is_broken():
                    broken = part
                    break
        if broken is not None:
            # The cause is seldom in the points (a licence server, a library), so its cure needs no --retry-failed.
            with suppress(OSError):
                self._cache.forget_failures(keep_folders=True)
            raise BrokenModel(f"The first {FIRST_RUNS} model runs all failed, so the study stops. {_describe(broken)}")
        if writer.error:
            message = (
                f"{writer.unwritten} finished run(s) could not be stored in {self._cache.folder} "
                f"({writer.error.strerror}), and will be made again when next needed. Free space or give --cache."
            )
            self.notices.append(Notice("cache_not_written", message))
        return Runs.join(parts).take(np.argsort(order))

    def _stream(self, points: Columns) -> Generator[tuple[Runs, float]]:
        """The backend's runs, each lot with the seconds that it took."""
        done, start = 0, time.perf_counter()
        for part in self.backend.run(points, self._cache.kept, self._threads):
            if not len(part):
                continue
            rows = slice(done, done := done + len(part))
            responses = {name: part.responses[name] for name in self.backend.responses}
            root = str(self._cache.folder.parent)
            reasons = {row: reason.replace(root, CACHE_MARK) for row, reason in part.failures.items()}
            yield checked_runs(take(points, rows), responses, reasons), time.perf_counter() - start
            start = time.perf_counter()
        if done != length(points):
            raise AnalysisError(f"The backend {self.backend.label} gave {done} runs for {length(points)} points.")

    def _failures_without_success(self) -> int:
        """Failures of other jobs count too, so that small batches stop as early as large ones."""
        if self._has_succeeded:
            return 0
        entries = self._cache.entries()
        self._has_succeeded = any(entry.succeeded for entry in entries)
        return sum(entry.failed for entry in entries)

    def _is_broken(self) -> bool:
        self._failures_without_success()
        return not self._has_succeeded

    def _refuse_failures(self, runs: Runs) -> None:
        if self._stop_on_failure and runs.failures:
            remedy = "Mend the model, run again with --retry-failed, or let on_failure be 'bound' or 'fail'."
            raise AnalysisError(f"A model run failed, and on_failure is 'stop'. {_describe(runs)}\n{remedy}")


def _spread_first(count: int) -> np.ndarray:
    """An order that starts with rows from all over, since a grid starts in a corner where every run may fail."""
    first = np.linspace(0, count - 1, min(count, FIRST_RUNS)).round().astype(int)
    return np.concatenate([first, np.delete(np.arange(count), first)])


def _describe(runs: Runs) -> str:
    row = min(runs.failures)
    values = [f"{name} = {column[row]:.6g}" for name, column in runs.points.items()]
    return f"At {', '.join(values[:12])}{', ...' if len(values) > 12 else ''}: {runs.failures[row]}"
