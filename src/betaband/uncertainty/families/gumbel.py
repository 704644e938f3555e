"""The Gumbel (type I extreme value) distributions of maxima and of minima."""

import math

import numpy as np

from betaband.columns import Array
from betaband.uncertainty.families.base import Family, Parameters, positive
from betaband.uncertainty.normal_space import Number, from_log_hazard, log_hazard

_STD_PER_SCALE = math.pi / math.sqrt(6)


class Gumbel(Family):
    forms = ("mean std", "location scale")
    location_scale = True
    long_tail = 1

    def __init__(self, given: Parameters) -> None:
        if "mean" in given:
            self.scale = positive(given, "std") / _STD_PER_SCALE
            self.mean = given["mean"]
            self.location = self.mean - self.long_tail * np.euler_gamma * self.scale
        else:
            self.location, self.scale = given["location"], positive(given, "scale")
            self.mean = self.location + self.long_tail * np.euler_gamma * self.scale

    def from_normal(self, z: Array) -> Array:
        return self.location - self.long_tail * self.scale * log_hazard(-self.long_tail * z)

    def to_normal(self, x: Array) -> Array:
        return -self.long_tail * from_log_hazard(self.long_tail * (self.location - x) / self.scale)

    def moments(self) -> tuple[Number, Number]:
        return self.mean, self.scale * _STD_PER_SCALE


class GumbelMin(Gumbel):
    long_tail = -1
