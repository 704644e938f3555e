"""The runs that have been read from a model's files, looked up by point and response."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from betaband.columns import Array, Columns, Mask, Rows, Runs, join, length, matrix, take
from betaband.store.blocks import Block, Words, cells, row_keys

ROUND_OFF = 1e-13
"""The relative difference within which a stored run serves a point.

Another processor or build of NumPy gives the same design in all but its last bits. No method steps nearly so finely.
"""


class Found(NamedTuple):
    runs: Runs
    lacking: dict[str, Mask]
    """By response, the rows for which there is neither a value nor a failure."""
    points: Columns
    """The points as they are stored, which may differ from those asked for by round-off."""
    solved: Mask
    """The rows at which a run has succeeded, whichever responses it gave."""

    @property
    def missing(self) -> Mask:
        return np.asarray(np.any(list(self.lacking.values()), axis=0))


class _Table:
    """The blocks that hold one set of responses."""

    def __init__(self) -> None:
        self.blocks: list[Block] = []
        self.starts = [0]
        self.successes: dict[bytes, int] = {}
        self.failures: dict[bytes, tuple[str, bool]] = {}
        """The reason, and whether it holds whichever responses are asked for."""

    def add(self, block: Block) -> None:
        runs, keys, start = block.runs, row_keys(block.runs.points), self.starts[-1]
        self.successes.update(
            compress(zip(keys, range(start, start + len(runs)), strict=True), (~runs.failed).tolist())
        )
        for row, reason in runs.failures.items():
            self.failures.setdefault(keys[row], (reason, row in runs.crashed))
        self.blocks.append(block)
        self.starts.append(start + len(runs))

    def pieces(self, rows: Rows, numbers: Rows, name: str, key: str) -> Iterator[tuple[Rows, Runs]]:
        """One response, to be called `name`, of the runs with these numbers."""
        homes = np.searchsorted(self.starts, numbers, side="right") - 1
        for home in np.flatnonzero(np.bincount(homes)).tolist():  # np.unique would import numpy.ma
            block, here = self.blocks[home], homes == home
            runs, own = block.runs, next(each for each in block.runs.responses if block.key(each) == key)
            parts = {name: runs.parts[own]} if own in runs.parts else {}
            places = {name: runs.places[own]} if own in runs.places else {}
            alone = Runs({}, {name: runs.responses[own]}, {}, parts, places)
            inside = numbers[here] - self.starts[home]
            yield rows[here], alone if np.array_equal(inside, np.arange(len(runs))) else alone.take(inside)


class Index:
    def __init__(self) -> None:
        self._tables: dict[frozenset[str], _Table] = {}
        self._blocks: list[Block] = []
        self._cells: list[Words] = []

    def add(self, block: Block) -> None:
        self._tables.setdefault(frozenset(map(block.key, block.runs.responses)), _Table()).add(block)
        self._blocks.append(block)

    def points(self) -> Columns:
        return join([block.runs.points for block in self._blocks]) if self._tables else {}

    def keys(self) -> dict[str, str]:
        """Every response, by a name that it has had. Where two have had the same name, the later ones are numbered."""
        names = {block.key(name): name for block in self._blocks for name in block.runs.responses}
        keys: dict[str, str] = {}
        for key, name in sorted(names.items(), key=lambda pair: pair[::-1]):
            keys[name if name not in keys else f"{name}_{len(keys) + 1}"] = key
        return keys

    def nearest(self, points: Columns, rows: Rows) -> Columns | None:
        """`points`, with those of `rows` that differ from a stored one by round-off moved to it. None if none do."""
        self._cells += [cells(block.runs.points) for block in self._blocks[len(self._cells) :]]
        wanted = cells(take(points, rows))
        if not self._cells or not (near := np.flatnonzero(np.isin(every := np.concatenate(self._cells), wanted))).size:
            return None
        stored, asked = matrix(take(self.points(), near), points), matrix(points, points)
        moved = asked.copy()
        homes: dict[int, list[Array]] = {}
        for cell, point in zip(every[near].tolist(), stored, strict=True):
            homes.setdefault(cell, []).append(point)
        for row, cell in zip(rows.tolist(), wanted.tolist(), strict=True):
            close = [point for point in homes.get(cell, ()) if np.allclose(point, asked[row], ROUND_OFF, 0)]
            if close:
                moved[row] = min((np.abs(point - asked[row]).sum(), point.tolist()) for point in close)[1]
        return None if np.array_equal(moved, asked) else dict(zip(points, moved.T, strict=True))

    def find(self, points: Columns, wanted: Mapping[str, str]) -> Found:
        """`wanted` has the key of each response. Where a point was run twice, a success stands before a failure."""
        keys, count, asked = row_keys(points), length(points), set(wanted.values())
        lacking = {name: np.ones(count, dtype=bool) for name in wanted}
        solved = np.zeros(count, dtype=bool)
        pieces: list[tuple[Rows, Runs]] = []
        # Tables that give most come first, so that the responses of a point are those of one run where that can be.
        tables = sorted(self._tables.items(), key=lambda pair: (len(asked - pair[0]), sorted(pair[0])))
        for held, table in tables:
            numbers = np.array([table.successes.get(key, -1) for key in keys], dtype=np.intp)
            solved |= numbers >= 0
            for name, key in wanted.items():
                if key in held:
                    rows = np.flatnonzero(lacking[name] & (numbers >= 0))
                    pieces += table.pieces(rows, numbers[rows], name, key)
                    lacking[name][rows] = False
        found = Found(Runs.assemble(points, wanted, pieces), lacking, points, solved)
        failures: dict[int, str] = {}
        for held, table in tables:
            for row in np.flatnonzero(found.missing).tolist() if table.failures else ():
                if (failure := table.failures.get(keys[row])) and (failure[1] or held <= asked):
                    failures.setdefault(row, failure[0])
        for column in (*found.runs.responses.values(), *(each.values for each in found.runs.parts.values())):
            column[list(failures)] = np.nan
        for mask in lacking.values():
            mask[list(failures)] = False
        return found._replace(runs=replace(found.runs, failures=dict(sorted(failures.items()))))
