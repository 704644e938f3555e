"""A model that reads random fields, as a model of their terms. Its runs are cached under those."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from betaband.backends.base import Backend, Location, Value, point_at
from betaband.columns import Array, Columns, Notice, Runs, length, single, take
from betaband.study.expressions import Expression
from betaband.uncertainty.field import Field

_VALUES_AT_ONCE = 1 << 21


def fields_read(backend: Backend, fields: Iterable[str]) -> set[str]:
    """A backend's input is a whole field, or an expression that makes one number of it, such as E[3]."""
    return {name for each in backend.inputs for name in _names(each)}.intersection(fields)


def _names(text: str) -> frozenset[str]:
    return frozenset([text]) if text.isidentifier() else Expression(text).names


class WithFields(Backend):
    """A point may also give a field by its own name, as one value for all its places."""

    def __init__(self, model: Backend, fields: Mapping[str, Field], variables: Sequence[str]) -> None:
        self.model = model
        self._fields = {name: fields[name] for name in sorted(fields_read(model, fields))}
        self._derived = {name: Expression(name) for name in model.inputs if not name.isidentifier()}
        read = {*model.inputs, *(name for field in self._fields.values() for name in field.reads)}
        self.inputs = tuple(name for name in variables if name in read)
        self.responses, self.readings = model.responses, model.readings
        self.shows, self.steps, self.timeouts = model.shows, model.steps, model.timeouts
        self.may_collapse, self.cost, self.digits = model.may_collapse, model.cost, model.digits
        self.identity = ["fields", model.identity, {name: field.identity for name, field in self._fields.items()}]

    @property
    def label(self) -> str:
        return self.model.label

    def check(self, nominal: dict[str, float]) -> None:
        self.model.check(self.point(nominal))

    def describe(self, nominal: dict[str, float]) -> list[str]:
        return self.model.describe(self.point(nominal))

    def cautions(self, nominal: dict[str, float]) -> list[Notice]:
        return self.model.cautions(self.point(nominal))

    def review(self, outputs: Iterable[Mapping[str, bytes]]) -> list[Notice]:
        return self.model.review(outputs)

    def is_solved(self, point: dict[str, float]) -> bool:
        return self.model.is_solved(self.point(point))

    def reread(self, point: dict[str, float], output: Mapping[str, bytes], names: Sequence[str]) -> Mapping[str, Value]:
        return self.model.reread(self.point(point), output, names)

    def run(self, points: Columns, folder: Path, threads: int = 1) -> Iterator[Runs]:
        size = max(_VALUES_AT_ONCE // sum(len(field.sites) for field in self._fields.values()), 1)
        # A product's rounding depends on its shape, and a stored run must not depend on the batch that it was in.
        is_stored, done = self.cost != "free", 0
        for start in range(0, length(points), size):
            columns = self._columns(take(points, slice(start, start + size)), is_stored)
            for runs in self.model.run(columns, folder, threads):
                yield replace(runs, points=take(points, slice(done, done := done + len(runs))))

    def point(self, point: Mapping[str, float]) -> dict[str, Any]:
        """Return what the model itself takes at this point."""
        return {**point, **point_at(self._columns(single(point), True), 0)}

    def drawing(self, point: dict[str, float]) -> dict[str, Any]:
        return self.model.drawing(self.point(point))

    def export(self, point: dict[str, float], path: Path) -> None:
        self.model.export(self.point(point), path)

    def exporting(self, path: Path) -> Backend:
        return WithFields(self.model.exporting(path), self._fields, self.inputs)

    def locate(self, response: str, place: str) -> Location | None:
        return self.model.locate(response, place)

    def export_places(self, point: dict[str, float], fields: Mapping[str, Mapping[str, float]], path: Path) -> None:
        self.model.export_places(self.point(point), fields, path)

    def _columns(self, points: Columns, one_by_one: bool) -> Columns:
        values = points | {name: _values(field, points, one_by_one) for name, field in self._fields.items()}
        return {
            name: self._derived[name](values) if name in self._derived else values[name] for name in self.model.inputs
        }


def _values(field: Field, points: Columns, one_by_one: bool) -> Array:
    if field.name in points:
        return np.repeat(points[field.name][:, None], len(field.sites), axis=1)
    if one_by_one:
        return np.concatenate([field.values(take(points, [row])) for row in range(length(points))])
    return field.values(points)
