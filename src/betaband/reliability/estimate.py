"""What an estimator finds out about one event."""

from dataclasses import dataclass, field, replace
from typing import Any

from betaband.columns import Array, Notice
from betaband.reliability import verdict


@dataclass(frozen=True, eq=False)
class FailurePoints:
    """Points of standard normal space, one a row, that stand for an event's failures in proportion to their weights."""

    u: Array
    weights: Array
    most_probable: bool = False
    """Whether each is the most probable point of a region, and not a sample."""


@dataclass(frozen=True)
class Estimate:
    method: str
    pf: float | None
    interval: tuple[float, float] | None = None
    """At 95% confidence; None for a method without an error estimate."""
    notices: tuple[Notice, ...] = ()
    """Each message completes a sentence that begins with the rows to which it applies."""
    attained: dict[str, float] = field(default_factory=dict)
    importance: dict[str, float] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    """Result fields of the method's own."""
    rests_on_unknown: bool | None = None
    """Whether samples with an unknown response make up a part of `pf`; None until that is looked at."""
    unvouched: tuple[float, float] = (0.0, 0.0)
    """The share of `pf` that is predicted outside the surrogate's runs, and the probability of that region."""
    failures: FailurePoints | None = field(default=None, compare=False, repr=False)

    @property
    def converged(self) -> bool:
        return verdict.converged(self.notices)

    def warn(self, code: str, message: str, *, invalidates: bool = False) -> "Estimate":
        return replace(self, notices=(*self.notices, Notice(code, message, invalidates)))
