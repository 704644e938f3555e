"""The learning function: pick a batch of runs that together most reduce the probability that is misclassified.

A candidate's gain is sum_j m_j rho_j^2, over all candidates j, where m_j is the misclassified probability that j stands
for and rho_j the correlation of their errors. That is stepwise uncertainty reduction, with the variance removed in
place of the exact expected gain. After each pick the correlations are conditioned on it, which spreads the batch.
"""

import numpy as np

from betaband.columns import Array, Columns, matrix
from betaband.learning.pf_bands import PfBand
from betaband.surrogates.base import Surrogate
from betaband.surrogates.regression import squared_distances

CANDIDATES = 600  # their correlation matrix is updated for each pick
MOST_RESPONSES = 8  # whose own correlations are used
SETTLED = 1e-3  # of its variance is left to a candidate that the batch has all but settled
SAME_POINT = 1e-10  # squared distance, in standard deviations of the runs
WIDEST = 10.0  # times Pf: a wider band counts as this wide, so that no one band takes every run


def pick(
    surrogate: Surrogate,
    confirming: list[PfBand],
    wanting: list[PfBand],
    count: int,
    made: Columns,
    rng: np.random.Generator,
) -> Array:
    """Rows of `count` new points: one on the limit state of each of `confirming`, and the rest where they gain most."""
    if not count:
        return np.empty((0, len(surrogate.inputs)))
    bands, names = list(dict.fromkeys(confirming + wanting)), surrogate.inputs
    size = max(CANDIDATES, 2 * count) // len(bands) + 10
    offers = [_candidates(each, names, size, rng) for each in bands]
    x, misclassified, worth = (np.concatenate(part) for part in zip(*offers, strict=True))
    if not len(x):
        return x
    owner = np.repeat(np.arange(len(bands)), [len(rows) for rows, *_ in offers])
    old = matrix(made, names)
    z, old = ((rows - old.mean(axis=0)) / old.std(axis=0) for rows in (x, old))
    apart, from_runs = squared_distances(z, z), squared_distances(z, old).min(axis=1)
    correlations = _error_correlations(surrogate, bands, x) or [_by_distance(apart, from_runs)]
    free, chosen = from_runs > SAME_POINT, []
    for turn in range(count):
        allowed = free & (owner == bands.index(confirming[turn])) if turn < len(confirming) else free
        if not allowed.any():
            continue
        gains = np.sum([misclassified @ rho**2 / np.maximum(np.diag(rho), SETTLED) for rho in correlations], axis=0)
        best = int(np.argmax(np.where(allowed, worth * gains, -1)))
        for rho in correlations:
            rho -= np.outer(rho[best], rho[best] / max(rho[best, best], SETTLED))
            np.clip(rho, -1, 1, out=rho)  # rounding can leave the matrix indefinite
        free &= apart[best] > SAME_POINT
        chosen.append(best)
    return x[chosen]


def _candidates(band: PfBand, names: tuple[str, ...], size: int, rng: np.random.Generator) -> tuple[Array, ...]:
    """Samples drawn in proportion to their misclassified probability, what each then stands for, and their worth."""
    wrong = band.misclassified / max(band.upper / band.scale / WIDEST, 1)
    shares = wrong / max(wrong.sum(), 1e-300)
    if not (size := min(size, int(np.count_nonzero(shares > 1e-12)))):
        return np.empty((0, len(names))), np.empty(0), np.empty(0)
    drawn = rng.choice(len(wrong), size, replace=False, p=shares / shares.sum())
    undrawn = wrong.sum() - wrong[drawn].sum()
    return matrix(band.candidates, names)[drawn], np.maximum(wrong[drawn], undrawn / size), band.worth[drawn]


def _error_correlations(surrogate: Surrogate, bands: list[PfBand], x: Array) -> list[Array]:
    read = [name for each in bands for name in surrogate.only(each.bound.event.problem.names_read).responses]
    points = dict(zip(surrogate.inputs, x.T, strict=True))
    return surrogate.error_correlations(points, dict.fromkeys(read), MOST_RESPONSES)


def _by_distance(apart: Array, from_runs: Array) -> Array:
    """A Gaussian correlation, for a surrogate that knows none. Its length is that of the gaps between points."""
    return np.exp(-apart / max(np.median(apart) / 2, np.median(from_runs), SAME_POINT))
