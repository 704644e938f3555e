"""Columns of numbers with no titles, as the recorders of OpenSees and many Fortran programs write them."""

import re

from betaband.tables.numerals import solver_number

_COMMENT = ("#", "%", "!", "//")
_WHOLE = re.compile(r"[-+]?[0-9]+")
_NUMERIC = re.compile(r"[-+]?(\.?[0-9]|(nan|inf)\b)", re.IGNORECASE)
_UNIT = re.compile(r"(?<=\w) ?[\[(][^\])]*[\])]")
_HEAD = 2**16  # characters in which titles are looked for


def rows_of(text: str) -> list[tuple[int, list[str]]]:
    """The cells of each line that is no comment, with the line's number."""
    lines = [(n, line) for n, raw in enumerate(text.splitlines(), 1) if (line := raw.strip(" "))]
    lines = [(n, line) for n, line in lines if line.strip() and not line.startswith(_COMMENT)]
    last = lines[-1][1] if lines else ""
    # A comma parts the cells, unless something else does already: then it is a decimal mark.
    if ";" in last:
        return [(n, _cells(line.replace(",", "."), ";")) for n, line in lines]
    if "," in last and not re.search(r"[^,\s]\s+[^,\s]", last):
        return [(n, _cells(line, ",")) for n, line in lines]
    return [(n, line.replace(",", ".").split()) for n, line in lines]


def is_title(text: str, position: int, *, among_words: bool = True) -> bool:
    """Whether this number is a title: in a first row of whole numbers, or beside words above the first values."""
    rows = [cells for _, cells in rows_of(text[:_HEAD]) if _has_values(cells)]
    for line in filter(str.strip, text[:_HEAD].splitlines()):
        delimiter = next((mark for mark in ";\t|," if mark in line.strip()), None)
        cells = [cell.strip("\"' ") for cell in _UNIT.sub("", line).strip().lstrip("#").split(delimiter)]
        cells = [cell.replace(",", ".") for cell in cells if cell]
        if cells and all(map(_is_number, cells)):
            return str(position) in cells and all(map(_WHOLE.fullmatch, cells))
        if str(position) in cells and (delimiter or any(len(row) == len(cells) for row in rows[:2])):
            return among_words
    return False


def column_at(text: str, position: int) -> list[str]:
    """The cells at a position from 1. Lines of words are passed over. Raises ValueError."""
    rows = rows_of(text)
    width = next((len(cells) for _, cells in rows if _has_values(cells)), 0)
    # A field that overflows is filled with stars.
    rows = [(n, cells) for n, cells in rows if _has_values(cells) or (len(cells) == width and set(cells[0]) == {"*"})]
    for line, cells in rows:
        if len(cells) != width:
            fault = f"line {line} has {len(cells)} column(s), and line {rows[0][0]} has {width}"
            raise ValueError(f"{fault}. The file may be cut short; to read one table of several, give `between`")
        if len(cells) < position:
            raise ValueError(f"there is no column {position}: line {line} has {len(cells)}")
    return [cells[position - 1] for _, cells in rows]


def _has_values(cells: list[str]) -> bool:
    """Such a row starts as a number does, or has a label and then numbers. A heading may hold a few."""
    return bool(cells and _NUMERIC.match(cells[0])) or 2 * sum(map(_is_number, cells)) > len(cells)


def _cells(line: str, delimiter: str) -> list[str]:
    return [cell.strip().strip('"') for cell in line.rstrip().removesuffix(delimiter).split(delimiter)]


def _is_number(cell: str) -> bool:
    try:
        solver_number(cell)
    except ValueError:
        return False
    return True
