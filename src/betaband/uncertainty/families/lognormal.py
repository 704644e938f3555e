"""The lognormal distribution, optionally shifted to start at `location`."""

import numpy as np

from betaband.columns import Array
from betaband.uncertainty.families.base import Family, Parameters, mean_above_location, positive, require
from betaband.uncertainty.normal_space import Number


class Lognormal(Family):
    forms = ("mean std [location]", "log_mean log_std [location]")
    log_mean: Number
    log_std: Number

    def __init__(self, given: Parameters) -> None:
        self.location = given.get("location", 0.0)
        self.support = (self.location, np.inf)
        if "mean" in given:
            distance, self.std = mean_above_location(given), positive(given, "std")
            self.log_std = np.sqrt(np.log1p((self.std / distance) ** 2))
            self.log_mean = np.log(distance) - self.log_std**2 / 2
            self.mean = given["mean"]
        else:
            self.log_mean, self.log_std = given["log_mean"], positive(given, "log_std")
            require(
                np.abs(self.log_mean) + self.log_std**2 < 700,
                "log_mean",
                "log_mean and log_std describe the logarithm, and these overflow; did you mean `mean` and `std`?",
            )
            distance = np.exp(self.log_mean + self.log_std**2 / 2)
            self.mean, self.std = self.location + distance, distance * np.sqrt(np.expm1(self.log_std**2))

    def from_normal(self, z: Array) -> Array:
        return np.asarray(self.location + np.exp(self.log_mean + self.log_std * z))

    def to_normal(self, x: Array) -> Array:
        return np.asarray((np.log(x - self.location) - self.log_mean) / self.log_std)

    def moments(self) -> tuple[Number, Number]:
        return self.mean, self.std
