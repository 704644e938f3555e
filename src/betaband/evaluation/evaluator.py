"""A model behind its cache: the one way in which a stage pays for runs."""

from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from time import monotonic, perf_counter, sleep

import numpy as np

from betaband.backends.base import Backend, checked_runs
from betaband.backends.external.interruptions import Interrupted
from betaband.columns import Columns, Mask, Notice, Runs, length, take
from betaband.errors import CACHE_MARK, AnalysisError
from betaband.evaluation.failing import FIRST_RUNS, BrokenModel, describe, refuse_early, spread_first
from betaband.evaluation.rereading import open_cache, reread
from betaband.store import blocks
from betaband.store.cache import distinct
from betaband.store.writer import Writer
from betaband.study.execution import Execution

# A scheduler that ends a job may reach the solver first, and a solver may answer that with a plain error.
_GRACE_SECONDS = 1.0
_LONGEST_PAUSE = 600.0


class Evaluator:
    """`on_start` is told the number of runs that are about to be made, and `on_runs` each lot of them.

    With `remote`, this is a job on a cluster, which is submitted again if it lacks memory or time.
    """

    def __init__(
        self,
        backend: Backend,
        cache: Path,
        execution: Execution | None = None,
        *,
        on_failure: str = "bound",
        remote: bool = False,
        on_start: Callable[[int], None] = lambda count: None,
        on_runs: Callable[[Runs], None] = lambda runs: None,
    ) -> None:
        self.backend = backend
        self._cache = open_cache(backend, cache)
        self._execution = execution or Execution()
        self._stop_on_failure = on_failure == "stop"
        self._remote = remote
        self._on_start, self._on_runs = on_start, on_runs
        self._has_succeeded = False

    @property
    def notices(self) -> list[Notice]:
        return self._cache.notices

    @property
    def timed_runs(self) -> tuple[int, float]:
        """How many runs of this model the cache has timed, and their seconds."""
        entries = [entry for entry in self._cache.entries() if entry.seconds]
        return sum(entry.size for entry in entries), sum(entry.seconds for entry in entries)

    @property
    def seconds_per_run(self) -> float | None:
        runs, seconds = self.timed_runs
        return seconds / runs if runs else None

    def stored(self, points: Columns) -> tuple[Runs, Mask]:
        """The cached runs at `points`, and which are missing."""
        return self._cache.find(self._inputs(points), self.backend.responses)

    def known(self, points: Columns) -> tuple[Runs, Mask]:
        """As `stored`, with the responses too that can be read from kept output."""
        return reread(self.backend, self._cache, self._inputs(points), store=True)

    def outputs(self, points: Columns) -> Iterator[Mapping[str, bytes]]:
        """What was kept of the runs at `points`, read as it is asked for."""
        stored = self._cache.look_up(self._inputs(points), self.backend.responses).points
        return (output for _, output in self._cache.outputs(stored))

    def run(self, points: Columns, among: Columns | None = None) -> Runs:
        """The runs at `points`: from the cache where it has them, and otherwise made once and stored.

        `among` is the whole design that they belong to, by which it is judged whether most runs fail.
        """
        runs, missing = self.known(points)
        self._refuse_failures(runs)
        rows, there = np.flatnonzero(missing), np.flatnonzero(~missing)
        if not rows.size:
            return runs
        first, places = distinct(take(runs.points, rows))
        made = self._make(take(runs.points, rows[first]), among).take(places)
        return Runs.assemble(runs.points, self.backend.responses, [(there, runs.take(there)), (rows, made)])

    def once(self, point: Columns, making: Backend | None = None) -> Runs:
        """One run with its kept output, for a person who is trying the model. No failure is served or stored.

        With `making`, that form of the model is run whatever the cache has.
        """
        if making is None:
            runs, missing = self.known(point)
            if not missing[0] and not runs.failures:
                return replace(runs, outputs={0: next(self.outputs(point), {})})
        start, point = perf_counter(), self._inputs(point)
        runs = Runs.join(list((making or self.backend).run(point, self._cache.kept, self._execution.threads)))
        runs = replace(runs, points=point)
        with suppress(OSError):
            if not runs.failures and (making is None or self.stored(point)[1][0]):
                self._cache.add(runs, perf_counter() - start)
            self._cache.output.add(runs)
        return runs

    def forget_failures(self) -> int:
        return self._cache.forget_failures()

    def compact(self) -> None:
        """Tidy the cache and mark it as used. A cache that cannot be written to is left as it is."""
        with suppress(OSError):
            self._cache.compact()
            self._cache.mark_used()

    def _inputs(self, points: Columns) -> Columns:
        return {name: points[name] for name in self.backend.inputs}

    def _make(self, points: Columns, among: Columns | None) -> Runs:
        order = spread_first(length(points))
        failures, looked = self._failures_without_success(), -np.inf
        lots, broken = [], None
        self._on_start(len(order))
        with Writer(self._cache) as writer, closing(self._attempts(take(points, order))) as stream:
            for lot, seconds in stream:
                if lot.failures and self._remote and seconds > _GRACE_SECONDS:
                    sleep(_GRACE_SECONDS)
                writer.add(lot, seconds)
                lots.append(replace(lot, outputs={}))
                self._on_runs(lot)
                self._refuse_failures(lot)
                self._has_succeeded |= len(lot.failures) < len(lot)
                failures += len(lot.failures)
                if not self._has_succeeded and failures >= FIRST_RUNS and self._is_broken():
                    broken = lot
                    break
                if lot.failures and self._has_succeeded and among and monotonic() > looked + _GRACE_SECONDS:
                    refuse_early(*self.stored(among), self._execution.max_failed)
                    looked = monotonic()
        if broken is not None:
            # The cause is seldom in the points (a licence server, a library), so its cure needs no --retry-failed.
            with suppress(OSError):
                self._cache.forget_failures(keep_folders=True)
            raise BrokenModel(f"The first {FIRST_RUNS} model runs all failed, so the study stops. {describe(broken)}")
        self._note_unwritten(writer)
        return Runs.join(lots).take(np.argsort(order))

    def _attempts(self, points: Columns) -> Generator[tuple[Runs, float]]:
        """The backend's runs. One that is ended from outside is started again, a bounded number of times."""
        done, attempt = 0, 1
        while done < length(points):
            try:
                with closing(self._stream(take(points, slice(done, None)))) as stream:
                    for lot, seconds in stream:
                        done, attempt = done + len(lot), 1
                        yield lot, seconds
            except Interrupted as interruption:
                if attempt >= self._execution.attempts or (self._remote and interruption.cause in ("memory", "time")):
                    raise
                # A licence comes free when another run ends, which may take long: 2 s, 8 s, 32 s and so on.
                sleep(min(4**attempt / 2, _LONGEST_PAUSE) if interruption.cause == "licence" else _GRACE_SECONDS)
                attempt += 1

    def _stream(self, points: Columns) -> Generator[tuple[Runs, float]]:
        """The backend's runs, each lot with the seconds that it took."""
        done, start, root = 0, perf_counter(), str(self._cache.folder.parent)
        for lot in self.backend.run(points, self._cache.kept, self._execution.threads):
            if not len(lot):
                continue
            checked = checked_runs(
                take(points, slice(done, done := done + len(lot))),
                {name: lot.responses[name] for name in self.backend.responses},
                {row: reason.replace(root, CACHE_MARK) for row, reason in lot.failures.items()},
                parts=lot.parts,
                places=lot.places,
                may_collapse=self.backend.may_collapse,
            )
            yield replace(checked, outputs=lot.outputs, crashed=lot.crashed), perf_counter() - start
            start = perf_counter()
        if done != length(points):
            raise AnalysisError(f"The backend {self.backend.label} gave {done} runs for {length(points)} points.")

    def _failures_without_success(self) -> int:
        """Failures of other jobs count too, so that small batches stop as early as large ones."""
        if self._has_succeeded:
            return 0
        tags = ("", blocks.tag(self._cache.keys.values()))
        entries = [entry for entry in self._cache.entries() if entry.tag in tags]
        self._has_succeeded = any(entry.succeeded for entry in entries)
        return sum(entry.failed for entry in entries)

    def _is_broken(self) -> bool:
        self._failures_without_success()
        return not self._has_succeeded

    def _refuse_failures(self, runs: Runs) -> None:
        if self._stop_on_failure and runs.failures:
            remedy = "Mend the model, run again with --retry-failed, or let on_failure be 'bound' or 'fail'."
            raise AnalysisError(f"A model run failed, and on_failure is 'stop'. {describe(runs)}\n{remedy}")

    def _note_unwritten(self, writer: Writer) -> None:
        if writer.error:
            message = (
                f"{writer.unwritten} finished run(s) could not be stored in {self._cache.folder} "
                f"({writer.error.strerror}), and will be made again when next needed. Free space or give --cache."
            )
            self.notices.append(Notice("cache_not_written", message))
        elif error := writer.output_error or (self.backend.steps and self.backend.steps.error):
            message = (
                f"The output of some runs could not be kept in {self._cache.folder} ({error.strerror}). "
                "Their responses are stored, but a further response will cost those runs again."
            )
            self.notices.append(Notice("output_not_kept", message))
