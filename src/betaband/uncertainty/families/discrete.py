"""The law of a variable that takes only listed values."""

from collections.abc import Sequence

import numpy as np

from betaband.columns import Array
from betaband.uncertainty.families.base import Law
from betaband.uncertainty.normal_space import Number, from_tails


class Listed(Law):
    """Each value takes a stretch of the normal axis; back from a value, the score is that stretch's median."""

    def __init__(self, values: Sequence[float], probabilities: Sequence[float]) -> None:
        """The values are in ascending order."""
        self.values, self.masses = np.array(values), np.array(probabilities)
        self.support = (values[0], values[-1])
        up_to, from_on = np.cumsum(self.masses), np.cumsum(self.masses[::-1])[::-1]
        self._steps = from_tails(up_to[:-1], from_on[1:])
        self._scores = from_tails(up_to - self.masses / 2, from_on - self.masses / 2)

    def from_normal(self, z: Array) -> Array:
        return np.asarray(self.values[np.searchsorted(self._steps, z)])

    def to_normal(self, x: Array) -> Array:
        return np.asarray(np.interp(x, self.values, self._scores))

    def moments(self) -> tuple[Number, Number]:
        mean = float(self.masses @ self.values)
        return mean, float(np.sqrt(self.masses @ (self.values - mean) ** 2))


def nearest(values: Array, x: Array) -> Array:
    """Return the nearest of the ascending values to each x."""
    return np.asarray(values[np.searchsorted((values[1:] + values[:-1]) / 2, x)])
