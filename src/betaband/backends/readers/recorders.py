"""Columns of numbers with no titles, as the recorders of OpenSees and many Fortran programs write them."""

import re

from betaband.backends.external.numerals import solver_number

_COMMENT = ("#", "%", "!", "//")
_WHOLE = re.compile(r"[-+]?[0-9]+")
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
    for line in filter(str.strip, text[:_HEAD].splitlines()):
        cells = [cell.strip("\"'") for cell in re.split(r"[,;|\s]+", line.strip().lstrip("#")) if cell]
        numbers = [cell for cell in cells if _is_number(cell)]
        if cells and len(numbers) == len(cells):
            return str(position) in cells and all(map(_WHOLE.fullmatch, cells))
        if str(position) in cells and len(cells) == _width(text):
            return among_words
    return False


def _width(text: str) -> int:
    rows = [cells for _, cells in rows_of(text[:_HEAD]) if cells and all(map(_is_number, cells[1:]))]
    return max(map(len, rows), default=0)


def column_at(text: str, position: int) -> list[str]:
    """The cells at a position from 1. Lines of words are passed over. Raises ValueError."""
    rows = rows_of(text)
    rows = [(line, cells) for line, cells in rows if _has_values(cells)]
    for line, cells in rows:
        if len(cells) != len(rows[0][1]):
            fault = f"line {line} has {len(cells)} column(s), and line {rows[0][0]} has {len(rows[0][1])}"
            raise ValueError(f"{fault}. The file may be cut short; to read one table of several, give `between`")
        if len(cells) < position:
            raise ValueError(f"there is no column {position}: line {line} has {len(cells)}")
    return [cells[position - 1] for _, cells in rows]


def _has_values(cells: list[str]) -> bool:
    """Most cells of such a row are numbers, or the stars of one that overflowed. A heading may hold a few."""
    count = sum(_is_number(cell) or (set(cell) == {"*"} and any(map(_is_number, cells))) for cell in cells)
    return 2 * count > len(cells) or (2 * count == len(cells) > 0 and _is_number(cells[0]))


def _cells(line: str, delimiter: str) -> list[str]:
    return [cell.strip().strip('"') for cell in line.rstrip().removesuffix(delimiter).split(delimiter)]


def _is_number(cell: str) -> bool:
    try:
        solver_number(cell)
    except ValueError:
        return False
    return True
