"""The runs of a model and of its coarse version.

Between the rounds they travel as one table, so that jobs, batches and files need not know of levels. The column LEVEL
marks its coarse rows, whose responses have names of their own, as two meshes need not share their places.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from betaband.columns import Columns, Mask, Runs, join, length, take

LEVEL = "(coarse)"
_PREFIX = "(coarse) "


@dataclass(frozen=True)
class Observations:
    fine: Runs
    coarse: Runs | None = None
    """At the points as the fine model reads them. None if the study has no coarse model."""

    @staticmethod
    def of(table: Runs) -> "Observations":
        if LEVEL not in table.points:
            return Observations(table)
        names = [name for name in table.responses if not name.startswith(_PREFIX)]
        is_coarse = table.points[LEVEL] > 0
        return Observations(
            _renamed(table.take(~is_coarse), {name: name for name in names}),
            _renamed(table.take(is_coarse), {_PREFIX + name: name for name in names}),
        )

    def table(self) -> Runs:
        if self.coarse is None:
            return self.fine
        is_coarse = np.arange(len(self.fine) + len(self.coarse)) >= len(self.fine)
        points = join([self.fine.points, self.coarse.points]) | {LEVEL: is_coarse.astype(float)}
        return tabled(points, list(self.fine.responses), self.fine, self.coarse)


def no_runs(inputs: Sequence[str], responses: Sequence[str]) -> Runs:
    return Runs({name: np.empty(0) for name in inputs}, {name: np.empty(0) for name in responses})


def at_levels(fine: Columns, coarse: Columns) -> Columns:
    """One table of points, each level in its order. The fine ones are spread evenly, so that each job gets a share."""
    counts = length(fine), length(coarse)
    order = np.argsort(np.concatenate([np.arange(count) / count for count in counts]), kind="stable")
    return take(join([fine, coarse]) | {LEVEL: np.repeat([0.0, 1.0], counts)}, order)


def by_level(points: Columns) -> tuple[Columns, Columns, Mask]:
    """The fine points of a table, the coarse ones, and which rows the latter are."""
    is_coarse, plain = points[LEVEL] > 0, {name: column for name, column in points.items() if name != LEVEL}
    return take(plain, ~is_coarse), take(plain, is_coarse), is_coarse


def tabled(points: Columns, responses: Sequence[str], fine: Runs | None, coarse: Runs | None) -> Runs:
    """The table of runs at `points`, from those of each level."""
    is_coarse, renamed = points[LEVEL] > 0, {name: _PREFIX + name for name in responses}
    pieces = [(np.flatnonzero(~is_coarse), fine)] if fine else []
    pieces += [(np.flatnonzero(is_coarse), _renamed(coarse, renamed))] if coarse else []
    return Runs.assemble(points, [*responses, *renamed.values()], pieces)


def run_levels(
    points: Columns, responses: Sequence[str], fine: Callable[[Columns], Runs], coarse: Callable[[Columns], Runs]
) -> Runs:
    """Make the runs at some points, each by its own model."""
    if LEVEL not in points:
        return fine(points)
    of_fine, of_coarse, _ = by_level(points)
    made = (run(each) if length(each) else None for run, each in ((fine, of_fine), (coarse, of_coarse)))
    return tabled(points, responses, *made)


def _renamed(runs: Runs, names: dict[str, str]) -> Runs:
    return replace(
        runs,
        points={name: column for name, column in runs.points.items() if name != LEVEL},
        responses={new: runs.responses[old] for old, new in names.items()},
        parts={new: runs.parts[old] for old, new in names.items() if old in runs.parts},
        places={new: runs.places[old] for old, new in names.items() if old in runs.places},
    )
