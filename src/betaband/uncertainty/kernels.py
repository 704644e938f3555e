"""Correlation as a function of distance, in correlation lengths."""

import math

import numpy as np

from betaband.columns import Array


def correlation(kernel: str, distance: Array) -> Array:
    if kernel == "exponential":
        return np.exp(-distance)
    if kernel == "gaussian":
        return np.exp(-(distance**2))
    scaled = math.sqrt(5) * distance
    return np.asarray((1 + scaled + scaled**2 / 3) * np.exp(-scaled))
