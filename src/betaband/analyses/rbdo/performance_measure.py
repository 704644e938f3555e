"""The performance measure approach: a reliability target as a constraint that an optimiser can work with.

Pf <= p says the same as: the p-quantile of the margin is above zero. That quantile is the better constraint, since it
still has a slope where Pf is 0 or 1. The usual approach finds it by inverse FORM. Here it is taken from one fixed
weighted sample, on which it is smooth in the design and needs no flat limit state. The imprecise values that were worst
at any design so far are all kept, as in the method of outer approximations.
"""

from dataclasses import replace

import numpy as np
import scipy
from numpy.random import Generator

from betaband.columns import Array
from betaband.reliability.bounds.coordinate_search import COARSE, MEDIUM, minimise
from betaband.reliability.bounds.envelope import point_at
from betaband.reliability.bounds.events import bound_event
from betaband.reliability.case import Case
from betaband.reliability.event import Event, midpoints
from betaband.reliability.problem import Problem
from betaband.reliability.questions.pool import Curve, Pool
from betaband.reliability.questions.quantile import tail_of
from betaband.reliability.simulation.cross_entropy import default_size
from betaband.reliability.simulation.mixture import Mixture

_BLUR = 0.03  # of the margin's spread; it raises Pf by a few per cent, alike at all designs
_FIRST_GUESS = 1e-3
_FOCUS_RANGE = (1e-12, 0.5)  # a Pf beyond these is as good as 0 or 1 to an objective
_SEARCH_SAMPLES = 1000
_MOST_WORST = 6


class PerformanceMeasure:
    """The performance measure of one limit state, or of the system, in units of the margin's spread."""

    def __init__(self, problem: Problem, name: str, pf: float, rng: Generator) -> None:
        self.name, self.pf = name, pf
        event = bound_event(problem, Case(name), "fixed", upper=True)
        self._event, self._rng = replace(event, per_sample={}, overall=event.ranges), rng
        self._worst = [midpoints(event.ranges)]
        self._densities = [Mixture.standard(event.dimension)]
        self._scale = 1.0
        self.resample(default_size(event.dimension))

    def __call__(self, design: dict[str, float]) -> float:
        return min(map(self._quantile, self._curves(design))) / self._scale

    def focus(self, design: dict[str, float], samples: int) -> None:
        """Find the worst imprecise values at this design, and sample where its quantile is decided."""
        values = design | self._find_worst(design)
        pool = self._drawn(default_size(self._event.dimension))
        self._cover(self._event.pinned(values), pool)
        self._densities += pool.densities[1:][-2 if self._event.problem.evidence else -1 :]
        self.resample(samples)
        margins = self._pool.curve(self._event, values).margins
        if len(margins := margins[np.isfinite(margins)]):
            self._scale = float(np.subtract(*np.percentile(margins, [84, 16])) or np.abs(margins).max() or 1.0)

    def resample(self, samples: int) -> None:
        self._pool = self._drawn(samples)

    def _cover(self, event: Event, pool: Pool) -> None:
        tail_of(event, self.pf, pool)

    def _drawn(self, samples: int) -> Pool:
        """Earlier densities stay in, lest a mode be forgotten that governed at another design."""
        pool, shares = Pool(self._event, self._rng, samples), np.ones(len(self._densities))
        shares[-2 if self._event.problem.evidence else -1 :] = 2 * len(shares)
        pool.add(Mixture.blend(self._densities, shares.tolist()))
        return pool

    def _find_worst(self, design: dict[str, float]) -> dict[str, float]:
        if not (ranges := self._event.overall):
            return {}
        pool = self._drawn(_SEARCH_SAMPLES)

        def measures(_: object, shares: Array) -> Array:
            return np.array(
                [self._quantile(pool.curve(self._event, design | point_at(ranges, each))) for each in shares]
            )

        worst = point_at(ranges, minimise(measures, 1, len(ranges), MEDIUM if len(ranges) == 1 else COARSE)[1][0])
        others = [each for each in self._worst if each not in (worst, midpoints(ranges))]
        self._worst = [*others, worst][-_MOST_WORST:]
        return worst

    def _curves(self, design: dict[str, float]) -> list[Curve]:
        return [self._pool.curve(self._event, design | values) for values in self._worst]

    def _quantile(self, curve: Curve) -> float:
        """Where no sample meets the evidence, nothing shows the design to be safe."""
        return curve.smooth_quantile(self.pf, self._scale) if len(curve.margins) else -self._scale


class SmoothProbability(PerformanceMeasure):
    """Pf itself, for an objective. Each sample's failure is blurred a little, so that Pf has a slope in the design."""

    def __init__(self, problem: Problem, name: str, rng: Generator) -> None:
        super().__init__(problem, name, _FIRST_GUESS, rng)
        self.factor = 1.0
        """Brings it into line with the study's own estimator."""

    def __call__(self, design: dict[str, float]) -> float:
        blur = _BLUR * self._scale
        return self.factor * max(float(c.weights @ scipy.special.ndtr(-c.margins / blur)) for c in self._curves(design))

    def _cover(self, event: Event, pool: Pool) -> None:
        pool.cover(event)
        if (pf := pool.curve(event, {}).probability()) < _FOCUS_RANGE[0]:
            tail_of(event, _FOCUS_RANGE[0], pool)
        self.pf = float(np.clip(pf, *_FOCUS_RANGE))
