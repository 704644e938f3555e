"""What `betaband check` says of the ways to save runs."""

from pathlib import Path

from betaband.evaluation.rereading import open_cache
from betaband.evaluation.reuse import MOST_RUNS, at_values, hint
from betaband.setup.setup import Setup


def lines(setup: Setup, cache: Path) -> list[str]:
    found = []
    if setup.recentres:
        found.append("Further axial designs follow, about the most probable points, until beta settles.")
    if coarse := setup.coarse:
        found.append(f"A coarse model ({coarse.backend.label}) is run beside it, at {coarse.cost:g} of the cost.")
    if setup.adaptive:
        count = int(at_values(open_cache(setup.backend, cache).points(), setup.inputs.constants).sum())
        if setup.reuses and count:
            taken = min(count, MOST_RUNS)
            found.append(f"Up to {taken:,} cached runs are reused, in place of the planned ones if they serve.")
        elif not setup.reuses and (text := hint(count, setup.planned_runs)):
            found.append(f"hint: {text}")
    return found
