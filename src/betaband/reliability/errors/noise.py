"""How far the errors of a surrogate fitted to noisy runs average out in Pf.

To first order the error of Pf is sum_j m_j e_j, over the samples j in the band with their probabilities m_j and errors
e_j. The band takes all e_j to be alike. With their correlations rho, its width shrinks by the root of the mean rho.
That rests on Kriging's model of the errors, so it is done only where close pairs of runs have shown them to be noise.
"""

import numpy as np

from betaband.columns import Array, Columns, take
from betaband.surrogates.base import Surrogate

SAMPLES = 200  # they give the mean correlation to about 0.01
COMMON_SHARE = 0.05  # of the error's variance, that is taken to be alike everywhere whatever the model says


def coherence(surrogate: Surrogate, points: Columns, undecided: Array) -> float:
    """The factor on the band of Pf. `undecided` is each point's probability if it is within the band, and else zero."""
    rough, total = surrogate.inexact, float(undecided.sum())
    if not rough or not total > 0 or not surrogate.noise.keys() >= set(rough):
        return 1.0
    rows = np.searchsorted(np.cumsum(undecided)[:-1], total * (np.arange(SAMPLES) + 0.5) / SAMPLES)
    if np.isfinite(surrogate.border_score(chosen := take(points, rows))).any():
        return 1.0
    correlations = surrogate.error_correlations(chosen, rough, len(rough))
    if len(correlations) < len(rough):
        return 1.0
    mean = max(0.0, *(float(each.mean()) for each in correlations))
    return float(np.sqrt(COMMON_SHARE + (1 - COMMON_SHARE) * mean))
