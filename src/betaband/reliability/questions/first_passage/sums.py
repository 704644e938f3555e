"""Importance sampling of first failures, for many spans of time at once."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from betaband.columns import Array, Mask, Rows
from betaband.reliability.questions.first_passage.histories import Fails, Histories
from betaband.reliability.simulation.mixture import Mixture

_KEPT = 4000  # samples, whose failures show what drives each step


class Sums:
    """Running sums. Each has a row for each version of the margin, and a column for each span or step."""

    def __init__(self, histories: Histories, fails: Fails, density: Mixture, spans: Rows) -> None:
        """A span is the steps from its first number up to, and without, its second."""
        self._histories, self._fails, self._density, self._spans = histories, fails, density, spans
        self.samples = 0
        self._totals: list[Array] = [np.zeros(1)] * 5
        self._kept: list[tuple[Array, Array, Mask, NDArray[np.float32]]] = []

    def extend(self, samples: int, rng: Generator) -> "Sums":
        """Sample until there are this many."""
        while (count := min(samples - self.samples, self._histories.batch)) > 0:
            z = self._density.draw(count, rng)
            weights = self._density.weights(z)
            failed, first = self._histories.first_failures(self._fails, z, rng)
            so_far = np.concatenate([np.zeros((*first.shape[:2], 1)), np.cumsum(first, axis=2)], axis=2)
            scores = so_far[..., self._spans[:, 1]] - so_far[..., self._spans[:, 0]]
            added = weights @ scores, weights**2 @ scores**2, weights @ first, weights @ failed, weights**2 @ failed
            self._totals = [total + more for total, more in zip(self._totals, added, strict=True)]
            if self.samples < _KEPT:
                self._kept.append((z, weights, failed[0], scores[0].astype(np.float32)))
            self.samples += count
        return self

    @property
    def pf(self) -> Array:
        """Of a first failure in each span."""
        return np.clip(self._totals[0] / self.samples, 0, 1)

    @property
    def std(self) -> Array:
        return np.sqrt(np.maximum(self._totals[1] - self._totals[0] ** 2 / self.samples, 0)) / self.samples

    @property
    def first(self) -> Array:
        """The probability of a first failure in each step."""
        return self._totals[2] / self.samples

    @property
    def failing(self) -> Array:
        """The probability of failing in each step, whatever came before."""
        return self._totals[3] / self.samples

    @property
    def effective_failures(self) -> Array:
        """How many unweighted failures those of each step are worth."""
        return np.asarray(self._totals[3] ** 2 / np.maximum(self._totals[4], 1e-300))

    def failures(self, step: int) -> tuple[Array, Array]:
        """Return some samples that fail in this step, and their weights."""
        parts = [(z[failed[:, step]], weights[failed[:, step]]) for z, weights, failed, _ in self._kept]
        return np.concatenate([z for z, _ in parts]), np.concatenate([weights for _, weights in parts])

    def scores(self) -> tuple[Array, Array, Array]:
        """Return the first samples, their weights, and their scores in each span."""
        z, weights, _, scores = (np.concatenate(parts, dtype=float) for parts in zip(*self._kept, strict=True))
        return z, weights, scores
