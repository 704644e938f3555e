"""The beta distribution between `lower` and `upper`."""

import numpy as np
import scipy

from betaband.columns import Array
from betaband.uncertainty.families.base import Family, Parameters, by_tail, ends, positive, require
from betaband.uncertainty.normal_space import Number, from_tails


class Beta(Family):
    forms = ("mean std [lower] [upper]", "alpha beta [lower] [upper]", "a b [lower] [upper]")

    def __init__(self, given: Parameters) -> None:
        self.support = self.lower, upper = ends(given)
        self.width = upper - self.lower
        if "mean" in given:
            mean = (given["mean"] - self.lower) / self.width
            require((mean > 0) & (mean < 1), "mean", "mean must lie between lower and upper (by default 0 and 1)")
            total = mean * (1 - mean) / (positive(given, "std") / self.width) ** 2 - 1
            require(total > 0, "std", "std must be less than sqrt((mean - lower) * (upper - mean))")
            self.a, self.b = mean * total, (1 - mean) * total
        else:
            self.a, self.b = (positive(given, key) for key in (("a", "b") if "a" in given else ("alpha", "beta")))

    def from_normal(self, z: Array) -> Array:
        return self.lower + self.width * by_tail(z, _quantile, _upper_quantile, self.a, self.b)

    def to_normal(self, x: Array) -> Array:
        unit = np.clip((x - self.lower) / self.width, 0, 1)
        return from_tails(scipy.special.betainc(self.a, self.b, unit), scipy.special.betaincc(self.a, self.b, unit))

    def moments(self) -> tuple[Number, Number]:
        mean = self.a / (self.a + self.b)
        return self.lower + self.width * mean, self.width * np.sqrt(mean * (1 - mean) / (self.a + self.b + 1))


def _quantile(a: Array, b: Array, p: Array) -> Array:
    found = scipy.special.betaincinv(a, b, p)
    lost = np.isnan(found)  # SciPy's root finder gives up at tiny p, where the leading term of the series is exact
    found[lost] = np.exp((np.log(p[lost] * a[lost]) + scipy.special.betaln(a[lost], b[lost])) / a[lost])
    return np.asarray(found)


def _upper_quantile(a: Array, b: Array, p: Array) -> Array:
    return 1 - _quantile(b, a, p)
