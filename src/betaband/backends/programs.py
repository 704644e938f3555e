"""The common part of backends that run an outside program: a folder for each run, retries, and failures kept."""

import errno
import os
import shutil
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Annotated

from pydantic import Field

from betaband.backends.base import Backend, BackendOptions, Context, NotKept, Value, failed_run, one_run, point_at
from betaband.backends.external.executables import ProgramChanged, find_program
from betaband.backends.external.failures import RunFailed, SolverFailed, keep, last_lines, last_words, one_line
from betaband.backends.external.interruptions import LAST_LINES, Interrupted, refuse_words
from betaband.backends.external.kept_output import collect, restore
from betaband.backends.external.places import LOG, Places
from betaband.backends.external.processes import Child, scratch_folder
from betaband.columns import Columns, Runs, length, take
from betaband.errors import AnalysisError
from betaband.study.options import Positive

__all__ = ["LOG", "Places", "ProgramBackend", "ProgramOptions", "execute", "find_program"]

_NOT_FOUND = "exit status 127"  # how shells and the dynamic loader report a missing program or library


class ProgramOptions(BackendOptions):
    files: list[str] = Field([], description="Files, folders and patterns that are copied to the folder of each run.")
    timeout: Positive | None = Field(None, description="Seconds after which a run is ended and counts as failed.")
    retries: int = Field(0, ge=0, le=100, description="How often a failed run is tried again at once.")
    retry_on: list[Annotated[str, Field(min_length=1)]] | None = Field(
        None, description="Texts by which the solver says that it cannot run for now; by default those about licences."
    )


class ProgramBackend(Backend):
    """A subclass writes `solve`: write the input, `execute` the program, read the responses.

    For responses to be read again without a run, it also sets `readings` and `kept_files`, and writes `read`.
    """

    kept_files: Sequence[str] = ()
    """Patterns of the files that the cache keeps of a run. Where not all fit, the first are preferred."""

    def __init__(self, options: ProgramOptions, context: Context) -> None:
        self._timeout, self._retries, self._retry_on = options.timeout, options.retries, options.retry_on
        self._keep = context.study.execution.keep
        self.places = Places(context)
        self.places.add_files(options.files, ["files"])
        self.timeouts = {"": options.timeout}

    @abstractmethod
    def solve(self, point: dict[str, float], folder: Path, threads: int) -> Mapping[str, Value]:
        """The responses at one point. `folder` is new, and holds the `files`. Raises RunFailed."""

    def read(self, point: dict[str, float], folder: Path, names: Sequence[str]) -> Mapping[str, Value]:
        """The responses `names` from a folder that holds only the kept files. Raises NotKept or RunFailed."""
        raise NotKept

    def reread(self, point: dict[str, float], output: Mapping[str, bytes], names: Sequence[str]) -> Mapping[str, Value]:
        folder = scratch_folder()
        try:
            restore(output, folder)
            return self.read(point, folder, names)
        except ProgramChanged:
            raise NotKept from None
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def execute(
        self, command: Sequence[str], folder: Path, threads: int, environment: dict[str, str] | None = None
    ) -> None:
        """Run a program, with its output going to the log. Raises SolverFailed unless it exits with status 0.

        A program that was ended from outside raises Interrupted instead, which a subclass should let pass.
        """
        execute(command, folder, folder / LOG, threads, self._timeout, environment, complaint=self.complaint)

    def run_folder(self) -> Path:
        """A new folder for one run."""
        return scratch_folder()

    def kept(self, folder: Path, *, failed: bool) -> dict[str, bytes]:
        """What the cache keeps of the run in `folder`."""
        return collect(folder, self.kept_files, self._keep) if self.kept_files else {}

    def complaint(self, log: Path) -> str:
        """What the program had to say about its failure."""
        return last_words(log)

    def run(self, points: Columns, folder: Path, threads: int = 1) -> Iterator[Runs]:
        for row in range(length(points)):
            try:
                runs = self._attempts(take(points, [row]), folder, threads)
            except OSError as error:
                if error.errno in (errno.ENOSPC, errno.EDQUOT):
                    raise Interrupted("disk", str(error)) from None
                remedy = "Finished runs are kept. Free space, or set TMPDIR to another disk, and run again."
                raise AnalysisError(f"The files of a run could not be written ({error}). {remedy}") from None
            yield runs

    def _attempts(self, columns: Columns, kept: Path, threads: int) -> Runs:
        point, left = point_at({name: columns[name] for name in self.inputs}, 0), self._retries
        while True:
            work = self.run_folder()
            try:
                runs = self._attempt(columns, point, work, threads)
                if not runs.failures:
                    return runs
                refuse_words(runs.failures[0], last_lines(work / LOG, LAST_LINES), work, self._retry_on)
                if not left:
                    return replace(runs, failures={0: keep(work, point, runs.failures[0], kept)})
                left -= 1
            except ProgramChanged:
                continue
            finally:
                shutil.rmtree(work, ignore_errors=True)

    def _attempt(self, columns: Columns, point: dict[str, float], work: Path, threads: int) -> Runs:
        self.places.fill(work)
        try:
            values = self.solve(point, work, threads)
            asked = {name: values.get(name, float("nan")) for name in self.responses}
            runs = one_run(columns, asked, may_collapse=self.may_collapse)
        except RunFailed as failure:
            runs = failed_run(columns, self.responses, one_line(str(failure)) or "failed")
            if isinstance(failure, SolverFailed):
                return replace(runs, crashed=frozenset({0}))
        output = self.kept(work, failed=bool(runs.failures))
        return replace(runs, outputs={0: output}) if output else runs


def execute(
    command: Sequence[str],
    folder: Path,
    log: Path,
    threads: int,
    timeout: float | None,
    environment: dict[str, str] | None = None,
    *,
    wait_for: str | None = None,
    complaint: Callable[[Path], str] = last_words,
) -> None:
    """Run a program, and then wait for the file `wait_for`. Raises SolverFailed unless it exits with status 0."""
    awaited = None if wait_for is None else partial(_has_appeared, folder, wait_for)
    try:
        fault = Child(command, folder, log, threads, environment=environment).finish(timeout, awaited)
    except OSError as error:
        remedy = "Check that it is installed where the job runs, and that a script starts with a #! line."
        raise AnalysisError(f"'{command[0]}' could not be started ({error.strerror}). {remedy}") from None
    if fault is None:
        return
    said = complaint(log)
    if fault == _NOT_FOUND:
        raise AnalysisError(f"A program or library was not found ({fault}): {said}. Install it, or mend PATH.")
    if wait_for is not None and fault.startswith("timed out"):
        fault += f" with no {wait_for} among {', '.join(sorted(os.listdir(folder))[:12])}"
    raise SolverFailed(f"{fault}: {said}" if said else fault)


def _has_appeared(folder: Path, name: str) -> bool:
    """By listing folders, since a network file system remembers for a minute that a name was not found."""
    found = [folder]
    for part in Path(name).parts:
        entries = [path for each in found if each.is_dir() for path in each.iterdir()]
        found = [path for path in entries if path.name == part or fnmatchcase(path.name, part)]
    return bool(found)
