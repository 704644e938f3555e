"""A sampling density made of the user's own distributions for chosen variables."""

import numpy as np
from numpy.random import Generator

from betaband.columns import Array
from betaband.uncertainty.inputs import Inputs
from betaband.uncertainty.marginal import Marginal
from betaband.uncertainty.normal_space import failure_probability

_EDGE = 12.0  # a draw beyond the variable's support is put here, where it has no weight
_STEP = 1e-4


class GivenDensity:
    """The chosen variables are drawn independently from `laws`; the others follow their own law, given those."""

    is_standard = False

    def __init__(self, inputs: Inputs, laws: dict[str, Marginal], fixed: dict[str, float]) -> None:
        self._pairs = [(inputs.marginal(name, fixed), law) for name, law in laws.items()]
        scores = inputs.transform.scores(np.eye(len(inputs.random)), fixed)
        self._to_scores = np.array([scores[name] for name in laws])
        self._correlation = self._to_scores @ self._to_scores.T

    def draw(self, count: int, rng: Generator) -> Array:
        u = rng.standard_normal((count, self._to_scores.shape[1]))
        drawn = [own.to_normal(law.from_normal(rng.standard_normal(count))) for own, law in self._pairs]
        lacking = np.clip(drawn, -_EDGE, _EDGE) - self._to_scores @ u.T
        return np.asarray(u + np.linalg.solve(self._correlation, lacking).T @ self._to_scores)

    def weights(self, u: Array) -> Array:
        scores = self._to_scores @ u.T
        logs = -np.sum(scores * np.linalg.solve(self._correlation, scores), axis=0) / 2
        logs -= np.linalg.slogdet(self._correlation)[1] / 2
        with np.errstate(all="ignore"):
            for score, (own, law) in zip(scores, self._pairs, strict=True):
                below, at, above = (law.to_normal(own.from_normal(score + step)) for step in (-_STEP, 0, _STEP))
                logs += at**2 / 2 - np.log((above - below) / (2 * _STEP))
            return np.where((np.abs(scores) < _EDGE - _STEP).all(axis=0) & np.isfinite(logs), np.exp(logs), 0.0)

    def unseen(self) -> float:
        """Return a bound on the probability of the values that are never drawn."""
        ends = [(own.to_normal(law.support[0]), own.to_normal(law.support[1])) for own, law in self._pairs]
        return sum(failure_probability(-float(lower)) + failure_probability(float(upper)) for lower, upper in ends)
