"""The Weibull distribution of minima, optionally shifted to start at `location`."""

import numpy as np
import scipy

from betaband.columns import Array
from betaband.uncertainty.families.base import Family, Parameters, mean_above_location, positive, require
from betaband.uncertainty.normal_space import Number, from_log_hazard, log_hazard


class Weibull(Family):
    forms = ("mean std [location]", "shape scale [location]")

    def __init__(self, given: Parameters) -> None:
        self.location = given.get("location", 0.0)
        self.support = (self.location, np.inf)
        if "mean" in given:
            distance = mean_above_location(given)
            cov = positive(given, "std") / distance
            require((cov > 1e-5) & (cov < 100), "std", "a Weibull law needs std / mean between 1e-5 and 100")
            self.shape = _shape(cov)
            self.scale = distance / scipy.special.gamma(1 + 1 / self.shape)
        else:
            self.shape, self.scale = positive(given, "shape"), positive(given, "scale")

    def from_normal(self, z: Array) -> Array:
        return np.asarray(self.location + self.scale * np.exp(log_hazard(z) / self.shape))

    def to_normal(self, x: Array) -> Array:
        return from_log_hazard(self.shape * np.log((x - self.location) / self.scale))

    def moments(self) -> tuple[Number, Number]:
        distance = self.scale * scipy.special.gamma(1 + 1 / self.shape)
        return self.location + distance, distance * np.sqrt(np.expm1(_log_second_moment(1 / self.shape)))


def _log_second_moment(inverse_shape: Number) -> Array:
    """Return log(1 + cov^2)."""
    return np.asarray(scipy.special.gammaln(1 + 2 * inverse_shape) - 2 * scipy.special.gammaln(1 + inverse_shape))


def _shape(cov: Number) -> Number:
    """Solve for the shape by Newton's method on logarithms, in which the relation is nearly straight."""
    target = np.log(np.log1p(cov**2))
    inverse: Number = np.sqrt(np.log1p(cov**2))
    for _ in range(7):
        value = _log_second_moment(inverse)
        slope = 2 * inverse * (scipy.special.digamma(1 + 2 * inverse) - scipy.special.digamma(1 + inverse)) / value
        inverse = inverse * np.exp((target - np.log(value)) / slope)
    return 1 / inverse
