"""The program that a command names: where it is, what stands for its version, and that it stays the same."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from betaband.backends.base import Context
from betaband.backends.external.environment import Environment
from betaband.backends.external.imports import loaded_by
from betaband.backends.external.places import Keys, Places
from betaband.backends.external.processes import scratch_folder
from betaband.errors import AnalysisError
from betaband.portable import system
from betaband.study.files import absolute, file_digest


class ProgramChanged(Exception):
    """The program was edited while it ran, so the run is to be made again with the frozen copy."""


def find_program(
    name: str, context: Context, keys: Keys, environment: Environment | None = None, places: Places | None = None
) -> Path:
    """A name with a slash is a path from the study's folder; any other is looked for on the environment's PATH."""
    name, search = os.path.expanduser(name), None
    if "/" in name or os.sep in name:
        name = str(context.folder.absolute() / name)
    elif environment is not None:
        with setup_folder(environment, places) as folder:
            try:
                search = environment.search_path(folder)
            except ValueError as error:
                remedy = "It must work in bash, in a run's folder, on this machine too."
                raise context.error([*keys[:-1], "environment"], f"{error}. {remedy}") from None
    if (found := system.which(name, search)) is None:
        shown = name.removeprefix(os.path.join(context.folder.absolute(), ""))
        remedy = "Install it, add its folder to PATH, or give its full path. A script must be executable."
        raise context.error(keys, f"the program '{shown}' was not found. {remedy}")
    return Path(found).absolute()


@contextmanager
def setup_folder(environment: Environment, places: Places | None) -> Iterator[Path]:
    """A folder in which the set-up finds the files that it sources."""
    if not environment.setup:
        yield Path()
        return
    folder = scratch_folder()
    try:
        if places is not None:
            places.fill(folder)
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


class Executable:
    """A program runs where it lies, since it may find other files by its own path.

    A script, or a program below the study's folder, is frozen with what it loads. Once the original is edited, the
    frozen copy runs in its place. Any other program is too large to copy, so a change to it ends the study.
    """

    def __init__(self, path: Path, context: Context, *, is_script: bool = False) -> None:
        self.path, self._files = path, context.files
        self._copy: Path | None = None
        self._states: dict[Path, object] = {}
        self._frozen = is_script or _is_own(path, context)
        self._digests = {absolute(path): context.files.digest(path) if self._frozen else _digest(path)}
        self.version = f"{path.name} {self._digests[absolute(path)]}"
        self.loaded_files = loaded_by(path, context.files) if self._frozen else []
        self._digests |= {each: context.files.digest(each) for each in self.loaded_files}
        self.loaded = {
            Path(os.path.relpath(p, absolute(path).parent)).as_posix(): self._digests[p] for p in self.loaded_files
        }

    @contextmanager
    def unchanged(self) -> Iterator[Path]:
        """What to start. Raises ProgramChanged at the end if that was edited meanwhile, even if the run failed."""
        if self._copy is None and self._has_changed():
            self._copy = self._thaw()
        if self._copy is not None:
            yield self._copy
            return
        before = dict(self._states)
        try:
            yield self.path
        finally:
            if any(_state(path) != state for path, state in before.items()) and self._has_changed():
                self._copy = self._thaw()
                raise ProgramChanged from None

    def _has_changed(self) -> bool:
        for path, digest in self._digests.items():
            if (state := _state(path)) is None or (state != self._states.get(path) and _digest(path) != digest):
                return True
            self._states[path] = state
        return False

    def _thaw(self) -> Path:
        """The frozen files in a folder of their own, with links to all else that lies beside the program."""
        sources = {path: self._files.get(path) for path in self._digests} if self._frozen else {}
        if not sources or any(not each.exists() or _digest(each) != self._digests[p] for p, each in sources.items()):
            raise AnalysisError(f"{self.path} was changed while it was in use. Finished runs are kept. Run again.")
        program, folder = absolute(self.path), scratch_folder()
        root = os.path.commonpath([path.parent for path in sources])
        for path, source in sources.items():
            (copy := folder / path.relative_to(root)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, copy)
            copy.chmod(0o755)
        for home in {parent for path in sources for parent in path.parents if parent.is_relative_to(root)}:
            for other in home.glob("*"):
                with suppress(OSError):
                    if other.name != "__pycache__":
                        (folder / other.relative_to(root)).symlink_to(other)
        return folder / program.relative_to(root)


def _is_own(program: Path, context: Context) -> bool:
    try:
        with program.open("rb") as file:
            is_script = file.read(2) == b"#!"
    except OSError:
        return False
    is_near = absolute(program).is_relative_to(context.folder.resolve())
    # A job on another machine may find another program on its PATH than the one that was frozen.
    return (is_script or is_near) and context.files.exists(program)


def _state(path: Path) -> object:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_ino


def _digest(program: Path) -> str:
    """The content of a program stands for its version. Some may be run but not read; then the size must do."""
    try:
        return file_digest(program)
    except PermissionError:
        return str(program.stat().st_size)
