"""A Python function run in a process of its own, so that a crash or a hang costs one run and not the job."""

import base64
import json
import math
import os
import struct
import sys
import time
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from betaband.backends.base import Value, checked_runs, failed_run, point_at
from betaband.backends.external.environment import Environment
from betaband.backends.external.failures import keep, last_words, one_line
from betaband.backends.external.interruptions import refuse_words
from betaband.backends.external.processes import Child, scratch_folder
from betaband.columns import Columns, Runs, length, take
from betaband.errors import AnalysisError
from betaband.portable import system
from betaband.study.execution import Keep

_REQUEST_RUNS = 2000
_KEPT_LOGS = 100  # a function can fail a million times a minute, and later logs would tell nothing new
_PAUSE_SECONDS = 0.002  # lets the replies of a fast function gather, so that they are handled by the lot
_POLL_SECONDS = 0.2
_LOAD_SECONDS = 600.0

Reply = list[Any] | dict[str, Any]


class LoadError(AnalysisError):
    """The function could not be loaded, which is the failure of no run."""


class Worker:
    """Calls `target`, which is "module:name" or "/path/file.py:name", with a dict of inputs for a dict of responses.

    With `setup` (JSON data), `target(setup)` is called once and returns that function. The process starts when it is
    first needed, serves all later calls, and is replaced if it dies. `prepare` fills its working folder, in which
    case `target` may be a file relative to the folder that `prepare` returns. With `keep`, whatever else the function
    returns is handed on as the run's output, which `returned` reads, and an exception is taken not to depend on the
    responses that were asked for.
    """

    def __init__(
        self,
        target: str,
        inputs: Sequence[str],
        responses: Sequence[str],
        *,
        setup: Any = None,
        timeout: float | None = None,
        vectorized: bool = False,
        prepare: Callable[[Path], Path] | None = None,
        keep: Keep | None = None,
        may_collapse: bool = False,
        interpreter: str = sys.executable,
        environment: Environment | None = None,
    ) -> None:
        self._interpreter, self._environment = interpreter, environment or Environment()
        self._keep, self._may_collapse = keep, may_collapse
        self._target, self._setup, self._prepare = target, setup, prepare
        self._inputs, self._responses = list(inputs), list(responses)
        self._timeout, self._vectorized = timeout, vectorized
        self._session: _Session | None = None
        self._home: Path | None = None
        self._kept_logs = 0

    def start(self, threads: int = 1) -> "_Session":
        """Raises LoadError if the function cannot be loaded."""
        if self._session is None or not self._session.alive:
            if self._home is None:
                self._home = (self._prepare or Path)(scratch_folder())
            is_file = self._target.rpartition(":")[0].endswith(".py")
            limits = self._keep or Keep(max_mb=0)
            task = {
                "target": os.path.join(self._home.resolve(), self._target) if is_file else self._target,
                "setup": self._setup,
                "inputs": self._inputs,
                "responses": self._responses,
                "vectorized": self._vectorized,
                "may_collapse": self._may_collapse,
                "keep": {"max_bytes": limits.max_bytes, "exclude": limits.exclude},
            }
            self._session = session = _Session(self._home, threads, self._interpreter, self._environment)
            (reply,) = next(session.ask(task, 1, self._timeout and max(self._timeout, _LOAD_SECONDS)))
            if isinstance(reply, dict):
                session.close()
                raise LoadError(f"{self._target} could not be loaded: {one_line(reply['reason'])}")
        return self._session

    def close(self) -> None:
        if self._session:
            self._session.close()

    def run(self, points: Columns, folder: Path, threads: int = 1) -> Iterator[Runs]:
        """Yield the runs in order, as they finish. Logs of failed runs are kept below `folder`."""
        serve = self._together if self._vectorized else self._one_by_one
        try:
            for first in range(0, length(points), _REQUEST_RUNS):
                yield from serve(take(points, slice(first, first + _REQUEST_RUNS)), folder, threads)
        except BaseException:
            self.close()
            raise

    def _one_by_one(self, points: Columns, folder: Path, threads: int) -> Iterator[Runs]:
        columns, done = [points[name].tolist() for name in self._inputs], 0
        rows = [[column[row] for column in columns] for row in range(length(points))]
        while done < len(rows):
            for replies in self.start(threads).ask(rows[done:], len(rows) - done, self._timeout):
                yield from self._runs(take(points, slice(done, done := done + len(replies))), replies, folder)

    def _together(self, points: Columns, folder: Path, threads: int) -> Iterator[Runs]:
        """A call that fails is split until the points at fault stand alone, so no run depends on its neighbours."""
        columns = [points[name].tolist() for name in self._inputs]
        (reply,) = next(self.start(threads).ask([columns], 1, self._timeout))
        if isinstance(reply, list):
            yield from self._runs(points, reply, folder)
        elif half := length(points) // 2:
            yield from self._together(take(points, slice(half)), folder, threads)
            yield from self._together(take(points, slice(half, None)), folder, threads)
        else:
            yield from self._runs(points, [reply], folder)

    def _runs(self, points: Columns, replies: list[Reply], folder: Path) -> Iterator[Runs]:
        """Neighbours whose responses have the same lengths make one lot."""
        count, done = len(self._responses), 0

        def lengths(reply: Reply) -> list[int] | None:
            return (
                [len(each) if isinstance(each, str) else 0 for each in reply[:count]]
                if isinstance(reply, list)
                else None
            )

        for kind, group in groupby(replies, lengths):
            lot: list[Any] = list(group)
            for rows in [lot] if kind is not None else ([failure] for failure in lot):
                here = take(points, slice(done, done := done + len(rows)))
                yield self._succeeded(here, rows) if kind is not None else self._failed(here, rows[0], folder)

    def _succeeded(self, points: Columns, replies: list[list[Any]]) -> Runs:
        columns = {
            name: np.array([*map(_value, column)] if isinstance(column[0], str) else column, dtype=float)
            for name, column in zip(self._responses, zip(*replies, strict=False), strict=False)
        }
        outputs = {row: _output(reply[-1]) for row, reply in enumerate(replies) if isinstance(reply[-1], dict)}
        return replace(checked_runs(points, columns, may_collapse=self._may_collapse), outputs=outputs)

    def _failed(self, points: Columns, reply: dict[str, Any], folder: Path) -> Runs:
        reason = self._record(reply, point_at(points, 0), folder)
        runs = failed_run(points, self._responses, reason)
        if "returned" in reply:
            return replace(runs, outputs={0: _output(reply["returned"] or {})})
        return replace(runs, crashed=frozenset({0})) if self._keep else runs

    def _record(self, reply: dict[str, Any], point: dict[str, float], folder: Path) -> str:
        reason = one_line(reply["reason"])
        refuse_words(reason, (), self._home or folder)
        if self._prepare and reason.startswith(("FileNotFoundError", "ModuleNotFoundError")):
            reason += "; a file of the model's own must be listed under `files`"
        if self._kept_logs >= _KEPT_LOGS:
            return reason
        self._kept_logs += 1
        work = scratch_folder()
        with suppress(OSError):
            (work / "betaband.log").write_text(reply["log"], encoding="utf-8", errors="replace")
        return keep(work, point, reason, folder)


def returned(piece: bytes) -> Value:
    """A value from a run's output: 8 bytes of a number, or a mark and then those of an array."""
    values = np.frombuffer(piece, dtype="<f8", offset=len(piece) % 8)
    return values if len(piece) % 8 else float(values[0])


def _output(values: Mapping[str, float | str]) -> Mapping[str, bytes]:
    return {
        name: b"[" + base64.b64decode(value) if isinstance(value, str) else struct.pack("<d", value)
        for name, value in values.items()
    }


def _value(text: str) -> Value:
    return np.frombuffer(base64.b64decode(text), dtype="<f8")


class _Session:
    """One life of a worker process."""

    def __init__(self, home: Path, threads: int, interpreter: str, environment: Environment) -> None:
        self._log = scratch_folder() / "output"
        listen, self._requests = os.pipe()
        self._replies, speak = os.pipe()
        script = Path(__file__).with_name("worker_main.py")
        ends = [str(system.pipe_number(end)) for end in (listen, speak)]
        # -B: bytecode is told from its source by size and whole seconds alone, and would hide a quick edit.
        command = environment.wrap([interpreter, "-B", "-u", str(script), *ends, str(self._log)])
        # A fixed hash seed keeps the order of sets, and so of sums over them, the same in every process.
        variables = {"PYTHONHASHSEED": "0", "PYTHONIOENCODING": "utf-8"} | environment.variables
        self._child = Child(command, home, self._log, threads, environment=variables, pipes=(listen, speak))
        os.close(listen)
        os.close(speak)
        self._finalizer = weakref.finalize(self, _end, self._child, self._requests, self._replies)

    @property
    def alive(self) -> bool:
        return self._finalizer.alive and self._child.running

    def close(self) -> None:
        self._finalizer()

    def ask(self, request: Any, count: int, timeout: float | None) -> Iterator[list[Reply]]:
        """Yield `count` replies by the lot, or fewer if the process dies or hangs: then the last is that failure."""
        with suppress(OSError), open(self._requests, "wb", closefd=False) as pipe:
            pipe.write(json.dumps(request).encode() + b"\n")
        pieces: list[bytes] = []
        while count:
            if not (data := self._receive(timeout)):
                yield [self._death(timeout if data is None else None)]
                return
            pieces.append(data)
            if b"\n" in data:
                lines, _, rest = b"".join(pieces).rpartition(b"\n")
                pieces = [rest]
                replies = json.loads(b"[%b]" % lines.replace(b"\n", b","))
                count -= len(replies)
                yield replies
                if count:
                    time.sleep(_PAUSE_SECONDS)

    def _receive(self, timeout: float | None) -> bytes | None:
        """Some output; none if the process has ended; None if the time ran out."""
        deadline = time.monotonic() + (timeout or math.inf)
        while True:
            # A forked child of the function may hold the pipe open, so its closing is not the only sign of the end.
            ended = not self._child.running
            left = deadline - time.monotonic()
            if system.is_readable(self._replies, 0 if ended else min(max(left, 0), _POLL_SECONDS)):
                return os.read(self._replies, 2**20)
            if ended or left <= 0:
                return b"" if ended else None

    def _death(self, timeout: float | None) -> dict[str, str]:
        if timeout:
            reason = f"timed out after {timeout:g} s"
        else:
            reason = f"the Python process ended ({self._child.finish(5) or 'exit status 0'})"
        self.close()
        said = last_words(self._log)
        return {"reason": f"{reason}: {said}" if said else reason, "log": self._log.read_text("utf-8", "replace")}


def _end(child: Child, *pipes: int) -> None:
    child.kill()
    for pipe in pipes:
        os.close(pipe)
