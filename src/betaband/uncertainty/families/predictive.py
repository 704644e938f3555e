"""The law of a further value, given test results: the Bayesian predictive law with no prior knowledge.

The prior is flat in the location and in the logarithm of the scale. A fractile of the predictive law is then exceeded
exactly as often as it should be, over repeated series of tests. For a normal law it is that of EN 1990 Annex D.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np
import scipy

from betaband.columns import Array
from betaband.uncertainty.families.base import Law, ParameterError, Parameters, positive, require
from betaband.uncertainty.families.normal import Normal
from betaband.uncertainty.families.student_t import StudentT
from betaband.uncertainty.normal_space import Number, from_log_hazard, from_tails, hazard

LEAST_RESULTS = 3  # as in EN 1990 Annex D with unknown scatter
_LARGEST_LOG = 100.0  # few results give tails so heavy that their exponential would overflow
_BOX_SPREADS = 8.0  # with 3 results, the tail probability of a design's usual box lies hundreds of these out
_TABLE_REACH = 10.0  # in normal scores
_NEGLIGIBLE_LOG = 60.0  # scales whose posterior density is this far below its peak carry less than 1e-23


@dataclass(frozen=True)
class Paper:
    """The probability paper of a family: y = sign * (x or log x) follows the `base` law, shifted and stretched."""

    base: Literal["normal", "gumbel", "exponential"]
    logarithmic: bool = False
    sign: int = 1

    def straightened(self, x: Array) -> Array:
        return self.sign * (np.log(x) if self.logarithmic else x)

    def restored(self, y: Array) -> Array:
        return np.exp(np.clip(self.sign * y, -_LARGEST_LOG, _LARGEST_LOG)) if self.logarithmic else self.sign * y


PAPERS = {
    "normal": Paper("normal"),
    "lognormal": Paper("normal", logarithmic=True),
    "gumbel": Paper("gumbel"),
    "gumbel_min": Paper("gumbel", sign=-1),
    "frechet": Paper("gumbel", logarithmic=True),
    "weibull": Paper("gumbel", logarithmic=True, sign=-1),
    "exponential": Paper("exponential"),
}
KNOWN_SCATTER = {"normal": ("std", "cov"), "lognormal": ("cov", "log_std")}


class Predictive(Law):
    """Raises `ParameterError` for results from which this family cannot be learnt."""

    def __init__(self, family: str, results: Sequence[float], given: Parameters) -> None:
        _check(family, np.array(results), known_scatter=bool(given))
        self._paper = paper = PAPERS[family]
        y = paper.straightened(np.array(results))
        self._centre, self._spread = float(y.mean()), float(y.std())
        self.support = (0.0 if paper.logarithmic or paper.base == "exponential" else -np.inf, np.inf)
        inflation = np.sqrt(1 + 1 / len(y))
        self._law: Law
        if given:
            self._law = Normal({"mean": y.mean(), "std": known_std(paper, y, given) * inflation})
        elif paper.base == "normal":
            self._law = StudentT({"df": len(y) - 1.0, "location": y.mean(), "scale": y.std(ddof=1) * inflation})
        else:
            self._law = _gumbel_predictive(tuple(y)) if paper.base == "gumbel" else _Lomax(y.sum(), len(y))

    def from_normal(self, z: Array) -> Array:
        return self._paper.restored(self._law.from_normal(self._paper.sign * z))

    def to_normal(self, x: Array) -> Array:
        return self._paper.sign * self._law.to_normal(self._paper.straightened(x))

    def moments(self) -> tuple[Number, Number] | None:
        known = self._law.moments()
        if not self._paper.logarithmic:
            return known if known is not None else (np.nan, np.nan)
        return None if isinstance(self._law, Normal) else (np.nan, np.nan)

    def plausible(self) -> tuple[float, float]:
        """Return the range beyond which a design of experiments would waste its runs on the heavy tails."""
        if isinstance(self._law, Normal | _Lomax):
            return -np.inf, np.inf
        ends = self._paper.restored(self._centre + _BOX_SPREADS * self._spread * np.array([-1, 1]))
        return float(ends.min()), float(ends.max())


def known_std(paper: Paper, y: Array, given: Parameters) -> Number:
    """Return the standard deviation of the straightened results that the study states."""
    (key,) = given
    if key != "cov":
        return positive(given, key)
    return np.sqrt(np.log1p(positive(given, key) ** 2)) if paper.logarithmic else positive(given, key) * abs(y.mean())


def _check(family: str, results: Array, known_scatter: bool) -> None:
    paper, least = PAPERS[family], 1 if known_scatter else LEAST_RESULTS
    instead = "give the scatter as well, by cov" if family in KNOWN_SCATTER else "give the parameters instead"
    if len(results) < least:
        needed = f"too few test results: there are {len(results)}, and at least {least} are needed"
        raise ParameterError("data", f"{needed}. Add more{'' if known_scatter else f', or {instead}'}")
    if (paper.logarithmic or paper.base == "exponential") and results.min() <= 0:
        found = f"the test result {results.min():g} is zero or negative, and a {family} law has only positive values"
        raise ParameterError("data", f"{found}. Correct it, or use a normal or gumbel law")
    equal = f"the test results are all equal ({results[0]:g}), so they say nothing of the scatter"
    require(known_scatter or np.ptp(results) > 1e-12 * abs(results[0]), "data", f"{equal}. Add digits, or {instead}")


class _Lomax(Law):
    """The predictive law of an exponential variable: 1 - F = (1 + x / total)^-count."""

    def __init__(self, total: float, count: int) -> None:
        self._total, self._count = total, count

    def from_normal(self, z: Array) -> Array:
        return np.asarray(self._total * np.expm1(hazard(z) / self._count))

    def to_normal(self, x: Array) -> Array:
        return from_log_hazard(np.log(self._count * np.log1p(x / self._total)))


class _Tabulated(Law):
    """A law whose scores are known at centre + spread * sinh(t), a spacing that follows tails of any weight."""

    def __init__(self, centre: float, spread: float, t: Array, scores: Array) -> None:
        self._centre, self._spread = centre, spread
        self._forth: Any = scipy.interpolate.CubicSpline(scores, t)
        self._back: Any = scipy.interpolate.CubicSpline(t, scores)

    def from_normal(self, z: Array) -> Array:
        return np.asarray(self._centre + self._spread * np.sinh(self._forth(np.clip(z, *self._forth.x[[0, -1]]))))

    def to_normal(self, x: Array) -> Array:
        return np.asarray(self._back(np.clip(np.arcsinh((x - self._centre) / self._spread), *self._back.x[[0, -1]])))


@lru_cache(maxsize=64)
def _gumbel_predictive(results: tuple[float, ...]) -> Law:
    """The location is integrated out in closed form, and the scale s by the trapezoid rule in its logarithm.

    With S = sum exp(-y_i / s): F(y) = E[(1 + exp(-y / s) / S)^-n], and log s has the density s^(1-n) S^-n, for
    results that are centred.
    """
    centre, spread, count = float(np.mean(results)), float(np.std(results)), len(results)
    y, ends = (np.array(results) - centre) / spread, (-8.0, 40.0)
    for _ in range(3):  # each pass narrows the grid to where the density lies
        log_scale = np.linspace(*ends, 301)
        log_sum = np.array([scipy.special.logsumexp(-y / scale) for scale in np.exp(log_scale)])
        log_density = (1 - count) * log_scale - count * log_sum
        kept = np.flatnonzero(log_density > log_density.max() - _NEGLIGIBLE_LOG)
        ends = (log_scale[max(kept[0] - 1, 0)], log_scale[min(kept[-1] + 1, len(log_scale) - 1)])
    weights, t = scipy.special.softmax(log_density), np.linspace(-25, 25, 2001)
    log_below = -count * np.logaddexp(0, -np.sinh(t)[:, None] * np.exp(-log_scale) - log_sum)
    scores = from_tails(np.exp(log_below) @ weights, -np.expm1(log_below) @ weights)
    inside = np.abs(scores) < _TABLE_REACH
    return _Tabulated(centre, spread, t[inside], scores[inside])
