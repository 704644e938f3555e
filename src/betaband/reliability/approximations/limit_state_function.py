"""A limit state as the point-by-point methods see it: values and gradients, with no run made twice."""

import math
from dataclasses import replace

import numpy as np

from betaband.columns import Array, Columns, matrix, take
from betaband.reliability.effort import EXACT_STEP
from betaband.reliability.event import Event
from betaband.reliability.problem import Problem, margin_of
from betaband.uncertainty.random_variable import Values

_CENTRAL_FROM = 0.05  # a forward difference with a longer step would be too far off on a curved limit state
_MOST_STEP = math.sqrt(0.2)
_MOST_TOLERANCE = 0.2


def remembering(problem: Problem) -> Problem:
    """Return the problem with a model that is asked only once for each point."""
    if problem.effort.search.exhaustive:
        return problem
    known: dict[bytes, dict[str, float]] = {}

    def model(points: Columns) -> Columns:
        keys = [row.tobytes() for row in matrix(points, problem.reads or points)]
        if new := {key: row for row, key in enumerate(keys) if key not in known}:
            responses = problem.model(take(points, list(new.values())))
            for row, key in enumerate(new):
                known[key] = {name: column[row] for name, column in responses.items()}
        return {name: np.array([known[key][name] for key in keys]) for name in known[keys[0]]}

    return replace(problem, model=model)


class LimitStateFunction:
    """One limit state in standard normal space, NaN where it is unknown."""

    def __init__(self, event: Event) -> None:
        self.event, self._problem = event, event.problem
        self.budget = event.effort.search
        self.nearest_unknown = math.inf
        self._expression = event.problem.limit_states[event.limit_state]
        self._digits: dict[str, int] = {}

    @property
    def step(self) -> float:
        """The finite-difference step, which balances truncation against the rounding of what the model prints."""
        effort = self.event.effort
        digits = min([effort.digits, *filter(None, self._digits.values())])
        rounding = 0.5 * 10.0 ** (1 - digits)
        # The best step goes with the root of the rounding; 10 allows for a response many times its own scatter.
        return min(max(effort.least_step, 10 * math.sqrt(rounding)), _MOST_STEP)

    @property
    def tolerance(self) -> float:
        """A distance in standard normal space that is too small to matter, or to resolve."""
        return min(max(self.budget.tolerance, 2 * self.step), _MOST_TOLERANCE)

    def values(self, u: Array, at: Values) -> Array:
        points = self._points(u, at)
        responses = self._problem.model(points)
        if self.event.effort.may_round and len(u) > 1:
            for name in self._expression.names.intersection(responses):
                self._digits[name] = max(self._digits.get(name, 0), *map(_digits, responses[name].ravel()[:8]))
        found = self._margin(points, responses)
        self.nearest_unknown = np.linalg.norm(u[np.isnan(found)], axis=1).min(initial=self.nearest_unknown)
        return found

    def linearise(self, u: Array, at: Values) -> tuple[float, Array]:
        """Return the value and the gradient at one point, from one batch of runs."""
        if self._problem.surrogate is not None:
            return self._linearise_surrogate(u, at)
        step = self.step
        offsets = step * np.eye(len(u))
        central = step >= _CENTRAL_FROM
        found = self.values(np.vstack([u, u + offsets, *[u - offsets] * central]), at)
        if self.step > 3 * step:  # these runs showed that the model prints fewer digits
            return self.linearise(u, at)
        behind = found[1 + len(u) :] if central else found[0]
        with np.errstate(invalid="ignore"):
            return float(found[0]), (found[1 : 1 + len(u)] - behind) / ((1 + central) * step)

    def _linearise_surrogate(self, u: Array, at: Values) -> tuple[float, Array]:
        """Use the surrogate's own derivatives; only the marginals and the expression are differenced."""
        assert self._problem.surrogate is not None
        points = self._points(np.vstack([u, u + EXACT_STEP * np.eye(len(u))]), at)
        centre = take(points, slice(1))
        responses, slopes = self._problem.model(centre), self._problem.surrogate.gradient(centre)
        tangents = {  # transposed, so that the samples of an array response lie along the last axis
            name: (value.T + sum(slope.T * (points[x] - centre[x]) for x, slope in slopes[name].items())).T
            for name, value in responses.items()
        }
        found = self._margin(points, tangents)
        return float(found[0]), (found[1:] - found[0]) / EXACT_STEP

    def _points(self, u: Array, at: Values) -> Columns:
        return self._problem.inputs.points(u, {**self.event.fixed, **at})

    def _margin(self, points: Columns, responses: Columns) -> Array:
        return np.array(margin_of(self._expression, points, responses), dtype=float)


def _digits(value: float) -> int:
    """Return the significant digits of a number, ignoring the last few, which a change of units would fill."""
    return len(f"{abs(value):.13e}".partition("e")[0].replace(".", "").rstrip("0")) if math.isfinite(value) else 0
