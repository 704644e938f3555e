"""Tell a solver's noise from a poor fit, by pairs of runs that lie very close together.

A nugget takes up both. But only noise averages out, so only noise may be left out of the band. Between close runs
a smooth response barely changes, however badly it is fitted, while noise changes as much as between any two.
"""

import numpy as np
import scipy
from numpy.typing import NDArray

from betaband.columns import Array

CLOSE = 0.05  # standard deviations of the runs
LEAST_PAIRS = 5
NOISE_SHARE = 1 / 3  # of the errors' size, that the pairs must show; five pairs show less of pure noise once in 25
_MEDIAN_DIFFERENCE = 0.954  # of two standard normal numbers


def close_pairs(z: Array) -> NDArray[np.intp]:
    """Two rows of indices. No run is in two pairs."""
    pairs: list[tuple[int, int]] = []
    taken: set[int] = set()
    for pair in sorted(scipy.spatial.KDTree(z).query_pairs(CLOSE)):
        if taken.isdisjoint(pair):
            pairs.append(pair)
            taken.update(pair)
    return np.reshape(pairs, (-1, 2)).T.astype(np.intp)


def noise_between(pairs: NDArray[np.intp], residuals: Array) -> float:
    """The standard deviation of the noise. It is from the median, so that a pair across a jump does not count."""
    if pairs.shape[1] < LEAST_PAIRS:
        return 0.0
    return float(np.median(np.abs(residuals[pairs[0]] - residuals[pairs[1]]))) / _MEDIAN_DIFFERENCE
