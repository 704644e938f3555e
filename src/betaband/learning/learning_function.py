"""Pick a batch of runs that together remove the most doubt."""

import numpy as np

from betaband.columns import Array, Columns, matrix
from betaband.learning.pf_bands import Survey
from betaband.surrogates.regression import squared_distances

CANDIDATES = 600
MOST_LINKED = 8  # responses whose own correlations are used
KNOWN = 1e-3  # of its variance is left to a candidate that the batch has all but settled
SAME_POINT = 1e-10  # squared distance, in standard deviations of the runs


def pick(visits: list[Survey], wanting: list[Survey], count: int, made: Columns, rng: np.random.Generator) -> Array:
    """Rows of `count` new points: one on the limit state of each visit, and the rest wherever they serve best.

    Each is the candidate whose error tells most about the errors of all the others.
    """
    found = list(dict.fromkeys(visits + wanting))
    names = found[0].case.target.surrogate.inputs
    offers = [_candidates(each, names, max(CANDIDATES, 2 * count) // len(found) + 10, rng) for each in found]
    x, worth = (np.concatenate(part) for part in zip(*offers, strict=True))
    if not len(x):
        return x
    owner = np.repeat(np.arange(len(found)), [len(rows) for rows, _ in offers])
    old = matrix(made, names)
    z, old = ((rows - old.mean(axis=0)) / old.std(axis=0) for rows in (x, old))
    apart, clear = squared_distances(z, z), squared_distances(z, old).min(axis=1)
    links = _own_links(found, x) or [np.exp(-apart / max(np.median(apart) / 2, np.median(clear), SAME_POINT))]
    free, chosen = clear > SAME_POINT, []
    for turn in range(count):
        allowed = free & (owner == found.index(visits[turn])) if turn < len(visits) else free
        if not allowed.any():
            continue
        gains = np.sum([worth @ link**2 / np.maximum(np.diag(link), KNOWN) for link in links], axis=0)
        best = int(np.argmax(np.where(allowed, gains, -1)))
        for link in links:
            link -= np.outer(link[best], link[best] / max(link[best, best], KNOWN))
            np.clip(link, -1, 1, out=link)  # rounding can leave the matrix indefinite
        free &= apart[best] > SAME_POINT
        chosen.append(best)
    return x[chosen]


def _candidates(survey: Survey, names: tuple[str, ...], size: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Samples drawn in proportion to their doubt, and the doubt that each stands for."""
    doubt = survey.doubt / max(0.1 * survey.upper / survey.scale, 1)  # so that no one wide band takes every run
    shares = doubt / max(doubt.sum(), 1e-300)
    if not (size := min(size, int(np.count_nonzero(shares > 1e-12)))):
        return np.empty((0, len(names))), np.empty(0)
    drawn = rng.choice(len(doubt), size, replace=False, p=shares / shares.sum())
    return matrix(survey.points, names)[drawn], np.maximum(doubt[drawn], (doubt.sum() - doubt[drawn].sum()) / size)


def _own_links(found: list[Survey], x: Array) -> list[Array]:
    """Kriging's correlations between the errors at the candidates. They know nothing of where runs fail."""
    if found[0].case.target.surrogate.failures:
        return []
    fits = {name: fit for each in found for name, fit in each.case.target.fits.items() if not fit.exact}
    return [link for fit in list(fits.values())[:MOST_LINKED] if (link := fit.error_correlation(x)) is not None]
