"""One column of test results from a table."""

import re
from dataclasses import replace
from itertools import islice

import numpy as np

from betaband.errors import suggest
from betaband.study import limits
from betaband.study.variables import DataFile
from betaband.tables.cells import SAMPLE, TableError
from betaband.tables.sheets import NoColumn, Sheet, read_sheet
from betaband.tables.summaries import refuse_summaries
from betaband.tables.values import read_values

_NO_UNIT = re.compile(r"\s\d|\d[.,]\d|^[#+]|^-?inf|^(nan|n/?a|null|none|fail(ed)?|err.*)$", re.IGNORECASE)


def read_results(content: bytes, data: DataFile, variable: str) -> tuple[float, ...]:
    """Return the numbers in the column that `data` names. Empty cells are passed over. Raises TableError."""
    name = data.column or variable
    try:
        sheet = read_sheet(content, [name], data.sheet, decimal=data.decimal)
    except NoColumn:
        if data.column is not None:
            raise
        sheet = _only_column(read_sheet(content, [], data.sheet, decimal=data.decimal), name)
    if (index := sheet.find(name)) is None:
        raise TableError(sheet.line, f"no column is called '{name}'. {suggest(name, filter(None, sheet.header))}")
    on_gaps = "leave a cell empty where there is no result"
    found = read_values(sheet, {name: index}, data.decimal, on_gaps, limits.TEST_RESULTS)
    if len(found.lines) > limits.TEST_RESULTS:
        message = f"more than the limit of {limits.TEST_RESULTS:,} results. Give the law's parameters."
        raise TableError(found.lines[limits.TEST_RESULTS], message)
    faulty = found.lines[~np.isfinite(found.table[0])].tolist()
    if found.units and _NO_UNIT.search(str(found.units[1][0])):
        faulty.append(found.units[0])
    if faulty:
        raise TableError(min(faulty), f"in column {name}, this is no test result. Give its value, or empty the cell.")
    refuse_summaries(found.lines, found.table, found.rows, "a result", is_sample=True)
    return tuple(found.table[0].tolist())


def _only_column(sheet: Sheet, name: str) -> Sheet:
    """Return a table of one column, with a header or without, as if its title were `name`."""
    titled = {index for index, title in enumerate(sheet.header) if title}
    filled = {index for _, row in islice(sheet.rows(), SAMPLE) for index, cell in enumerate(row) if cell != ""}
    used = titled if titled and filled <= {0, *titled} else titled | filled  # row names have no title
    if len(used) != 1:
        hint = suggest(name, filter(None, sheet.header)) if titled else "Put a title over each column."
        raise TableError(max(sheet.line, 1), f"no column is called '{name}', so give `column`. {hint}")
    return replace(sheet, header=[name * (index in used) for index in range(len(sheet.header))])
