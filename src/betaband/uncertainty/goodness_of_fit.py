"""How well a family fits test results: the probability plot, and the Anderson-Darling test."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from betaband.columns import Array
from betaband.uncertainty.families import build
from betaband.uncertainty.families.base import Law, bisect
from betaband.uncertainty.families.periods import PERIOD_KEYS
from betaband.uncertainty.families.predictive import PAPERS, Paper, known_std
from betaband.uncertainty.marginal import Marginal

LEAST_TESTED = 5  # fewer results show nothing of a law's shape
# For each base law: the statistic that 1 in 20 samples of the law itself exceed, and its factor for n results.
# The tests check these rates by simulation.
_CRITICAL = {
    "normal": (0.752, lambda n: 1 + 0.75 / n + 2.25 / n**2),
    "gumbel": (0.757, lambda n: 1 + 0.2 / math.sqrt(n)),
    "exponential": (1.321, lambda n: 1 + 0.6 / n),
}
_CONTRADICTED = 0.01  # a stated scatter is doubted if results this scattered have a smaller probability under it


@dataclass(frozen=True)
class Fit:
    """The results in ascending order, and the law that fits them best on the family's probability paper."""

    family: str
    results: Array
    law: Law

    @property
    def scores(self) -> Array:
        paper = PAPERS[self.family]
        return paper.sign * self.law.to_normal(paper.straightened(self.results))

    def value_at(self, scores: Array) -> Array:
        paper = PAPERS[self.family]
        return paper.restored(self.law.from_normal(paper.sign * scores))

    @property
    def expected(self) -> Array:
        """The normal scores of the results' ranks, by Blom's plotting position."""
        count = len(self.results)
        return np.asarray(scipy.special.ndtri((np.arange(1, count + 1) - 0.375) / (count + 0.25)))

    @property
    def misfit(self) -> float:
        """A^2 = -n - sum (2i - 1) (log F_i + log(1 - F_(n+1-i))) / n, as a multiple of its critical value."""
        count, log_below = len(self.results), scipy.special.log_ndtr
        statistic = (
            -count - np.arange(1, 2 * count, 2) @ (log_below(self.scores) + log_below(-self.scores[::-1])) / count
        )
        critical, factor = _CRITICAL[PAPERS[self.family].base]
        return float(statistic * factor(count) / critical)

    @property
    def is_bad(self) -> bool:
        return len(self.results) >= LEAST_TESTED and self.misfit > 1


def fit(family: str, results: Array) -> Fit | None:
    """Return None if the results have no scatter, or cannot come from this family."""
    paper, results = PAPERS[family], np.sort(results)
    if np.ptp(results) == 0 or (results[0] <= 0 and (paper.logarithmic or paper.base == "exponential")):
        return None
    y = paper.straightened(results)
    return Fit(family, results, build(paper.base, _estimated(paper, y), {}))


def _estimated(paper: Paper, y: Array) -> dict[str, float]:
    if paper.base != "gumbel":
        return {"mean": y.mean()} | ({"std": y.std(ddof=1)} if paper.base == "normal" else {})
    scale = float(bisect(lambda s: s - y.mean() + scipy.special.softmax(-y / s) @ y, 0.0, float(np.ptp(y))))
    return {"location": -scale * (scipy.special.logsumexp(-y / scale) - math.log(len(y))), "scale": scale}


def scatter_is_contradicted(law: Marginal) -> bool:
    """Return whether the results scatter more than the study says that they do, by the chi-squared test."""
    given = {key: value for key, value in law.parameters.items() if key not in PERIOD_KEYS}
    paper = PAPERS[law.family]
    y = paper.straightened(np.array(law.lists["data"]))
    if not given or len(y) < 2:
        return False
    return bool(scipy.special.chdtrc(len(y) - 1, len(y) * y.var() / known_std(paper, y, given) ** 2) < _CONTRADICTED)
