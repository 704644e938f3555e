"""Tables as people and spreadsheets save them: CSV of any dialect and encoding, or xlsx."""

import csv
import io
import math
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from betaband.backends.external.numerals import cell_number
from betaband.columns import Columns
from betaband.errors import suggest
from betaband.study.text import decode

LARGEST_BYTES = 500_000_000  # of a table, or of a workbook once unpacked
_HEADER_ROWS = 200  # the header is looked for this far down
_DELIMITERS = ";\t,| "
_NO_VALUE = re.compile(r"|-+|\*+|n/?a|null|none|fail(ed)?|error|#[\w/]+[!?]?|err:\d+", re.IGNORECASE)
_SUMMARY = re.compile(r"(grand |sub)?total|sum|summe|mean|average|mittelwert|moyenne|min|max", re.IGNORECASE)
_NUMERIC = re.compile(r"\W*\d(?!/)")  # but 1/s is a unit
_UNIT = re.compile(r"\s*[\[(].*[\])]$", re.DOTALL)

Cell = str | float
Row = tuple[int, list[Cell]]


class TableError(ValueError):
    def __init__(self, line: int, message: str) -> None:
        super().__init__(f"line {line}: {message}")


@dataclass(frozen=True)
class Sheet:
    """A header, and the rows below it with their line numbers."""

    line: int
    header: list[str]
    rows: list[Row]
    delimiter: str

    def find(self, name: str, others: Collection[str] = ()) -> int | None:
        """The column of `name`: as spelt, or else without a unit or in another case, if no other name claims it."""
        bare = [_UNIT.sub("", title) for title in self.header]
        folded = ["" if title in others else title.casefold() for title in bare]
        for titles, wanted in ((self.header, name), (bare, name), (folded, name.casefold())):
            found = [index for index, title in enumerate(titles) if title == wanted]
            if len(found) > 1:
                raise TableError(self.line, f"{len(found)} columns are called '{name}'. Rename all but one.")
            if found:
                return found[0]
        return None

    def refuse_long_rows(self) -> None:
        """Where the delimiter may also stand inside a number, a cell too many means that columns have slipped."""
        width = max(index for index, title in enumerate(self.header) if title) + 1
        for line, row in self.rows if self.delimiter in (",", " ") else ():
            if any(cell != "" for cell in row[width:]):
                remedy = "If its numbers have decimal commas, save the table with semicolons between the columns."
                raise TableError(line, f"this row has more cells than the header. {remedy}")

    def prefixed(self, prefix: str, taken: Collection[str]) -> dict[int, str]:
        """The columns of an array and their places: after the prefix comes a number, or a separator and a name."""
        pattern = re.compile(rf"{re.escape(prefix)}(?:[\[(](\d+)[\])].*|[ _.:@]?(\d.*)|[_.:@](\S.*))", re.IGNORECASE)
        matches = {index: pattern.fullmatch(title) for index, title in enumerate(self.header)}
        return {
            index: _UNIT.sub("", match[match.lastindex or 0])
            for index, match in matches.items()
            if match and not any(_is_called(match.string, name) for name in taken)
        }

    def without(self, columns: Collection[int]) -> "Sheet":
        """The table with these columns' titles blanked."""
        return replace(self, header=["" if index in columns else title for index, title in enumerate(self.header)])

    def numbers(
        self, columns: dict[str, int], decimal: str | None, on_gaps: str = "leave a cell empty where a run failed"
    ) -> tuple[list[int], Columns]:
        """The lines that have anything in `columns`, and their values: NaN where a cell says that there is none."""
        lines, cells = [], []
        self.refuse_long_rows()
        for line, row in self.rows:
            picked = [row[index] if index < len(row) else "" for index in columns.values()]
            if all(cell == "" for cell in picked) or picked == [self.header[index] for index in columns.values()]:
                continue
            if line == self.line + 1 and all(isinstance(cell, str) and not _NUMERIC.match(cell) for cell in picked):
                continue  # a row of units
            if isinstance(row[0], str) and _SUMMARY.fullmatch(row[0].rstrip(": ")):
                raise TableError(line, f"the row '{row[0]}' looks like a summary and not a run. Remove or rename it.")
            lines.append(line)
            cells.append(picked)
        has_commas = any(isinstance(cell, str) and "," in cell for row in cells for cell in row)
        marks = decimal or (".," if has_commas or self.delimiter == ";" else ".")
        values = np.array(_one_reading(lines, cells, list(columns), marks, on_gaps), dtype=float).reshape(
            -1, len(columns)
        )
        return lines, dict(zip(columns, np.ascontiguousarray(values.T), strict=True))


def read_sheet(content: bytes, required: Sequence[str], tab: str | None = None) -> Sheet:
    """The table whose header has all the `required` columns. `tab` picks a workbook's sheet. Raises TableError."""
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise TableError(1, "this is an old .xls workbook, or has a password. Save it as plain xlsx or as CSV.")
    if not content.startswith(b"PK\x03\x04"):
        if not (text := decode(content)).strip():
            raise TableError(1, "the file is empty. It needs a header, and rows of numbers.")
        return _search({mark: partial(_text_rows, text, mark) for mark in _DELIMITERS}, required)[0][1]
    tabs = _workbook(content)
    if tab is not None and tab not in tabs:
        raise TableError(1, f"there is no sheet '{tab}'. {suggest(tab, tabs)}")
    found = _search({name: rows.__iter__ for name, rows in tabs.items() if tab in (None, name)}, required, True)
    if len(found) > 1:
        raise TableError(1, f"the sheets {', '.join(name for name, _ in found)} all have these columns. Give `sheet`.")
    return found[0][1]


def _search(
    readings: dict[str, Callable[[], Iterator[Row]]], required: Sequence[str], workbook: bool = False
) -> list[tuple[str, Sheet]]:
    """For each way of reading that shows a header, the table under it; the one with most titles comes first."""
    found: list[tuple[int, str, Sheet]] = []
    nearest = (-1, 0), Sheet(1, [], [], "")
    for key, rows in readings.items():
        best = None
        for line, cells in _until_error(islice(rows(), _HEADER_ROWS)):
            sheet = Sheet(line, [_title(cell) for cell in cells], [], "" if workbook else key)
            titles = sum(bool(title) and title[0].isalpha() for title in sheet.header)
            present = sum(_mentions(sheet, name) for name in required)
            nearest = max(nearest, ((present, titles if key != " " else 0), sheet), key=lambda each: each[0])
            if present == len(required) and any(sheet.header) and (best is None or titles > best[0]):
                best = titles, sheet
        if best and (workbook or key != " " or not found):
            found.append((best[0], key, best[1]))
    if not found:
        sheet = nearest[1]
        if (lacking := next((name for name in required if not _mentions(sheet, name)), None)) is None:
            raise TableError(1, "the table is empty. It needs a header, and rows of numbers.")
        raise TableError(sheet.line, f"no column is called '{lacking}'. {suggest(lacking, filter(None, sheet.header))}")
    found.sort(key=lambda each: -each[0])
    for _, key, sheet in found[: None if workbook else 1]:
        sheet.rows.extend(row for row in readings[key]() if row[0] > sheet.line)
    return [(key, sheet) for _, key, sheet in found]


def _mentions(sheet: Sheet, name: str) -> bool:
    return any(_is_called(title, name) for title in sheet.header) or len(sheet.prefixed(name, ())) > 1


def _is_called(title: str, name: str) -> bool:
    return name.casefold() in (title.casefold(), _UNIT.sub("", title).casefold())


def _until_error(rows: Iterable[Row]) -> Iterator[Row]:
    """A wrong guess at the delimiter may well make the rest unreadable."""
    try:
        yield from rows
    except TableError:
        return


def _title(cell: Cell) -> str:
    return unicodedata.normalize("NFC", str(cell)[:200]).replace("\ufeff", "").replace("\u200b", "").strip("#' \t")


def _text_rows(text: str, delimiter: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            # A stray quotation mark turns the rows below it into one cell, and their runs would be lost unseen.
            swallowed = (line for cell in cells for line in cell.split("\n")[1:])
            if any(line.count(delimiter) >= max(len(cells) - 1, 1) for line in swallowed):
                raise csv.Error("a quotation mark above this line is not closed")
            is_marked = delimiter == " " and cells[:1] == ["#"]  # as NumPy and gnuplot write a header
            yield reader.line_num, [cell.strip() for cell in cells[is_marked:]]
    except csv.Error as error:
        raise TableError(reader.line_num, f"{error}. Save the table again as CSV or xlsx.") from None


def _workbook(content: bytes) -> dict[str, list[Row]]:
    import openpyxl

    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > LARGEST_BYTES:
            raise ValueError(f"it unpacks to more than the limit of {LARGEST_BYTES:,} bytes")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not concern values
            tabs = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
            for tab in tabs:
                tab.reset_dimensions()  # some writers state a wrong size, which would cut rows off
            return {
                tab.title: [(line, [*map(_cell, row)]) for line, row in enumerate(tab.iter_rows(values_only=True), 1)]
                for tab in tabs
            }
    except Exception as error:  # openpyxl lets through whatever zipfile, zlib and the XML parser raise
        raise TableError(1, f"this is no readable xlsx workbook ({error}). Save it again as xlsx or CSV.") from None


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()


def _one_reading(
    lines: list[int], cells: list[list[Cell]], names: list[str], marks: str, on_gaps: str
) -> list[list[float]]:
    """The values under the one decimal mark that suits every cell."""
    readings, faults = [], []
    for mark in marks:
        values: list[list[float]] = []
        try:
            for row in cells:
                values.append([])
                for cell in row:
                    values[-1].append(_value(cell, mark))
            readings.append(values)
        except ValueError as error:
            faults.append((len(values) - 1, len(values[-1]), str(error)))
    if not readings:
        at, column, fault = max(faults)
        remedy = f"Give plain numbers with one kind of decimal mark, and {on_gaps}."
        raise TableError(lines[at], f"in column {names[column]}, {fault}. {remedy}")
    for line, row, point, comma in zip(lines, cells, readings[0], readings[-1], strict=True):
        for cell, a, b in zip(row, point, comma, strict=True):
            if a != b and not math.isnan(a):
                raise TableError(line, f"'{cell}' may mean {a:g} or {b:g}. Say which by `decimal: '.'` or `','`.")
    return readings[0]


def _value(cell: Cell, mark: str) -> float:
    if isinstance(cell, float):
        return cell
    return math.nan if _NO_VALUE.fullmatch(cell) else cell_number(cell, mark)
