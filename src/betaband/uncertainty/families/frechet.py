"""The Fréchet (type II extreme value) distribution of maxima: F = exp(-((x - location) / scale)^-shape)."""

import numpy as np
import scipy

from betaband.columns import Array
from betaband.uncertainty.families.base import Family, Parameters, bisect, mean_above_location, positive, require
from betaband.uncertainty.normal_space import Number, from_log_hazard, log_hazard


class Frechet(Family):
    forms = ("mean std [location]", "shape scale [location]")

    def __init__(self, given: Parameters) -> None:
        self.location = given.get("location", 0.0)
        self.support = (self.location, np.inf)
        if "mean" in given:
            distance = mean_above_location(given)
            cov = positive(given, "std") / distance
            require((cov > 1e-5) & (cov < 100), "std", "a Fréchet law needs std / mean between 1e-5 and 100")
            self.shape: Number = 1 / bisect(lambda inverse: log_second_moment(inverse) - np.log1p(cov**2), 0.0, 0.5)
            self.scale = distance / scipy.special.gamma(1 - 1 / self.shape)
        else:
            self.shape, self.scale = positive(given, "shape"), positive(given, "scale")

    def from_normal(self, z: Array) -> Array:
        return np.asarray(self.location + self.scale * np.exp(-log_hazard(-z) / self.shape))

    def to_normal(self, x: Array) -> Array:
        return -from_log_hazard(-self.shape * np.log((x - self.location) / self.scale))

    def moments(self) -> tuple[Number, Number]:
        distance = np.where(self.shape > 1, self.scale * scipy.special.gamma(1 - 1 / self.shape), np.inf)
        return self.location + distance, distance * np.sqrt(np.expm1(log_second_moment(1 / self.shape)))


def log_second_moment(xi: Number) -> Array:
    """Return log(1 + cov^2) of E^-xi, where E is a unit exponential variable. It is infinite from xi = 1/2."""
    finite = np.where(np.less(xi, 0.5), xi, 0)
    found = scipy.special.gammaln(1 - 2 * finite) - 2 * scipy.special.gammaln(1 - finite)
    return np.where(np.less(xi, 0.5), found, np.inf)
