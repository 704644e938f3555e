"""Subset simulation: Pf = Pr{F_1} prod_j Pr{F_(j+1) | F_j}, over nested regions F_j = {g <= b_j}.

Each threshold b_j is the quantile of the level before that leaves one seed for each chain. The error comes from the
families of samples with a common ancestor, and not from the usual formula, which takes the levels to be independent.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from betaband.columns import Array, Mask

Margin = Callable[[Array], Array]
"""Maps standard normal samples, one a row, to values that are at most zero on failure and never NaN."""

_ACCEPTANCE = 0.44  # the best rate for a random walk in one dimension, which adaptive conditional sampling aims at
_FIRST_STEP = 0.6  # its usual starting value
_NONE_SEEN = 3.7  # -ln(0.025): the expected count at the upper end of a 95% interval, when none was seen
_CHAIN_CORRELATION = 10  # at worst, the samples of a chain are worth one


@dataclass(frozen=True)
class Level:
    """Samples of the standard normal, conditional on a region of the given probability."""

    u: Array
    margins: Array
    probability: float
    ancestors: NDArray[np.intp]  # the sample of the first level from which each descends
    stalled: bool = False  # the margin is flat here, so nothing shows the way on

    @property
    def failed(self) -> Mask:
        return self.margins <= 0

    @property
    def pf(self) -> float:
        return self.probability * float(np.mean(self.failed))

    @property
    def ceiling(self) -> float:
        """An upper limit on Pf where no sample failed, allowing for correlation within chains."""
        count = _NONE_SEEN if self.probability == 1 else _NONE_SEEN * _CHAIN_CORRELATION
        return min(1.0, self.probability * count / len(self.u))

    @property
    def cov(self) -> float:
        """Coefficient of variation of `pf`.

        Families of a common ancestor are independent, so their spread holds the correlation within and between levels.
        """
        shares = np.bincount(self.ancestors[self.failed]) / np.count_nonzero(self.failed)
        same_family = float(shares @ shares)
        return float(np.sqrt(max(same_family - 1 / len(self.u), 0) / max(1 - same_family, 0.1)))


def subset_simulation(
    margin: Margin, dimension: int, samples_per_level: int, rng: Generator, chain_length: int = 10, least: float = 1e-20
) -> Level:
    """Return the first level in which failure is common, or the last that could be reached above `least`."""
    chains = max(samples_per_level // chain_length, 2)
    u = rng.standard_normal((chains * chain_length, dimension))
    level, step_size = Level(u, margin(u), 1.0, np.arange(len(u))), _FIRST_STEP
    while np.count_nonzero(level.failed) < chains and level.probability > least:
        threshold = np.partition(level.margins, chains - 1)[chains - 1]
        if np.mean(level.margins <= threshold) > 0.5:  # a plateau: go on from what lies below it
            threshold = np.nextafter(threshold, -np.inf)
        inside = np.flatnonzero(level.margins <= threshold)
        if len(inside) == np.count_nonzero(level.failed):
            return Level(level.u, level.margins, level.probability, level.ancestors, stalled=len(inside) == 0)
        seeds = np.resize(rng.permutation(inside), chains)
        u, margins, step_size = _conditional_samples(
            margin, level.u[seeds], level.margins[seeds], threshold, step_size, chain_length, rng
        )
        probability = level.probability * len(inside) / len(level.u)
        level = Level(u, margins, probability, np.tile(level.ancestors[seeds], chain_length))
    return level


def _conditional_samples(
    margin: Margin, u: Array, margins: Array, threshold: float, step_size: float, length: int, rng: Generator
) -> tuple[Array, Array, float]:
    """Grow Markov chains below the threshold by adaptive conditional sampling.

    A proposal is the preconditioned Crank-Nicolson step sqrt(1 - s^2) u + s z, which keeps u standard normal.
    """
    spread = np.clip(u.std(axis=0), 0.05, 1.0) if len(u) >= 50 else np.ones(u.shape[1])
    states, values = [u], [margins]
    for step in range(1, length):
        noise = np.minimum(step_size * spread, 1.0)
        proposed = np.sqrt(1 - noise**2) * u + noise * rng.standard_normal(u.shape)
        found = margin(proposed)
        accepted = found <= threshold
        u, margins = np.where(accepted[:, None], proposed, u), np.where(accepted, found, margins)
        states.append(u)
        values.append(margins)
        step_size = min(step_size * float(np.exp(2 * (accepted.mean() - _ACCEPTANCE) / np.sqrt(step))), 5.0)
    return np.concatenate(states), np.concatenate(values), step_size
