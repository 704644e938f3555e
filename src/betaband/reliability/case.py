"""What a row of results is about."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from betaband.uncertainty.inputs import Inputs
from betaband.uncertainty.random_variable import Ranges

ALPHA, INTENSITY, QUANTILE = "alpha", "intensity", "probability"
TIME, SURVIVED = "time", "survived"
"""A case on these axes is about failure up to the one time, given survival until the other."""
STEP = "step"
"""A case on this axis is about failure in that one step, whatever came before."""


@dataclass(frozen=True)
class Coordinate:
    """A place on one axis of the results, such as an alpha level. All that it does is to replace some ranges."""

    axis: str
    """As a message names it."""
    value: float
    ranges: tuple[tuple[str, tuple[float, float]], ...] = ()
    """A range with no width fixes its variable."""
    breadth: float | None = None
    """On an axis whose ranges contain one another, a number that rises as they widen."""


def alpha_cut(inputs: Inputs, level: float) -> Coordinate:
    cuts = inputs.ranges(level)
    return Coordinate(ALPHA, level, tuple((name, cuts[name]) for name in inputs.fuzzy), breadth=-level)


def held_at(axis: str, variable: str, value: float) -> Coordinate:
    return Coordinate(axis, value, ((variable, (value, value)),))


@dataclass(frozen=True)
class Case:
    """A limit state or the system, at one design, and at one place on each further axis."""

    limit_state: str
    design: tuple[tuple[str, float], ...] = ()
    coordinates: tuple[Coordinate, ...] = ()

    def ranges(self, inputs: Inputs) -> Ranges:
        """Return the range of each interval variable, fuzzy variable and ranged parameter. Later coordinates win."""
        replaced = {name: span for coordinate in self.coordinates for name, span in coordinate.ranges}
        return inputs.ranges() | inputs.parameter_ranges | replaced

    def value_on(self, axis: str) -> float | None:
        return next((each.value for each in self.coordinates if each.axis == axis), None)

    def of(self, limit_state: str) -> "Case":
        return replace(self, limit_state=limit_state)

    def without(self, axis: str) -> "Case":
        return replace(self, coordinates=tuple(each for each in self.coordinates if each.axis != axis))

    def __str__(self) -> str:
        places: Iterable[tuple[str, float]] = [*self.design, *((each.axis, each.value) for each in self.coordinates)]
        text = ", ".join(f"{name} = {value:g}" for name, value in places)
        return f"{self.limit_state} ({text})" if text else self.limit_state
