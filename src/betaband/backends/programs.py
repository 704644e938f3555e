"""The common part of backends that run an outside program: a folder for each run, retries, and failures kept."""

import errno
import os
import shutil
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from pydantic import Field

from betaband.backends.base import Backend, BackendOptions, Context, NotKept, Value, failed_run, one_run, point_at
from betaband.backends.external.failures import RunFailed, SolverFailed, keep, last_lines, last_words, one_line
from betaband.backends.external.interruptions import LAST_LINES, Interrupted, refuse_words
from betaband.backends.external.kept_output import collect, restore
from betaband.backends.external.processes import Child, scratch_folder
from betaband.columns import Columns, Runs, length, take
from betaband.errors import AnalysisError
from betaband.study.options import Positive

LOG = "betaband.log"
_NOT_FOUND = "exit status 127"  # how shells and the dynamic loader report a missing program or library


class ProgramOptions(BackendOptions):
    files: list[str] = Field([], description="Files that are copied to the folder of each run.")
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
        self._copied = [
            (context.files.get(context.path(name, ["files", index])), self.places.claim(name, ["files", index]))
            for index, name in enumerate(options.files)
        ]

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
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def execute(
        self, command: Sequence[str], folder: Path, threads: int, environment: dict[str, str] | None = None
    ) -> None:
        """Run a program, with its output going to the log. Raises SolverFailed unless it exits with status 0.

        A program that was ended from outside raises Interrupted instead, which a subclass should let pass.
        """
        try:
            fault = Child(command, folder, folder / LOG, threads, environment=environment).finish(self._timeout)
        except OSError as error:
            remedy = "Check that it is installed where the job runs, and that a script starts with a #! line."
            raise AnalysisError(f"'{command[0]}' could not be started ({error.strerror}). {remedy}") from None
        if fault is None:
            return
        said = self.complaint(folder / LOG)
        if fault == _NOT_FOUND:
            raise AnalysisError(f"A program or library was not found ({fault}): {said}. Install it, or mend PATH.")
        raise SolverFailed(f"{fault}: {said}" if said else fault)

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
            work = scratch_folder()
            try:
                runs = self._attempt(columns, point, work, threads)
                if not runs.failures:
                    return runs
                refuse_words(runs.failures[0], last_lines(work / LOG, LAST_LINES), work, self._retry_on)
                if not left:
                    return replace(runs, failures={0: keep(work, point, runs.failures[0], kept)})
                left -= 1
            finally:
                shutil.rmtree(work, ignore_errors=True)

    def _attempt(self, columns: Columns, point: dict[str, float], work: Path, threads: int) -> Runs:
        for source, name in self._copied:
            self.places.put(work, name, source)
        try:
            values = self.solve(point, work, threads)
            asked = {name: values.get(name, float("nan")) for name in self.responses}
            runs = one_run(columns, asked, may_collapse=self.may_collapse)
        except RunFailed as failure:
            runs = failed_run(columns, self.responses, one_line(str(failure)) or "failed")
            if isinstance(failure, SolverFailed):
                return replace(runs, crashed=frozenset({0}))
        output = collect(work, self.kept_files, self._keep) if self.kept_files else None
        return replace(runs, outputs={0: output}) if output else runs


class Places:
    """Where a model's files go in a run's folder.

    `mesh/part.dat` goes to that same path, and is linked as `part.dat` unless another file has that name. A file
    outside the study's folder has its bare name only.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self.digests: dict[str, str] = {}

    def claim(self, name: str, keys: list[str | int]) -> str:
        path = self._context.path(name, keys)
        relative = Path(os.path.normpath(name.replace("\\", "/")))
        place = relative.name if relative.is_absolute() or ".." in relative.parts else str(relative)
        if place in self.digests or place == LOG:
            raise self._context.error(keys, f"another file is already called '{place}' in a run's folder. Rename one.")
        self.digests[place] = self._context.files.digest(path)
        return place

    def find(self, name: str) -> str | None:
        """The file that `name` stands for in a run's folder."""
        name = os.path.normpath(name)
        found = [name] if name in self.digests else [place for place in self.digests if Path(place).name == name]
        return found[0] if len(found) == 1 else None

    def put(self, folder: Path, place: str, content: Path | bytes) -> None:
        """Every file may be executed, since frozen copies do not keep their modes."""
        path = folder / place
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, bytes):
            path.write_bytes(content)
        else:
            shutil.copyfile(content, path)
        path.chmod(0o755)
        taken = any(other.startswith(f"{path.name}/") for other in self.digests)
        if path.name != place and self.find(path.name) == place and not taken:
            (folder / path.name).symlink_to(place)


def find_program(name: str, context: Context, keys: list[str | int]) -> Path:
    """A name with a slash is a path from the study's folder; any other is looked for on PATH."""
    name = os.path.expanduser(name)
    found = shutil.which(context.study.document.path.parent.absolute() / name if "/" in name else name)
    if found is None:
        remedy = "Install it, add its folder to PATH, or give its full path. A script must be executable."
        raise context.error(keys, f"the program '{name}' was not found. {remedy}")
    return Path(found).absolute()
