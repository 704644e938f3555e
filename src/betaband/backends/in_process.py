"""A model that is any callable of this process, called as the `python` backend calls its function."""

import time
import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from betaband.backends.base import Backend, BackendOptions, Context, checked_runs, failed_run
from betaband.backends.external.failures import one_line
from betaband.columns import Array, Columns, Runs, length, take
from betaband.store.blocks import row_keys

_LOT_SECONDS = 0.2  # for which quick runs are gathered before they are handed on


class Unfit(Exception):
    """The function returned something other than its responses."""


class Calls:
    """A function of a dict of inputs. `error` is the last exception that it raised."""

    def __init__(self, function: Any, *, vectorized: bool) -> None:
        self.function, self.vectorized = function, vectorized
        self.error: Exception | None = None
        self._early: dict[Any, Mapping[str, Any] | str] = {}

    def __call__(self, points: Columns) -> Mapping[str, Any] | str:
        """What it returns at one point, or at all if it is vectorized; or else why it failed."""
        if self._early and length(points) == 1 and (key := row_keys(points)[0]) in self._early:
            return self._early.pop(key)
        if self.vectorized:
            inputs: dict[str, Any] = {name: column.copy() for name, column in points.items()}
        else:
            inputs = {name: float(x[0]) if x.ndim == 1 else x[0].copy() for name, x in points.items()}
        try:
            returned = self.function(inputs)
        except Exception as error:
            self.error, last = error, traceback.extract_tb(error.__traceback__)[-1]
            return one_line(f"{type(error).__name__}: {str(error)[:400]} in {last.name}, line {last.lineno}")
        if not isinstance(returned, Mapping):
            return f"the function must return a dict of responses, not {type(returned).__name__}"
        # A function may fill the same dict or array again at its next call.
        return {
            name: value.copy() if isinstance(value, np.ndarray | list) else value for name, value in returned.items()
        }

    def ahead(self, point: Columns) -> Mapping[str, Any] | str:
        """Call it before the study does, which then gets this answer and does not pay for it again."""
        found = self._early[row_keys(point)[0]] = self(point)
        return found

    def is_early(self, points: Columns) -> bool:
        return bool(self._early) and not self._early.keys().isdisjoint(row_keys(points))

    def column(self, name: str, value: Any, size: int) -> Array:
        """A response with one row for each point. A NumPy array of one value is a number, and a list of one is not."""
        with suppress(TypeError, ValueError):
            array = np.asarray(value) if np.ndim(value) else np.asarray(float(value))
            if array.dtype.kind in "biuf" and array.size:
                is_list = not self.vectorized and isinstance(value, list | tuple)
                if not is_list and (not array.ndim or array.size == size):
                    return np.broadcast_to(array.ravel(), size).astype(float)
                if (rows := array if self.vectorized else array[None]).ndim == 2 and len(rows) == size:
                    return rows.astype(float)
        raise Unfit(
            f"the response {name} is not one real number, or a flat list of them, for each point: {value!r:.80}"
        )

    def numeric(self, returned: Mapping[str, Any]) -> Iterator[str]:
        """The names of what one call at one point gave as numbers."""
        for name, value in returned.items():
            with suppress(Unfit):
                if isinstance(name, str) and not isinstance(value, str):
                    self.column(name, value, 1)
                    yield name


class InProcess(BackendOptions):
    """The keys of the `python` backend that mean something for a callable."""

    inputs: list[str] | None = None
    responses: list[str] | None = Field(None, min_length=1)
    vectorized: bool = False
    calls: Any = Field(None, exclude=True)
    level: str = "fine"

    def open(self, context: Context) -> Backend:
        return InProcessBackend(self, context)


class InProcessBackend(Backend):
    """A callable has no fingerprint. Its runs are known by the cache that they lie in, which the user names."""

    cost = "cheap"
    takes_fields = True

    def __init__(self, options: InProcess, context: Context) -> None:
        self._calls: Calls = options.calls
        self.inputs = context.inputs(context.variables if options.inputs is None else options.inputs, ["inputs"])
        self.responses = context.responses(options.responses or ())
        self.identity = ["callable", options.level]
        self.readings = {name: name for name in self.responses}

    @property
    def label(self) -> str:
        return f"python {getattr(self._calls.function, '__name__', type(self._calls.function).__name__)}"

    def run(self, points: Columns, folder: Path, threads: int = 1) -> Iterator[Runs]:
        together = self._calls.vectorized and length(points) > 1
        return self._together(points) if together else self._one_by_one(points)

    def _one_by_one(self, points: Columns) -> Iterator[Runs]:
        lot: list[Columns] = []
        done, since = 0, time.monotonic()

        def finished() -> Iterator[Runs]:
            nonlocal done, since
            if lot:
                runs = self._lot(take(points, slice(done, done := done + len(lot))), lot)
                lot.clear()
                yield runs
            since = time.monotonic()

        for row in range(length(points)):
            try:
                found = self._responses(point := take(points, slice(row, row + 1)))
            except KeyboardInterrupt:
                yield from finished()
                raise
            if isinstance(found, str):
                yield from finished()
                done += 1
                yield failed_run(point, self.responses, found)
                continue
            if lot and any(found[name].shape != lot[0][name].shape for name in found):
                yield from finished()
            lot.append(found)
            # A run that is not finite fails, and the study must be able to stop after the first few of those.
            if time.monotonic() - since > _LOT_SECONDS or not all(np.isfinite(x).all() for x in found.values()):
                yield from finished()
        yield from finished()

    def _together(self, points: Columns) -> Iterator[Runs]:
        """A call that fails is split until the points at fault stand alone, so no run depends on its neighbours."""
        if not self._calls.is_early(points) and not isinstance(found := self._responses(points), str):
            yield checked_runs(points, found)
            return
        for half in (slice(length(points) // 2), slice(length(points) // 2, None)):
            yield from self.run(take(points, half), Path())

    def _responses(self, points: Columns) -> Columns | str:
        if isinstance(returned := self._calls(points), str):
            return returned
        if missing := [name for name in self.responses if name not in returned]:
            return f"the function returned no response '{missing[0]}', only {list(returned)[:20]}"
        try:
            return {name: self._calls.column(name, returned[name], length(points)) for name in self.responses}
        except Unfit as error:
            return one_line(str(error))

    def _lot(self, points: Columns, rows: Sequence[Columns]) -> Runs:
        return checked_runs(points, {name: np.concatenate([row[name] for row in rows]) for name in self.responses})
