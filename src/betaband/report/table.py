"""A table of results, for the terminal and the page alike."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    name: str
    title: str
    lines: list[list[str]]
    """The header comes first."""
    note: str = ""
    left_out: int = 0
    """The number of further lines for which there was no room."""
    rest: str = "summary.json"
    """Where those are."""
