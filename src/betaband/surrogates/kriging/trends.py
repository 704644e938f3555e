"""The trends that Kriging may use. One that is picked from the runs can be picked again without some of them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from betaband.columns import Array, Mask
from betaband.surrogates.fit import TrainingSet
from betaband.surrogates.kriging.max_affine import fit_max_affine
from betaband.surrogates.polynomials.forward_selection import Selection, forward_selection
from betaband.surrogates.polynomials.least_squares import Basis, basis, determines

SPARE_RUNS = 4  # beyond the trend's terms
MOST_MAX_AFFINE_INPUTS = 30  # variables


@dataclass(frozen=True)
class Trend:
    training: TrainingSet
    terms: Basis
    description: str
    pick: Callable[[Array, Array], Basis] | None = None
    _folds: dict[bytes, Basis] = field(default_factory=dict, init=False)

    @property
    def usable(self) -> bool:
        return len(self.terms) <= len(self.training.y) - SPARE_RUNS and determines(self.terms(self.training.z))

    def without(self, out: Mask) -> Basis:
        """The terms that the other runs alone would lead to."""
        if (key := out.tobytes()) not in self._folds:
            z, t = self.training.z[~out], self.training.t[~out]
            terms = self.pick(z, t) if self.pick else self.terms
            if len(terms) >= len(t) or not determines(terms(z)):
                terms = _sparse(Basis(terms.powers), z, t)
            self._folds[key] = terms
        return self._folds[key]


def constant(training: TrainingSet) -> Trend:
    return Trend(training, basis(training.x.shape[1], 0, 0), "constant")


def linear(training: TrainingSet) -> Trend:
    return Trend(training, basis(training.x.shape[1], 1, 1), "linear")


def chaos(found: list[tuple[TrainingSet, Selection]]) -> list[Trend]:
    trends = [
        Trend(training, chosen.terms, f"{len(chosen.terms)}-term chaos", partial(_sparse, chosen.pool))
        for training, chosen in found
    ]
    return [trend for trend in trends if len(trend.terms) > 1 and trend.usable]


def max_affine(training_sets: list[TrainingSet]) -> list[Trend]:
    """The best envelope of planes on any of the scales, if it has more than one."""
    if training_sets[0].x.shape[1] > MOST_MAX_AFFINE_INPUTS:
        return []
    found = [(training, fit_max_affine(training.z, training.t, sign)) for training in training_sets for sign in (1, -1)]
    training, best = min(found, key=lambda pair: pair[1].score / 2 + pair[0].log_stretch)
    if best.trend.planes is None:
        return []
    trend = Trend(
        training, best.trend, f"{len(best.trend.planes)}-plane", lambda z, t: fit_max_affine(z, t, best.sign).trend
    )
    return [trend] if trend.usable else []


def _sparse(pool: Basis, z: Array, t: Array) -> Basis:
    return forward_selection(pool, z, t).terms
