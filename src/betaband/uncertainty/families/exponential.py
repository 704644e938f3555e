"""The exponential distribution, optionally shifted to start at `location`."""

import numpy as np

from betaband.columns import Array
from betaband.uncertainty.families.base import Family, Parameters, mean_above_location, positive
from betaband.uncertainty.normal_space import Number, from_log_hazard, hazard


class Exponential(Family):
    forms = ("mean [location]", "mean std", "rate [location]", "scale [location]")
    location_scale = True

    def __init__(self, given: Parameters) -> None:
        self.location = given.get("location", 0.0)
        if "std" in given:
            self.scale = positive(given, "std")
            self.location = given["mean"] - self.scale
        elif "mean" in given:
            self.scale = mean_above_location(given)
        else:
            self.scale = 1 / positive(given, "rate") if "rate" in given else positive(given, "scale")
        self.support = (self.location, np.inf)

    def from_normal(self, z: Array) -> Array:
        return self.location + self.scale * hazard(z)

    def to_normal(self, x: Array) -> Array:
        return from_log_hazard(np.log((x - self.location) / self.scale))

    def moments(self) -> tuple[Number, Number]:
        return self.location + self.scale, self.scale
