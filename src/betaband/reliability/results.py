"""What an analysis finds."""

from dataclasses import dataclass, field
from typing import Any

from betaband.columns import Notice


@dataclass(frozen=True)
class Row:
    """One limit state, or the system, at one design point and alpha level. None is a value that was not found."""

    limit_state: str
    design: dict[str, float]
    alpha: float | None
    method: str
    pf_lower: float | None
    pf_upper: float | None
    ci_lower: float | None
    ci_upper: float | None
    converged: bool
    details: dict[str, Any] = field(default_factory=dict)
    """Further result fields, as JSON data: the most probable point, importance factors, attaining values."""


@dataclass(frozen=True)
class Assessment:
    rows: list[Row]
    notices: list[Notice] = field(default_factory=list)
    sweep: list[tuple[str, float, Row]] = field(default_factory=list)
    """An interval variable, a width of it, and a row of the result at that width."""
