"""Rows of results."""

from dataclasses import dataclass, field
from typing import Any

from betaband.columns import Notice
from betaband.reliability import verdict
from betaband.reliability.case import ALPHA, Case
from betaband.reliability.estimate import FailurePoints


@dataclass(frozen=True)
class Row:
    """The failure probability of one case. None is a value that was not found."""

    case: Case
    method: str
    pf_lower: float | None
    pf_upper: float | None
    ci_lower: float | None
    ci_upper: float | None
    notices: tuple[Notice, ...] = ()
    details: dict[str, Any] = field(default_factory=dict)
    """Further result fields, as JSON data: the most probable point, importance factors, attaining values."""
    failures: FailurePoints | None = field(default=None, compare=False, repr=False)
    """Those of the upper bound."""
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
    def converged(self) -> bool:
        """As far as the row's own notices go."""
        return verdict.converged(self.notices)
