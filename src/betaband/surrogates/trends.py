"""The trends that Kriging may use. One that is picked from the runs can be picked again without some of them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

from betaband.columns import Array, Mask
from betaband.surrogates.facets import fit_facets
from betaband.surrogates.fit import Sample
from betaband.surrogates.polynomial import Basis, basis, determines
from betaband.surrogates.sparse import Selection, forward_selection

SPARE_RUNS = 4  # beyond the trend's terms
MOST_FACETED = 30  # variables


@dataclass(frozen=True)
class Trend:
    sample: Sample
    terms: Basis
    description: str
    pick: Callable[[Array, Array], Basis] | None = None
    _folds: dict[bytes, Basis] = field(default_factory=dict, init=False)

    @property
    def usable(self) -> bool:
        return len(self.terms) <= len(self.sample.y) - SPARE_RUNS and determines(self.terms(self.sample.z))

    def without(self, out: Mask) -> Basis:
        """The terms that the other runs alone would lead to."""
        if (key := out.tobytes()) not in self._folds:
            z, t = self.sample.z[~out], self.sample.t[~out]
            terms = self.pick(z, t) if self.pick else self.terms
            if len(terms) >= len(t) or not determines(terms(z)):
                terms = _sparse(Basis(terms.powers), z, t)
            self._folds[key] = terms
        return self._folds[key]


def constant(sample: Sample) -> Trend:
    return Trend(sample, basis(sample.x.shape[1], 0, 0), "constant")


def linear(sample: Sample) -> Trend:
    return Trend(sample, basis(sample.x.shape[1], 1, 1), "linear")


def chaos(found: list[tuple[Sample, Selection]]) -> list[Trend]:
    trends = [
        Trend(sample, chosen.terms, f"{len(chosen.terms)}-term chaos", partial(_sparse, chosen.pool))
        for sample, chosen in found
    ]
    return [trend for trend in trends if len(trend.terms) > 1 and trend.usable]


def faceted(samples: list[Sample]) -> list[Trend]:
    """The best envelope of planes on any of the scales, if it has more than one."""
    if samples[0].x.shape[1] > MOST_FACETED:
        return []
    found = [(sample, fit_facets(sample.z, sample.t, sign)) for sample in samples for sign in (1, -1)]
    sample, best = min(found, key=lambda pair: pair[1].score / 2 + pair[0].log_stretch)
    if best.trend.planes is None:
        return []
    trend = Trend(sample, best.trend, f"{len(best.trend.planes)}-plane", lambda z, t: fit_facets(z, t, best.sign).trend)
    return [trend] if trend.usable else []


def _sparse(pool: Basis, z: Array, t: Array) -> Basis:
    return forward_selection(pool, z, t).terms
