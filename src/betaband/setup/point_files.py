"""The points of a field, from a table."""

import re
from dataclasses import replace

import numpy as np

from betaband.backends.table.sheets import Sheet, TableError, read_sheet
from betaband.columns import Array, matrix
from betaband.errors import suggest
from betaband.study.fields import PointsFile
from betaband.study.text import decode

_AXES = ("x", "y", "z")
_NUMBER = re.compile(r"[-+\u2212]?[.,]?\d[\d.,]*([eEdD][-+]?\d+)?")
_ADD_TITLES = "Put the titles x, y and z over the coordinates"


def read_points(content: bytes, source: PointsFile) -> Array:
    """Return a row for each point. The table has the titles x, y and z, or those of `columns`, or none at all."""
    sheet = _untitled(content, source) or _titled(content, source)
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
    lines, values = sheet.numbers(columns, source.decimal, "give every point all its coordinates")
    points = matrix(values, values)
    if not lines:
        raise TableError(sheet.line, "there are no points. Give a row of coordinates for each.")
    if not (sound := np.isfinite(points).all(axis=1)).all():
        raise TableError(lines[int(sound.argmin())], "this point lacks a coordinate. Give it, or remove the row.")
    return points


def _titled(content: bytes, source: PointsFile) -> Sheet:
    try:
        return read_sheet(content, source.columns or ["x"], source.sheet)
    except TableError:
        if source.columns:
            raise
        return read_sheet(content, [], source.sheet)


def _untitled(content: bytes, source: PointsFile) -> Sheet | None:
    """The table with titles added, if its first row holds nothing but numbers."""
    if source.columns:
        return None
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        sheet = _titled(content, source)
        first = [(index, title) for index, title in enumerate(sheet.header) if title]
        if not all(_NUMBER.fullmatch(title) for _, title in first):
            return None
        titles = dict(zip((index for index, _ in first), _titles(len(first)), strict=True))
        header = [titles.get(index, "") for index in range(len(sheet.header))]
        return replace(sheet, line=-1, header=header, rows=[(sheet.line, list(sheet.header)), *sheet.rows])
    lines = [(number, line.strip()) for number, line in enumerate(decode(content).splitlines(), 1) if line.strip()]
    if not lines:
        return None
    mark = next((mark for mark in (";", "\t", ", ", " ") if mark in lines[0][1]), ",").rstrip(" ") or " "
    mark = " " if mark == "," and source.decimal == "," else mark
    rows = [(number, [cell.strip(' "') for cell in line.split(mark.strip(" ") or None)]) for number, line in lines]
    if not all(map(_NUMBER.fullmatch, cells := list(filter(None, rows[0][1])))) or not cells:
        return None
    is_open = not source.decimal and all(re.fullmatch(r"-?\d+(,\d+)?", line) for _, line in lines)
    if is_open and any("," in line for _, line in lines):
        raise TableError(1, f"a comma here may part two coordinates, or be a decimal mark. {_ADD_TITLES}.")
    for number, row in rows:
        if any(row[len(cells) :]):
            raise TableError(number, f"this row has more numbers than the first. {_ADD_TITLES}.")
    return Sheet(-1, _titles(len(cells)), [(number, [*row]) for number, row in rows], mark)


def _titles(count: int) -> list[str]:
    if count > len(_AXES):
        raise TableError(1, f"there are {count} columns and no titles. {_ADD_TITLES}.")
    return list(_AXES[:count])
