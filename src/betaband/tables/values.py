"""The numbers in some columns of a table, under the one decimal mark that its author used."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from betaband.columns import Array
from betaband.tables.cells import SAMPLE, Block, Cell, Row, TableError, is_decoration, number_in
from betaband.tables.numerals import cell_number
from betaband.tables.sheets import Sheet
from betaband.tables.summaries import LAST_ROWS, may_be_labelled

_NO_VALUE = re.compile(r"|-+|\*+|n/?a|null|none|fail(ed)?|error|#[\w/]+[!?]?|err:\d+", re.IGNORECASE)
_NUMERIC = re.compile(r"\W*\d(?!/)")  # but 1/s is a unit
_LABELS = re.compile(r"(id|no|nr|pos\w*|item|ref|specimen|sample|probe|core|dat(e|um)|time|zeit)\b.*", re.IGNORECASE)
_SWAPPED = str.maketrans(",.", ".,")


@dataclass
class Values:
    """The rows that have anything in the columns asked for. NaN stands where a cell says that there is no value."""

    lines: NDArray[np.int64]
    table: Array
    """A row for each column."""
    units: Row | None = None
    """The row below the header that was taken for units."""
    rows: dict[int, list[Cell]] = field(default_factory=dict)
    """By line, all cells of the first and last rows, and of any whose label may name a statistic."""
    has_commas: bool = False


class _NoNumber(Exception):
    def __init__(self, line: int, column: int, message: str) -> None:
        self.place, self.message = (line, column), message


def read_values(
    sheet: Sheet, columns: Mapping[str, int], decimal: str | None, on_gaps: str, most: float = math.inf
) -> Values:
    """`on_gaps` tells the user what to write for a missing value. Reading stops soon after `most` rows."""
    indices = list(columns.values())
    shown = decimal or _shown_mark(list(islice(sheet.rows(), SAMPLE)), indices, sheet.header)
    readings, faults = [], []
    for mark in decimal or (",." if shown == "," else ".,"):
        try:
            readings.append(_read(sheet, indices, mark, most))
        except _NoNumber as fault:
            faults.append(fault)
            continue
        # Where commas part columns or nothing does, a point is a decimal point unless the file shows otherwise.
        if shown == mark or (not shown and sheet.delimiter not in (";", "") and not readings[0].has_commas):
            break
    if not readings:
        last = max(faults, key=lambda fault: fault.place)
        remedy = f"Give plain numbers with one kind of decimal mark, and {on_gaps}."
        raise TableError(last.place[0], f"in column {list(columns)[last.place[1]]}, {last.message}. {remedy}")
    point, comma = readings[0].table, readings[-1].table
    if len(readings) > 1 and len(differing := np.argwhere(((point != comma) & ~np.isnan(point)).T)):
        row, column = differing[0]
        line = int(readings[0].lines[row])
        cell = next(cells for at, cells in sheet.rows() if at == line)[indices[column]]
        meanings = f"{point[column, row]:g} or {comma[column, row]:g}"
        raise TableError(line, f"'{cell}' may mean {meanings}. Say which by `decimal: '.'` or `','`.")
    return readings[0]


def _shown_mark(sample: Sequence[Row], indices: Sequence[int], header: Sequence[str]) -> str:
    """The marks of the cells that allow only one: in these columns, or else in the others, labels and dates aside."""
    others = [at for at, title in enumerate(header) if at not in indices and not _LABELS.fullmatch(title)]
    for own in (indices, others):
        marks = set()
        for at in own:
            texts = (cell for _, cells in sample if isinstance(cell := cells[at], str) and ("." in cell or "," in cell))
            suiting = ("".join(mark for mark in ".," if number_in(cell, mark) is not None) for cell in texts)
            marks.add(next((each for each in suiting if len(each) == 1), ""))
        if shown := "".join(sorted(marks)):
            return shown
    return ""


def _read(sheet: Sheet, indices: Sequence[int], mark: str, most: float) -> Values:
    found = Values(np.empty(0, dtype=np.int64), np.empty((len(indices), 0)))
    lines, tables, count = [found.lines], [found.table], 0
    ends: list[tuple[Block, NDArray[np.intp]]] = []
    for block in sheet.blocks():
        if (table := block.numbers(indices, mark)) is not None:
            odd = set(np.flatnonzero(np.isnan(table).any(axis=0)).tolist())
        else:
            table, odd = np.empty((len(indices), len(block.lines))), set()
            for at, index in enumerate(indices):
                found.has_commas |= _convert(block.columns[index], mark, table[at], odd)
        kept = np.ones(len(block.lines), dtype=bool)
        for row in sorted(odd):
            whole = block.row(row)[1]
            cells = [whole[index] for index in indices]
            if cells.count("") == len(cells) or cells == [sheet.header[at] for at in indices] or is_decoration(whole):
                kept[row] = False
            elif block.lines[row] == sheet.line + 1 and not any(map(_starts_as_number, cells)):
                kept[row], found.units = False, (block.lines[row], cells)
            else:
                _convert_row(block.lines[row], cells, mark, table[:, row])
        rows = np.flatnonzero(kept)
        own = block.lines
        numbers = np.arange(own.start, own.stop) if isinstance(own, range) else np.array(own, dtype=np.int64)
        lines.append(numbers[rows])
        tables.append(table[:, rows] if odd else table)
        labelled = may_be_labelled(block)[:SAMPLE] if 0 not in indices and len(found.rows) < 10_000 else []
        found.rows.update(map(block.row, [*rows[: max(SAMPLE - count, 0)].tolist(), *labelled]))
        ends = [*ends[-1:], (block, rows)] if len(rows) else ends
        if (count := count + len(rows)) > most:
            break
    found.rows.update(block.row(row) for block, rows in ends for row in rows[-3 * LAST_ROWS :].tolist())
    found.lines, found.table = np.concatenate(lines), np.concatenate(tables, axis=1)
    return found


def _convert(cells: Sequence[Any], mark: str, out: Array, odd: set[int]) -> bool:
    """The quick way. A cell that it cannot take becomes NaN, and its row joins `odd`. True if one has a comma."""
    try:
        text = "\0".join(cells)
    except TypeError:  # a workbook, whose numbers need no mark
        out[:] = [cell if isinstance(cell, float) else math.nan for cell in cells]
        odd.update(np.flatnonzero(np.isnan(out)).tolist())
        return any("," in cell for cell in cells if isinstance(cell, str))
    if mark == "," or "_" in text:  # Python would take 1_000 for a number
        changed = (text.translate(_SWAPPED) if mark == "," else text).replace("_", "?").split("\0")
        cells = changed if len(changed) == len(cells) else ["?"] * len(cells)
    with suppress(ValueError):
        out[:] = np.fromiter(map(float, cells), float, len(cells))
        return "," in text
    values: list[float] = []
    rest = iter(cells)
    while len(values) < len(cells):
        try:
            values.extend(map(float, rest))
        except ValueError:
            odd.add(len(values))
            values.append(math.nan)
    out[:] = values
    return "," in text


def _convert_row(line: int, cells: Sequence[Cell], mark: str, values: Array) -> None:
    for at in np.flatnonzero(np.isnan(values)).tolist():
        try:
            values[at] = math.nan if _NO_VALUE.fullmatch(cell := str(cells[at])) else cell_number(cell, mark)
        except ValueError as error:
            raise _NoNumber(line, at, str(error)) from None


def _starts_as_number(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(_NUMERIC.match(cell))
