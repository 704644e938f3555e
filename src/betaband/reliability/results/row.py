"""Rows of results."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from betaband.columns import Notice
from betaband.reliability.case import ALPHA, Case
from betaband.reliability.errors.budget import NO_ERROR, Error, Errors
from betaband.reliability.estimate import Estimate, FailurePoints, converged
from betaband.reliability.event import Event, midpoints

Side = Literal["pf_lower", "pf_upper"]


@dataclass(frozen=True)
class Row:
    """The bounds on the failure probability of one case. Where there is one probability, both are the same object."""

    case: Case
    lower: Estimate
    upper: Estimate
    notices: tuple[Notice, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)
    """Further result fields, as JSON data: the most probable point, importance factors, attaining values."""
    failures: FailurePoints | None = field(default=None, compare=False, repr=False)
    """Those of the upper bound, if the row is to show what drives it."""
    events: tuple[Event, ...] = field(default=(), compare=False, repr=False)
    """What was asked for the lower and for the upper bound."""
    target: float | None = None
    """The greatest Pf that is acceptable in this row."""
    governs: bool = False
    """Whether the verdict on the study as a whole rests on this row."""

    @property
    def limit_state(self) -> str:
        return self.case.limit_state

    @property
    def design(self) -> dict[str, float]:
        return dict(self.case.design)

    @property
    def alpha(self) -> float | None:
        return self.case.value_on(ALPHA)

    @property
    def method(self) -> str:
        return self.upper.method

    @property
    def pf_lower(self) -> float | None:
        return self.lower.pf

    @property
    def pf_upper(self) -> float | None:
        return self.upper.pf

    @property
    def ci_lower(self) -> float | None:
        return ends[0] if (ends := self.lower.interval) else None

    @property
    def ci_upper(self) -> float | None:
        return ends[1] if (ends := self.upper.interval) else None

    @property
    def errors(self) -> Errors:
        """How far each source alone moves `ci_lower` below `pf_lower`, and `ci_upper` above `pf_upper`."""
        if self.pf_lower is None or self.pf_upper is None or self.ci_upper is None:
            return {}
        return {
            source: Error(
                min(self.lower.errors.get(source, NO_ERROR).below, self.pf_lower),
                min(self.upper.errors.get(source, NO_ERROR).above, 1 - self.pf_upper),
            )
            for source in {**self.upper.errors, **self.lower.errors}
        }

    @property
    def converged(self) -> bool:
        """As far as the row's own notices go."""
        return converged(self.notices)

    def warn(self, notice: Notice) -> "Row":
        return replace(self, notices=(*self.notices, notice))

    def changed(self, change: Callable[[Estimate], Estimate]) -> "Row":
        """Return the row with both its bounds changed."""
        upper = change(self.upper)
        return replace(self, lower=upper if self.lower is self.upper else change(self.lower), upper=upper)

    def event(self, side: Side = "pf_upper") -> Event:
        """Return the event of one bound, at the imprecise values that attain it."""
        event, estimate = (self.events[1], self.upper) if side == "pf_upper" else (self.events[0], self.lower)
        event = event.pinned(midpoints(event.ranges) | estimate.attained)
        return replace(event, problem=event.problem.only(event.limit_state))

    def likeliest_step(self) -> Event:
        """Return the event of the upper bound, and in a lifetime that of the step at which it likeliest first fails."""
        event = self.event()
        if (time := event.problem.time) is None:
            return event
        return replace(event.pinned({time.name: self.upper.details.get("governing_time", time.to)}), span=None)
