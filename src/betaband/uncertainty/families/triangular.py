"""The triangular distribution; symmetric when given by its moments or without a mode."""

import math

import numpy as np
import scipy

from betaband.columns import Array
from betaband.uncertainty.families.base import Family, Parameters, ends, positive, require
from betaband.uncertainty.normal_space import Number, from_tails


class Triangular(Family):
    forms = ("lower upper [mode]", "mean std")
    location_scale = True

    def __init__(self, given: Parameters) -> None:
        if "mean" in given:
            half = math.sqrt(6) * positive(given, "std")
            lower, upper = given["mean"] - half, given["mean"] + half
        else:
            lower, upper = ends(given)
        mode = given.get("mode", (lower + upper) / 2)
        require((lower <= mode) & (mode <= upper), "mode", "mode must lie between lower and upper")
        self.support = (lower, upper)
        self.peak = (mode - lower) / (upper - lower)

    def from_normal(self, z: Array) -> Array:
        lower, upper = self.support
        below, above = scipy.special.ndtr(z), scipy.special.ndtr(-z)
        rising = np.where(z < 0, below < self.peak, above >= 1 - self.peak)
        return np.where(
            rising,
            lower + (upper - lower) * np.sqrt(below * self.peak),
            upper - (upper - lower) * np.sqrt(above * (1 - self.peak)),
        )

    def to_normal(self, x: Array) -> Array:
        lower, upper = self.support
        left, right = (x - lower) / (upper - lower), (upper - x) / (upper - lower)
        rising = (left < self.peak) | (self.peak == 1)
        tail = np.where(rising, left**2, right**2) / np.where(rising, self.peak, 1 - self.peak)
        return from_tails(np.where(rising, tail, 1 - tail), np.where(rising, 1 - tail, tail))

    def moments(self) -> tuple[Number, Number]:
        lower, upper = self.support
        width = upper - lower
        return lower + width * (1 + self.peak) / 3, width * np.sqrt((1 - self.peak + self.peak**2) / 18)
