"""The performance measure approach: a reliability target as a constraint that an optimiser can work with.

Pf <= p says the same as: the p-quantile of the margin is above zero. That quantile is the better constraint, since it
still has a slope where Pf is 0 or 1. The usual approach finds it by inverse FORM. Here it is taken from one fixed
weighted sample, on which it is smooth in the design and needs no flat limit state.
"""

import numpy as np
import scipy
from numpy.random import Generator

from betaband.columns import Array
from betaband.reliability.bounds.coordinate_search import COARSE, minimise
from betaband.reliability.event import Event
from betaband.reliability.problem import Problem
from betaband.reliability.simulation.cross_entropy import adapt_density, default_size
from betaband.reliability.simulation.mixture import Mixture
from betaband.reliability.simulation.quantile import bounded, quantile_density, weighted_quantile

_BLUR = 0.03  # of the margin's spread; it raises Pf by a few per cent, alike at all designs
_FIRST_GUESS = 1e-3
_FOCUS_RANGE = (1e-12, 0.5)  # a Pf beyond these is as good as 0 or 1 to an objective


class PerformanceMeasure:
    """The performance measure of one limit state, or of the system, in units of the margin's spread."""

    def __init__(self, problem: Problem, name: str, pf: float, rng: Generator) -> None:
        self.name, self.pf = name, pf
        self._event, self._rng = Event(problem, name, {}), rng
        self._dimension = self._event.dimension
        self._ranges = problem.inputs.ranges(0.0) | problem.inputs.parameter_ranges
        self._worst: dict[str, float] = {}
        self._densities = [Mixture.standard(self._dimension)]
        self._scale = 1.0
        self.resample(default_size(self._dimension))

    def __call__(self, design: dict[str, float]) -> float:
        return self._quantile(self._margin(self._u, design | self._worst), self._weights) / self._scale

    def focus(self, design: dict[str, float], samples: int) -> None:
        """Find the worst imprecise values at this design, and sample where its quantile is decided."""
        self._find_worst(design)
        fixed = design | self._worst
        if self._dimension:
            density = quantile_density(lambda u: self._margin(u, fixed), self.pf, self._densities[-1], self._rng)
            self._densities.append(density)
            self.resample(samples)
        margins = self._margin(self._u, fixed)
        self._scale = float(np.subtract(*np.percentile(margins, [84, 16])) or np.abs(margins).max() or 1.0)

    def resample(self, samples: int) -> None:
        """Earlier densities stay in, lest a mode be forgotten that governed at another design."""
        shares = [1.0] * (len(self._densities) - 1) + [2.0 * len(self._densities)]
        density, samples = Mixture.blend(self._densities, shares), samples if self._dimension else 1
        self._u = density.draw(samples, self._rng)
        self._weights = density.weights(self._u) / samples

    def _find_worst(self, design: dict[str, float]) -> None:
        if not self._ranges:
            return
        lower, upper = np.array(list(self._ranges.values())).T
        u, weights = self._u[:1000], self._weights[:1000] * max(len(self._u) / 1000, 1)

        def values(share: Array) -> dict[str, float]:
            return dict(zip(self._ranges, (lower + share * (upper - lower)).tolist(), strict=True))

        def measures(_: object, shares: Array) -> Array:
            return np.array([self._quantile(self._margin(u, design | values(share)), weights) for share in shares])

        self._worst = values(minimise(measures, 1, len(lower), COARSE)[1][0])

    def _margin(self, u: Array, fixed: dict[str, float]) -> Array:
        return bounded(self._event.margin_at(self._event.sample(u), fixed), self._scale)

    def _quantile(self, margins: Array, weights: Array) -> float:
        return weighted_quantile(margins, weights, self.pf)


class SmoothProbability(PerformanceMeasure):
    """Pf itself, for an objective. Each sample's failure is blurred a little, so that Pf has a slope in the design."""

    def __init__(self, problem: Problem, name: str, rng: Generator) -> None:
        super().__init__(problem, name, _FIRST_GUESS, rng)
        self.factor = 1.0
        """Brings it into line with the study's own estimator."""

    def __call__(self, design: dict[str, float]) -> float:
        margins = self._margin(self._u, design | self._worst)
        return self.factor * float(self._weights @ scipy.special.ndtr(-margins / (_BLUR * self._scale)))

    def focus(self, design: dict[str, float], samples: int) -> None:
        if self._dimension:
            found = adapt_density(lambda u: self._margin(u, design | self._worst), self._dimension, self._rng)
            self.pf = float(np.clip(found.pf, *_FOCUS_RANGE))
        super().focus(design, samples)
