"""The search for the cheapest design: sequential quadratic programming on performance measures, from every valley."""

import math
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import scipy

from betaband.analyses.rbdo.objective import Objective
from betaband.analyses.rbdo.performance_measure import PerformanceMeasure, SmoothProbability
from betaband.analyses.rbdo.rules import constraint_rule, split_off_rules
from betaband.columns import Array
from betaband.doe.designs import uniform
from betaband.errors import AnalysisError
from betaband.reliability.problem import Problem
from betaband.reliability.results.row import Row
from betaband.study.expressions import Expression
from betaband.study.types import SYSTEM

AIM = 0.985  # of each target, so that sampling error seldom leaves the optimum just outside
_CORRECTED_AIM = 0.99  # for the upper end of the interval: two standard errors of the check below the target
_TOO_SAFE = 0.95  # of a target: a design whose Pf is below this is worth moving
PROVABLE = 1.25  # an interval that reaches no farther above Pf than this factor is worth designing for
_SAME_PF = 0.1  # an error of Pf that moves the least expected cost by far less than a per cent
_GREATEST_ERROR = 100.0  # the factor on Pf beyond which the samples in hand say nothing
_RULE_STEEPNESS = 100.0  # the slack on a rule is then some millionths of its range
_SLACK = 2e-3  # a performance measure this near zero is on the constraint; it is about twice that in beta
_RESTORING = (0.0, *(0.5 ** np.arange(12, -1, -1)))
_ROUGH_SAMPLES = 3_000
_GRID_LEVELS = {1: 41, 2: 11, 3: 5}  # by the number of design variables; more of them get a Latin hypercube
_SCAN_POINTS = 60
_MOST_VALLEYS, _MOST_TURNS = 4, 10
_USUAL_PF = 1e-3  # at which the objective's scale is taken
_AT_REST = 0.02  # of a range: the samples in hand still cover a design that has moved no more


class DesignSearch:
    """Works on designs scaled to the unit cube."""

    def __init__(
        self,
        problem: Problem,
        objective: Objective,
        targets: Mapping[str, float],
        constraints: Sequence[Expression],
        seed: int,
    ) -> None:
        self._objective, self._inputs = objective, problem.inputs
        self._lower, self._upper = np.array(list(problem.inputs.design.values())).T
        rng = np.random.default_rng([seed, 7])
        uncertain, self._targets, rules = split_off_rules(problem, targets)
        self._rules = [*rules, *(constraint_rule(problem, each) for each in constraints)]
        self._measures = [PerformanceMeasure(uncertain, name, AIM * pf, rng) for name, pf in self._targets.items()]
        self._probabilities = {
            name: SmoothProbability(uncertain if name == SYSTEM else problem, name, rng)
            for name in objective.limit_states
        }
        self._scan = _scan(len(self._lower), rng)
        self._rule_scales = [_range_of([rule(self.design(point)) for point in self._scan]) for rule in self._rules]
        costs = [objective(self._values(point), dict.fromkeys(self._probabilities, _USUAL_PF)) for point in self._scan]
        if not np.isfinite(costs).any():
            raise AnalysisError("The expression under optimize.minimize is not a number within the design ranges.")
        self._cost_scale = _range_of(costs)

    def design(self, point: Array) -> dict[str, float]:
        values = np.clip(self._lower + point * (self._upper - self._lower), self._lower, self._upper)
        return dict(zip(self._inputs.design, values.tolist(), strict=True))

    def cost(self, point: Array, probabilities: Mapping[str, float] | None = None) -> float:
        probabilities = probabilities or {name: pf(self.design(point)) for name, pf in self._probabilities.items()}
        return self._objective(self._values(point), probabilities)

    def margins(self, point: Array) -> Array:
        """The performance measures, then the rules, then a constraint that always holds, so that there is one."""
        return np.array([*(measure(self.design(point)) for measure in self._measures), *self._rule_margins(point), 1.0])

    def keeps_rules(self, point: Array) -> bool:
        return all(margin > -_SLACK for margin in self._rule_margins(point))

    def resample(self, samples: int) -> None:
        for measure in (*self._measures, *self._probabilities.values()):
            measure.resample(samples)

    def feasible(self, point: Array) -> bool:
        return bool(self.margins(point).min() > -_SLACK)

    def locate(self) -> Array:
        """Minimise from each valley of a scan, until the best design is one that the samples were drawn for.

        Samples that were drawn for other designs miss failures, so they make a design look better than it is.
        """
        focused = [best := np.full(len(self._lower), 0.5)]
        self._focus(best)
        for turn in range(_MOST_TURNS):
            is_new = turn < 2 or bool(self._probabilities)  # an expected cost changes its valleys as failures are found
            found = sorted(map(self.local_minimum, [best, *(self._valleys() if is_new else ())]), key=self._rank)
            best, before = found[0], len(focused)
            for point in found[: _MOST_VALLEYS if turn == 0 else 1][::-1]:
                if np.abs(np.array(focused) - point).max(axis=1).min() >= _AT_REST:
                    focused.append(point)
                    self._focus(point)
            if len(focused) == before:
                break
        self._focus(best)
        return self.local_minimum(best)

    def _focus(self, point: Array) -> None:
        for measure in (*self._measures, *self._probabilities.values()):
            measure.focus(self.design(point), _ROUGH_SAMPLES)

    def _valleys(self) -> list[Array]:
        """The best points of the scan that are better than all their neighbours."""
        ranks = [self._rank(point) for point in self._scan]
        ordered = self._scan[sorted(range(len(ranks)), key=ranks.__getitem__)]
        apart = np.abs(ordered[:, None] - ordered).max(axis=2)
        step = 1.01 * np.median(np.sort(apart, axis=1)[:, 1])
        return [point for row, point in enumerate(ordered) if (apart[row, :row] > step).all()][:_MOST_VALLEYS]

    def local_minimum(self, start: Array) -> Array:
        """Sequential quadratic programming; where that ends outside, first on the shortfall and then on the cost."""
        found = self._cheapest(start)
        if self.feasible(found):
            return min(found, start, key=self._rank)
        safest = self._safest(min(found, start, key=self._rank))
        if not self.feasible(safest):
            return safest
        return min(safest, *(self._restored(each, safest) for each in (found, self._cheapest(safest))), key=self._rank)

    def _restored(self, point: Array, inside: Array) -> Array:
        """The first feasible point on the way to one that is. A search may end just outside a corner."""
        return next(filter(self.feasible, (point + share * (inside - point) for share in _RESTORING)), inside)

    def correct(self, point: Array, found: Mapping[str, Row]) -> bool:
        """Move each aim by what the study's own estimator found, where that is beyond its chance error."""
        moved = False
        for measure, margin in zip(self._measures, self.margins(point), strict=False):
            row, target = found[measure.name], self._targets[measure.name]
            if not (claimed := claimed_pf(row)):
                continue
            # An approximation such as FORM, or an envelope, means something else by Pf than the measure does.
            too_safe = margin < _SLACK and claimed < _TOO_SAFE * target
            if too_safe or claimed > target:
                measure.pf = min(measure.pf * float(np.clip(_CORRECTED_AIM * target / claimed, 0.01, 100)), 0.999)
                moved = True
        for name, probability in self._probabilities.items():
            smooth, pf = probability(self.design(point)), found[name].pf_upper
            if smooth and pf and not math.isclose(smooth, pf, rel_tol=_SAME_PF):
                probability.factor *= pf / smooth
                moved = True
        return moved

    def cost_interval(self, point: Array, found: Mapping[str, Row]) -> tuple[float, float] | None:
        """The least cost if each Pf were at the low end of its interval, and if it were at the high end.

        This changes the aims, so it comes last.
        """
        rows = [found[name] for name in (*self._targets, *self._probabilities)]
        if any(row.ci_lower is None or row.ci_upper is None for row in rows):
            return None
        aims, factors = [each.pf for each in self._measures], [each.factor for each in self._probabilities.values()]
        costs, active = [self.cost(point)], self.margins(point) < _SLACK
        for side in (0, 1):
            for measure, aim, is_active in zip(self._measures, aims, active, strict=False):
                row = found[measure.name]
                to_spare = self._targets[measure.name] / row.pf_upper if is_active and row.pf_upper else 1
                measure.pf = min(aim * to_spare / _errors(row)[side], 0.999)
            for (name, probability), factor in zip(self._probabilities.items(), factors, strict=True):
                probability.factor = factor * _errors(found[name])[side]
            costs.append(self.cost(self.local_minimum(point)))
        return min(costs), max(costs)

    def _values(self, point: Array) -> dict[str, float]:
        return self._inputs.constants | self.design(point)

    def _rule_margins(self, point: Array) -> list[float]:
        margins = [rule(self.design(point)) / scale for rule, scale in zip(self._rules, self._rule_scales, strict=True)]
        return [_RULE_STEEPNESS * margin - 2 * _SLACK if math.isfinite(margin) else -1.0 for margin in margins]

    def _rank(self, point: Array) -> tuple[float, float]:
        cost = self.cost(point)
        return (max(-self.margins(point).min() - _SLACK, 0), cost) if math.isfinite(cost) else (math.inf, 0.0)

    def _bounds(self, start: Array) -> list[tuple[float, float]]:
        return [(0, 1)] * len(start)

    def _cheapest(self, start: Array) -> Array:
        def cost(point: Array) -> float:
            return self.cost(point) / self._cost_scale

        return _slsqp(cost, self.margins, start, self._bounds(start))

    def _safest(self, start: Array) -> Array:
        """Raise a floor, the last coordinate, that all the measures must clear."""
        bounds = [*self._bounds(start), (None, 1)]
        lifted = np.append(start, min(self.margins(start).min(), 1))
        found = _slsqp(lambda point: -point[-1], lambda point: self.margins(point[:-1]) - point[-1], lifted, bounds)
        return min(found[:-1], start, key=self._rank)


def _scan(count: int, rng: np.random.Generator) -> Array:
    if count in _GRID_LEVELS:
        return np.array(list(product(np.linspace(0, 1, _GRID_LEVELS[count]), repeat=count)))
    strata = np.argsort(uniform(_SCAN_POINTS, count, rng), axis=0)
    return np.vstack([np.outer([0.0, 0.5, 1.0], np.ones(count)), (strata + 0.5) / len(strata)])


def claimed_pf(row: Row) -> float | None:
    """What is held against a target: the upper end of the interval, unless that is far above the estimate."""
    if row.pf_upper and row.ci_upper and row.ci_upper <= PROVABLE * row.pf_upper:
        return row.ci_upper
    return row.pf_upper


def _errors(row: Row) -> Array:
    """The factors by which the upper bound may be off, downwards and upwards."""
    if not (row.pf_upper and row.ci_upper):
        return np.ones(2)
    down = (row.ci_lower or 0) / row.pf_lower if row.pf_lower else row.pf_upper / row.ci_upper
    return np.clip([down, row.ci_upper / row.pf_upper], 1 / _GREATEST_ERROR, _GREATEST_ERROR)


def _range_of(values: Sequence[float]) -> float:
    finite = [value for value in values if math.isfinite(value)]
    return float(np.ptp(finite) or 1.0) if finite else 1.0


def _slsqp(objective: Any, margins: Any, start: Array, bounds: list[Any]) -> Array:
    remembered = cache(lambda point: margins(np.array(point)))
    constraints = {"type": "ineq", "fun": lambda point: remembered(tuple(point))}
    options = {"eps": 1e-3, "ftol": 2e-5, "maxiter": 20 + 2 * len(start)}
    found = scipy.optimize.minimize(
        objective, start, method="SLSQP", bounds=bounds, constraints=constraints, options=options
    ).x
    return np.asarray(found) if np.isfinite(found).all() else start
