"""The data that crosses every boundary: named columns of numbers, and runs made of them."""

import csv
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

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


Extreme = Literal["max", "min", "max_abs", "signed_max_abs"]


def extreme(values: Array, kind: Extreme) -> Array:
    """The extreme of each row. `signed_max_abs` is the value of greatest magnitude, with its sign."""
    found = np.take_along_axis(values, place_of_extreme(values, kind)[:, None], axis=1)[:, 0]
    return np.abs(found) if kind == "max_abs" else found


def place_of_extreme(values: Array, kind: Extreme) -> NDArray[np.intp]:
    """The column in which each row has its extreme; a NaN wins."""
    return np.argmax(values if kind == "max" else -values if kind == "min" else np.abs(values), axis=1)


@dataclass(frozen=True)
class Parts:
    """The values, one row a run and one column a place, of which a response is the extreme.

    They are smooth where the extreme has kinks. A row is NaN where the run failed, or was stored without its parts.
    """

    values: Array
    extreme: Extreme


@dataclass(frozen=True)
class Runs:
    """Model runs. `failures` maps a row to the reason why it failed; all responses of that row are NaN.

    The column of an array response has one row a run and one column a place.
    """

    points: Columns
    responses: Columns
    failures: dict[int, str] = field(default_factory=dict)
    parts: dict[str, Parts] = field(default_factory=dict)
    """Of the responses that a backend reduces by an extreme."""
    places: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """The names of the places of an array response, or of a response's parts. Left out, they are numbered from 0."""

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
        parts = {name: Parts(each.values[old], each.extreme) for name, each in self.parts.items()}
        return Runs(take(self.points, old), take(self.responses, old), failures, parts, self.places)

    @staticmethod
    def join(lots: Sequence["Runs"]) -> "Runs":
        """A lot in which every run failed may not know the length of an array, and gives it as one column of NaN."""
        failures, start = {}, 0
        for lot in lots:
            failures.update({start + row: reason for row, reason in lot.failures.items()})
            start += len(lot)
        responses = {name: _stacked([lot.responses[name] for lot in lots]) for name in lots[0].responses}
        extremes = {name: each.extreme for lot in lots for name, each in lot.parts.items()}
        parts = {name: Parts(_stacked([lot._parts_of(name) for lot in lots]), kind) for name, kind in extremes.items()}
        places = {name: names for lot in lots for name, names in lot.places.items()}
        return Runs(join([lot.points for lot in lots]), responses, failures, parts, places)

    def _parts_of(self, name: str) -> Array:
        return self.parts[name].values if name in self.parts else np.full(len(self), np.nan)


def _stacked(columns: Sequence[Array]) -> Array:
    shape = max(column.shape[1:] for column in columns)
    unknown = [column.ndim == 1 and bool(shape) and np.isnan(column).all() for column in columns]
    return np.concatenate(
        [
            np.full((len(column), *shape), np.nan) if fill else column
            for column, fill in zip(columns, unknown, strict=True)
        ]
    )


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
