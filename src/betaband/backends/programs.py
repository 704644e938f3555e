"""The common part of backends that run an outside program: a folder for each run, retries, and failures kept."""

import math
import os
import shutil
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
from pydantic import Field

from betaband.backends.base import Backend, BackendOptions, Context, checked_runs
from betaband.backends.external.failures import RunFailed, keep, last_words, one_line, refuse_full_disk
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


class ProgramBackend(Backend):
    """A subclass writes `solve`: write the input, `execute` the program, read the responses."""

    def __init__(self, options: ProgramOptions, context: Context) -> None:
        self._timeout, self._retries = options.timeout, options.retries
        self.places = Places(context)
        self._copied = [
            (context.files.get(context.path(name, ["files", index])), self.places.claim(name, ["files", index]))
            for index, name in enumerate(options.files)
        ]

    @abstractmethod
    def solve(self, point: dict[str, float], folder: Path, threads: int) -> Mapping[str, float]:
        """The responses at one point. `folder` is new, and holds the `files`. Raises RunFailed."""

    def execute(self, command: Sequence[str], folder: Path, threads: int) -> None:
        """Run a program, with its output going to the log. Raises RunFailed unless it exits with status 0."""
        try:
            fault = Child(command, folder, folder / LOG, threads).finish(self._timeout)
        except OSError as error:
            remedy = "Check that it is installed where the job runs, and that a script starts with a #! line."
            raise AnalysisError(f"'{command[0]}' could not be started ({error.strerror}). {remedy}") from None
        if fault is None:
            return
        said = self.complaint(folder / LOG)
        if fault == _NOT_FOUND:
            raise AnalysisError(f"A program or library was not found ({fault}): {said}. Install it, or mend PATH.")
        raise RunFailed(f"{fault}: {said}" if said else fault)

    def complaint(self, log: Path) -> str:
        """What the program had to say about its failure."""
        return last_words(log)

    def run(self, points: Columns, folder: Path, threads: int = 1) -> Iterator[Runs]:
        for row in range(length(points)):
            point = {name: float(points[name][row]) for name in self.inputs}
            try:
                values, reason = self._attempts(point, folder, threads)
            except OSError as error:
                remedy = "Finished runs are kept. Free space, or set TMPDIR to another disk, and run again."
                raise AnalysisError(f"The files of a run could not be written ({error}). {remedy}") from None
            responses = {name: np.array([values.get(name, math.nan)], dtype=float) for name in self.responses}
            yield checked_runs(take(points, [row]), responses, {0: reason} if reason else {})

    def _attempts(self, point: dict[str, float], kept: Path, threads: int) -> tuple[Mapping[str, float], str | None]:
        for left in range(self._retries, -1, -1):
            work = scratch_folder()
            try:
                for source, name in self._copied:
                    self.places.put(work, name, source)
                return _finite(self.solve(point, work, threads)), None
            except RunFailed as failure:
                reason = one_line(str(failure)) or "failed"
                refuse_full_disk(reason, work)
                if not left:
                    reason = keep(work, point, reason, kept)
            finally:
                shutil.rmtree(work, ignore_errors=True)
        return {}, reason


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


def _finite(values: Mapping[str, float]) -> Mapping[str, float]:
    for name, value in values.items():
        if not math.isfinite(value):
            raise RunFailed(f"the response {name} is {value}")
    return values
