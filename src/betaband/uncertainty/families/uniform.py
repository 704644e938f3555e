"""The uniform distribution."""

import math

import numpy as np
import scipy

from betaband.columns import Array
from betaband.uncertainty.families.base import Family, Parameters, ends, positive
from betaband.uncertainty.normal_space import Number, from_tails


class Uniform(Family):
    forms = ("lower upper", "mean std")
    location_scale = True

    def __init__(self, given: Parameters) -> None:
        if "mean" in given:
            half = math.sqrt(3) * positive(given, "std")
            self.support = (given["mean"] - half, given["mean"] + half)
        else:
            self.support = ends(given)

    def from_normal(self, z: Array) -> Array:
        lower, upper = self.support
        inset = (upper - lower) * scipy.special.ndtr(-np.abs(z))
        return np.where(z < 0, lower + inset, upper - inset)

    def to_normal(self, x: Array) -> Array:
        lower, upper = self.support
        return from_tails((x - lower) / (upper - lower), (upper - x) / (upper - lower))

    def moments(self) -> tuple[Number, Number]:
        lower, upper = self.support
        return (lower + upper) / 2, (upper - lower) / math.sqrt(12)
