"""`until: target`: the rounds need go on only while the interval of a row holds its target."""

from dataclasses import dataclass

from betaband.reliability.results import verdict
from betaband.reliability.results.row import Row

HIDDEN_SHARE = 0.1  # of the room below the target. Exploring reaches 88% of its radius, where a plane holds all of it


@dataclass(frozen=True)
class Decision:
    harmless: float
    """The probability, in one step, of a region of failure that could be missed and leave every verdict as it is."""
    explores: bool
    """A further region of failure cannot help a structure that misses its target."""


def decided(rows: list[Row], steps: int) -> Decision | None:
    judged = [(row, verdict.of_row(row).target) for row in rows if row.governs and row.target is not None]
    if not judged or any(found == "unproven" for _, found in judged):
        return None
    rooms = [(row.target or 0.0) - (row.ci_upper or 0.0) for row, found in judged if found == "met"]
    return Decision(HIDDEN_SHARE * min(rooms, default=0.0) / steps, bool(rooms))
