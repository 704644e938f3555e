"""Runs that were made elsewhere, read from a table."""

import hashlib
from collections import Counter
from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from betaband.backends.base import Backend, BackendOptions, Context, checked_runs
from betaband.backends.table.sheets import LARGEST_BYTES, Sheet, TableError, read_sheet
from betaband.columns import Columns, Runs, matrix
from betaband.errors import AnalysisError, InputError, suggest

REVISION = 1
_SAME = 1e-6  # relative; a table seldom keeps more digits of a constant


class Table(BackendOptions):
    """A CSV file or xlsx workbook with a row for each run, and a column for each input and response."""

    file: str = Field(description="The table.")
    responses: list[str] = Field(min_length=1, description="The columns of responses; for an array, their prefix.")
    inputs: list[str] | None = Field(None, description="The variables that the runs varied; by default those found.")
    sheet: str | None = Field(None, description="The sheet of a workbook, if several have these columns.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark, if the numbers leave it open.")

    def open(self, context: Context) -> Backend:
        path = context.path(self.file, ["file"])
        source = context.files.get(path)
        if source.stat().st_size > LARGEST_BYTES:
            raise context.error(["file"], f"larger than the limit of {LARGEST_BYTES:,} bytes. Keep fewer columns.")
        responses = context.responses(self.responses)
        try:
            sheet = read_sheet(source.read_bytes(), responses, self.sheet)
            return TableBackend(self._runs(sheet, responses, context), path.name)
        except TableError as error:
            raise InputError(f"{path}, {error}") from None

    def _runs(self, sheet: Sheet, responses: tuple[str, ...], context: Context) -> Runs:
        inputs = context.variables if self.inputs is None else context.inputs(self.inputs, ["inputs"])
        names = [*inputs, *responses]
        arrays = _arrays(sheet, responses, [*context.variables, *responses])
        columns = {n: index for n in names if n not in arrays and (index := sheet.find(n, names)) is not None}
        elements = {f"{name}[{place}]": index for name in arrays for index, place in arrays[name].items()}
        self._require_columns(sheet, [name for name in names if name not in arrays], columns | elements, context)
        lines, values = sheet.numbers(columns | elements, self.decimal)
        values |= {name: matrix(values, [f"{name}[{place}]" for place in arrays[name].values()]) for name in arrays}
        if not lines:
            raise TableError(sheet.line, "there are no runs below this header. Add a row for each.")
        points = _varied({name: values[name] for name in inputs if name in values}, lines, context)
        context.inputs(points, ["file"])
        failures = {
            row: f"line {lines[row]} of {Path(self.file).name} has no value of {name}"
            for name in reversed(responses)
            for row in np.flatnonzero(~np.isfinite(values[name]).reshape(len(lines), -1).all(axis=1)).tolist()
        }
        if len(failures) == len(lines):
            remedy = "Fill them in. Formulas have values only once a spreadsheet has saved the workbook."
            raise TableError(lines[0], f"no run has all of the responses {', '.join(responses)}. {remedy}")
        places = {name: tuple(found.values()) for name, found in arrays.items()}
        return checked_runs(points, {name: values[name] for name in responses}, failures, places=places)

    def _require_columns(self, sheet: Sheet, names: list[str], columns: dict[str, int], context: Context) -> None:
        """A misnamed column would pass for a variable without effect, and its scatter would be lost unseen."""
        spare = [title for index, title in enumerate(sheet.header) if title and index not in columns.values()]
        in_limit_states = {name for margin in context.study.limit_states.values() for name in margin.names}
        for name in names:
            if name in columns:
                if list(columns.values()).count(columns[name]) > 1:
                    raise TableError(sheet.line, f"'{sheet.header[columns[name]]}' fits several names. Mind its case.")
            elif self.inputs is not None or name in self.responses:
                raise TableError(sheet.line, f"no column is called '{name}'. {suggest(name, spare or sheet.header)}")
            elif not isinstance(context.study.variables[name], float) and (
                name not in in_limit_states or get_close_matches(name, spare, cutoff=0.75)
            ):
                remedy = "If the runs do not depend on it, list the variables that they do depend on under `inputs`."
                raise TableError(
                    sheet.line, f"no column is called '{name}'. {suggest(name, spare or sheet.header)} {remedy}"
                )


class TableBackend(Backend):
    cost = "free"

    def __init__(self, runs: Runs, name: str) -> None:
        self.given = self._runs = runs
        self.inputs, self.responses = tuple(runs.points), tuple(runs.responses)
        self._name = name
        values = matrix(runs.points | runs.responses, [*self.inputs, *self.responses])
        self.identity = ["table", REVISION, hashlib.sha256(values.tobytes()).hexdigest()]

    @property
    def label(self) -> str:
        return f"table {self._name}"

    def run(self, points: Columns, folder: Path, threads: int = 1) -> Iterator[Runs]:
        rows = {tuple(point): row for row, point in enumerate(matrix(self._runs.points, self.inputs).tolist())}
        found = [rows.get(tuple(point)) for point in matrix(points, self.inputs).tolist()]
        if None in found:
            raise AnalysisError(
                f"{self._name} has no run at this point, and a table cannot make new ones. "
                "Use `betaband run`, which trains a surrogate on the runs that there are."
            )
        yield self._runs.take(np.array(found, dtype=int))


def _arrays(sheet: Sheet, responses: tuple[str, ...], names: list[str]) -> dict[str, dict[int, str]]:
    """The columns and places of each response that has no column of its own, and is the prefix of several."""
    arrays: dict[str, dict[int, str]] = {}
    for name in sorted(responses, key=len, reverse=True):  # s_top_1 belongs to s_top rather than to s
        claimed = {index for found in arrays.values() for index in found}
        found = sheet.prefixed(name, [other for other in names if other != name])
        found = {index: place for index, place in found.items() if index not in claimed}
        if len(found) < 2 or sheet.without(found).find(name, names) is not None:
            continue
        if twice := [place for place, count in Counter(found.values()).items() if count > 1]:
            raise TableError(sheet.line, f"two columns of {name} have the place '{twice[0]}'. Rename one.")
        arrays[name] = found
    return arrays


def _varied(points: Columns, lines: list[int], context: Context) -> Columns:
    """The columns of variables that vary. Those of constants only have to agree with the study."""
    varied = {}
    for name, column in points.items():
        declared = context.study.variables[name]
        if not np.isfinite(column).all():
            raise TableError(lines[np.isfinite(column).argmin()], f"{name} has no value. Fill it in or remove the row.")
        if not isinstance(declared, float):
            if np.ptp(column) == 0:
                remedy = f"Add runs at other values, or make {name} a constant."
                raise TableError(lines[0], f"{name} is {column[0]:g} in every run, so its effect is unknown. {remedy}")
            varied[name] = column
        elif (off := np.abs(column - declared) > _SAME * abs(declared)).any():
            remedy = f"Remove such rows, or make {name} a design variable."
            raise TableError(
                lines[off.argmax()], f"{name} is {column[off][0]:g} here, but {declared:g} in the study. {remedy}"
            )
    return varied
