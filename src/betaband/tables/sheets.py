"""Finding the table in a file as people and programs save it: CSV of any dialect and encoding, plain text or xlsx."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from betaband.errors import suggest
from betaband.study.text import decode
from betaband.tables.agreement import Agreement
from betaband.tables.cells import Block, Cell, Row, TableError, is_number
from betaband.tables.layouts import (
    Layout,
    laid_out,
    may_be_one_column,
    phrases_of,
    spaced_titles,
    understood,
    until_error,
)
from betaband.tables.splitting import Delimited, Spaced, Text, batches
from betaband.tables.titles import bare, columns_of, count_titles, title_of
from betaband.tables.workbooks import is_workbook, tabs_of

_HEADER_ROWS = 200  # the header is looked for this far down
# The first that parts the rows is taken.
_CUTTERS: tuple[Delimited | Spaced, ...] = (*map(Delimited, ";\t,|"), Spaced(), Delimited(""))
_TOP = 1 << 20  # characters, among which a delimiter must occur
_NUMBERED = 2  # rows of numbers below a header, after which no better one is looked for
_Header = tuple[int, list[str]]


@dataclass(frozen=True)
class Sheet:
    """A header, and the rows below it. A table without titles has an empty one for each column."""

    line: int
    """That of the header, or the one above the first row."""
    header: list[str]
    delimiter: str | None
    """Empty for a text of one column, and None for a workbook."""
    blocks: Callable[[], Iterator[Block]]
    """Reads the rows anew, each with a cell for every title. Raises TableError at one that does not agree."""

    def rows(self) -> Iterator[Row]:
        return (row for block in self.blocks() for row in block.rows())

    def find(self, name: str, others: Collection[str] = ()) -> int | None:
        """The column of `name`: as spelt, or else without a unit or in another case, if no other name claims it."""
        plain = list(map(bare, self.header))
        folded = ["" if title in others else title.casefold() for title in plain]
        for titles, wanted in ((self.header, name), (plain, name), (folded, name.casefold())):
            found = [index for index, title in enumerate(titles) if title == wanted]
            if len(found) > 1:
                raise TableError(self.line, f"{len(found)} columns are called '{name}'. Rename all but one.")
            if found:
                return found[0]
        return None

    def without(self, columns: Collection[int]) -> "Sheet":
        """The table with these columns' titles blanked."""
        return replace(self, header=["" if index in columns else title for index, title in enumerate(self.header)])


class NoColumn(TableError):
    """No row of the file has all the titles that were asked for."""


def read_sheet(
    content: bytes,
    required: Sequence[str],
    tab: str | None = None,
    *,
    known: Collection[str] = (),
    decimal: str | None = None,
    may_end_early: bool = False,
) -> Sheet:
    """The table whose header has all the `required` columns. If none is required, it need have no header.

    `tab` picks a workbook's sheet. `known` are other titles that mean something to the caller. With `may_end_early`,
    a row may stop short of a required column. Raises TableError.
    """
    if is_workbook(content):
        return _in_workbook(tabs_of(content), required, tab)
    if not re.search(r"\S", whole := decode(content)):
        raise TableError(1, "the file is empty. It needs a header, and rows of numbers.")
    line, layout = _in_text(text := Text(whole), required, [*required, *known], decimal)
    optional = [index for name in required if may_end_early for index in columns_of(layout.header, name)]
    agreement, body = Agreement(layout.header, layout.sample, layout.cutter.mark, optional), text.after(line)

    def blocks() -> Iterator[Block]:
        return agreement.checked(layout.cutter.blocks(body, agreement.width, agreement.fit))

    return Sheet(line, [*layout.header, *[""] * agreement.width][: agreement.width], layout.cutter.mark, blocks)


def _in_text(text: Text, required: Sequence[str], known: Collection[str], decimal: str | None) -> tuple[int, Layout]:
    found: list[tuple[int, Layout]] = []
    seen: list[Row] = []
    for cutter in _CUTTERS:
        if text.whole.find(cutter.mark, 0, _TOP) < 0:
            continue
        rows = list(until_error(islice(cutter.rows(text), _HEADER_ROWS + _NUMBERED)))
        if cutter.mark == " ":
            lines = list(enumerate(islice(text.lines(), len(rows)), 1))
            rows = [(at, [*spaced_titles(line)]) for at, line in lines]
            rows = rows if _header(rows, required) else [(at, [*phrases_of(line)]) for at, line in lines]
        seen += rows if cutter.mark != " " or not any(len(cells) > 1 for _, cells in seen) else []
        if (header := _header(rows, required)) is None:
            continue
        (line, titles), body = header, text.after(header[0])
        layout = laid_out(titles, cutter, body)
        if any(titles):
            layout = understood(layout, next(text.after(line - 1).lines(), ""), body, known, decimal)
        elif cutter.mark == "," and decimal != "." and may_be_one_column(body):
            continue
        if layout.has_columns or (cutter.mark and not layout.cutter.mark):
            return line, layout
        found.append((line, layout))
    if not found:
        raise _lacking(seen, required)
    # No delimiter parts the rows. Unless one parts the header, the whole line is its one title.
    parted = [each for each in found if len(each[1].header) > 1 and each[1].cutter.mark != " "]
    return parted[0] if parted and required else found[-1]


def _in_workbook(tabs: dict[str, Callable[[], Iterator[Row]]], required: Sequence[str], tab: str | None) -> Sheet:
    if tab is not None and tab not in tabs:
        raise TableError(1, f"there is no sheet '{tab}'. {suggest(tab, tabs)}")
    tops = {name: list(islice(rows(), _HEADER_ROWS + _NUMBERED)) for name, rows in tabs.items() if tab in (None, name)}
    found = {name: header for name, rows in tops.items() if (header := _header(rows, required))}
    if len(found) > 1:
        raise TableError(1, f"the sheets {', '.join(found)} all have these columns. Give `sheet`.")
    if not found:
        raise _lacking([row for rows in tops.values() for row in rows], required)
    ((name, (line, titles)),) = found.items()
    width = max(len(cells) for _, cells in tops[name])

    def fit(_: int, cells: list[Cell]) -> list[Cell]:
        return [*cells, *[""] * width][:width]

    titles = [*titles, *[""] * width][:width]
    return Sheet(line, titles, None, lambda: batches(islice(tabs[name](), line, None), width, fit))


def _header(rows: Iterable[Row], required: Sequence[str]) -> _Header | None:
    """Of the rows with all `required` titles, the one with most titles, above the place where the numbers start."""
    best: _Header | None = None
    columns: list[int] = []
    numbered = 0
    for line, cells in rows:
        if not required and (filled := [cell for cell in cells if cell != ""]) and all(map(is_number, filled)):
            return best or (line - 1, [""] * len(cells))
        numbered += any(is_number(cells[index]) for index in columns if index < len(cells))
        if numbered == _NUMBERED:
            break
        titles = list(map(title_of, cells))
        if count_titles(titles) > (count_titles(best[1]) if best else -bool(required)):
            found = [columns_of(titles, name) for name in required]
            if all(found) and line <= _HEADER_ROWS:
                best, columns, numbered = (line, titles), [own[0] for own in found], 0
    return best


def _lacking(rows: Sequence[Row], required: Sequence[str]) -> TableError:
    def nearness(header: _Header) -> tuple[int, int]:
        return sum(bool(columns_of(header[1], name)) for name in required), count_titles(header[1])

    line, titles = max(((line, [*map(title_of, cells)]) for line, cells in rows), key=nearness, default=(1, []))
    if (name := next((name for name in required if not columns_of(titles, name)), None)) is None:
        return TableError(1, "the table is empty. It needs a header, and rows of numbers.")
    return NoColumn(line, f"no column is called '{name}'. {suggest(name, filter(None, titles))}")
