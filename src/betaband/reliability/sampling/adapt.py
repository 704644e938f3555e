"""Find where a margin fails, and a density from which to sample there."""

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.random import Generator

from betaband.columns import Array
from betaband.reliability.sampling.descent import Margin, descend
from betaband.reliability.sampling.fit import find_centres, fit_mixture
from betaband.reliability.sampling.mixture import Mixture, effective_size

_COMMON = 0.2  # from this probability on, plain sampling is as good and its errors are binomial
_MOST_REFITS = 5


@dataclass(frozen=True)
class Adapted:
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


def adapt(
    margin: Margin, dimension: int, rng: Generator, size: int | None = None, centres: Array | None = None
) -> Adapted:
    """Return an importance sampling density for Pr{margin <= 0} that covers all the regions found.

    Two searches that fail in different ways look for regions: subset simulation follows the margin downhill, and
    samples with an inflated spread ignore its slope. Given `centres` replace the first. A step costs `size` samples;
    there is one for each decade of Pf and about four more.
    """
    size = size or default_size(dimension)
    nothing = Adapted(Mixture.standard(dimension), np.empty((0, dimension)), np.empty(0))
    if centres is not None:
        beta = float(np.linalg.norm(centres, axis=1).min())
    else:
        level = descend(margin, dimension, size, rng, chain_length=6)
        failures = level.u[level.failed]
        weights = np.full(len(failures), level.probability / len(level.u))
        if level.pf >= _COMMON:
            return Adapted(nothing.density, failures, weights)
        beta = 6.0 if level.stalled else -float(scipy.special.ndtri(level.pf or level.ceiling))
        centres = find_centres(failures, np.ones(len(failures)), rng, worth=0.3) if len(failures) else failures
        nothing = Adapted(nothing.density, nothing.failures, nothing.weights, level.ceiling, level.stalled)
    scouted = _scout(margin, dimension, size, beta, rng)
    if len(scouted):
        centres = np.concatenate([centres, find_centres(scouted, np.ones(len(scouted)), rng)])
    if not len(centres):
        return nothing
    found = refine(margin, Mixture.around(centres), size, rng)
    if not len(found.failures):  # the regions are too small for unit Gaussians to hit
        return Adapted(found.density, found.failures, found.weights, nothing.ceiling, stalled=True)
    return Adapted(nothing.density, found.failures, found.weights) if found.pf > 2 * _COMMON else found


def refine(margin: Margin, density: Mixture, size: int, rng: Generator) -> Adapted:
    """Improve a density by sampling from it and refitting, until the failures are worth enough to trust the fit."""
    tried: list[Mixture] = []
    failures, weights = np.empty((0, density.dimension)), np.empty(0)
    centres = None
    for step in range(1, _MOST_REFITS + 1):
        u = density.draw(size, rng)
        tried.append(density)
        failures = np.concatenate([failures, u[margin(u) <= 0]])
        if not len(failures):
            continue
        weights = Mixture.blend(tried, [1.0] * step).weights(failures) / (step * size)
        tempered = np.minimum(weights, np.sqrt(len(weights)) * weights.mean()) / weights.max()
        centres = find_centres(failures, tempered, rng, centres)
        density = fit_mixture(failures, tempered, centres)
        if effective_size(weights) > size / (4 if step == 1 else 8):
            break
    return Adapted(density, failures, weights)


def _scout(margin: Margin, dimension: int, size: int, beta: float, rng: Generator) -> Array:
    """Return failures among inflated samples, the least inflated first: they lie in the regions that matter."""
    reach = beta + 2  # a region beyond this adds nothing, and the model may not be defined there
    scales = np.linspace(max(1.0, reach / 4), max(1.5, reach / 2), 2 * size)
    u = np.clip(rng.standard_normal((len(scales), dimension)) * scales[:, None], -reach, reach)
    return np.asarray(u[margin(u) <= 0][: size // 4])
