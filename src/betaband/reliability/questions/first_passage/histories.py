"""Histories of the variables over the steps of a lifetime, and the step at which each first fails.

Let z be one step's standard normal variables. The probability of a first failure at step j is

    E[ 1{g(z, t_j) <= 0} 1{no failure before j, on a history that arrives at z in step j} ].

A history that arrives at z is a free one, moved by Kriging: Z_k + rho(k, j) (z - Z_j). One z and one free history then
serve every step j, so the work grows with the number of steps, and not with its square. It is nearest to importance
sampling by elementary events, which draws one step for each sample.
"""

from collections.abc import Callable

import numpy as np
import scipy
from numpy.random import Generator

from betaband.columns import Array, Mask, Rows
from betaband.study.time import Time
from betaband.uncertainty.inputs import Inputs

Fails = Callable[[Array], Mask]
"""For points of standard normal space, whether each fails: a row for each version of the margin, as for its band."""

_FORGOTTEN = 1e-3  # a correlation below this moves a history by too little to change a probability
_FOLLOWED = 8  # steps of history that are followed back for each failure, on average
_VALUES_AT_ONCE = 1 << 20


class Histories:
    def __init__(self, inputs: Inputs, time: Time) -> None:
        self.steps, self.column = len(time.times), inputs.random.index(time.name)
        self._scores = inputs.marginal(time.name).to_normal(np.array(time.times))
        self._processes = inputs.transform.processes
        steps = np.arange(self.steps)
        self._remembered = np.min(
            [steps, *((p.correlation > _FORGOTTEN).argmax(axis=1) for p in self._processes)], axis=0
        )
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
        return np.searchsorted(scipy.special.ndtri(np.arange(1, self.steps) / self.steps), u[:, self.column])

    def through(self, z: Array, rng: Generator) -> Array:
        """Return whole histories, a step to a row, that pass through each z in the step that its time names."""
        rows, steps = np.arange(len(z)), self.step_of(z)
        u = np.repeat(z[:, None], self.steps, axis=1)
        u[..., self.column] = scipy.special.ndtri((np.arange(self.steps) + rng.random(u.shape[:2])) / self.steps)
        for process in self._processes:
            free = process.draw(len(z), rng)
            lacking = z[:, process.column] - free[rows, steps]
            u[..., process.column] = free + process.correlation[steps] * lacking[:, None]
        u[rows, steps] = z
        return u.reshape(-1, z.shape[1])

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
        free = [process.draw(len(z), rng) for process in self._processes]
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
        for process, history in zip(self._processes, free, strict=False):
            u[:, process.column] = history.ravel()
        return fails(u).reshape(-1, len(z), self.steps)

    def _arriving(self, fails: Fails, z: Array, free: list[Array], rows: Rows, steps: Rows, earlier: Rows) -> Mask:
        """The `earlier` steps of the histories that arrive at these rows of z in these steps."""
        found = []
        for part in np.array_split(np.arange(len(rows)), 1 + len(rows) // self._at_once):
            i, j, k = rows[part], steps[part], earlier[part]
            u = self.at(z[i], k)
            for process, history in zip(self._processes, free, strict=True):
                u[:, process.column] = history[i, k] + process.correlation[k, j] * (
                    z[i, process.column] - history[i, j]
                )
            found.append(fails(u))
        return np.concatenate(found, axis=1)
