"""Responses of a frame for columns of samples."""

from collections.abc import Iterator

import numpy as np

from betaband.columns import Columns, Runs, length, take
from betaband.fe.elastic import ElasticModel
from betaband.fe.problem import Problem
from betaband.fe.quantities import measure
from betaband.fe.samples import Failures, shared

_WORKING_SET = 300_000  # numbers in a batch's largest array, so that it stays in the processor's cache


class Solver:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.elastic = ElasticModel(problem.structure)

    def run(self, points: Columns) -> Iterator[Runs]:
        """Solve a few samples at a time. A model without variables is solved once."""
        size = self._batch_size(points)
        for start in range(0, length(points) if points else 1, size):
            yield self._solve(take(points, slice(start, start + size)))

    def _batch_size(self, points: Columns) -> int:
        structure = self.problem.structure
        varying = {name for name, column in shared(points).items() if len(column) > 1}
        if varying & structure.shape_variables:
            each = structure.assembly.terms
        elif varying & self.elastic.stiffness_variables:
            each = structure.profile.size * structure.profile.width // 4
        else:
            each = structure.modes
        return min(max(_WORKING_SET // max(each, structure.modes), 1), 4096)

    def _solve(self, points: Columns) -> Runs:
        failures, values = Failures(length(points) or 1), shared(points)
        with np.errstate(all="ignore"):
            stiffness = self.elastic.stiffness(values, failures)
            state = stiffness.solve(self.elastic.loads(values, stiffness.geometry), failures)
            found = {name: measure(request, state, values) for name, request in self.problem.requests.items()}
        table = np.empty((len(found), failures.count))
        for row, column in zip(table, found.values(), strict=True):
            row[:] = column + 0.0  # never -0.0, whose sign would depend on the batch
        failures.require(np.isfinite(table), lambda row: f"the response {list(found)[row]} is not finite")
        table[:, list(failures.reasons)] = np.nan
        return Runs(points, dict(zip(found, table, strict=True)), failures.reasons)
