"""One failure event: a limit state or the system, at one design, for one side of the bounds."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from betaband.columns import Array, Mask
from betaband.reliability.bounds.envelope import Envelope
from betaband.reliability.problem import Problem
from betaband.study.types import SYSTEM
from betaband.uncertainty.random_variable import Ranges, Values
from betaband.uncertainty.sample import Sample

LimitStates = Callable[[Sample, Values], Array]
"""Gives the limit states of a sample at fixed values, one column each."""

Shared = dict[tuple[tuple[str, float], ...], Array]
"""The limit states of one sample by fixed values, which events pass to one another."""


@dataclass(eq=False)
class Event:
    """Calling an event with standard normal samples gives its margin, which is at most zero on failure.

    Over the `per_sample` ranges the margin takes its extreme for each sample (the envelope). Over the `overall`
    ranges Pf takes its extreme; that is for the estimator to find, and until then they rest at their midpoints.
    """

    problem: Problem
    limit_state: str
    fixed: dict[str, float]
    per_sample: Ranges = field(default_factory=dict)
    overall: Ranges = field(default_factory=dict)
    upper: bool = True
    unknown_fails: bool = True
    stand_in: LimitStates | None = None
    """An approximation to use in the model's place."""
    sparing: bool = False
    """Whether to spend evaluations as if they were costly, whatever the model."""
    met_unknown: bool = field(default=False, init=False)
    _scales: Array | None = field(default=None, init=False)

    @property
    def dimension(self) -> int:
        return len(self.problem.inputs.random)

    @property
    def ranges(self) -> Ranges:
        return self.per_sample | self.overall

    @property
    def is_free(self) -> bool:
        return self.stand_in is not None or (self.problem.cost == "free" and not self.sparing)

    @cached_property
    def envelope(self) -> Envelope:
        return Envelope(self.margin_at, self.problem.inputs, self.per_sample, self.upper, self.is_free)

    @property
    def key(self) -> Hashable:
        """Equal for events of one problem that ask the same question."""
        return self.limit_state, tuple(self.fixed.items()), tuple(self.ranges.items()), self.upper

    def modes(self) -> list["Event"]:
        """Return the events of the limit states that this one is made of."""
        names = self.problem.study.limit_states if self.limit_state == SYSTEM else [self.limit_state]
        return [replace(self, limit_state=name) for name in names]

    def pinned(self, values: dict[str, float]) -> "Event":
        """Return the event with these ranges replaced by values."""
        return replace(
            self,
            fixed=self.fixed | values,
            per_sample={name: span for name, span in self.per_sample.items() if name not in values},
            overall={name: span for name, span in self.overall.items() if name not in values},
        )

    def sample(self, u: Array) -> Sample:
        return Sample.at(self.problem.inputs, u)

    def __call__(self, u: Array) -> Array:
        return self.margin(self.sample(u), {})

    def margin(self, sample: Sample, values: dict[str, float], shared: Shared | None = None) -> Array:
        """Return the margin, at these values of the `overall` ranges."""
        if self.per_sample:
            return self.envelope.extremes(sample, values, shared)[0]
        return self.margin_at(sample, values, shared)

    def fails_by_unknown(self, sample: Sample, shared: Shared | None = None) -> Mask:
        """Return which samples would be safe if what is unknown were; ask only about those that fail."""
        if not (self.met_unknown and self.unknown_fails):
            return np.zeros(len(sample), dtype=bool)
        return self._lenient.margin(sample, {}, shared) > 0

    @cached_property
    def _lenient(self) -> "Event":
        return replace(self, unknown_fails=False)

    def margin_at(self, sample: Sample, values: Values, shared: Shared | None = None) -> Array:
        """Return the margin at given values of the ranges; they must be single numbers if `shared` is given."""
        values = {**self.fixed, **values}
        if shared is None:
            return self.combine(self._limit_states(sample, values))
        key = tuple(sorted((name, float(value)) for name, value in values.items()))
        if key not in shared:
            shared[key] = self._limit_states(sample, values)
        return self.combine(shared[key])

    def combine(self, limit_states: Array) -> Array:
        """Return the margin, given all limit states."""
        if self.limit_state != SYSTEM:
            return self._resolve(limit_states[:, list(self.problem.study.limit_states).index(self.limit_state)])
        if self._scales is None:
            self._scales = np.array([_spread(column) for column in limit_states.T])
        # On a common scale, the system's margin leads a search towards every mode, whatever their units.
        return self.problem.system_margin(self._resolve(limit_states) / self._scales)

    def _limit_states(self, sample: Sample, values: Values) -> Array:
        return self.stand_in(sample, values) if self.stand_in else self.problem.margins(sample.points(values))

    def _resolve(self, margins: Array) -> Array:
        unknown = np.isnan(margins)
        if not unknown.any():
            return margins
        self.met_unknown = True
        return np.where(unknown, -np.inf if self.unknown_fails else np.inf, margins)


def _spread(values: Array) -> float:
    finite = values[:1024][np.isfinite(values[:1024])]
    if not len(finite):
        return 1.0
    middle = np.median(finite)
    return float(np.median(np.abs(finite - middle)) or abs(middle) or 1.0)
