"""Cells, the rows and blocks that hold them, and the error of a table."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from betaband.columns import Array
from betaband.tables.numerals import cell_number

Cell = str | float
Row = tuple[int, list[Cell]]
"""The number of a line, and its cells."""
SAMPLE = 100  # rows below the header from which the layout and the decimal mark are told
_RULE = re.compile(r"(?=.*[-=_]{3})[-=_+:| ]+")
_DIGIT = re.compile(r"\d")
_PLAIN = re.compile(r"[-+]?\d+(\.\d*)?([eE][-+]?\d{1,2})?")
_WITH_COMMA = re.compile(r"[-+]?\d+,(\d\d?|\d{4,})")


class TableError(ValueError):
    def __init__(self, line: int, message: str) -> None:
        super().__init__(f"line {line}: {message}")


class Block:
    """Rows of one width, by column. Text may still have blanks round it."""

    def __init__(self, lines: Sequence[int], columns: Sequence[Sequence[Cell]]) -> None:
        self.lines, self._columns = lines, columns

    @property
    def columns(self) -> Sequence[Sequence[Cell]]:
        return self._columns

    def numbers(self, indices: Sequence[int], mark: str) -> Array | None:
        """These columns, if there is a quick way to them. NaN stands for a cell that needs a closer look."""
        return None

    def labels(self) -> str:
        """A text that holds every cell of the first column."""
        try:
            return "\0".join(self.columns[0])  # type: ignore[arg-type]
        except TypeError:
            return "\0".join(map(str, self.columns[0]))

    def row(self, index: int) -> Row:
        return self.lines[index], [stripped(column[index]) for column in self.columns]

    def rows(self) -> Iterator[Row]:
        return map(self.row, range(len(self.lines)))


def stripped(cell: Cell) -> Cell:
    return cell.strip() if isinstance(cell, str) else cell


def number_in(cell: Cell, marks: str = ".,") -> float | None:
    """Its finite value under the first of these decimal marks that suits it, if any does."""
    if isinstance(cell, float):
        return cell
    if marks[0] == "." and len(cell) < 100 and _PLAIN.fullmatch(cell):
        return float(cell)
    if len(cell) < 100 and _WITH_COMMA.fullmatch(cell):
        return float(cell.replace(",", ".")) if "," in marks else None
    for mark in marks if _DIGIT.search(cell) else "":
        with suppress(ValueError):
            return value if math.isfinite(value := cell_number(cell, mark)) else None
    return None


def is_number(cell: Cell) -> bool:
    return number_in(cell) is not None


def has_numbers(cells: Sequence[Cell]) -> bool:
    return any(map(is_number, cells))


def is_decoration(cells: Sequence[Cell]) -> bool:
    """An empty row, a comment, or a rule across the table."""
    filled = [str(cell) for cell in cells if cell != ""]
    return all(map(_RULE.fullmatch, filled)) or (len(filled) == 1 and filled[0].startswith("# "))
