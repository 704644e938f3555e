"""Pick a batch of runs that together remove the most doubt."""

import numpy as np

from betaband.columns import Array, Columns, join, matrix, take
from betaband.reliability.adaptive.survey import Survey
from betaband.surrogates.learned import Learned
from betaband.surrogates.regression import squared_distances

CANDIDATES = 600


def pick(found: list[Survey], surrogate: Learned, made: Columns, count: int, rng: np.random.Generator) -> Array:
    """Rows of new points. Each is the candidate whose error tells most about the errors of all the others."""
    doubt = np.concatenate([each.doubt / max(each.scale, 0.1 * each.upper) for each in found])
    wanted = min(max(CANDIDATES, 2 * count), np.count_nonzero(doubt))
    if not wanted:
        return np.empty((0, len(surrogate.inputs)))
    drawn = rng.choice(len(doubt), wanted, replace=False, p=doubt / doubt.sum())
    x = matrix(take(join([each.points for each in found]), drawn), surrogate.inputs)
    # A sample with a small share had only a small chance to be drawn, and so stands for others like it.
    worth = np.maximum(doubt[drawn], (doubt.sum() - doubt[drawn].sum()) / wanted)

    old = matrix(made, surrogate.inputs)
    middle, width = old.mean(axis=0), old.std(axis=0)
    z = (x - middle) / width
    apart, clear = squared_distances(z, z), squared_distances(z, (old - middle) / width).min(axis=1)
    links = _links(found, surrogate, x, apart, clear)
    free, chosen = clear > 1e-10, []
    while len(chosen) < count and free.any():
        gains = sum(worth @ link**2 / np.maximum(np.diag(link), 1e-6) for link in links)
        best = int(np.argmax(np.where(free, gains, -1)))
        for link in links:
            link -= np.outer(link[best], link[best] / max(link[best, best], 1e-6))
        free &= apart[best] > 1e-10
        chosen.append(best)
    return x[chosen]


def _links(found: list[Survey], surrogate: Learned, x: Array, apart: Array, clear: Array) -> list[Array]:
    """Correlations between the errors at the candidates: Kriging's own, or else one that fades with distance."""
    names = sorted({name for each in found for name in each.case.target.fits})
    own = [link for name in names[:8] if (link := surrogate.fits[name].error_correlation(x)) is not None]
    if own and surrogate.failures is None:
        return own
    return [np.exp(-apart / max(float(np.median(apart)) / 2, float(np.median(clear)), 1e-12))]
