"""The data that crosses every boundary: named columns of numbers, and runs made of them."""

import csv
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from betaband.atomic import replacing
from betaband.errors import AnalysisError

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Rows = NDArray[np.intp]
Places = tuple[str, ...]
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
    Where runs differ in their places, each is NaN at the places that it lacks.
    """

    values: Array
    extreme: Extreme


@dataclass(frozen=True)
class Runs:
    """Model runs. `failures` maps a row to the reason why it failed; all responses of that row are NaN.

    An array response is a column of shape (runs, places). Where no run gave it, its length is unknown and it is 1-D.
    """

    points: Columns
    responses: Columns
    failures: dict[int, str] = field(default_factory=dict)
    parts: dict[str, Parts] = field(default_factory=dict)
    """Of the responses that a backend reduces by an extreme."""
    places: dict[str, Places] = field(default_factory=dict)
    """The names of the places of parts and of array responses. Without them, places are numbered from 0."""
    outputs: dict[int, Mapping[str, bytes]] = field(default_factory=dict)
    """By row, the named pieces of output that a backend hands to the cache to keep."""
    crashed: frozenset[int] = frozenset()
    """The failed rows that would have failed whichever responses had been asked for."""

    def __len__(self) -> int:
        return length(self.responses)

    @property
    def failed(self) -> Mask:
        mask = np.zeros(len(self), dtype=bool)
        mask[list(self.failures)] = True
        return mask

    @property
    def collapsed(self) -> Mask:
        """The runs in which the structure failed outright, so that every response is +inf."""
        return everywhere(np.isposinf, self.responses)

    def take(self, rows: Any) -> "Runs":
        old = np.arange(len(self))[rows]
        new = {int(row): int(old[row]) for row in np.flatnonzero(np.isin(old, [*self.failures, *self.outputs]))}
        return Runs(
            take(self.points, old),
            take(self.responses, old),
            {row: self.failures[was] for row, was in new.items() if was in self.failures},
            {name: Parts(each.values[old], each.extreme) for name, each in self.parts.items()},
            self.places,
            {row: self.outputs[was] for row, was in new.items() if was in self.outputs},
            frozenset(row for row, was in new.items() if was in self.crashed),
        )

    @staticmethod
    def join(lots: Sequence["Runs"]) -> "Runs":
        starts = np.cumsum([0, *map(len, lots)]).tolist()
        pieces = [(np.arange(start, start + len(lot)), lot) for start, lot in zip(starts, lots, strict=False)]
        return Runs.assemble(join([lot.points for lot in lots]), lots[0].responses, pieces, starts[-1])

    @staticmethod
    def assemble(
        points: Columns, responses: Iterable[str], pieces: Sequence[tuple[Rows, "Runs"]], count: int | None = None
    ) -> "Runs":
        """Runs at `points`, from pieces that each give some responses at some rows. What none gives is NaN."""
        count = length(points) if count is None else count
        columns, parts, places = {}, {}, {}
        for name in responses:
            given = [(rows, piece) for rows, piece in pieces if name in piece.responses]
            columns[name] = _response(name, count, [(rows, piece.responses[name]) for rows, piece in given])
            if split := [(rows, each.parts[name], each.places.get(name)) for rows, each in given if name in each.parts]:
                parts[name], places[name] = _parts(count, split)
            elif named := [piece.places[name] for _, piece in given if name in piece.places]:
                places[name] = named[0]
        failures = {int(rows[row]): reason for rows, piece in pieces for row, reason in piece.failures.items()}
        outputs = {int(rows[row]): output for rows, piece in pieces for row, output in piece.outputs.items()}
        crashed = frozenset(int(rows[row]) for rows, piece in pieces for row in piece.crashed)
        return Runs(points, columns, dict(sorted(failures.items())), parts, places, outputs, crashed)


def _response(name: str, count: int, pieces: Sequence[tuple[Rows, Array]]) -> Array:
    """A run that failed or collapsed has no length of its own, and takes that of the others."""
    shapes = {column.shape[1:] for _, column in pieces}
    if len(shapes) > 1:
        shapes = {column.shape[1:] for _, column in pieces if np.isfinite(column).any()} or {max(shapes)}
    if len(shapes) > 1:
        sizes = " and ".join(str(shape[0]) if shape else "a single number" for shape in sorted(shapes)[:2])
        raise AnalysisError(
            f"The response {name} does not have the same length in every run ({sizes}). "
            "Give it a fixed length, or reduce it to one number in the model."
        )
    whole = np.full((count, *next(iter(shapes), ())), np.nan)
    for rows, column in pieces:
        if column.shape[1:] == whole.shape[1:]:
            whole[rows] = column
        else:
            whole[rows[everywhere(np.isposinf, {name: column})]] = np.inf
    return whole


def _parts(count: int, pieces: Sequence[tuple[Rows, Parts, Places | None]]) -> tuple[Parts, Places]:
    """Parts are matched by the names of their places, which may differ between runs, as when a mesh is made anew."""
    named = [(rows, parts.values, places or numbered(parts.values.shape[1])) for rows, parts, places in pieces]
    union = named[0][2]
    if any(places is not union and places != union for _, _, places in named):
        union = tuple(dict.fromkeys(place for _, _, places in named for place in places))
    whole, index = np.full((count, len(union)), np.nan), {place: column for column, place in enumerate(union)}
    for rows, values, places in named:
        columns = slice(None) if places == union else np.array([index[place] for place in places])
        whole[rows if places == union else rows[:, None], columns] = values
    return Parts(whole, pieces[0][1].extreme), union


@lru_cache(maxsize=16)
def numbered(count: int) -> Places:
    return tuple(map(str, range(count)))


def everywhere(test: Callable[[Array], Mask], columns: Mapping[str, Array]) -> Mask:
    """The rows in which every value of every column passes `test`."""
    mask = np.ones(length(columns), dtype=bool)
    for column in columns.values():
        mask &= test(column).all(axis=tuple(range(1, column.ndim)))
    return mask


def titles(columns: Mapping[str, Array]) -> list[str]:
    """A title for each column of `matrix`: `y` for a number, and `y[0]`, `y[1]` and so on for an array."""
    return [
        title
        for name, column in columns.items()
        for title in ([name] if column.ndim == 1 else (f"{name}[{place}]" for place in range(column.shape[1])))
    ]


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
