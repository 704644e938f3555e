"""The stored runs of one model.

Files are written once under a new name and never changed, and none is removed before its runs stand in another.
That is all the care that jobs on many machines need to share a folder: no locks, no database.
"""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import compress
from pathlib import Path

import numpy as np

from betaband.atomic import write_bytes
from betaband.columns import Columns, Mask, Notice, Runs, length
from betaband.store import blocks
from betaband.store.blocks import Block, Entry

_TIDY_FILES = 32  # fewer files than this are left as they are
_MERGED_SECONDS = 30.0  # the most solver time put into one file by merging, and so at stake in it
_MERGED_RUNS = 20_000


class ModelCache:
    """`folder` is named after the model's fingerprint. `label` says to people which model that is."""

    def __init__(self, folder: Path, label: str = "") -> None:
        self.folder = folder
        self.label = label
        self.kept = folder / "failed"
        """Where failed runs leave their folders."""
        self.notices: list[Notice] = []
        self._files = folder / f"runs-{blocks.FORMAT}"
        self._entries: dict[str, Entry | None] = {}
        self._damaged: set[str] = set()
        self._loaded: set[str] = set()
        self._parts: list[Runs] = []
        self._size = 0
        self._rows: dict[bytes, int] = {}

    def entries(self) -> list[Entry]:
        try:
            names = sorted(os.listdir(self._files))
        except (FileNotFoundError, NotADirectoryError):
            return []
        self._entries.update({name: Entry.parse(name) for name in names if name not in self._entries})
        return [entry for name in names if (entry := self._entries[name])]

    def add(self, runs: Runs, seconds: float) -> None:
        """Store runs that took `seconds` together. Raises OSError if they cannot be written."""
        write_bytes(self._files / blocks.file_name(runs, seconds), blocks.encode(Block(self.label, runs)))

    def find(self, points: Columns, responses: Sequence[str]) -> tuple[Runs, Mask]:
        """The runs at `points`, and which of them are missing. Those have NaN responses."""
        self._load(points)
        rows = np.array([self._rows.get(key, -1) for key in row_keys(points)], dtype=int)
        found = {name: np.full(length(points), np.nan) for name in responses}
        present, failures = np.flatnonzero(rows >= 0), {}
        if present.size:
            runs = self._all().take(rows[present])
            for name in responses:
                found[name][present] = runs.responses[name]
            failures = {int(present[row]): reason for row, reason in runs.failures.items()}
        return Runs(points, found, failures), rows < 0

    def everything(self) -> Runs | None:
        self._load(None)
        return self._all().take(sorted(self._rows.values())) if self._parts else None

    def read(self, entry: Entry) -> Block | None:
        """What is whole of a file, noting any loss. Raises FileNotFoundError if it was merged away meanwhile."""
        path = self._files / entry.name
        try:
            block = blocks.decode(path.read_bytes())
        except FileNotFoundError:
            raise
        except OSError as error:
            # The file may be sound and only out of this user's reach, so it is not marked for removal.
            self._report(path, f"cannot be read ({error.strerror})", entry.size)
            return None
        if (lost := entry.size - (len(block.runs) if block else 0)) > 0 and entry.name not in self._damaged:
            self._damaged.add(entry.name)
            self._report(path, "is cut short or damaged", lost)
        return block

    def forget_failures(self, *, keep_folders: bool = False) -> int:
        """Remove the failed runs, so that they are tried again. Returns their number."""
        entries = [entry for entry in self.entries() if entry.failed]
        for entry in entries:
            self._rewrite([entry], keep_failures=False)
        if not keep_folders:
            shutil.rmtree(self.kept, ignore_errors=True)
        self._loaded, self._parts, self._size, self._rows = set(), [], 0, {}
        return sum(entry.failed for entry in entries)

    def compact(self) -> None:
        """Merge the small files of quick runs, and replace damaged files by what is left of them."""
        for entry in self.entries():
            if entry.name in self._damaged:
                self._rewrite([entry])
        if len(entries := self.entries()) > _TIDY_FILES:
            for group in _groups(entries):
                if len(group) > 1:
                    self._rewrite(group)

    def _rewrite(self, entries: list[Entry], *, keep_failures: bool = True) -> None:
        parts, seconds, spent = [], 0.0, []
        for entry in entries:
            with suppress(FileNotFoundError):
                if block := self.read(entry):
                    self.label = self.label or block.label
                    parts.append(block.runs if keep_failures else block.runs.take(~block.runs.failed))
                    seconds += entry.seconds * len(parts[-1]) / max(entry.size, 1)
                if block or entry.name in self._damaged:
                    spent.append(entry)
        if sum(map(len, parts)):
            runs = Runs.join(parts)
            runs = runs.take(np.argsort(runs.failed, kind="stable"))
            # Two merges at the same time each write a copy; the next merge drops one.
            once = runs.take(distinct(runs.points)[0])
            self.add(once, seconds * len(once) / len(runs))
        for entry in spent:
            (self._files / entry.name).unlink(missing_ok=True)

    def _load(self, points: Columns | None) -> None:
        """Read the files that may hold any of `points`, or all files."""
        wanted: set[str] | None = None
        # A listing made during a merge may show neither the old files nor the new one; the next listing will.
        listings = 2
        while listings:
            listings -= 1
            for entry in self.entries():
                if entry.name in self._loaded:
                    continue
                if entry.keys and points is not None:
                    wanted = set(blocks.point_keys(points)) if wanted is None else wanted
                    if wanted.isdisjoint(entry.keys):
                        continue
                self._loaded.add(entry.name)
                try:
                    if block := self.read(entry):
                        self._index(block.runs)
                except FileNotFoundError:
                    listings = 1

    def _index(self, runs: Runs) -> None:
        """Where a point was run twice, a success stands before a failure."""
        keys = row_keys(runs.points)
        numbered = zip(keys, range(self._size, self._size + len(runs)), strict=True)
        self._rows.update(compress(numbered, (~runs.failed).tolist()))
        for row in runs.failures:
            self._rows.setdefault(keys[row], self._size + row)
        self._parts.append(runs)
        self._size += len(runs)

    def _all(self) -> Runs:
        if len(self._parts) > 1:
            self._parts = [Runs.join(self._parts)]
        return self._parts[0]

    def _report(self, path: Path, fault: str, lost: int) -> None:
        message = f"The cache file {path} {fault}. {lost} run(s) in it are made again where they are needed."
        self.notices.append(Notice("cache_damaged", message))


def distinct(points: Columns) -> tuple[list[int], list[int]]:
    """The first row of each distinct point, and for every row the place of its point among those."""
    first: dict[bytes, int] = {}
    rows = [first.setdefault(key, row) for row, key in enumerate(row_keys(points))]
    return list(first.values()), np.searchsorted(list(first.values()), rows).tolist()


def row_keys(points: Columns) -> list[bytes]:
    """A key for each point, equal where the points are."""
    words = blocks.point_words(points)
    return words.view(f"V{8 * words.shape[1]}").ravel().tolist() if words.size else []


def _groups(entries: list[Entry]) -> Iterator[list[Entry]]:
    group: list[Entry] = []
    size, seconds = 0, 0.0
    for entry in sorted(entries, key=lambda each: each.seconds):
        if size + entry.size > _MERGED_RUNS or seconds + entry.seconds > _MERGED_SECONDS:
            yield group
            group, size, seconds = [], 0, 0.0
        group.append(entry)
        size, seconds = size + entry.size, seconds + entry.seconds
    yield group
