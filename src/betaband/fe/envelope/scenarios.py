"""The combinations of a model, each with the positions of its vehicles, as the settings of single analyses."""

from collections.abc import Iterator
from math import prod
from typing import NamedTuple

import numpy as np

from betaband.columns import Array, Columns
from betaband.fe.assembly.geometry import Geometry
from betaband.fe.assembly.samples import Values
from betaband.fe.assembly.sparse import Indices
from betaband.fe.assembly.structure import Structure
from betaband.fe.envelope.crossing import Crossing, Route
from betaband.fe.formulas import is_setting
from betaband.fe.model import factor_of, tautness_of


class Traffic(NamedTuple):
    """The vehicles of one combination. Its positions pair each position of one with each of the other."""

    crossings: list[Crossing]
    forces: list[Array]  # of the axles, with the factor of their case: (axles, samples)

    @property
    def size(self) -> int:
        return prod(map(len, self.crossings))

    def lots(self, size: int) -> Iterator[Indices]:
        for start in range(0, self.size, size):
            yield np.arange(start, min(start + size, self.size))

    def split(self, positions: Indices) -> tuple[Indices, ...]:
        return np.unravel_index(positions, tuple(map(len, self.crossings))) if self.crossings else ()

    def stretch(self, positions: Indices) -> Indices:
        """Of the first vehicle."""
        return self.crossings[0].stretch[self.split(positions)[0]] if self.crossings else 0 * positions

    def settings(self, positions: Indices) -> Columns:
        """For one sample."""
        each = zip(self.crossings, self.split(positions), self.forces, strict=True)
        return {k: v for crossing, own, forces in each for k, v in crossing.settings(own, forces[:, 0]).items()}

    def described(self, position: int) -> str | None:
        each = zip(self.crossings, self.split(np.array([position])), strict=True)
        return "; ".join(crossing.described(int(own[0])) for crossing, own in each) or None


class Scenarios:
    """A model without combinations has one, whose name is empty."""

    def __init__(self, structure: Structure) -> None:
        self._model = model = structure.model
        self.combinations = model.combinations or {"": {}}
        self.routes = [Route(vehicle, structure) for vehicle in model.vehicles]
        cases = {load.case for load in model.loads if load.case is not None}
        self.at_rest: Columns = {factor_of(case): np.zeros(1) for case in sorted(cases)}
        self.at_rest |= {tautness_of(tie): np.ones(1) for tie in model.ties}
        for load in (load for load in model.loads if load.vehicle is not None):
            self.at_rest |= {name: np.zeros(1) for name in load.value.names if is_setting(name)}
        for vehicle in model.vehicles:
            for member, room in zip(vehicle.path, vehicle.room, strict=True):
                self.at_rest |= {vehicle.on_member(member, n)[1]: np.full(1, (n + 1) / (room + 1)) for n in range(room)}

    def acting(self, combination: str) -> list[Route]:
        return [each for each in self.routes if each.vehicle.case in (None, *self.combinations[combination])]

    def factors(self, combination: str, values: Values) -> dict[str, Array]:
        return {case: np.atleast_1d(factor(values)) for case, factor in self.combinations[combination].items()}

    def traffic(self, combination: str, values: Values, geometry: Geometry) -> Traffic:
        routes, factors = self.acting(combination), self.factors(combination, values)
        forces = [each.forces(values) * factors.get(each.vehicle.case or "", 1.0) for each in routes]
        return Traffic([each.crossing(values, geometry) for each in routes], forces)

    def values(self, combination: str, values: Values) -> Columns:
        """With the settings of a combination whose vehicles are off their paths."""
        factors = self.factors(combination, values)
        return {**values, **self.at_rest, **{factor_of(case): factor for case, factor in factors.items()}}

    def typical(self, combination: str, point: Values, geometry: Geometry) -> Columns:
        """The same for one sample, with each vehicle two fifths of the way along, where it stands on no middle pier."""
        traffic = self.traffic(combination, point, geometry)
        found = self.values(combination, point)
        for crossing, forces in zip(*traffic, strict=True):
            found |= crossing.settings(np.array([len(crossing) * 2 // 5]), forces[:, 0])
        return found
