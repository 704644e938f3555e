"""A load over time: one that is present only in some periods, and the extreme of several periods.

Together they are the model of Ferry Borges and Castanheta: F_max = (1 - p + p F)^n for a positive load.
"""

import numpy as np
import scipy

from betaband.columns import Array
from betaband.uncertainty.families.base import Law, Parameters, positive, require
from betaband.uncertainty.normal_space import Number, from_log_hazard, from_tails, log_hazard

PERIOD_KEYS = ("present", "maximum_of", "minimum_of")


def over_periods(law: Law, given: Parameters) -> Law:
    """Return the law with those of `PERIOD_KEYS` that are given applied to it."""
    require("maximum_of" not in given or "minimum_of" not in given, "minimum_of", "give maximum_of or minimum_of")
    if "present" in given:
        share = positive(given, "present")
        require(share <= 1, "present", "present is a probability, so at most 1; write 0.3 for 30%")
        law = _Intermittent(law, share)
    for key, sign in (("maximum_of", 1), ("minimum_of", -1)):
        if key in given:
            require(np.isfinite(given[key]), key, f"{key} must be a finite number")
            law = _Extreme(law, positive(given, key), sign)
    return law


class _Intermittent(Law):
    """The law with probability `share`, and otherwise zero. The score of zero is the median of its stretch."""

    def __init__(self, law: Law, share: Number) -> None:
        self._law, self._share = law, share
        lower, upper = law.support
        self.support = (np.minimum(lower, 0), np.maximum(upper, 0))

    def from_normal(self, z: Array) -> Array:
        below, above = (scipy.special.ndtr(side * z) / self._share for side in (1, -1))
        negative, positive_ = self._tails(np.zeros(()))
        is_negative = below < negative
        tail = np.clip(np.where(is_negative, below, above), np.finfo(float).tiny, 1)
        score = np.where(self._share < 1, np.where(is_negative, 1, -1) * scipy.special.ndtri(tail), z)
        absent = ~is_negative & (above >= positive_) & (self._share < 1)
        return np.where(absent, 0.0, self._law.from_normal(np.where(absent, 0.0, score)))

    def to_normal(self, x: Array) -> Array:
        below, above = self._tails(x)
        absent = 1 - self._share
        return from_tails(
            self._share * below + absent * np.heaviside(x, 0.5), self._share * above + absent * np.heaviside(-x, 0.5)
        )

    def moments(self) -> tuple[Number, Number] | None:
        mean, std = self._law.moments() or (np.nan, np.nan)
        return self._share * mean, np.sqrt(self._share * (std**2 + (1 - self._share) * mean**2))

    def _tails(self, x: Array) -> tuple[Array, Array]:
        score = self._law.to_normal(x)
        return scipy.special.ndtr(score), scipy.special.ndtr(-score)


class _Extreme(Law):
    """The greatest (sign 1) or least (sign -1) of `count` independent values; the count need not be whole."""

    def __init__(self, law: Law, count: Number, sign: int) -> None:
        self._law, self._log_count, self._sign = law, np.log(count), sign
        self.support = law.support

    def from_normal(self, z: Array) -> Array:
        return self._law.from_normal(self._raised(z, -self._log_count))

    def to_normal(self, x: Array) -> Array:
        return self._raised(self._law.to_normal(x), self._log_count)

    def moments(self) -> tuple[Number, Number] | None:
        return None if np.isfinite(np.broadcast_arrays(*self._law.moments() or (0,))).all() else (np.nan, np.nan)

    def _raised(self, z: Array, log_power: Number) -> Array:
        """Return the score whose probability on the side away from the extreme is that of z to this power."""
        return -self._sign * from_log_hazard(log_hazard(-self._sign * z) + log_power)
