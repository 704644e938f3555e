"""What an estimator finds out about one event."""

from dataclasses import dataclass, field, replace
from typing import Any

from betaband.columns import Notice
from betaband.reliability import verdict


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

    @property
    def converged(self) -> bool:
        return verdict.converged(self.notices)

    def warn(self, code: str, message: str, *, invalidates: bool = False) -> "Estimate":
        return replace(self, notices=(*self.notices, Notice(code, message, invalidates)))
