"""Reliability-based design: the cheapest design whose upper bounds on Pf meet the targets."""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import scipy

from betaband.analyses.rbdo.performance_measure import PerformanceMeasure
from betaband.columns import Array, Notice
from betaband.errors import AnalysisError
from betaband.reliability.assess import assess
from betaband.reliability.estimators.base import Estimator
from betaband.reliability.problem import Problem
from betaband.reliability.results import Row

_AIM = 0.985  # of each target, so that sampling error seldom leaves the optimum just outside
_ACCEPTED = 1.02
_SLACK = 2e-3  # a measure this near zero is on the constraint
_ROUGH, _FINE = 3_000, 60_000  # samples


@dataclass(frozen=True)
class Optimum:
    """If no design is feasible, the one that comes nearest. `rows` are from samples that the search did not see."""

    design: dict[str, float]
    objective: float
    feasible: bool
    rows: list[Row]
    notices: list[Notice]


def designs_to_serve(problem: Problem) -> list[dict[str, float]]:
    """Where an adaptive surrogate has to be accurate: the design points and, as far as it is known, the optimum."""
    designs = problem.study.designs()
    if problem.study.optimize is None:
        return designs
    search = _Search(problem)
    return [*designs, search.design(search.locate())]


def optimize(problem: Problem, estimator: Estimator) -> Optimum:
    problem = replace(problem, study=problem.study.model_copy(update={"sweep": {}}))
    search = _Search(problem)
    best = search.locate()
    for measure in search.measures:
        measure.resample(_FINE)
    for attempt in range(1, 6):
        best = search.local_minimum(best)
        design = search.design(best)
        check = assess(problem, estimator, [design], problem.study.seed + attempt)
        found = {measure.name: _widest(check.rows, measure.name) for measure in search.measures}
        if not search.feasible(best) or not search.correct(best, found):
            break
    feasible = all(_meets(found[name], target, search.feasible(best)) for name, target in search.targets.items())
    notices = [*check.notices, *_notices(search, found, feasible)]
    return Optimum(design, search.cost(best), feasible, check.rows, notices)


def _widest(rows: list[Row], name: str) -> Row:
    return min((row for row in rows if row.limit_state == name), key=lambda row: row.alpha or 0)


def _sampling_slack(row: Row) -> float:
    """The factor by which chance may have raised `pf_upper`, at most."""
    return min(row.ci_upper / row.pf_upper, 1.1) if row.ci_upper and row.pf_upper else 1.0


def _meets(row: Row, target: float, expected: bool) -> bool:
    slack = max(_ACCEPTED, _sampling_slack(row)) if expected else 1.0
    return row.pf_upper is not None and row.pf_upper <= target * slack and (expected or row.pf_upper > 0)


def _notices(search: "_Search", found: dict[str, Row], feasible: bool) -> list[Notice]:
    if not feasible:
        message = "No design within the ranges meets the targets; the nearest is given. Widen the ranges."
        return [Notice("infeasible", message)]
    return [
        Notice(
            "optimum_uncertain",
            f"At the optimum, Pf of {name} may be as high as {high:.3g}, against a target of {target:.3g}. "
            "Allow more runs or samples, or aim below the target.",
        )
        for name, target in search.targets.items()
        if (high := found[name].ci_upper or 0.0) > 1.25 * target
    ]


class _Search:
    """Works on designs scaled to the unit cube."""

    def __init__(self, problem: Problem) -> None:
        wanted = problem.study.optimize
        assert wanted is not None
        self._objective, self._inputs = wanted.minimize, problem.inputs
        self._lower, self._upper = np.array(list(problem.inputs.design.values())).T
        self._rng = np.random.default_rng([problem.study.seed, 7])
        self.targets = {name: target.probability for name, target in sorted(wanted.subject_to.items())}
        self.measures = [PerformanceMeasure(problem, name, _AIM * pf, self._rng) for name, pf in self.targets.items()]
        count = len(self._lower)
        ends = np.outer([0.0, 0.5, 1.0], np.ones(count))
        strata = np.argsort(self._rng.random((min(12 * count, 60), count)), axis=0)
        self._scan = np.vstack([ends, (strata + 0.5) / len(strata)])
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
        """A scan of the whole range picks the starts; then descent and resampling take turns until the design rests."""
        best = self._scan[1]
        for turn in range(6):
            for measure in self.measures:
                measure.focus(self.design(best), _ROUGH)
            starts = [best, *sorted(self._scan, key=self._rank)[:3]] if turn < 2 else [best]
            last, best = best, min((self.local_minimum(start) for start in starts), key=self._rank)
            if turn and np.abs(best - last).max() < 0.02:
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
            too_safe = margin < _SLACK and (row.ci_upper or row.pf_upper * 1.01) < _AIM * target
            if too_safe or row.pf_upper > _ACCEPTED * target:
                measure.pf = min(measure.pf * float(np.clip(_AIM * target / row.pf_upper, 0.01, 100)), 0.999)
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
