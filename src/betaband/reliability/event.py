"""An event: a margin on standard normal space that is at most zero on failure.

Estimators, active learning and optimisation all see limit states through an `Event`, so these rules stand once:

- Scale. Each mode of a system is divided by its own spread, so that the system's margin leads a search towards every
  mode whatever their units. That changes no sign. The spreads are those of one fixed sample.
- Unknown values. A limit state that is NaN is infinitely far on the failing side, or else on the safe side.
- Evidence. The event is that the structure fails and the evidence holds, so its margin is the greater of the two.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from betaband.columns import Array, Mask
from betaband.reliability.bounds.envelope import Envelope
from betaband.reliability.effort import NO_COST, Effort
from betaband.reliability.errors.limit_state_band import CENTRE, Edge, edges
from betaband.reliability.problem import Problem
from betaband.study.types import SYSTEM
from betaband.uncertainty.random_variable import Ranges, Values
from betaband.uncertainty.sample import Sample

TimeSpan = tuple[int, int]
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
    approximation: LimitStates | None = None
    span: TimeSpan | None = None
    """With time: the event is a first failure after this many steps, and within that many. Its margin is one step's."""
    level: float = 0.0
    """The limit states fail at or below this. A quantile is the level that has a given probability."""
    edge: Edge = CENTRE
    """Of the surrogate's band, on which the limit states are read. The evidence stays on its centre."""
    scaled: bool = True
    """False where only the margin's sign is wanted, which spares the sample that gives the scales."""
    rough: bool = False
    """Whether the envelope need only show where the failures lie."""
    met_unknown: bool = field(default=False, init=False)

    @property
    def dimension(self) -> int:
        return self.problem.inputs.transform.dimension

    @property
    def ranges(self) -> Ranges:
        return self.per_sample | self.overall

    @property
    def effort(self) -> Effort:
        return self.problem.effort

    @cached_property
    def envelope(self) -> Envelope:
        return Envelope(
            self.margin_at,
            self.problem.inputs,
            self.per_sample,
            self.upper,
            self.effort.sampling.envelope,
            searches=not self.rough,
        )

    @property
    def key(self) -> Hashable:
        """Equal for events of one problem that ask the same question."""
        sides = self.upper, self.unknown_fails, self.level
        return (
            self.limit_state,
            tuple(self.fixed.items()),
            tuple(self.ranges.items()),
            len(self.per_sample),
            *sides,
            self.span,
        )

    def modes(self) -> list["Event"]:
        """Return the events of the limit states that this one is made of."""
        names = self.problem.limit_states if self.limit_state == SYSTEM else [self.limit_state]
        return [replace(self, limit_state=name) for name in names]

    def pinned(self, values: dict[str, float]) -> "Event":
        """Return the event with these ranges replaced by values."""
        event = replace(
            self,
            fixed=self.fixed | values,
            per_sample={name: span for name, span in self.per_sample.items() if name not in values},
            overall={name: span for name, span in self.overall.items() if name not in values},
        )
        event.met_unknown = self.met_unknown
        return event

    @cached_property
    def unconditional(self) -> "Event":
        """The failure alone, without the evidence."""
        return replace(self, problem=replace(self.problem, evidence={})) if self.problem.evidence else self

    @cached_property
    def evidence(self) -> "Event":
        """That all the evidence holds. It reads none of the `per_sample` ranges, and is the same in every step."""
        problem = self.problem.of_evidence().only(SYSTEM)
        return Event(problem, SYSTEM, self.fixed, overall=self.overall, unknown_fails=problem.on_failure == "bound")

    def approximated(self, limit_states: LimitStates) -> "Event":
        """Return the event with an approximation, which costs nothing, in the model's place."""
        return replace(self, approximation=limit_states, problem=replace(self.problem, surrogate=None, effort=NO_COST))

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
        """Return the margin, given the columns of `Problem.margins`."""
        names = list(self.problem.limit_states)
        if (self.limit_state != SYSTEM or len(names) == 1) and not self.problem.evidence:
            return self.resolve(limit_states[:, names.index(self.limit_state) if len(names) > 1 else 0]) - self.level
        modes, evidence = self._modes_and_evidence(limit_states)
        margin = self._of_modes(modes)
        return np.maximum(margin, evidence.max(axis=1)) if evidence.size else margin

    def conditions(self, failure: Array) -> Callable[[Array], Array]:
        """Return a function with a column for each margin that must be at most zero about this point of failure.

        Those are the modes of its cut set and each piece of evidence, which have no corner while they are apart.
        """
        if self.per_sample:
            return lambda u: self(u)[:, None]

        def parts(u: Array) -> tuple[Array, Array]:
            return self._modes_and_evidence(self._limit_states(self.sample(u), self.fixed))

        at_failure, at_median = parts(np.vstack([failure, 0 * failure]))[0]
        system = self.problem.system
        is_joint = self.limit_state == SYSTEM and system.rule != "series" and system.margin(at_median) > 0
        cut_set = system.governing(at_failure) if is_joint else None

        def columns(u: Array) -> Array:
            modes, evidence = parts(u)
            return np.column_stack([self._of_modes(modes) if cut_set is None else modes[:, cut_set], evidence])

        return columns

    def _modes_and_evidence(self, limit_states: Array) -> tuple[Array, Array]:
        modes, evidence = np.hsplit(limit_states, [len(self.problem.limit_states)])
        modes = self.resolve(modes) - self.level
        # A run that counts as a failure of the structure matches no evidence, as a collapse does not.
        evidence = self.resolve(evidence) if self.problem.on_failure == "bound" else _known(evidence, np.inf)
        scales = self._scales if self.scaled else np.ones(limit_states.shape[1])
        return modes / scales[: modes.shape[1]], evidence / scales[modes.shape[1] :]

    @cached_property
    def _scales(self) -> Array:
        half = np.random.default_rng(0).standard_normal((self.effort.sampling.scale_samples // 2, self.dimension))
        sample, values = self.sample(np.concatenate([half, -half])), midpoints(self.ranges) | self.fixed
        found = (
            self.approximation(sample, values) if self.approximation else self.problem.margins(sample.points(values))
        )
        return np.array([_spread(column) for column in found.T])

    def _of_modes(self, modes: Array) -> Array:
        if self.limit_state == SYSTEM:
            return self.problem.system.margin(modes)
        return modes[:, list(self.problem.limit_states).index(self.limit_state)]

    def _limit_states(self, sample: Sample, values: Values) -> Array:
        if self.approximation:
            return self.approximation(sample, values)
        problem, points = self.problem, sample.points(values)
        if self.edge == CENTRE:
            found = problem.margins(points)
        else:
            found = edges(self.unconditional.problem, points, self.unknown_fails)[self.edge]
            found = np.hstack([found, self.evidence.problem.margins(points)]) if problem.evidence else found
        if problem.survived and problem.on_failure == "bound" and problem.time and np.isnan(found).any():
            # The more that survived the past, the more can fail later. So there the unknown takes the other side.
            past, count = (
                points[problem.time.name] <= problem.time.times[problem.survived - 1],
                len(problem.limit_states),
            )
            found[past, :count] = _known(found[past, :count], np.inf if self.unknown_fails else -np.inf)
        return found

    def resolve(self, margins: Array) -> Array:
        """Return the margins with the unknown ones put on this event's side."""
        unknown = np.isnan(margins)
        if not unknown.any():
            return margins
        self.met_unknown = True
        return np.where(unknown, -np.inf if self.unknown_fails else np.inf, margins)


def midpoints(ranges: Ranges) -> dict[str, float]:
    return {name: (lower + upper) / 2 for name, (lower, upper) in ranges.items()}


def _known(margins: Array, unknown: float) -> Array:
    return np.where(np.isnan(margins), unknown, margins)


def _spread(values: Array) -> float:
    """Return the median absolute deviation; for a limit state without scatter, its size."""
    finite = values[np.isfinite(values)]
    if not len(finite):
        return 1.0
    middle = np.median(finite)
    return float(np.median(np.abs(finite - middle)) or abs(middle) or 1.0)
