"""The one place that decides whether a row is converged, how far it can be trusted, and whether it meets a target.

Everything else only reports what it finds, as notices: of the sampling, the surrogate, the checks and the design.
The terminal imports this module, so it imports nothing heavy.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from betaband.columns import Notice

Trust = Literal["trusted", "reservations", "use_upper_end", "approximation", "unreliable"]
Attainment = Literal["met", "not_met", "unproven"]
RowFields = Mapping[str, Any]
"""A row as summary.json holds it."""

WIDE = 2.0  # a 95% interval that reaches this factor beyond a bound is too wide to size a structure by


def converged(notices: Iterable["Notice"]) -> bool:
    """`notices` are those of the row, and those of the study as a whole."""
    return not any(notice.invalidates for notice in notices)


def trust(rows: Sequence[RowFields], warned: bool) -> Trust:
    """Return how far the system's rows can be trusted."""
    system = [row for row in rows if row["limit_state"] == "system"]
    if not all(row["converged"] for row in system):
        return "unreliable"
    if any(row["ci_upper"] is None for row in system):
        return "approximation"
    if any(row["ci_upper"] > WIDE * (row["pf_upper"] or 0) for row in system):
        return "use_upper_end"
    return "reservations" if warned or not all(row["converged"] for row in rows) else "trusted"


def attainment(row: RowFields, target: float) -> Attainment:
    """A row meets a target, or misses it, only if the whole of its interval does."""
    if not row["converged"] or row["pf_upper"] is None:
        return "unproven"
    low, high = (row["pf_lower"], row["pf_upper"]) if row["ci_upper"] is None else (row["ci_lower"], row["ci_upper"])
    return "met" if high <= target else "not_met" if (low or 0) > target else "unproven"
