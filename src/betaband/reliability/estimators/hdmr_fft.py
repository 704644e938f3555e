"""Balu and Rao's method: cut-HDMR at the most probable point, convolved by FFT, and shifted for each alpha level."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from pydantic import Field

from betaband.columns import Array
from betaband.reliability.approximations.cut_hdmr import CutHdmrFit, build_cut
from betaband.reliability.approximations.cut_hdmr_check import CutCheck, check_cut
from betaband.reliability.approximations.hlrf import search
from betaband.reliability.approximations.limit_state_function import LimitStateFunction
from betaband.reliability.approximations.linear_systems import cut_sets
from betaband.reliability.approximations.most_probable_points import most_probable_points
from betaband.reliability.estimate import Estimate
from betaband.reliability.estimators.approximation import Approximation, simulate_approximation
from betaband.reliability.estimators.base import stream
from betaband.reliability.event import Event
from betaband.reliability.pending import together
from betaband.reliability.problem import Problem
from betaband.study.types import SYSTEM
from betaband.uncertainty.random_variable import Values
from betaband.uncertainty.sample import Sample

_TOLERATED = 1.25  # the factor on Pf that the self-check lets pass
_MATTERS = 0.01  # of the system's Pf: a lesser mode cannot spoil it by that factor
_REMEDY = "Use importance_sampling, on a surrogate if runs are costly."


@dataclass(frozen=True)
class _Checked:
    cut: CutHdmrFit
    check: CutCheck


class HdmrFft(Approximation):
    """Approximate each limit state by a sum of one-variable terms, from one set of runs for all alpha levels."""

    checks_itself = True

    method: Literal["hdmr_fft"] = "hdmr_fft"
    degree: Literal[1, 2] = Field(default=2, description="Linear or quadratic components.")
    points: Literal[3, 5, 7, 9] = Field(default=5, description="Runs along each axis, the cut point included.")

    def refusal(self, problem: Problem) -> str | None:
        if any(len(modes) > 1 for modes in cut_sets(problem)):
            return (
                "hdmr_fft fits each limit state at its own most probable point, which is not where several fail "
                "together, so it serves series systems only. Use `reliability: auto`, or form."
            )
        return super().refusal(problem)

    def approximate(self, events: Sequence[Event], seed: int) -> list[Estimate]:
        nominal = {_nominal(part).key: _nominal(part) for event in events for part in event.modes()}
        fitted = together(lambda event=event: self._fit(event, seed) for event in nominal.values())
        cuts = dict(zip(nominal, fitted, strict=True))
        found = []
        for event in events:
            own = [checked for part in event.modes() if (checked := cuts[_nominal(part).key])]
            if len(own) < len(event.modes()):
                found.append(self.not_found())
            else:
                found.append(self._system(event, own, seed) if event.limit_state == SYSTEM else self._mode(event, *own))
        return found

    def _fit(self, event: Event, seed: int) -> _Checked | None:
        inputs, function = event.problem.inputs, LimitStateFunction(event)
        box = inputs.box()
        ranges = {name: box[name] for name in inputs.ranges()} | inputs.parameter_ranges
        peaks = {
            name: (lower + upper) / 2 for name, (lower, upper) in (inputs.ranges(1.0) | inputs.parameter_ranges).items()
        }
        ranges = {name: span for name, span in ranges.items() if span[0] < span[1]}
        point = search(function, np.zeros(event.dimension), peaks)
        if not point.found:
            point = replace(most_probable_points(function).nearest, at=peaks)
        cut = build_cut(function, point, ranges, self.degree, self.points) if point.found else None
        return _Checked(cut, check_cut(function, cut, ranges, stream(seed))) if cut else None

    def _mode(self, event: Event, checked: _Checked) -> Estimate:
        attained = checked.cut.extreme(event.ranges, least=event.upper)
        at = event.fixed | attained
        estimate = self.at_point(event, checked.cut.point, checked.cut.probability(at), attained)
        return _judged(estimate, [checked], at)

    def _system(self, event: Event, modes: list[_Checked], seed: int) -> Estimate:
        """The modes are sums in different rotations, which no one convolution joins; simulating them takes no runs."""

        def limit_states(sample: Sample, values: Values) -> Array:
            return np.array([mode.cut(sample.u, values) for mode in modes]).T

        estimate = replace(simulate_approximation(event.approximated(limit_states), seed), method=self.method)
        at = event.fixed | estimate.attained
        return _judged(
            estimate, [mode for mode in modes if mode.cut.probability(at) >= _MATTERS * (estimate.pf or 0)], at
        )


def _nominal(event: Event) -> Event:
    """Return the event with all that is imprecise at its nominal value."""
    precise = {
        *event.problem.inputs.design,
        *event.problem.inputs.random,
    }  # a random one may be held, as an intensity is
    return Event(event.problem, event.limit_state, {name: x for name, x in event.fixed.items() if name in precise})


def _judged(estimate: Estimate, modes: list[_Checked], at: Values) -> Estimate:
    if any(mode.check.missed_region for mode in modes):
        message = f"hdmr_fft's check found failures in a region that its one cut point does not see. {_REMEDY}"
    elif any(mode.check.factor(float(mode.cut.shift(at))) > _TOLERATED for mode in modes):
        message = (
            f"hdmr_fft's check runs show that its sum of terms puts Pf off by more than {_TOLERATED - 1:.0%}. {_REMEDY}"
        )
    else:
        return estimate
    return estimate.warn("method_unsuited", message, invalidates=True)
