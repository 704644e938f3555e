"""Where a model's files go in a run's folder."""

import os
import shutil
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path, PurePosixPath

from betaband.backends.base import Context
from betaband.backends.external.environment import Environment
from betaband.backends.external.imports import loaded_by, sourced
from betaband.study.files import absolute

LOG = "betaband.log"

Keys = Sequence[str | int]


class Places:
    """`mesh/part.dat` goes to that same path, and is linked as `part.dat` unless another file has that name.

    A file or folder outside the study's folder has its bare name only.
    """

    def __init__(self, context: Context) -> None:
        self._context = context
        self.digests: dict[str, str] = {}
        """Of the files that the study lists, by their place."""
        self.loaded: dict[str, str] = {}
        """Of the further files that their scripts load."""
        self._sources: dict[str, Path] = {}
        self._copied: list[str] = []
        self._named: list[str] = []

    def claim(self, name: str, keys: Keys) -> str:
        """The place of one file, which the caller puts there."""
        path, place = self._context.path(name, keys), _place(name)
        if (place in self.digests and (place in self._named or self._sources[place] != absolute(path))) or place == LOG:
            raise self._context.error(keys, f"another file is already called '{place}' in a run's folder. Rename one.")
        self._named.append(place)
        self._note(place, path)
        return place

    def add_files(self, names: Sequence[str], keys: Keys) -> None:
        """Files, folders and patterns, which `fill` copies."""
        for index, name in enumerate(names):
            if (listing := self._context.listing(name, [*keys, index])) is None:
                self._copied.append(self.claim(name, [*keys, index]))
                continue
            root, paths = listing
            top = _place(os.path.relpath(root, self._context.folder))
            for path in paths:
                place = PurePosixPath(top, path.relative_to(root).as_posix()).as_posix()
                if self._sources.get(place, absolute(path)) != absolute(path):
                    message = f"another file is already called '{place}' in a run's folder. Rename one."
                    raise self._context.error([*keys, index], message)
                if place not in self.digests and place != LOG:
                    self._copied.append(place)
                    self._note(place, path)

    def add_loaded(self, environment: Environment) -> None:
        """Add what the scripts so far load from beside them, and the files of the study that the set-up sources."""
        files = self._context.files
        for name in sourced(environment.setup or ""):
            if (place := _place(name)) == os.path.normpath(name).replace("\\", "/") and place not in self.digests:
                with suppress(OSError, ValueError):
                    if files.exists(path := self._context.folder / name):
                        self._add_loaded(place, path)
        for place, script in list(self._sources.items()):
            for path in loaded_by(script, files):
                beside = os.path.normpath(Path(place).parent / os.path.relpath(path, script.parent))
                if ".." not in Path(beside).parts and Path(beside).as_posix() not in self._sources:
                    self._add_loaded(Path(beside).as_posix(), path)

    @property
    def loaded_files(self) -> list[Path]:
        return [self._sources[place] for place in self.loaded]

    def find(self, name: str) -> str | None:
        """The file that `name` stands for in a run's folder."""
        name = Path(os.path.normpath(name)).as_posix()
        found = [name] if name in self.digests else [place for place in self._named if Path(place).name == name]
        return found[0] if len(found) == 1 else None

    def fill(self, folder: Path) -> None:
        for place in self._copied:
            self.put(folder, place, self._context.files.get(self._sources[place]))

    def put(self, folder: Path, place: str, content: Path | bytes) -> None:
        """Every file may be executed, since frozen copies do not keep their modes."""
        path = folder / place
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        if isinstance(content, bytes):
            path.write_bytes(content)
        else:
            shutil.copyfile(content, path)
        path.chmod(0o755)
        if path.name == place or place not in self._named or self.find(path.name) != place:
            return
        if not any(other.split("/")[0] == path.name for other in self._sources):
            (link := folder / path.name).unlink(missing_ok=True)
            with suppress(OSError):
                link.symlink_to(place)
            if not link.exists():  # Windows lets few users make links
                shutil.copy(path, link)

    def _note(self, place: str, path: Path) -> None:
        self.digests[place], self._sources[place] = self._context.files.digest(path), absolute(path)

    def _add_loaded(self, place: str, path: Path) -> None:
        self.loaded[place], self._sources[place] = self._context.files.digest(path), absolute(path)
        self._copied.append(place)


def _place(name: str) -> str:
    relative = Path(os.path.normpath(name.replace("\\", "/")))
    return relative.name if relative.anchor or ".." in relative.parts else relative.as_posix()
