"""Whether a row agrees with the header. One of another length is read only where no cell can have slipped."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property

from betaband.tables.cells import Block, Cell, Row, TableError, has_numbers, is_number, number_in, stripped

_REMARKS = re.compile(r"|(remar|note|notiz|comment|komment|bemerk|anmerk|observ).*", re.IGNORECASE)


class Agreement:
    """`sample` holds the first rows. A row may end before one of the columns `optional`, as a failed run does."""

    def __init__(self, header: Sequence[str], sample: Sequence[Row], mark: str, optional: Collection[int]) -> None:
        self._header, self._mark, self._optional = header, mark, optional
        self._titled = max((index + 1 for index, title in enumerate(header) if title), default=len(header))
        whole = [cells for _, cells in sample if len(cells) >= self._titled and not any(cells[len(header) :])]
        self.width = next(iter(Counter(map(len, whole)).most_common(1)), (len(header),))[0]
        """That of most rows. They may all end with a delimiter that the header lacks."""
        self._sound = [cells for cells in whole if len(cells) == self.width]

    def fit(self, line: int, cells: list[Cell]) -> list[Cell]:
        """The row at the table's width. Raises TableError."""
        if not any(cells := list(map(stripped, cells))) or _is_comment(cells):
            return [""] * self.width
        if has_numbers(cells) and not self._is_in_place(cells):
            raise TableError(line, self._fault(cells))
        return [*cells, *[""] * self.width][: self.width]

    def checked(self, blocks: Iterator[Block]) -> Iterator[Block]:
        """Rows of the usual width may still have a cell beyond the header."""
        for block in blocks:
            if self.width > len(self._header) and any(any(column) for column in block.columns[len(self._header) :]):
                for line, cells in block.rows():
                    if any(cells[len(self._header) :]):
                        self.fit(line, cells)
            yield block

    @cached_property
    def _ranges(self) -> dict[int, tuple[float, float]]:
        """For each column that holds numbers, their range, made as wide again on either side."""
        ranges = {}
        for index, column in enumerate(zip(*self._sound, strict=True)):
            if values := [value for cell in column if (value := number_in(cell)) is not None]:
                low, high = min(values), max(values)
                margin = max(high - low, 0.2 * abs(high))
                ranges[index] = low - margin, high + margin
        return ranges

    def _is_in_place(self, cells: list[Cell]) -> bool:
        numbers = {index: value for index, cell in enumerate(cells) if (value := number_in(cell)) is not None}
        if max(numbers) >= len(self._header):
            return False
        if any(index >= len(cells) for index in self._optional):
            return True
        if not self._sound:
            return len(cells) < self._titled and all(map(_REMARKS.fullmatch, self._header[len(cells) :]))
        if numbers.keys() != {index for index, cell in enumerate(cells) if cell != "" and index in self._ranges}:
            return False
        if any(cells[len(self._header) :]):  # a remark with no title; a slip would have put a number there
            return is_number(cells[self._titled - 1])
        given = len(cells) - (self.width - self._titled if len(cells) < self.width and cells[-1] == "" else 0)
        if all(index < given or not self._header[index] for index in self._ranges):
            return True
        # Had a cell been left out further left, the last number would belong to a later column.
        last = max(numbers)
        fitting = [index for index, (low, high) in self._ranges.items() if low <= numbers[last] <= high]
        return max(fitting, default=None) == last

    def _fault(self, cells: list[Cell]) -> str:
        if len(cells) < max(self.width, self._titled):
            remedy = "Give every row a cell under each title, if only an empty one"
            return f"this row has fewer cells than the header, so its columns are in doubt. {self._or(remedy)}"
        remedy = "Give every column a title, that of the row names too"
        if self._mark == ",":
            remedy = f"If its numbers have decimal commas, save the table with semicolons between the columns. {remedy}"
        return f"this row has more cells than the header, so its columns are in doubt. {self._or(remedy)}"

    def _or(self, remedy: str) -> str:
        return f"{remedy}, or save the table as CSV." if self._mark == " " else f"{remedy}."


def _is_comment(cells: list[Cell]) -> bool:
    first = str(cells[0])
    return first == "#" or first.startswith("# ")
