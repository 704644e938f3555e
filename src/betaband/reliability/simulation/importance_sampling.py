"""Importance sampling to a target coefficient of variation."""

import math
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
from numpy.random import Generator

from betaband.columns import Array
from betaband.reliability.simulation.intervals import binomial_interval, lognormal_interval
from betaband.reliability.simulation.subset_simulation import Margin

_BATCH = 1 << 15
_KEPT_FAILURES = 4000
_OVERSHOOT = 1.1  # on the samples that the target seems to need, so that one more batch usually reaches it
_MOST_GROWTH = 8  # of the sample in one step, since an early coefficient of variation may be far off


class Density(Protocol):
    """Something to sample from in place of the standard normal."""

    @property
    def is_standard(self) -> bool: ...
    def draw(self, count: int, rng: Generator) -> Array: ...
    def weights(self, u: Array) -> Array: ...


@dataclass
class Integral:
    """Running sums of the weighted failure indicator, and the first failures."""

    binomial: bool
    samples: int = 0
    hits: int = 0
    total: float = 0.0
    squares: float = 0.0
    failures: list[Array] = field(default_factory=list)
    weights: list[Array] = field(default_factory=list)

    @property
    def pf(self) -> float:
        return min(self.total / self.samples, 1.0)

    @property
    def cov(self) -> float:
        if not self.squares:
            return math.inf
        return math.sqrt(max(self.squares / self.total**2 - 1 / self.samples, 0))

    @property
    def interval(self) -> tuple[float, float]:
        """The 95% confidence interval."""
        if self.binomial:
            return binomial_interval(self.hits, self.samples)
        return lognormal_interval(self.pf, self.cov) if self.squares else (0.0, 1.0)

    @property
    def first_failures(self) -> tuple[Array, Array]:
        """The samples, one a row, and their weights."""
        return np.concatenate(self.failures), np.concatenate(self.weights)

    def add(self, margin: Margin, density: Density, count: int, rng: Generator) -> None:
        u = density.draw(count, rng)
        failures = u[margin(u) <= 0]
        weights = np.ones(len(failures)) if self.binomial else density.weights(failures)
        room = max(_KEPT_FAILURES - self.hits, 0)
        self.failures.append(failures[:room].copy())
        self.weights.append(weights[:room].copy())
        self.samples += count
        self.hits += len(failures)
        self.total += float(weights.sum())
        self.squares += float(weights @ weights)


def integrate(
    margin: Margin, density: Density, rng: Generator, cov: float, least: int, most: int, begun: Integral | None = None
) -> Integral:
    """Sample until the coefficient of variation is at most `cov`, with between `least` and `most` samples."""
    integral, wanted = begun or Integral(density.is_standard), min(least, most)
    while True:
        while integral.samples < wanted:
            integral.add(margin, density, min(wanted - integral.samples, _BATCH), rng)
        if integral.cov <= cov or integral.samples >= most:
            return integral
        growth = min(_OVERSHOOT * (integral.cov / cov) ** 2, _MOST_GROWTH)
        wanted = min(math.ceil(integral.samples * growth), most)
