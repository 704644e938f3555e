"""Work on several cores, whose results come in the order of the tasks and so do not depend on their number."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import ContextVar, copy_context
from typing import TypeVar

T = TypeVar("T")

CORES = ContextVar("cores", default=1)
"""How many cores the simulation may use. A job sets it to what it was given."""


def in_order(tasks: Iterable[Callable[[], T]], cores: int) -> Iterator[T]:
    """Yield the result of each task. Only a few are taken ahead, so memory does not grow with their number."""
    if cores == 1:
        yield from (task() for task in tasks)
        return
    with ThreadPoolExecutor(cores) as pool:
        waiting: deque[Future[T]] = deque()
        for task in tasks:
            waiting.append(pool.submit(copy_context().run, task))
            if len(waiting) > cores:
                yield waiting.popleft().result()
        yield from (future.result() for future in waiting)
