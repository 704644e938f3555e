"""The data that crosses every boundary: named columns of numbers, and runs made of them."""

import csv
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from betaband.atomic import replacing

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Columns = dict[str, Array]
Model = Callable[[Columns], Columns]
"""Inputs in, responses out. A response is NaN where it is unknown, as after a failed run."""


def length(columns: Mapping[str, Array]) -> int:
    return len(next(iter(columns.values()), ()))


def take(columns: Mapping[str, Array], rows: Any) -> Columns:
    """The rows picked by a slice, a mask or indices."""
    return {name: column[rows] for name, column in columns.items()}


def join(parts: Sequence[Mapping[str, Array]]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def matrix(columns: Mapping[str, Array], names: Iterable[str]) -> Array:
    """The named columns side by side, one row for each point."""
    picked = [columns[name] for name in names]
    return np.column_stack(picked) if picked else np.empty((length(columns), 0))


def single(point: Mapping[str, float]) -> Columns:
    return {name: np.array([value], dtype=float) for name, value in point.items()}


@dataclass(frozen=True)
class Notice:
    """A warning that goes with a result."""

    code: str
    message: str
    invalidates: bool = False
    """Whether the result that it goes with cannot be called converged. Only `reliability.verdict` reads this."""


@dataclass(frozen=True)
class Runs:
    """Model runs. `failures` maps a row to the reason why it failed; all responses of that row are NaN."""

    points: Columns
    responses: Columns
    failures: dict[int, str] = field(default_factory=dict)

    def __len__(self) -> int:
        return length(self.responses)

    @property
    def failed(self) -> Mask:
        mask = np.zeros(len(self), dtype=bool)
        mask[list(self.failures)] = True
        return mask

    def take(self, rows: Any) -> "Runs":
        old = np.arange(len(self))[rows]
        failures = {int(new): self.failures[int(old[new])] for new in np.flatnonzero(self.failed[old])}
        return Runs(take(self.points, old), take(self.responses, old), failures)

    @staticmethod
    def join(parts: Sequence["Runs"]) -> "Runs":
        failures, start = {}, 0
        for part in parts:
            failures.update({start + row: reason for row, reason in part.failures.items()})
            start += len(part)
        return Runs(join([part.points for part in parts]), join([part.responses for part in parts]), failures)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write a table in which a spreadsheet takes no text for a formula. None and NaN are empty cells."""
    with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return f"'{value}" if value.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")) else value
    if isinstance(value, float):
        return "" if math.isnan(value) else float(value)
    return value
