"""Histories of the variables over the steps of a lifetime, and the step at which each first fails.

Let z be one step's standard normal variables. The probability of a first failure at step j is

    E[ 1{g(z, t_j) <= 0} 1{no failure before j, on a history that arrives at z in step j} ].

A history that arrives at z is a free one, moved by Kriging: Z_k + rho(k, j) (z - Z_j). One z and one free history then
serve every step j, so the work grows with the number of steps, and not with its square. It is nearest to importance
sampling by elementary events, which draws one step for each sample.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from betaband.columns import Array, Mask
from betaband.study.time import Time
from betaband.study.variables import Random
from betaband.uncertainty.inputs import Inputs
from betaband.uncertainty.kernels import correlation

Rows = NDArray[np.intp]
Fails = Callable[[Array], Mask]
"""For points of standard normal space, whether each fails: a row for each version of the margin, as for its band."""

_FORGOTTEN = 1e-3  # a correlation below this moves a history by too little to change a probability
_FOLLOWED = 8  # steps of history that are followed back for each failure, on average
_VALUES_AT_ONCE = 1 << 20


@dataclass(frozen=True, eq=False)
class _Pace:
    """How one variable changes."""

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


def _pace(column: int, variable: Random, time: Time) -> _Pace:
    steps = np.arange(len(time.times))
    if variable.field is not None:
        lags = np.abs(steps[:, None] - steps) * time.step / np.asarray(variable.field.correlation_length)
        return _Pace(column, correlation(variable.field.kernel, lags), None)
    periods = steps // min(time.steps_in(variable.renewed or time.to) or 1, len(steps))
    return _Pace(column, periods[:, None] == periods, periods)


class Histories:
    def __init__(self, inputs: Inputs, time: Time) -> None:
        self.steps, self.column = len(time.times), inputs.random.index(time.name)
        self._scores = inputs.marginal(time.name).to_normal(np.array(time.times))
        self._paces = [
            _pace(column, variable.declared, time)
            for column, variable in enumerate(inputs.variables.values())
            if variable.declared.varies_in_time
        ]
        steps = np.arange(self.steps)
        self._remembered = np.min([steps, *((p.correlation > _FORGOTTEN).argmax(axis=1) for p in self._paces)], axis=0)
        """For each step, the first whose variables tell anything of its own."""
        self._chance = np.minimum(_FOLLOWED / np.maximum(steps - self._remembered, 1), 1.0)
        self._at_once = max(_VALUES_AT_ONCE // len(inputs.random), 1)
        self.batch = max(self._at_once // self.steps, 16)
        """How many samples to take at a time."""

    def at(self, z: Array, steps: Rows | int) -> Array:
        """Return the points with their time at these steps."""
        u = z.copy()
        u[:, self.column] = self._scores[steps]
        return u

    def step_of(self, u: Array) -> Rows:
        return np.searchsorted((self._scores[1:] + self._scores[:-1]) / 2, u[:, self.column])

    def first_failures(self, fails: Fails, z: Array, rng: Generator) -> tuple[Mask, Array]:
        """Return whether each z fails in each step, and an unbiased score for its being the first failure.

        Both have the shape (versions of the margin, samples, steps).
        """
        failed = self._throughout(fails, z, [])
        rows = np.flatnonzero(failed.any(axis=(0, 2)))
        first = np.zeros(failed.shape)
        if len(rows):
            first[:, rows] = self._unprecedented(fails, z[rows], failed[:, rows], rng)
        return failed, first

    def _unprecedented(self, fails: Fails, z: Array, failed: Mask, rng: Generator) -> Array:
        free = [pace.draw(len(z), rng) for pace in self._paces]
        in_history = self._throughout(fails, z, free) if free else failed
        standing = np.cumsum(in_history, axis=2) == in_history  # until the step before
        remembers = self._remembered < np.arange(self.steps)
        rows, steps = np.nonzero(failed.any(axis=0) & remembers)
        if not len(rows):
            return (failed & standing).astype(float)
        # Most failures of a slow variable go on from the step before, which is cheap to see.
        onset = failed.copy()
        onset[:, rows, steps] &= ~self._arriving(fails, z, free, rows, steps, steps - 1)
        first = (onset & standing).astype(float)
        # The free history stands in for the others. A random few are followed back, and correct that without bias.
        rows, steps = np.nonzero(onset.any(axis=0) & remembers & (rng.random(onset.shape[1:]) < self._chance))
        if len(rows):
            since = self._remembered[steps]
            lengths = steps - since
            starts, each = np.cumsum(lengths) - lengths, np.repeat(np.arange(len(rows)), lengths)
            earlier = since[each] + np.arange(len(each)) - starts[each]
            before = self._arriving(fails, z, free, rows[each], steps[each], earlier)
            truly = standing[:, rows, since] & ~np.logical_or.reduceat(before, starts, axis=1)
            first[:, rows, steps] += ((onset[:, rows, steps] & truly) - first[:, rows, steps]) / self._chance[steps]
        return first

    def _throughout(self, fails: Fails, z: Array, free: list[Array]) -> Mask:
        """Every step, with the variables that change taken from the `free` histories if there are any."""
        u = np.repeat(z, self.steps, axis=0)
        u[:, self.column] = np.tile(self._scores, len(z))
        for pace, history in zip(self._paces, free, strict=False):
            u[:, pace.column] = history.ravel()
        return fails(u).reshape(-1, len(z), self.steps)

    def _arriving(self, fails: Fails, z: Array, free: list[Array], rows: Rows, steps: Rows, earlier: Rows) -> Mask:
        """The `earlier` steps of the histories that arrive at these rows of z in these steps."""
        found = []
        for part in np.array_split(np.arange(len(rows)), 1 + len(rows) // self._at_once):
            i, j, k = rows[part], steps[part], earlier[part]
            u = self.at(z[i], k)
            for pace, history in zip(self._paces, free, strict=True):
                u[:, pace.column] = history[i, k] + pace.correlation[k, j] * (z[i, pace.column] - history[i, j])
            found.append(fails(u))
        return np.concatenate(found, axis=1)
