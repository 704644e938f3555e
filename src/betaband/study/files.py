"""The files that a model is made of, read either where the user keeps them or from a run's frozen copy."""

import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

_OF_RESULTS = "work/frozen.json"  # marks the output folder of a study


def absolute(path: Path) -> Path:
    """Without `..`, but with the name kept even if it is a link: solvers care what a file is called."""
    return Path(os.path.realpath(path.parent)) / path.name if path.name != ".." else path.resolve()


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Files:
    """Backends get every file through here, so that an edit during a run cannot reach its later jobs."""

    def __init__(self, frozen: Mapping[str, str] | None = None, copies: Path | None = None) -> None:
        self._copies = copies
        self.digests = dict(frozen or {})
        """The SHA-256 of each file that was asked for, by its absolute path."""
        self.absent: set[str] = set()
        """The files that were looked for and not found."""
        self.is_complete = True
        """Whether the model stays the same as long as `digests` and `absent` hold. A folder may gain a file."""

    def is_file(self, path: Path) -> bool:
        return path.is_file() if self._copies is None else str(absolute(path)) in self.digests

    def matching(self, root: Path, pattern: str, but: Path | None = None) -> list[Path]:
        """The files below the real path `root` that match a pattern, in which ** stands for any depth.

        Hidden files, bytecode and the results of studies are left out, as they change by themselves, and so is the
        file `but`. Raises OSError.
        """
        self.is_complete, wanted = False, pattern.split("/")
        if self._copies is None:
            paths = list(_walk(root, None if "**" in wanted else len(wanted)))
        else:
            paths = [path for path in map(Path, self.digests) if path.is_relative_to(root)]
        paths = sorted(path for path in paths if path != but and matches(path.relative_to(root).parts, wanted))
        # Under this name too, by which a frozen copy finds a file that lies behind a link to a folder.
        self.digests.update({str(path): self.digest(path) for path in paths if str(path) not in self.digests})
        return paths

    def exists(self, path: Path) -> bool:
        if not (found := self.is_file(path)):
            self.absent.add(str(absolute(path)))
        return found

    def digest(self, path: Path) -> str:
        """Raises OSError if the file cannot be read."""
        key = str(absolute(path))
        if key not in self.digests:
            if self._copies is not None:
                raise FileNotFoundError(2, "it was not there when the run started", key)
            self.digests[key] = file_digest(path)
        return self.digests[key]

    def get(self, path: Path) -> Path:
        """Where to read `path` from. The name is the same; the folder may differ and hold nothing else."""
        digest = self.digest(path)
        return absolute(path) if self._copies is None else self._copies / digest / path.name


def _is_hidden(name: str) -> bool:
    return name.startswith(".") or name == "__pycache__"


def _walk(folder: Path, depth: int | None, above: tuple[Path, ...] = ()) -> Iterator[Path]:
    """Links are followed, but not round in a circle."""
    if depth == 0 or not folder.is_dir() or (real := folder.resolve()) in above:
        return
    for path in folder.iterdir():
        if path.is_file():
            yield path
        elif not _is_hidden(path.name) and not (path / _OF_RESULTS).exists():
            yield from _walk(path, depth and depth - 1, (*above, real))


def matches(parts: Sequence[str], pattern: Sequence[str]) -> bool:
    if not parts or not pattern:
        return not parts and all(each == "**" for each in pattern)
    if _is_hidden(parts[0]):
        return False
    if pattern[0] == "**":
        return matches(parts, pattern[1:]) or matches(parts[1:], pattern)
    return fnmatchcase(parts[0], pattern[0]) and matches(parts[1:], pattern[1:])
