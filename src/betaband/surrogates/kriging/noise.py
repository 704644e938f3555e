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
NOISE_SHARE = 1 / 3  # of the errors' size, that the pairs must show; five pairs show less of pure noise once in 40
_KEPT = 0.8  # the quantile to which greater differences are cut, so that one pair in five may lie across a jump
_WINSORISED = 1.165  # the root mean square of differences of standard normal numbers, when cut so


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
    """The standard deviation of the noise, from the winsorised differences. Their median would scatter too much."""
    if pairs.shape[1] < LEAST_PAIRS:
        return 0.0
    differences = np.abs(residuals[pairs[0]] - residuals[pairs[1]])
    cut = np.minimum(differences, np.quantile(differences, _KEPT, method="lower"))
    return float(np.sqrt(np.mean(cut**2))) / _WINSORISED
