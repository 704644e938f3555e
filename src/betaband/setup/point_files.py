"""The points of a field, from a table."""

from itertools import islice

import numpy as np

from betaband.columns import Array
from betaband.errors import suggest
from betaband.study import limits
from betaband.study.fields import PointsFile
from betaband.tables.cells import SAMPLE, TableError
from betaband.tables.sheets import NoColumn, Sheet, read_sheet
from betaband.tables.summaries import refuse_summaries
from betaband.tables.values import read_values

_AXES = ("x", "y", "z")
_ADD_TITLES = "Put the titles x, y and z over the coordinates"


def read_points(content: bytes, source: PointsFile) -> Array:
    """Return a row for each point. The table has the titles x, y and z, or those of `columns`, or none at all."""
    try:
        sheet = read_sheet(content, source.columns or ["x"], source.sheet, known=_AXES, decimal=source.decimal)
    except NoColumn:
        if source.columns:
            raise
        sheet = read_sheet(content, [], source.sheet, known=_AXES, decimal=source.decimal)
    columns = _titled(sheet, source) if any(sheet.header) else _untitled(sheet, source)
    found = read_values(sheet, columns, source.decimal, "give every point all its coordinates", limits.FIELD_POINTS)
    if not len(found.lines):
        raise TableError(sheet.line, "there are no points. Give a row of coordinates for each.")
    if len(found.lines) > limits.FIELD_POINTS:
        message = f"more than the limit of {limits.FIELD_POINTS:,} points. Use fewer."
        raise TableError(found.lines[limits.FIELD_POINTS], message)
    if not (sound := np.isfinite(found.table).all(axis=0)).all():
        raise TableError(found.lines[sound.argmin()], "this point lacks a coordinate. Give it, or remove the row.")
    refuse_summaries(found.lines, found.table, found.rows, "a point", is_sample=False)
    return found.table.T


def _titled(sheet: Sheet, source: PointsFile) -> dict[str, int]:
    names = source.columns or [name for name in _AXES if sheet.find(name) is not None]
    columns = {name: index for name in names if (index := sheet.find(name)) is not None}
    titled = [index for index, title in enumerate(sheet.header) if title]
    if not columns and len(titled) == 1:
        columns = {sheet.header[titled[0]]: titled[0]}
    # Without x, another column may be a coordinate too, as in r and z.
    needed = source.columns or ["x"] * (len(columns) < len(titled))
    if lacking := next((name for name in needed if name not in columns), None):
        hint = suggest(lacking, filter(None, sheet.header))
        raise TableError(sheet.line, f"no column is called '{lacking}'. {_ADD_TITLES}, or give `columns`. {hint}")
    return columns


def _untitled(sheet: Sheet, source: PointsFile) -> dict[str, int]:
    rows = list(islice(sheet.rows(), SAMPLE))
    if sheet.delimiter == "" and not source.decimal:
        for line in (line for line, row in rows if "," in str(row[0])):
            raise TableError(line, f"a comma here may part two coordinates, or be a decimal mark. {_ADD_TITLES}.")
    used = sorted({index for _, row in rows for index, cell in enumerate(row) if cell != ""})
    if len(used) > len(_AXES):
        raise TableError(sheet.line + 1, f"there are {len(used)} columns and no titles. {_ADD_TITLES}.")
    return dict(zip(_AXES, used, strict=False))
