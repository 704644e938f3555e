"""How the standard normal variables of the transform change from one step of a lifetime to the next."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from betaband.columns import Array, Rows
from betaband.study.time import Time
from betaband.study.variables import Random
from betaband.uncertainty.kernels import correlation


@dataclass(frozen=True, eq=False)
class Process:
    """One variable over time. A renewed one is a process that is constant within each of its periods."""

    column: int
    correlation: Array  # between every two steps
    periods: Rows | None  # of a renewed variable: the number of the period in which each step lies

    @cached_property
    def _factor(self) -> Array:
        variances, shapes = np.linalg.eigh(self.correlation)
        kept = variances > 1e-10 * variances[-1]
        return np.asarray((shapes[:, kept] * np.sqrt(variances[kept])).T)

    def draw(self, count: int, rng: Generator) -> Array:
        if self.periods is not None:
            return rng.standard_normal((count, self.periods[-1] + 1))[:, self.periods]
        return rng.standard_normal((count, len(self._factor))) @ self._factor


def process(column: int, variable: Random, time: Time) -> Process:
    steps = np.arange(len(time.times))
    if variable.field is not None:
        lags = np.abs(steps[:, None] - steps) * time.step / np.asarray(variable.field.correlation_length)
        return Process(column, correlation(variable.field.kernel, lags), None)
    periods = steps // min(time.steps_in(variable.renewed or time.to) or 1, len(steps))
    return Process(column, periods[:, None] == periods, periods)
