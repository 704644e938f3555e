"""The stored runs of one model.

Files are written once under a new name and never changed, and none is removed before its runs stand in another.
That is all the care that jobs on many machines need to share a folder: no locks, no database.
"""

import json
import os
import re
import shutil
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from betaband.atomic import write_bytes, write_json
from betaband.columns import Columns, Mask, Notice, Runs, take
from betaband.store import blocks
from betaband.store.blocks import Block, Entry, row_keys
from betaband.store.index import Found, Index
from betaband.store.kept_output import KeptOutput

FINGERPRINT = re.compile(r"[0-9a-f]{24}")
_TIDY_FILES = 32  # fewer files than this are left as they are
_MERGED_SECONDS = 30.0  # the most solver time put into one file by merging, and so at stake in it
_MERGED_RUNS = 20_000
_MERGED_BYTES = 2**23  # a lookup reads a file whole
_LINK_FORMAT = 1
_HEIR = "heir.json"

Keys = Mapping[str, str]
"""By the name of each response, the key under which it is stored."""


class ModelCache:
    """`folder` is named after the model's fingerprint. `label` says to people which model that is.

    `former` has the fingerprints that earlier releases gave the model, each with the responses that its runs serve.
    Those runs are read where they lie, so there is no migration that a kill could leave half done.
    A failure whose reason `has_lapsed` is read as if the run had not been made.
    """

    def __init__(
        self,
        folder: Path,
        label: str = "",
        keys: Keys | None = None,
        former: Mapping[str, Keys] | None = None,
        has_lapsed: Callable[[str], bool] = lambda reason: False,
    ) -> None:
        self.folder = folder
        self.label = label
        self.keys = dict(keys or {})
        self.kept = folder / "failed"
        """Where failed runs leave their folders."""
        self.output = KeptOutput(folder)
        self.notices: list[Notice] = []
        self._has_lapsed = has_lapsed
        self._named = {name: keys for name, keys in (former or {}).items() if self._may_inherit(name)}
        self._entries: dict[tuple[Path, str], Entry | None] = {}
        self._damaged: set[Path] = set()
        self._loaded: set[Path] = set()
        self._index = Index()

    def _may_inherit(self, former: str) -> bool:
        if not (folder := self.folder.parent / former).is_dir():
            return False
        return _noted(folder / _HEIR, "fingerprint") in (None, self.folder.name)

    def inherit(self, former: str) -> float | None:
        """Make this the one model that the runs of a former fingerprint serve. If that is new, gives their time."""
        if former not in self._named or (note := self.folder.parent / former / _HEIR).exists():
            return None
        with suppress(OSError):
            write_json(note, {"format": _LINK_FORMAT, "fingerprint": self.folder.name})
        return min((path.stat().st_mtime for path in note.parent.glob("runs-*/*.runs")), default=None)

    @property
    def steps(self) -> list[str]:
        """The fingerprints of the steps that the model has had, whose records lie beside its folder."""
        return [
            path.stem for path in sorted((self.folder / "steps").glob("*.json")) if FINGERPRINT.fullmatch(path.stem)
        ]

    def link_steps(self, fingerprints: Sequence[str]) -> None:
        for name in set(fingerprints).difference(self.steps):
            with suppress(OSError):
                write_json(self.folder / "steps" / f"{name}.json", {"format": _LINK_FORMAT})

    @cached_property
    def _outputs(self) -> list[KeptOutput]:
        return [self.output, *map(KeptOutput, self.folders[1:])]

    @property
    def has_output(self) -> bool:
        return any(each.folder.is_dir() for each in self._outputs)

    def outputs(self, points: Columns) -> Iterator[tuple[int, dict[str, bytes]]]:
        """As `output.find`, in the folders of earlier releases too."""
        return (found for each in self._outputs for found in each.find(points))

    @cached_property
    def _former(self) -> dict[str, Keys]:
        """A former fingerprint covers the names of responses, so it is found by its link once those have changed."""
        linked = {}
        for path in sorted((self.folder / "former").glob("*.json")):
            with suppress(OSError, ValueError, KeyError, TypeError):
                if FINGERPRINT.fullmatch(path.stem):
                    linked[path.stem] = dict(json.loads(path.read_bytes())["keys"])
        return {name: keys for name, keys in (linked | self._named).items() if name != self.folder.name}

    @property
    def folders(self) -> list[Path]:
        """Its own, and then those of earlier releases."""
        return [self.folder, *(self.folder.parent / name for name in self._former)]

    def entries(self, *, former: bool = True) -> list[Entry]:
        found = []
        for folder in self.folders if former else [self.folder]:
            for files in (folder / f"runs-{number}" for number in blocks.FORMATS):
                with suppress(FileNotFoundError, NotADirectoryError):
                    for name in sorted(os.listdir(files)):
                        if (files, name) not in self._entries:
                            self._entries[files, name] = Entry.parse(files / name)
                        found.append(self._entries[files, name])
        return [entry for entry in found if entry]

    def add(self, runs: Runs, seconds: float, *, reread: bool = False) -> None:
        """Store runs that took `seconds` together. Raises OSError if they cannot be written."""
        _write(self.folder, Block(self.label, runs, self.keys), seconds, reread)

    def look_up(self, points: Columns, responses: Sequence[str]) -> Found:
        self._load(points)
        wanted = {name: self.keys.get(name, name) for name in responses}
        found = self._index.find(points, wanted)
        if (rows := np.flatnonzero(found.missing & ~found.solved)).size:
            self._load(points, nearby=True)
            if moved := self._index.nearest(points, rows):
                found = self._index.find(moved, wanted)
        return found._replace(runs=replace(found.runs, points=points))

    def find(self, points: Columns, responses: Sequence[str]) -> tuple[Runs, Mask]:
        """The runs at `points`, and which of them lack a response. That response is NaN."""
        found = self.look_up(points, responses)
        return found.runs, found.missing

    def points(self) -> Columns:
        """The distinct points of all runs, or no columns if there are none."""
        self._load(None)
        points = self._index.points()
        return take(points, distinct(points)[0]) if points else {}

    def everything(self) -> Runs | None:
        """All runs, with the responses that `keys` names, or else with all that are stored."""
        if not (points := self.points()):
            return None
        found = self._index.find(points, self.keys or self._index.keys())
        return found.runs.take(~np.all(list(found.lacking.values()), axis=0))

    def read(self, entry: Entry) -> Block | None:
        """What is whole of a file, noting any loss. Raises FileNotFoundError if it was merged away meanwhile."""
        try:
            block = blocks.decode(entry.path.read_bytes())
        except FileNotFoundError:
            raise
        except OSError as error:
            # The file may be sound and only out of this user's reach, so it is not marked for removal.
            self._report(entry.path, f"cannot be read ({error.strerror})", entry.size)
            return None
        if (lost := entry.size - (len(block.runs) if block else 0)) > 0 and entry.path not in self._damaged:
            self._damaged.add(entry.path)
            self._report(entry.path, "is cut short or damaged", lost)
        return block

    def forget_failures(self, *, keep_folders: bool = False) -> int:
        """Remove the failed runs, so that they are tried again. Returns their number."""
        entries = [entry for entry in self.entries() if entry.failed]
        for entry in entries:
            self._rewrite([entry], keep_failures=False)
        for folder in [] if keep_folders else self.folders:
            shutil.rmtree(folder / self.kept.name, ignore_errors=True)
        self._loaded, self._index = set(), Index()
        return sum(entry.failed for entry in entries)

    def mark_used(self) -> None:
        """Note the time, and the former fingerprints that serve. Raises OSError if the cache cannot be written to."""
        for name, keys in self._named.items():
            if name != self.folder.name:
                write_json(self.folder / "former" / f"{name}.json", {"format": _LINK_FORMAT, "keys": keys})
        for folder in filter(Path.is_dir, self.folders):
            os.utime(folder)

    def compact(self) -> None:
        """Merge the small files of quick runs, and replace damaged files by what is left of them.

        Sound files of format 1 stay as they are, for whoever still reads the cache with the release that wrote them.
        """
        for entry in self.entries():
            if entry.path in self._damaged:
                self._rewrite([entry])
        if len(entries := [entry for entry in self.entries(former=False) if entry.tag]) > _TIDY_FILES:
            for kind in {(entry.tag, entry.reread) for entry in entries}:
                for group in _groups([entry for entry in entries if (entry.tag, entry.reread) == kind]):
                    if len(group) > 1:
                        self._rewrite(group)

    def _rewrite(self, entries: list[Entry], *, keep_failures: bool = True) -> None:
        alike: dict[Hashable, list[tuple[Block, float]]] = {}
        spent = []
        for entry in entries:
            with suppress(FileNotFoundError):
                if block := self.read(entry):
                    runs = block.runs if keep_failures else block.runs.take(~block.runs.failed)
                    seconds = entry.seconds * len(runs) / max(entry.size, 1)
                    kind = (blocks.layout(runs), *sorted(block.keys.items()))
                    alike.setdefault(kind, []).append((replace(block, runs=runs), seconds))
                if block or entry.path in self._damaged:
                    spent.append(entry)
        for lots in alike.values():
            if runs := Runs.join([block.runs for block, _ in lots]):
                runs = runs.take(np.argsort(runs.failed, kind="stable"))
                # Two merges at the same time each write a copy; the next merge drops one.
                once = runs.take(distinct(runs.points)[0])
                seconds = sum(seconds for _, seconds in lots) * len(once) / len(runs)
                _write(entries[0].path.parents[1], replace(lots[0][0], runs=once), seconds, entries[0].reread)
        for entry in spent:
            entry.path.unlink(missing_ok=True)

    def _load(self, points: Columns | None, *, nearby: bool = False) -> None:
        """Read the files that may hold any of `points`, or all files.

        Names of format 1 tell of exact points only, so for points `nearby` all those files are read.
        """
        wanted: dict[bool, set[str]] = {}
        # A listing made during a merge may show neither the old files nor the new one; the next listing will.
        listings = 2
        while listings:
            listings -= 1
            for entry in self.entries():
                if entry.path in self._loaded:
                    continue
                exact = not entry.tag
                if entry.keys and points is not None and not (exact and nearby):
                    if exact not in wanted:
                        wanted[exact] = set((blocks.point_keys if exact else blocks.cell_keys)(points))
                    if wanted[exact].isdisjoint(entry.keys):
                        continue
                self._loaded.add(entry.path)
                try:
                    if (block := self.read(entry)) and (block := self._as_known_today(block, entry)).runs:
                        self._index.add(block)
                except FileNotFoundError:
                    listings = 1

    def _as_known_today(self, block: Block, entry: Entry) -> Block:
        if lapsed := [row for row, reason in block.runs.failures.items() if self._has_lapsed(reason)]:
            block = replace(block, runs=block.runs.take(np.delete(np.arange(len(block.runs)), lapsed)))
        if (keys := self._former.get(entry.path.parents[1].name)) is None:
            return block
        # A release without readings knew a response by its name alone.
        stored = {name: block.key(name) for name in block.runs.responses}
        today = {key: key for key in keys.values()} | dict(keys)
        return replace(block, keys={name: today.get(key, f"former {key}") for name, key in stored.items()})

    def _report(self, path: Path, fault: str, lost: int) -> None:
        message = f"The cache file {path} {fault}. {lost} run(s) in it are made again where they are needed."
        self.notices.append(Notice("cache_damaged", message))


def distinct(points: Columns) -> tuple[list[int], list[int]]:
    """The first row of each distinct point, and for every row the place of its point among those."""
    first: dict[bytes, int] = {}
    rows = [first.setdefault(key, row) for row, key in enumerate(row_keys(points))]
    return list(first.values()), np.searchsorted(list(first.values()), rows).tolist()


def _noted(path: Path, key: str) -> object:
    with suppress(OSError, ValueError, KeyError, TypeError):
        return json.loads(path.read_bytes())[key]
    return None


def _write(model: Path, block: Block, seconds: float, reread: bool) -> None:
    write_bytes(model / f"runs-{blocks.FORMAT}" / blocks.file_name(block, seconds, reread=reread), blocks.encode(block))


def _groups(entries: list[Entry]) -> Iterator[list[Entry]]:
    group: list[Entry] = []
    total = np.zeros(3)
    for entry in sorted(entries, key=lambda each: each.seconds):
        with suppress(FileNotFoundError):
            own = np.array([entry.size, entry.seconds, entry.path.stat().st_size])
            if (total + own > [_MERGED_RUNS, _MERGED_SECONDS, _MERGED_BYTES]).any():
                yield group
                group, total = [], np.zeros(3)
            group.append(entry)
            total += own
    yield group
