"""The sheets of an xlsx workbook, read only as far as they are needed."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any

from betaband.study.limits import TABLE_BYTES
from betaband.tables.cells import Cell, Row, TableError

_ROWS_AT_ONCE = 500


def is_workbook(content: bytes) -> bool:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise TableError(1, "this is an old .xls workbook, or has a password. Save it as plain xlsx or as CSV.")
    return content.startswith(b"PK\x03\x04")


def tabs_of(content: bytes) -> dict[str, Callable[[], Iterator[Row]]]:
    import openpyxl

    with _reading():
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist()) > TABLE_BYTES:
            raise ValueError(f"it unpacks to more than the limit of {TABLE_BYTES:,} bytes")
        tabs = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
        for tab in tabs:
            tab.reset_dimensions()  # some writers state a wrong size, which would cut rows off
        return {tab.title: partial(_rows, tab) for tab in tabs}


def _rows(tab: Any) -> Iterator[Row]:
    rows = enumerate(tab.iter_rows(values_only=True), 1)
    while True:
        with _reading():
            batch = [(line, [*map(_cell, row)]) for line, row in islice(rows, _ROWS_AT_ONCE)]
        if not batch:
            return
        yield from batch


@contextmanager
def _reading() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not concern values
            yield
    except Exception as error:  # openpyxl lets through whatever zipfile, zlib and the XML parser raise
        raise TableError(1, f"this is no readable xlsx workbook ({error}). Save it again as xlsx or CSV.") from None


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()
