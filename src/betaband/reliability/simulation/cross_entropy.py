"""An importance sampling density by the cross-entropy method, with a Gaussian mixture.

The density h that minimises the cross-entropy to the ideal one maximises sum_i w_i ln h(u_i) over failures u_i with
importance weights w_i. The usual method reaches the failures through intermediate thresholds. Here two searches supply
the first failures, and each fit uses all samples so far, weighted as one mixture (the balance heuristic).

The constants below change the variance of an estimate and how surely a region is found, never its expected value.
tests/reliability/simulation holds the regions that they must cope with.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.random import Generator

from betaband.columns import Array
from betaband.reliability.simulation.mixture import Mixture, effective_size
from betaband.reliability.simulation.mixture_fit import find_centres, fit_mixture
from betaband.reliability.simulation.scaled_sigma import CLUSTERS_UP_TO, further_regions
from betaband.reliability.simulation.subset_simulation import Level, Margin, subset_simulation
from betaband.uncertainty.normal_space import failure_probability

_COMMON = 0.2  # from this probability on, plain sampling is as good and its errors are binomial
_MOST_REFITS = 5
_CHAIN_LENGTH = 6  # shorter than in an estimate: more chains keep more regions alive
_BLIND_BETA = 6.0  # how far to look when the margin gives no hint: a Pf of 1e-9
_UNHIT_FACTOR = 10  # how far off the subset levels' Pf may be, for regions too small to be hit again
_SAMPLES_PER_COORDINATE = 12  # of each centre, in a refit; a mean is then known to 0.3 standard deviations
_MOST_GROWTH = 16  # of the sample, for the sake of many centres
_MOST_VALUES = 8_000_000  # of a grown sample, which binds from about 65 dimensions on
_ANCHORED_BELOW = 20  # effective samples for each coordinate of the anchors, below which a fit may lose one
_GOOD_FIRST_FIT, _GOOD_FIT = 6, 10  # samples drawn for each effective failure
_MOST_LOG_OPTIMISM = 3.0  # Akaike's estimate is of first order, and means nothing beyond this
_TEMPERING = 0.8  # the power to which the weights are raised, again and again


@dataclass(frozen=True)
class AdaptedDensity:
    """A sampling density, with the failures seen on the way to it; `weights` sum to a rough Pf."""

    density: Mixture
    failures: Array
    weights: Array
    ceiling: float = 1.0  # an upper limit on Pf, where no failure was found
    stalled: bool = False  # no failure was found, and the margin gave no hint of where to look

    @property
    def pf(self) -> float:
        return float(self.weights.sum())


def default_size(dimension: int) -> int:
    """Return the samples a step that are enough to place the components in this many dimensions."""
    return 2000 + 60 * dimension


def adapt_density(
    margin: Margin,
    dimension: int,
    rng: Generator,
    size: int | None = None,
    centres: Array | None = None,
    least: float = 1e-20,
) -> AdaptedDensity:
    """Return an importance sampling density for Pr{margin <= 0} that covers all the regions found.

    Two searches that fail in different ways look for regions: subset simulation follows the margin downhill, and
    samples with an inflated spread ignore its slope. Given `centres` replace the first. A step costs `size` samples;
    there is one for each decade of Pf and about four more.
    """
    size = size or default_size(dimension)
    plain = Mixture.standard(dimension)
    start, ceiling, stalled = None, 1.0, False
    given = np.empty((0, dimension)) if centres is None else centres
    if centres is not None:
        start, beta = Mixture.around(centres), float(np.linalg.norm(centres, axis=1).min())
        pf = failure_probability(beta) * max(beta, 1.0)  # the weights near a most probable point exceed Pf
    else:
        level = subset_simulation(margin, dimension, size, rng, _CHAIN_LENGTH, least)
        pf, ceiling, stalled = level.pf, level.ceiling, level.stalled
        if pf >= _COMMON:
            return AdaptedDensity(
                plain, level.u[level.failed], np.full(np.count_nonzero(level.failed), 1 / len(level.u))
            )
        beta = _BLIND_BETA if stalled else -float(scipy.special.ndtri(pf or ceiling))
        if pf:
            start, centres = _fit_level(level, rng)
    further = further_regions(margin, start, pf, beta, (2 * size, dimension), rng)
    if start is not None and centres is not None and len(further):
        start = Mixture.blend([start, Mixture.around(further)], [len(centres) + 1, len(further)])
        centres = np.concatenate([centres, further])
    elif len(further):
        start, centres = Mixture.around(further), further
    if start is None:
        return AdaptedDensity(plain, np.empty((0, dimension)), np.empty(0), ceiling, stalled)
    anchors = np.concatenate([given, further]) if dimension > CLUSTERS_UP_TO else None
    found = refine(margin, start, size, rng, centres, anchors)
    if not len(found.failures):  # the regions are too small to hit again
        return replace(found, ceiling=min(ceiling + _UNHIT_FACTOR * pf, 1.0), stalled=True)
    return replace(found, density=plain) if found.pf > 2 * _COMMON else found


def refine(
    margin: Margin,
    density: Mixture,
    size: int,
    rng: Generator,
    centres: Array | None = None,
    anchors: Array | None = None,
) -> AdaptedDensity:
    """Improve a density by sampling from it and refitting, until the failures are worth enough to trust the fit.

    Where a fit is too noisy to be trusted with every region, `anchors` keep their own components.
    """
    dimension = density.dimension
    coordinates = dimension * (1 if centres is None else len(centres))
    size = max(min(_SAMPLES_PER_COORDINATE * coordinates, _MOST_GROWTH * size, _MOST_VALUES // dimension), size)
    tried: list[Mixture] = []
    failures, weights = np.empty((0, dimension)), np.empty(0)
    for step in range(1, _MOST_REFITS + 1):
        u = density.draw(size, rng)
        tried.append(density)
        failures = np.concatenate([failures, u[margin(u) <= 0]])
        if not len(failures):
            continue
        weights = Mixture.blend(tried, [1.0] * step).weights(failures) / (step * size)
        tempered = _temper(weights, dimension)
        centres = find_centres(failures, tempered, rng, centres)
        density = _best_fit(failures, weights, tempered, centres)
        if anchors is not None and effective_size(weights) < _ANCHORED_BELOW * anchors.size:
            density = Mixture.blend([density, Mixture.around(anchors)], [2, 1])
        if effective_size(weights) > size / (_GOOD_FIRST_FIT if step == 1 else _GOOD_FIT):
            break
    return AdaptedDensity(density, failures, weights)


def refit(density: Mixture, failures: Array, weights: Array, rng: Generator) -> Mixture:
    """Return a density fitted to weighted failures, with a part of the old one for regions that they miss."""
    tempered = _temper(weights, density.dimension)
    centres = find_centres(failures, tempered, rng)
    fitted = Mixture.blend([_best_fit(failures, weights, tempered, centres), density], [4, 1])
    return fitted if _beats(fitted, centres.size, density, failures, weights) else density


def _best_fit(u: Array, weights: Array, tempered: Array, centres: Array) -> Mixture:
    """Return the mixture at these centres, or one Gaussian if that promises a smaller variance."""
    several = fit_mixture(u, tempered, centres)
    if len(centres) <= 2:
        return several
    one = fit_mixture(u, tempered, centres[:1])
    return several if _beats(several, centres.size, one, u, weights) else one


def _beats(fitted: Mixture, parameters: int, other: Mixture, u: Array, weights: Array) -> bool:
    """Compare the second moments of the weights, allowing by Akaike's rule for a fit's optimism on its own samples."""
    optimism = np.exp(min(2 * parameters / effective_size(weights), _MOST_LOG_OPTIMISM))
    return bool(optimism * (weights @ fitted.weights(u)) < weights @ other.weights(u))


def _fit_level(level: Level, rng: Generator) -> tuple[Mixture, Array]:
    u = level.u[level.failed]
    # In many dimensions chains mix slowly, and a family of samples is worth little more than one.
    families = effective_size(np.bincount(level.ancestors[level.failed]).astype(float))
    # In few dimensions they mix well, and a sample is worth up to 0.3 of an independent one.
    worth = max(families / len(u), min(0.3, 3 / u.shape[1] ** 2))
    centres = find_centres(u, np.ones(len(u)), rng, worth=worth)
    return fit_mixture(u, np.ones(len(u)), centres, worth), centres


def _temper(weights: Array, dimension: int) -> Array:
    """Flatten the weights until they are worth enough samples: a fit to a few heavy ones is mostly noise."""
    least = min(2 * dimension + 10, len(weights) / 4)  # enough for a covariance matrix, if there are that many
    # Truncated importance sampling caps the weights at sqrt(n) times their mean.
    weights = np.minimum(weights, np.sqrt(len(weights)) * weights.mean()) / weights.max()
    for _ in range(30):
        if effective_size(weights) >= least:
            break
        weights = weights**_TEMPERING
    return weights
