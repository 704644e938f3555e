"""The files that a model is made of, read either where the user keeps them or from a run's frozen copy."""

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path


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

    def exists(self, path: Path) -> bool:
        found = path.is_file() if self._copies is None else str(absolute(path)) in self.digests
        if not found:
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
