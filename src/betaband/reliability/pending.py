"""How a method waits for model runs that are made in rounds of jobs."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from betaband.columns import Columns, join, length

T = TypeVar("T")


class Pending(Exception):
    """Raised by a costly model for points that have not been run. They are run, and the method starts again."""

    def __init__(self, points: Columns) -> None:
        super().__init__(f"{length(points)} runs are pending")
        self.points = points


def together(tasks: Iterable[Callable[[], T]]) -> list[T]:
    """Do independent tasks, so that the runs which they wait for make one round."""
    done, wanted = [], []
    for task in tasks:
        try:
            done.append(task())
        except Pending as pending:
            wanted.append(pending.points)
    if wanted:
        raise Pending(join(wanted))
    return done
