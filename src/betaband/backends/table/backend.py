"""Runs that were made elsewhere, read from a table."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import Field

from betaband.backends.base import Backend, BackendOptions, Context, checked_runs
from betaband.backends.table.arrays import doubts, find_arrays
from betaband.columns import Columns, Notice, Runs, matrix
from betaband.errors import AnalysisError, InputError, suggest
from betaband.study.limits import TABLE_BYTES
from betaband.tables.cells import TableError
from betaband.tables.sheets import Sheet, read_sheet
from betaband.tables.summaries import refuse_summaries
from betaband.tables.values import read_values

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
        with suppress(OSError, ValueError):  # the size comes first, since the digest of a huge file takes long
            if (context.study.document.path.parent / self.file).stat().st_size > TABLE_BYTES:
                raise context.error(["file"], f"larger than the limit of {TABLE_BYTES:,} bytes. Keep fewer columns.")
        path = context.path(self.file, ["file"])
        responses, known = context.responses(self.responses), context.variables
        try:
            content = context.files.get(path).read_bytes()
            sheet = read_sheet(content, responses, self.sheet, known=known, decimal=self.decimal, may_end_early=True)
            del content
            arrays = find_arrays(sheet, responses, [*known, *responses])
            titles = {name: [sheet.header[index] for index in found] for name, found in arrays.items()}
            return TableBackend(self._runs(sheet, responses, arrays, context), path.name, titles)
        except TableError as error:
            raise InputError(f"{path}, {error}") from None

    def _runs(
        self, sheet: Sheet, responses: tuple[str, ...], arrays: dict[str, dict[int, str]], context: Context
    ) -> Runs:
        inputs = context.variables if self.inputs is None else context.inputs(self.inputs, ["inputs"])
        names = [*inputs, *responses]
        columns = {n: index for n in names if n not in arrays and (index := sheet.find(n, names)) is not None}
        elements = {f"{name}[{place}]": index for name in arrays for index, place in arrays[name].items()}
        self._require_columns(sheet, [name for name in names if name not in arrays], columns | elements, context)
        found = read_values(sheet, columns | elements, self.decimal, "leave a cell empty where a run failed")
        refuse_summaries(found.lines, found.table, found.rows, "a run", is_sample=False)
        lines, values = found.lines.tolist(), dict(zip(columns | elements, found.table, strict=True))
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
        places = {name: tuple(own.values()) for name, own in arrays.items()}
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

    def __init__(self, runs: Runs, name: str, titles: Mapping[str, Sequence[str]]) -> None:
        """`titles` are those of the columns of each array."""
        self.given = self._runs = runs
        self.inputs, self.responses = tuple(runs.points), tuple(runs.responses)
        self._name, self._titles = name, titles
        values = matrix(runs.points | runs.responses, [*self.inputs, *self.responses])
        self.identity = ["table", REVISION, hashlib.sha256(values.tobytes()).hexdigest()]

    @property
    def label(self) -> str:
        return f"table {self._name}"

    def describe(self, nominal: dict[str, float]) -> list[str]:
        runs = self._runs
        failed = f", of which {len(runs.failures):,} failed" * bool(runs.failures)
        lines = [f"{self._name}, as read: {len(runs):,} runs{failed}."]
        for name, column in (runs.points | runs.responses).items():
            values = column[np.isfinite(column)]
            lines.append(f"  {name}: mean {values.mean():.5g}, from {values.min():.5g} to {values.max():.5g}")
            if titles := self._titles.get(name):
                lines.append(f"      {name}[0] to {name}[{len(titles) - 1}] are the columns {', '.join(titles)}")
        return lines

    def cautions(self, nominal: dict[str, float]) -> list[Notice]:
        runs = self._runs
        found = (doubts(name, titles, runs.places[name], runs.responses[name]) for name, titles in self._titles.items())
        return [notice for notices in found for notice in notices]

    def run(self, points: Columns, folder: Path, threads: int = 1) -> Iterator[Runs]:
        rows = {tuple(point): row for row, point in enumerate(matrix(self._runs.points, self.inputs).tolist())}
        found = [rows.get(tuple(point)) for point in matrix(points, self.inputs).tolist()]
        if None in found:
            raise AnalysisError(
                f"{self._name} has no run at this point, and a table cannot make new ones. "
                "Use `betaband run`, which trains a surrogate on the runs that there are."
            )
        yield self._runs.take(np.array(found, dtype=int))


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
