"""The bulk of a large table, whose plain numbers pandas converts several times faster than Python does."""

import csv
import io
from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np

from betaband.columns import Array
from betaband.tables.cells import Block, Cell, Row

_USUAL_GAPS = ["failed", "FAILED", "error", "ERROR", "-", "#DIV/0!", "#VALUE!"]  # pandas knows more, such as NaN


class Bulk(Block):
    """Lines of `width` cells each, with `mark` between them and no quotation marks. They are split if need be."""

    def __init__(self, lines: Sequence[int], text: str, content: bytes, mark: str, width: int) -> None:
        self.lines, self._text, self._content, self._mark, self._width = lines, text, content, mark, width

    @classmethod
    def of(cls, first: int, text: str, mark: str, width: int) -> "Bulk | None":
        """None unless every line has that many cells. `first` is the number of the first."""
        signs = np.frombuffer(content := text.encode(errors="replace"), dtype=np.uint8)
        breaks = signs[np.flatnonzero((signs == ord(mark)) | (signs == ord("\n")))] == ord("\n")
        count = int(np.count_nonzero(breaks)) + 1
        if len(breaks) != count * width - 1 or not breaks[width - 1 :: width].all() or b"\0" in content:
            return None
        return cls(range(first, first + count), text, content, mark, width)

    @cached_property
    def columns(self) -> Sequence[Sequence[Cell]]:
        cells = self._text.replace("\n", self._mark).split(self._mark)
        return [cells[column :: self._width] for column in range(self._width)]

    @cached_property
    def _rows(self) -> list[str]:
        return self._text.split("\n")

    def row(self, index: int) -> Row:
        return self.lines[index], [cell.strip() for cell in self._rows[index].split(self._mark)]

    def labels(self) -> str:
        return self._text

    def numbers(self, indices: Sequence[int], mark: str) -> Array | None:
        if mark == self._mark:
            return None
        try:
            frame = _read_csv(
                self._content,
                sep=self._mark,
                decimal=mark,
                names=range(self._width),
                usecols=set(indices),
                dtype=np.float64,
                na_values=_USUAL_GAPS,
                float_precision=_exact_precision(),
            )
        except ValueError:
            return None
        return np.array([frame[index] for index in indices]) if len(frame) == len(self.lines) else None


def _read_csv(content: bytes, **options: Any) -> Any:
    import pandas as pd

    options = {key: value for key, value in options.items() if value is not None}
    return pd.read_csv(io.BytesIO(content), header=None, skip_blank_lines=False, quoting=csv.QUOTE_NONE, **options)


@cache
def _exact_precision() -> str | None:
    """Older releases of pandas round the last digit wrongly unless they are told to take their slower way."""
    values = np.random.default_rng(0).lognormal(0, 10, 200).tolist()
    return None if _read_csv("\n".join(map(repr, values)).encode())[0].tolist() == values else "round_trip"
