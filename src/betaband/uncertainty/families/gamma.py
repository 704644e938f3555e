"""The gamma distribution, optionally shifted to start at `location`."""

import numpy as np
import scipy

from betaband.columns import Array
from betaband.uncertainty.families.base import Family, Parameters, by_tail, mean_above_location, positive
from betaband.uncertainty.normal_space import Number, from_tails


class Gamma(Family):
    forms = ("mean std [location]", "shape scale [location]", "shape rate [location]")

    def __init__(self, given: Parameters) -> None:
        self.location = given.get("location", 0.0)
        self.support = (self.location, np.inf)
        if "mean" in given:
            distance = mean_above_location(given)
            self.shape = (distance / positive(given, "std")) ** 2
            self.scale = distance / self.shape
        else:
            self.shape = positive(given, "shape")
            self.scale = 1 / positive(given, "rate") if "rate" in given else positive(given, "scale")

    def from_normal(self, z: Array) -> Array:
        unit = by_tail(z, scipy.special.gammaincinv, scipy.special.gammainccinv, self.shape)
        return self.location + self.scale * unit

    def to_normal(self, x: Array) -> Array:
        unit = (x - self.location) / self.scale
        return from_tails(scipy.special.gammainc(self.shape, unit), scipy.special.gammaincc(self.shape, unit))

    def moments(self) -> tuple[Number, Number]:
        return self.location + self.shape * self.scale, np.sqrt(self.shape) * self.scale
