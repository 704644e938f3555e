"""The search for the cheapest design: sequential quadratic programming on performance measures, from several starts."""

import math
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
import scipy

from betaband.analyses.rbdo.performance_measure import PerformanceMeasure
from betaband.columns import Array
from betaband.doe.designs import latin_strata
from betaband.errors import AnalysisError
from betaband.reliability.problem import Problem
from betaband.reliability.results import Row
from betaband.study.expressions import Expression

AIM = 0.985  # of each target, so that sampling error seldom leaves the optimum just outside
ACCEPTED = 1.02  # times a target: two standard errors of the default estimate
_SLACK = 2e-3  # a performance measure this near zero is on the constraint; it is about twice that in beta
_ROUGH_SAMPLES = 3_000
_SCAN_POINTS, _MOST_SCAN_POINTS = 12, 60  # for each design variable, and in all
_AT_REST = 0.02  # of a range: the samples in hand still cover a design that has moved no more


class DesignSearch:
    """Works on designs scaled to the unit cube."""

    def __init__(self, problem: Problem, objective: Expression, targets: Mapping[str, float], seed: int) -> None:
        self._objective, self._inputs, self.targets = objective, problem.inputs, targets
        self._lower, self._upper = np.array(list(problem.inputs.design.values())).T
        rng = np.random.default_rng([seed, 7])
        self.measures = [PerformanceMeasure(problem, name, AIM * pf, rng) for name, pf in targets.items()]
        count = len(self._lower)
        strata = latin_strata(min(_SCAN_POINTS * count, _MOST_SCAN_POINTS), count, np.random.default_rng(seed))
        diagonal = np.outer([0.0, 0.5, 1.0], np.ones(count))
        self._scan = np.vstack([diagonal, (strata + rng.random(strata.shape)) / len(strata)])
        costs = [cost for point in self._scan if math.isfinite(cost := self.cost(point))]
        if not costs:
            raise AnalysisError("The expression under optimize.minimize is not a number within the design ranges.")
        self._cost_scale = float(np.ptp(costs)) or 1.0

    def design(self, point: Array) -> dict[str, float]:
        values = np.clip(self._lower + point * (self._upper - self._lower), self._lower, self._upper)
        return dict(zip(self._inputs.design, values.tolist(), strict=True))

    def cost(self, point: Array) -> float:
        return float(self._objective(self._inputs.constants | self.design(point)))

    def margins(self, point: Array) -> Array:
        return np.array([measure(self.design(point)) for measure in self.measures])

    def feasible(self, point: Array) -> bool:
        return bool(self.margins(point).min() > -_SLACK)

    def locate(self) -> Array:
        """A scan of the ranges picks the starts. Then minimising and resampling take turns until the design rests."""
        best = self._scan[1]
        for turn in range(6):
            for measure in self.measures:
                measure.focus(self.design(best), _ROUGH_SAMPLES)
            starts = [best, *sorted(self._scan, key=self._rank)[:3]] if turn < 2 else [best]
            last, best = best, min((self.local_minimum(start) for start in starts), key=self._rank)
            if turn and np.abs(best - last).max() < _AT_REST:
                break
        return best

    def local_minimum(self, start: Array) -> Array:
        """Sequential quadratic programming; where that ends outside, first on the shortfall and then on the cost."""
        found = self._cheapest(start)
        if self.feasible(found):
            return min(found, start, key=self._rank)
        safest = self._safest(min(found, start, key=self._rank))
        return min(safest, self._cheapest(safest), key=self._rank) if self.feasible(safest) else safest

    def correct(self, point: Array, found: dict[str, Row]) -> bool:
        """Move each aim by what the study's own estimator found, where that is beyond its chance error."""
        moved = False
        for measure, margin in zip(self.measures, self.margins(point), strict=True):
            row, target = found[measure.name], self.targets[measure.name]
            if not row.pf_upper:
                continue
            # An approximation such as FORM, or an envelope, means something else by Pf than the measure does.
            too_safe = margin < _SLACK and (row.ci_upper or row.pf_upper * 1.01) < AIM * target
            if too_safe or row.pf_upper > ACCEPTED * target:
                measure.pf = min(measure.pf * float(np.clip(AIM * target / row.pf_upper, 0.01, 100)), 0.999)
                moved = True
        return moved

    def _rank(self, point: Array) -> tuple[float, float]:
        cost = self.cost(point)
        return (max(-self.margins(point).min() - _SLACK, 0), cost) if math.isfinite(cost) else (math.inf, 0.0)

    def _cheapest(self, start: Array) -> Array:
        def cost(point: Array) -> float:
            return self.cost(point) / self._cost_scale

        return _slsqp(cost, self.margins, start, [(0, 1)] * len(start))

    def _safest(self, start: Array) -> Array:
        """Raise a floor, the last coordinate, that all the measures must clear."""
        bounds = [(0, 1)] * len(start) + [(None, 1)]
        lifted = np.append(start, min(self.margins(start).min(), 1))
        found = _slsqp(lambda point: -point[-1], lambda point: self.margins(point[:-1]) - point[-1], lifted, bounds)
        return min(found[:-1], start, key=self._rank)


def _slsqp(objective: Any, margins: Any, start: Array, bounds: list[Any]) -> Array:
    remembered = cache(lambda point: margins(np.array(point)))
    constraints = {"type": "ineq", "fun": lambda point: remembered(tuple(point))}
    options = {"eps": 1e-3, "ftol": 2e-5, "maxiter": 20 + 2 * len(start)}
    found = scipy.optimize.minimize(
        objective, start, method="SLSQP", bounds=bounds, constraints=constraints, options=options
    ).x
    return np.asarray(found) if np.isfinite(found).all() else start
