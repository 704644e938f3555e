"""Studies inside a larger workflow, whose rules may make their files.

A study is planned only once its files are up to date, and which files it has is known only by reading them: a deck
names its includes, and a script its modules. So the workflow waits for the files that are known, reads them, and waits
again, until the reading asks for no others.
"""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from betaband.errors import BetabandError, InputError
from betaband.runner.freeze import current_plan, folder_name, forget_broken_model
from betaband.runner.plan import FROZEN, STARTED, Plan, digest
from betaband.runner.studies import Capacity, Studies, same_folder, study_paths
from betaband.runner.used_runs import following_cache
from betaband.study.document import Document
from betaband.study.execution import Execution
from betaband.study.files import Files, matches

_RULE_FOLDER = ".snakemake_timestamp"  # Snakemake leaves this in a folder that is the output of a rule


@dataclass(frozen=True)
class Host:
    """What the larger workflow knows."""

    folder: Callable[[str], Path]
    """A study's output folder, with the module's prefix."""
    makes: Callable[[str, bool], bool]
    """Whether a rule makes this file; if the flag is set, a rule with wildcards counts too."""
    outputs: Callable[[], Iterable[str]]
    """Those of the rules without wildcards."""


@dataclass
class _Source:
    path: Path
    execution: dict[str, Any] | None
    key: str = ""


class ModuleStudies(Studies):
    def __init__(self, config: Mapping[str, Any], configfiles: Sequence[Any], capacity: Capacity, host: Host) -> None:
        super().__init__({key: config[key] for key in ("cache",) if key in config}, capacity)
        self._host, self._more = host, _listed(config.get("inputs", []))
        self._sources: dict[str, _Source] = {}
        self._waits: dict[str, list[str]] = {}
        self._invocation = os.urandom(8).hex()
        self.names: list[str] = []
        paths = map(Path, _listed(config["studies"])) if "studies" in config and "study" not in config else None
        for path in paths or study_paths(config, configfiles):
            name, execution = _heading(path)
            if name in self._sources:
                raise same_folder(path, name)
            self._sources[name] = _Source(path, execution)
            self.names.append(name)
        for source in list(self._sources.values()):
            # A study that a rule makes has no name but its file's at first, and must keep that folder.
            self._sources.setdefault(folder_name(source.path.stem), _Source(source.path, source.execution))

    @property
    def pattern(self) -> str:
        """Matches the folders of these studies alone, so that several modules can stand side by side."""
        return "|".join(map(re.escape, self._sources))

    @property
    def executions(self) -> list[dict[str, Any]]:
        return [source.execution for source in self._sources.values() if source.execution]

    def folder(self, name: str) -> Path:
        return self._host.folder(name)

    def waits_for(self, key: str) -> list[str]:
        return self._waits[key]

    def settle(self, name: str, wait: Callable[[str], object]) -> bool:
        """Plan a study once its files are up to date, and say whether this call did so.

        `wait` breaks off, as a checkpoint does, until the files under a key have been made.
        """
        source = self._sources[name]
        if name in self.plans:
            return False
        if not source.key:
            # Before Snakemake has looked at what is done.
            with suppress(OSError, ValueError, TypeError):
                forget_broken_model(Plan.load(self.folder(name) / FROZEN), self.folder(name))
            source.key = self._key(source.path)
        wait(source.key)
        while (key := self._key(source.path)) != source.key:
            source.key = key
            wait(key)
        out = self.folder(name)
        self.plans[name] = following_cache(current_plan(source.path, out, self._cache), out)
        return True

    def start(self, names: Sequence[str], *, fork: bool) -> None:
        super().start(names, fork=fork)
        for name in names:
            (self.folder(name) / STARTED).write_text(self._invocation)

    def _key(self, study: Path) -> str:
        """Snakemake makes a missing file only for an output that is missing too, so such a key is never used again."""
        files = self._files(study)
        key = digest([files, all(map(os.path.exists, files)) or self._invocation])
        self._waits[key] = files
        return key

    def _files(self, study: Path) -> list[str]:
        """Those that reading the study asks for now, and that exist or can be made."""
        from betaband.setup.setup import Setup
        from betaband.study.load import load_study

        files, complete = _Noting(), False
        # A stale or half-written file may fail in any way. If the final one does, planning says why.
        with suppress(Exception):
            Setup(load_study(study), files)
            complete = True
        found = {_spelt(study), *self._more}
        for path in files.asked:
            name = _spelt(path)
            made_with = [each for each in Path(name).parents if each.name and (each / _RULE_FOLDER).exists()]
            made_with += [each for each in Path(name).parents if each.name and self._host.makes(_spelt(each), False)]
            if made_with:
                found.add(_spelt(made_with[0]))
            elif path.exists() or self._host.makes(name, not complete):
                found.add(name)
        for root, pattern in files.listed:  # what a rule has yet to put into a folder, or under a pattern
            found.update(name for name in self._host.outputs() if _lies_in(name, root, pattern))
        return sorted(found)


class _Noting(Files):
    """Keeps the paths as they were asked for, since a rule knows its output by name and not by what a link leads to."""

    def __init__(self) -> None:
        super().__init__()
        self.asked: list[Path] = []
        self.listed: list[tuple[Path, str]] = []

    def matching(self, root: Path, pattern: str, but: Path | None = None) -> list[Path]:
        self.listed.append((root, pattern))
        return super().matching(root, pattern, but)

    def exists(self, path: Path) -> bool:
        self.asked.append(path)
        return super().exists(path)

    def digest(self, path: Path) -> str:
        self.asked.append(path)
        return super().digest(path)


def _lies_in(name: str, root: Path, pattern: str) -> bool:
    path = Path(name).resolve()
    return path.is_relative_to(root) and matches(path.relative_to(root).parts, pattern.split("/"))


def _spelt(path: Path) -> str:
    """As rules name their files: from the working directory, if it lies below."""
    path = Path(os.path.normpath(path))
    return (path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path).as_posix()


def _listed(value: Any) -> list[str]:
    if isinstance(value, Mapping):
        raise InputError("In the module's config, 'studies' and 'inputs' are lists of files.")
    return [os.fspath(value)] if isinstance(value, str | os.PathLike) else list(map(os.fspath, value))


def _heading(path: Path) -> tuple[str, dict[str, Any] | None]:
    """The study's folder name and `execution`. The file may be yet to be made; planning reports its faults."""
    with suppress(BetabandError):
        if isinstance(keys := (document := Document.read(path)).data, dict):
            name = folder_name(str(keys.get("name") or path.stem))
            with suppress(BetabandError):
                return name, document.parse(Execution, ("execution",), keys.get("execution") or {}).model_dump()
            return name, None
    return folder_name(path.stem), None
