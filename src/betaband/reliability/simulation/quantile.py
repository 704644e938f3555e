"""A low quantile of a margin, by importance sampling."""

import numpy as np
from numpy.random import Generator

from betaband.columns import Array
from betaband.reliability.simulation.cross_entropy import adapt_density, default_size, refine
from betaband.reliability.simulation.mixture import Mixture
from betaband.reliability.simulation.subset_simulation import Margin

_BLUR = 0.06  # the quantile is averaged over this much of log p, to iron out the steps between samples
_COMMON = 0.02  # of a sample: the deepest level that it has enough samples beyond to fit a density
_MOST_LEVELS = 15  # which reach a probability far below any that is asked for


def weighted_quantile(margins: Array, weights: Array, probability: float) -> float:
    """Return the value below which the weights sum to `probability`."""
    order = np.argsort(margins)
    below = np.cumsum(weights[order]) - weights[order] / 2
    levels = probability * np.exp(_BLUR * (1 - probability) * np.linspace(-1, 1, 41))
    return float(np.interp(levels, below, margins[order]).mean())


def quantile_density(margin: Margin, probability: float, start: Mixture, rng: Generator) -> Mixture:
    """Step down through common quantiles to the wanted one, as the cross-entropy method does, then search round it."""
    density, size, level = start, default_size(start.dimension), 0.0

    def shifted(u: Array) -> Array:
        return margin(u) - level

    for _ in range(_MOST_LEVELS):
        u = density.draw(size, rng)
        margins = margin(u)
        wanted = weighted_quantile(margins, density.weights(u) / size, probability)
        level = max(wanted, float(np.quantile(margins, _COMMON)))
        if level == wanted:
            break
        density = refine(shifted, density, size, rng).density
    return adapt_density(shifted, start.dimension, rng).density


def bounded(margins: Array, least_reach: float) -> Array:
    """Put infinite margins as far out as the farthest of the others, so that they can be averaged."""
    reach = np.abs(margins[np.isfinite(margins)]).max(initial=least_reach)
    return np.asarray(np.clip(margins, -reach, reach))
