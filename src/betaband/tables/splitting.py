"""Cutting text into cells, a piece at a time, so that a large table never exists as Python objects all at once."""

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, repeat
from typing import Any

from betaband.tables.bulk import Bulk
from betaband.tables.cells import Block, Row, TableError

_PIECE = 1 << 16  # characters; small enough to stay in the processor's cache
_ROWS_AT_ONCE = 500
_LARGE, _BULK = 4_000_000, 1 << 21  # characters: of a table that is worth loading pandas for, and of its pieces
_NO_MARK = "\x1f"
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
Fit = Callable[[int, list[Any]], list[Any]]
"""Given a line's number and cells, returns as many cells as the table is wide, or raises TableError."""


@dataclass(frozen=True)
class Text:
    """The lines of a file from the character `start` on. The first of them has the number `line`."""

    whole: str
    start: int = 0
    line: int = 1

    def after(self, line: int) -> "Text":
        start = self.start
        for _ in range(line + 1 - self.line):
            start = self.whole.find("\n", start) + 1 or len(self.whole)
        return Text(self.whole, start, line + 1)

    def pieces(self, later: int = _PIECE) -> Iterator[str]:
        """Whole lines, without the last line break. The first are few, since often no more are read."""
        start, stop = self.start, len(self.whole) - self.whole.endswith("\n")
        sizes = chain([_PIECE // 8, _PIECE], repeat(later))
        while start < stop:
            end = self.whole.find("\n", start + next(sizes), stop)
            yield self.whole[start : (end := stop if end < 0 else end)]
            start = end + 1

    def lines(self) -> Iterator[str]:
        return chain.from_iterable(piece.split("\n") for piece in self.pieces())

    def holds(self, sign: str) -> bool:
        return self.whole.find(sign, self.start) >= 0


@dataclass(frozen=True)
class Delimited:
    """Cells with one character between them, and quotation marks as in CSV. An empty `mark` means one column."""

    mark: str

    def rows(self, text: Text) -> Iterator[Row]:
        reader = self._reader(text)
        try:
            for cells in reader:
                # A stray quotation mark turns the rows below it into one cell, and they would be lost unseen.
                swallowed = (line for cell in cells for line in cell.rstrip("\n").split("\n")[1:])
                if any(not self.mark or line.count(self.mark) >= max(len(cells) - 1, 1) for line in swallowed):
                    raise csv.Error("a quotation mark above this line is not closed")
                yield text.line - 1 + reader.line_num, [cell.strip() for cell in cells]
        except csv.Error as error:
            raise TableError(
                text.line - 1 + reader.line_num, f"{error}. Save the table again as CSV or xlsx."
            ) from None

    def blocks(self, text: Text, width: int, fit: Fit) -> Iterator[Block]:
        first, mark = text.line, self.mark or _NO_MARK
        is_large = len(text.whole) > _LARGE
        for count, quoted in enumerate(text.pieces(_BULK if is_large else _PIECE)):
            if (piece := _unquoted(quoted, mark)) is None:
                yield from self._quoted_blocks(text.after(first - 1), width, fit)
                return
            block: Block | None = Bulk.of(first, piece, mark, width) if is_large and count > 1 else None
            yield (block := block or _split(first, piece, mark, width, fit))
            first += len(block.lines)

    def _reader(self, text: Text) -> Any:
        lines = chain.from_iterable(map(_lines_with_ends, text.pieces()))
        return csv.reader(lines, delimiter=self.mark or _NO_MARK, skipinitialspace=True)

    def _quoted_blocks(self, text: Text, width: int, fit: Fit) -> Iterator[Block]:
        reader, done = self._reader(text), 0
        while True:
            try:
                rows = list(islice(reader, _ROWS_AT_ONCE))
            except csv.Error:
                break
            if not rows:
                return
            if reader.line_num != done + len(rows):  # a cell of several lines
                break
            yield block_of(range(text.line + done, text.line + reader.line_num), rows, width, fit)
            done = reader.line_num
        yield from batches(self.rows(text.after(text.line + done - 1)), width, fit)


@dataclass(frozen=True)
class Spaced:
    """Cells with blanks between them. `split` cuts a line, by default at every run of blanks outside quotes."""

    split: Callable[[str], list[str]] | None = None
    mark: str = " "

    def rows(self, text: Text) -> Iterator[Row]:
        return ((number, [*(self.split or words)(line)]) for number, line in enumerate(text.lines(), text.line))

    def blocks(self, text: Text, width: int, fit: Fit) -> Iterator[Block]:
        if self.split or text.holds('"'):
            yield from batches(self.rows(text), width, fit)
            return
        first, is_large = text.line, len(text.whole) > _LARGE
        for count, piece in enumerate(text.pieces(_BULK if is_large else _PIECE)):
            is_single = is_large and not any(gap in f"\n{piece}\n" for gap in ("  ", "\n ", " \n", "\t"))
            block: Block | None = Bulk.of(first, piece, " ", width) if is_single and count > 1 else None
            yield (block := block or _split(first, piece, None, width, fit))
            first += len(block.lines)


def words(line: str) -> list[str]:
    return [quoted or plain for quoted, plain in _WORD.findall(line)] if '"' in line else line.split()


def batches(rows: Iterator[Row], width: int, fit: Fit) -> Iterator[Block]:
    while batch := list(islice(rows, _ROWS_AT_ONCE)):
        yield block_of([line for line, _ in batch], [cells for _, cells in batch], width, fit)


def block_of(lines: Sequence[int], rows: Sequence[list[Any]], width: int, fit: Fit) -> Block:
    if set(map(len, rows)) != {width}:
        rows = [row if len(row) == width else fit(line, row) for line, row in zip(lines, rows, strict=True)]
    return Block(lines, list(zip(*rows, strict=True)))


def _lines_with_ends(piece: str) -> list[str]:
    """`splitlines` is the quicker, but it also breaks at form feeds and the like."""
    lines = f"{piece}\n".splitlines(keepends=True)
    return lines if len(lines) == piece.count("\n") + 1 else [f"{line}\n" for line in piece.split("\n")]


def _unquoted(piece: str, mark: str) -> str | None:
    """None if its quotation marks matter, because they hold a delimiter or a line break."""
    if '"' not in piece:
        return piece
    parts = piece.split('"')
    inside = "".join(parts[1::2])
    return "".join(parts) if len(parts) % 2 and mark not in inside and "\n" not in inside else None


def _split(first: int, piece: str, mark: str | None, width: int, fit: Fit) -> Block:
    """Each line break becomes a cell of its own, so that one split shows whether all rows are equally long."""
    lines = range(first, first + piece.count("\n") + 1)
    if mark == _NO_MARK and width == 1:
        return Block(lines, [piece.split("\n")])
    cells = piece.replace("\n", f"{mark or ' '}\0{mark or ' '}").split(mark)
    is_even = len(cells) == len(lines) * (width + 1) - 1 and cells[width :: width + 1].count("\0") == len(lines) - 1
    if is_even and "\0" not in piece:
        return Block(lines, [cells[column :: width + 1] for column in range(width)])
    return block_of(lines, [line.split(mark) for line in piece.split("\n")], width, fit)
