"""A model that is a function in the calling process. No study file can name one, and it has no fingerprint."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Literal

import numpy as np

from betaband.backends.base import Backend, BackendOptions, Context, checked_runs
from betaband.columns import Columns, Runs


class Function(BackendOptions):
    """Takes the columns of `inputs`, and gives those of `responses` or whole runs. NaN is a failed run."""

    function: Callable[[Any], Any]
    inputs: tuple[str, ...] | None = None
    responses: tuple[str, ...]
    may_collapse: bool = False
    cost: Literal["free", "cheap", "costly"] = "cheap"

    def open(self, context: Context) -> Backend:
        return FunctionBackend(self, context)


class FunctionBackend(Backend):
    takes_fields = True
    identity = None

    def __init__(self, options: Function, context: Context) -> None:
        self._function, self.may_collapse, self.cost = options.function, options.may_collapse, options.cost
        self.inputs = context.inputs(options.inputs or context.variables)
        self.responses = context.responses(options.responses)

    def run(self, points: Columns, folder: Path, threads: int = 1) -> Iterator[Runs]:
        if isinstance(found := self._function(points), Runs):
            yield found
        else:
            responses = {name: np.asarray(found[name], dtype=float) for name in self.responses}
            yield checked_runs(points, responses, may_collapse=self.may_collapse)
