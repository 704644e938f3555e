"""The first-order reliability method: Pf ~ Phi(-beta), where beta is the distance to the most probable point.

With ranges, the search alternates between that point and the extreme imprecise values there (Peng et al. 2015).
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import scipy

from betaband.reliability.approximations.hlrf import MostProbablePoint
from betaband.reliability.approximations.limit_state_function import LimitStateFunction
from betaband.reliability.approximations.linear_systems import MOST_CUT_SETS, cut_sets
from betaband.reliability.approximations.most_probable_points import (
    RELEVANT_GAP,
    MostProbablePoints,
    most_probable_points,
)
from betaband.reliability.approximations.system_form import Mode, system_estimate
from betaband.reliability.estimate import Estimate, FailurePoints
from betaband.reliability.estimators.approximation import NOT_CONVERGED, Approximation, simulate_approximation
from betaband.reliability.event import Event
from betaband.reliability.pending import together
from betaband.reliability.problem import Problem
from betaband.study.types import SYSTEM
from betaband.uncertainty.normal_space import failure_probability

_NOTABLE_GAP = 0.1  # in beta; about 30% of Pf at a beta of 3
_ROUNDING = 0.01  # the probes lie just on the sphere of RELEVANT_GAP, and must count as inside it


class Form(Approximation):
    """Replace each limit state by its tangent plane at the most probable point."""

    method: Literal["form"] = "form"

    def refusal(self, problem: Problem) -> str | None:
        sets = cut_sets(problem)
        if len(sets) > MOST_CUT_SETS and max(map(len, sets)) > 1:
            return f"{self.method} cannot combine more than {MOST_CUT_SETS} cut sets. Use `reliability: auto`."
        return super().refusal(problem)

    def approximate(self, events: Sequence[Event], seed: int) -> list[Estimate]:
        parts = {part.key: part for event in events for part in event.modes()}
        found = together(lambda part=part: self._mode(part) for part in parts.values())
        modes: dict[Hashable, Mode] = dict(zip(parts, found, strict=True))

        def estimate(event: Event) -> Estimate:
            if event.limit_state != SYSTEM:
                return modes[event.key].estimate
            own = {part.limit_state: modes[part.key] for part in event.modes()}

            def modes_at(values: dict[str, float]) -> dict[str, Mode]:
                pinned = event.pinned(values).modes()
                return dict(zip(own, together(lambda part=part: self._mode(part) for part in pinned), strict=True))

            return system_estimate(event, own, modes_at, lambda linear: simulate_approximation(linear, seed))

        return together(lambda event=event: estimate(event) for event in events)

    def probability(self, function: LimitStateFunction, point: MostProbablePoint) -> float:
        """Return the probability of the region about a converged point; NaN if it cannot be found."""
        return failure_probability(point.beta)

    def _mode(self, event: Event) -> Mode:
        function = LimitStateFunction(event)
        located = most_probable_points(function)
        point = located.nearest
        if point.status == "lost":
            return Mode(function, point, self.not_found())
        if point.status == "unreachable":
            return Mode(function, point, self._unreachable(function, point))
        pf = self.probability(function, point) if point.status == "converged" else failure_probability(point.beta)
        if math.isnan(pf):
            return Mode(function, point, self.not_found())
        plane = replace(point, beta=-float(scipy.special.ndtri(pf))) if 0 < pf < 1 else point
        return Mode(function, plane, _with_warnings(self.at_point(event, point, pf, point.at), function, located))

    def _unreachable(self, function: LimitStateFunction, point: MostProbablePoint) -> Estimate:
        estimate = Estimate(self.method, failure_probability(point.beta), attained=point.at)
        # With evaluations to spare, simulation checks this. A lower bound of 0, or a Pf of 1, errs on the safe side.
        if function.event.effort.is_free or not function.event.upper or point.beta < 0:
            return estimate
        message = (
            "the search met no failure, so Pf is given as 0. "
            "It looked in few places; `reliability: auto` looks everywhere."
        )
        return estimate.warn(NOT_CONVERGED, message, invalidates=True)


def _with_warnings(estimate: Estimate, function: LimitStateFunction, located: MostProbablePoints) -> Estimate:
    point, remedy = located.nearest, "Use `reliability: auto`."
    if point.status == "stuck":
        message = f"the search stopped short of a most probable point, as at a kink or in solver noise. {remedy}"
        estimate = estimate.warn(NOT_CONVERGED, message, invalidates=True)
    if located.gap > _NOTABLE_GAP and function.event.per_sample:
        message = f"the extreme imprecise values change near the most probable point, so one plane is too few. {remedy}"
        estimate = estimate.warn(NOT_CONVERGED, message, invalidates=True)
    if located.others:
        points = [point, *located.others]
        weights = np.array([failure_probability(abs(each.beta)) for each in points])
        regions = FailurePoints(np.array([each.u for each in points]), weights / weights.sum(), most_probable=True)
        estimate = replace(estimate, failures=regions)
        betas = ", ".join(f"{beta:.2f}" for beta in sorted(other.beta for other in located.others)[:5])
        message = (
            f"besides the most probable point at beta = {point.beta:.2f} there are others, at {betas}, "
            f"which Pf leaves out. {remedy}"
        )
        estimate = estimate.warn("several_failure_regions", message)
    if function.nearest_unknown**2 < point.beta**2 + RELEVANT_GAP + _ROUNDING:
        message = f"the limit state is unknown at points that matter, which {estimate.method} cannot count. {remedy}"
        estimate = estimate.warn("unknown_responses", message, invalidates=True)
    return estimate
