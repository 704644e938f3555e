"""Rows of results."""

from dataclasses import dataclass, field
from typing import Any

from betaband.columns import Notice
from betaband.reliability import verdict
from betaband.reliability.case import ALPHA, Case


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


@dataclass(frozen=True)
class Assessment:
    rows: list[Row]
    warnings: list[Notice] = field(default_factory=list)
    """The notices of the rows, each once and with the rows named. They say nothing of any other row."""
