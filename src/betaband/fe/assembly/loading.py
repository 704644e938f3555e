"""Loads as nodal forces, and as the amplitudes of the members' span shapes."""

from typing import NamedTuple

import numpy as np

from betaband.columns import Array
from betaband.fe.assembly.geometry import Geometry
from betaband.fe.assembly.samples import ExpressionTable, Failures, Values
from betaband.fe.assembly.sparse import Pattern
from betaband.fe.assembly.structure import Structure
from betaband.fe.model import ACTIONS, INTENSITIES, Load


class Loading(NamedTuple):
    forces: Array  # (freedoms, samples): nodal loads, less what holds the span shapes
    spans: Array  # (loaded members, 3 fields, samples)


class Loads:
    """Some of a model's loads, summed."""

    def __init__(self, structure: Structure, loads: list[Load]) -> None:
        self._structure, self._loads = structure, loads
        self._values = ExpressionTable(load.value for load in loads)
        slots = {int(member): structure.size + 3 * place for place, member in enumerate(structure.loaded)}
        rows = [
            slots[structure.members[load.target]] + INTENSITIES.index(load.component)
            if load.component in INTENSITIES
            else structure.freedom(load.target, ACTIONS.index(load.component))
            for load in loads
        ]
        shape = (structure.size + 3 * len(slots), len(loads))
        self._sum = Pattern(np.array(rows, dtype=np.intp), np.arange(len(loads)), shape).bind(np.ones((len(loads), 1)))
        terms = structure.span_terms
        freedoms = structure.numbers[terms.node, terms.component]
        self._holding = Pattern(freedoms, terms.polynomial, (structure.size, 3 * len(slots)))

    def __bool__(self) -> bool:
        return bool(self._loads)

    def check(self, values: Values, failures: Failures) -> None:
        self._values.check(values, np.isfinite, failures, self._not_finite)

    def __call__(self, values: Values, geometry: Geometry) -> Loading:
        structure = self._structure
        total = self._sum(self._values(values))
        forces, w = total[: structure.size], total[structure.size :].reshape(-1, 3, 1, total.shape[1])
        if not len(w):
            return Loading(forces, w[:, :, 0])
        axes = geometry.field_axes[:3, :3, structure.loaded].transpose(2, 1, 0, 3)
        along = axes[:, 0] * w[:, 0] + axes[:, 1] * w[:, 1] + axes[:, 2] * w[:, 2]
        spans = along * geometry.length[structure.loaded, None]
        holding = self._holding.bind(structure.span_terms.values(geometry.field_axes))
        return Loading(forces - holding(spans.reshape(-1, spans.shape[-1])), spans)

    def _not_finite(self, place: int) -> str:
        load = self._loads[place]
        where = "on member" if load.component in INTENSITIES else "at node"
        return f"the load {load.component} {where} {load.target} is not finite"
