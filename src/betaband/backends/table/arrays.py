"""Array responses of a table: the columns whose titles start with one name."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from betaband.columns import Array, Notice
from betaband.tables.cells import TableError
from betaband.tables.sheets import Sheet
from betaband.tables.titles import prefixed

_INDEXED = re.compile(r"\w+[\[(]\d{1,9}[\])]")


def find_arrays(sheet: Sheet, responses: Sequence[str], names: Sequence[str]) -> dict[str, dict[int, str]]:
    """The columns and places of each response that has no column of its own, and is the prefix of several."""
    arrays: dict[str, dict[int, str]] = {}
    for name in sorted(responses, key=len, reverse=True):  # s_top_1 belongs to s_top rather than to s
        claimed = {index for found in arrays.values() for index in found}
        found = prefixed(sheet.header, name, [other for other in names if other != name])
        found = {index: place for index, place in found.items() if index not in claimed}
        if len(found) < 2 or sheet.without(found).find(name, names) is not None:
            continue
        if twice := [place for place, count in Counter(found.values()).items() if count > 1]:
            raise TableError(sheet.line, f"two columns of {name} have the place '{twice[0]}'. Rename one.")
        indexed = {index: int(place) for index, place in found.items() if _INDEXED.match(sheet.header[index])}
        arrays[name] = {index: found[index] for index in [*sorted(indexed, key=indexed.__getitem__), *found]}
    return arrays


def doubts(name: str, titles: Sequence[str], places: Sequence[str], values: Array) -> Iterator[Notice]:
    """Columns that may have joined the array by their name alone, and titles that are not the index of their column."""
    numbered = [place[:1].isdigit() for place in places]
    varies = np.fmax.reduce(values) > np.fmin.reduce(values)
    is_stated = ~varies & (np.fmax.reduce(values) != 0) & varies.any()
    for at in (at for at in range(len(places)) if not numbered[at] and (sum(numbered) > 1 or is_stated[at])):
        reason = "it is the same in every run" if is_stated[at] else "the others are numbered"
        message = (
            f"The column {titles[at]} is read as {name}[{at}], though {reason}. If it is no part of {name}, rename it "
            "or list it under `responses`. If it is, number it as well."
        )
        yield Notice("array_columns", message, invalidates=True)
    for at in [at for at, title in enumerate(titles) if _INDEXED.match(title) and int(places[at]) != at][:1]:
        message = f"An array is counted from 0, so the column {titles[at]} is {name}[{at}] in an expression."
        yield Notice("array_columns", message)
