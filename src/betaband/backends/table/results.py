"""One column of test results from a table."""

import math
import re
from dataclasses import replace

from betaband.backends.table.sheets import Row, Sheet, TableError, read_sheet
from betaband.errors import suggest
from betaband.study.variables import DataFile

_STATISTIC = re.compile(
    r"((grand |sub)?total|sum|summe|mean|average|avg|mittel(wert)?|moyenne|median|min(imum)?|max(imum)?|count|anzahl"
    r"|sd|st(an)?d(ard)?\W*(dev\w*|abw\w*)?|cov|cv|variance|characteristic)\b.{0,20}",
    re.IGNORECASE,
)
_NO_UNIT = re.compile(r"\s\d|\d[.,]\d|^[#+]|^-?inf|^(nan|n/?a|null|none|fail(ed)?|err.*)$", re.IGNORECASE)


def read_results(content: bytes, data: DataFile, variable: str) -> tuple[float, ...]:
    """Return the numbers in the column that `data` names. Empty cells are passed over. Raises TableError."""
    name = data.column or variable
    try:
        sheet = read_sheet(content, [name], data.sheet)
    except TableError:
        if data.column is not None:
            raise
        sheet = _only_column(read_sheet(content, [], data.sheet), name)
    if (index := sheet.find(name)) is None:
        raise TableError(sheet.line, f"no column is called '{name}'. {suggest(name, filter(None, sheet.header))}")
    for line, row in sheet.rows:
        labels = [cell for cell in row[:index] if isinstance(cell, str) and _STATISTIC.fullmatch(cell)]
        if labels and len(row) > index and row[index] != "":
            raise TableError(line, f"the row '{labels[0]}' looks like a summary and not a result. Remove or rename it.")
    lines, values = sheet.numbers({name: index}, data.decimal, "leave a cell empty where there is no result")
    faulty = [line for line, value in zip(lines, values[name], strict=True) if not math.isfinite(value)]
    for line, row in sheet.rows[:1]:  # which `numbers` passes over if it could be a row of units
        faulty += [line] * (line not in lines and len(row) > index and bool(_NO_UNIT.search(str(row[index]))))
    if faulty:
        raise TableError(min(faulty), f"in column {name}, this is no test result. Give its value, or empty the cell.")
    return tuple(values[name].tolist())


def _only_column(sheet: Sheet, name: str) -> Sheet:
    """Return a table of one column, with a header or without, as if its title were `name`."""
    rows: list[Row] = [(sheet.line, list(sheet.header)), *sheet.rows]
    used = {index for _, row in rows for index, cell in enumerate(row) if cell != ""}
    if len(used) != 1:
        titles = filter(None, sheet.header)
        raise TableError(sheet.line, f"no column is called '{name}', so give `column`. {suggest(name, titles)}")
    header = [""] * min(used) + [name]
    if any(title[:1].isalpha() for title in sheet.header):
        return replace(sheet, header=header)
    return Sheet(-1, header, rows, sheet.delimiter)
