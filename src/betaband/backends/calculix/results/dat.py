"""The .dat file: printed tables with seven digits, which give their time but not their step.

Each output starts with a table for a set that is named after its step, and so the tables are told apart.
"""

import io
import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from betaband.backends.base import NotKept
from betaband.backends.calculix.deck.mesh import Numbers
from betaband.backends.calculix.results.tables import Content, Table, finite, open_results
from betaband.backends.external.failures import RunFailed
from betaband.columns import Array
from betaband.tables.numerals import solver_number

WATCHED = "BETABANDSTEP"
_HEAD = re.compile(rb" *([a-z]+)[^\n]* ?for set (\S+) +and time +(\S+) *")
_FIELDS = {
    b"displacements": "U",
    b"forces": "RF",
    b"temperatures": "NT",
    b"stresses": "S",
    b"equivalent": "PEEQ",
    b"volume": "EVOL",
}
# The columns of values. Tables of integration points have the point's number after the element's.
_COLUMNS = {"U": (1, 2, 3), "RF": (1, 2, 3), "NT": (1,), "S": (2, 3, 4, 5, 6, 7), "PEEQ": (2,), "EVOL": (1,)}
_EIGENVALUES = (b"E I G E N V A L U E   O U T P U T", b"B U C K L I N G   F A C T O R   O U T P U T")
_EIGENVALUE_ROW = re.compile(rb" *(?:\d+ +){1,2}-?\d\.\d")
_MODE = b"E I G E N V A L U E    N U M B E R"
_LONGEST_HEAD = 400
_NUMBER_WIDTH = 10
_FEW = 4  # a table is searched, and not read whole, for less than one in so many of its rows


@dataclass
class Output:
    """What was printed after one increment, or for one mode: where each field's table starts and ends."""

    time: float
    """The total time."""
    mode: bool
    spans: dict[str, tuple[int, int]] = field(default_factory=dict)


class Dat:
    def __init__(self, path: Path) -> None:
        self._content = open_results(path)
        self.outputs: dict[int, list[Output]] = {}
        """By step."""
        self.eigenvalues: dict[int, list[list[float]]] = {}
        """By step, the rows of its tables of frequencies or buckling factors."""
        if self._content[-1:] not in (b"\n", b""):
            raise RunFailed("the .dat file is cut short")
        self._index()

    def table(self, output: Output, name: str, wanted: Numbers | None = None) -> Table:
        """It holds at least the rows of those `wanted` that were printed."""
        if name not in output.spans:
            raise NotKept(f"{name} in the .dat file")
        start, end = output.spans[name]
        text = None if wanted is None else _lines_of(self._content, start, end, wanted)
        rows = _numbers(text or self._content[start:end], (0, *_COLUMNS[name.removeprefix("watched ")]))
        finite(rows, f"{name} in the .dat file")
        return Table(rows[:, 0].clip(0, 2**31).astype(np.int64), rows[:, 1:])

    def _index(self) -> None:
        """Blank lines part the heads from the tables, so a table is passed over without being read."""
        content, start = self._content, 0
        output, name, in_eigenvalues, mode = Output(0.0, False), "", False, False
        pending: list[list[float]] = []
        while start < len(content):
            end = _paragraph_end(content, start)
            text = content[start : min(end, start + _LONGEST_HEAD)].strip(b"\n")
            if name and text:
                output.spans[name], name = (start, end), ""
            elif head := _HEAD.fullmatch(text):
                name = _FIELDS.get(head[1], "")
                if watched := re.fullmatch(rb"%b(\d{1,9})" % WATCHED.encode(), head[2]):
                    output, name = Output(_number(head[3]), mode), f"watched {name}"
                    self.outputs.setdefault(int(watched[1]), []).append(output)
                    self.eigenvalues.setdefault(int(watched[1]), []).extend(pending)
                    pending, mode = [], False
            elif any(title in text for title in _EIGENVALUES):
                in_eigenvalues = True
            elif in_eigenvalues and _EIGENVALUE_ROW.match(text):
                lines = content[start:end].strip().splitlines()
                pending, in_eigenvalues = [[_number(each) for each in line.split()] for line in lines], False
            elif _MODE in text:
                mode = True
            start = end + 2


def _paragraph_end(content: Content, start: int) -> int:
    end = content.find(b"\n\n", start)
    return len(content) if end < 0 else end


def _lines_of(content: Content, start: int, end: int, wanted: Numbers) -> bytes | None:
    """The lines of a few nodes or elements, found by bisection. None unless all lines are equally long and in order."""
    width = content.find(b"\n", start) + 1 - start
    end -= content[end - 1 : end] == b"\n"
    if width <= _NUMBER_WIDTH or (end + 1 - start) % width or _FEW * len(wanted) > (end - start) // width:
        return None
    labels = np.ndarray(((end + 1 - start) // width,), f"S{_NUMBER_WIDTH}", content, start, (width,))
    keys = np.array([b"%*d" % (_NUMBER_WIDTH, number) for number in np.unique(wanted).tolist()], dtype=labels.dtype)
    firsts, lasts = start + width * labels.searchsorted(keys), start + width * labels.searchsorted(keys, "right")
    pieces = [content[first:last] for first, last in zip(firsts.tolist(), lasts.tolist(), strict=True)]
    return b"".join(pieces) if all(pieces) else None


def _numbers(text: bytes, columns: tuple[int, ...]) -> Array:
    try:
        return np.loadtxt(io.BytesIO(text), usecols=columns, ndmin=2, comments=None, encoding="latin-1")
    except ValueError:
        rows = [row for line in text.splitlines() if (row := line.split())]  # exponents of three digits lose their E
    if any(len(row) <= columns[-1] for row in rows):
        raise RunFailed("a table in the .dat file is incomplete")
    return np.array([[_number(row[column]) for column in columns] for row in rows]).reshape(-1, len(columns))


def _number(text: bytes) -> float:
    try:
        return solver_number(text.decode("latin-1"))
    except ValueError as error:
        raise RunFailed(f"in the .dat file, {error}") from None
