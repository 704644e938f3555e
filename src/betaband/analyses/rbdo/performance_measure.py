"""The performance measure approach: a reliability target as a constraint that an optimiser can work with.

Pf <= p says the same as: the p-quantile of the margin is above zero. That quantile is the better constraint, since it
still has a slope where Pf is 0 or 1. The usual approach finds it by inverse FORM. Here it is taken from one fixed
weighted sample, on which it is smooth in the design and needs no flat limit state.
"""

import numpy as np
from numpy.random import Generator

from betaband.columns import Array
from betaband.reliability.bounds.coordinate_search import COARSE, minimise
from betaband.reliability.event import Event
from betaband.reliability.problem import Problem
from betaband.reliability.simulation.cross_entropy import adapt_density, default_size, refine
from betaband.reliability.simulation.mixture import Mixture

_BLUR = 0.06  # the quantile is averaged over this much of log p, to iron out the steps between samples
_COMMON_QUANTILE = 0.02  # of a sample: the deepest level that it has enough samples beyond to fit a density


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
            self._densities.append(self._density(fixed))
            self.resample(samples)
        margins = self._margin(self._u, fixed)
        self._scale = float(np.subtract(*np.percentile(margins, [84, 16])) or np.abs(margins).max() or 1.0)

    def resample(self, samples: int) -> None:
        """Earlier densities stay in, lest a mode be forgotten that governed at another design."""
        shares = [1.0] * (len(self._densities) - 1) + [2.0 * len(self._densities)]
        density, samples = Mixture.blend(self._densities, shares), samples if self._dimension else 1
        self._u = density.draw(samples, self._rng)
        self._weights = density.weights(self._u) / samples

    def _density(self, fixed: dict[str, float]) -> Mixture:
        """Step down through common quantiles to the wanted one, then search round it for other regions."""
        density, size, level = self._densities[-1], default_size(self._dimension), 0.0

        def shifted(u: Array) -> Array:
            return self._margin(u, fixed) - level

        for _ in range(15):
            u = density.draw(size, self._rng)
            margins = self._margin(u, fixed)
            wanted = self._quantile(margins, density.weights(u) / size)
            level = max(wanted, float(np.quantile(margins, _COMMON_QUANTILE)))
            if level == wanted:
                break
            density = refine(shifted, density, size, self._rng).density
        return adapt_density(shifted, self._dimension, self._rng).density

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
        """An optimiser needs finite numbers, so an infinite margin is put as far out as the farthest of the others."""
        margins = self._event.margin_at(self._event.sample(u), fixed)
        reach = np.abs(margins[np.isfinite(margins)]).max(initial=self._scale)
        return np.asarray(np.clip(margins, -reach, reach))

    def _quantile(self, margins: Array, weights: Array) -> float:
        order = np.argsort(margins)
        below = np.cumsum(weights[order]) - weights[order] / 2
        levels = self.pf * np.exp(_BLUR * (1 - self.pf) * np.linspace(-1, 1, 41))
        return float(np.interp(levels, below, margins[order]).mean())
