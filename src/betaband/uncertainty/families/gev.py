"""The generalised extreme value distribution: F = exp(-(1 + xi (x - location) / scale)^(-1 / xi)).

A positive xi is a heavy tail, and a negative one an upper bound. SciPy's `genextreme` has the opposite sign.
"""

import numpy as np
import scipy

from betaband.columns import Array
from betaband.uncertainty.families.base import Family, Parameters, positive, require
from betaband.uncertainty.families.frechet import log_second_moment
from betaband.uncertainty.normal_space import Number, from_log_hazard, log_hazard

_AS_GUMBEL = 1e-5  # for a smaller xi the formulae of the moments lose more digits than Gumbel's are off


class GeneralisedExtremeValue(Family):
    forms = ("location scale xi", "mean std xi")
    location_scale = True
    scale: Number
    location: Number

    def __init__(self, given: Parameters) -> None:
        self.xi = given["xi"]
        self._divisor = np.where(self.xi == 0, 1.0, self.xi)
        if "mean" in given:
            require(self.xi < 0.5, "xi", "from xi = 0.5 there is no finite std; give location and scale instead")
            mean, std = self._unit_moments()
            self.scale = positive(given, "std") / std
            self.location = given["mean"] - self.scale * mean
        else:
            self.location, self.scale = given["location"], positive(given, "scale")
        end = self.location - self.scale / self._divisor
        self.support = (np.where(self.xi > 0, end, -np.inf), np.where(self.xi < 0, end, np.inf))

    def from_normal(self, z: Array) -> Array:
        gumbel = -log_hazard(-z)
        with np.errstate(invalid="ignore"):
            unit = np.where(self.xi == 0, gumbel, np.expm1(self.xi * gumbel) / self._divisor)
        return np.asarray(self.location + self.scale * unit)

    def to_normal(self, x: Array) -> Array:
        unit = (x - self.location) / self.scale
        gumbel = np.where(self.xi == 0, unit, np.log1p(np.maximum(self.xi * unit, -1)) / self._divisor)
        return -from_log_hazard(-gumbel)

    def moments(self) -> tuple[Number, Number]:
        mean, std = self._unit_moments()
        return self.location + self.scale * mean, self.scale * std

    def _unit_moments(self) -> tuple[Array, Array]:
        first = np.where(self.xi < 1, scipy.special.gamma(1 - self.xi), np.inf)
        std = first * np.sqrt(np.abs(np.expm1(log_second_moment(self.xi)))) / np.abs(self._divisor)
        small = np.abs(self.xi) < _AS_GUMBEL
        return np.where(small, np.euler_gamma, (first - 1) / self._divisor), np.where(small, np.pi / 6**0.5, std)
