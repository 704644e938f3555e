"""Responses of a frame for columns of samples."""

from collections.abc import Callable, Iterator

import numpy as np

from betaband.columns import Array, Columns, Runs, length, take
from betaband.fe.assembly.samples import Failures, Values, shared
from betaband.fe.elastic.analysis import ElasticModel
from betaband.fe.elastic.quantities import measure
from betaband.fe.plastic.analysis import Batch, PlasticModel
from betaband.fe.problem import FrameProblem
from betaband.fe.responses import PLASTIC, Request

_WORKING_SET = 300_000  # numbers in a batch's largest array, so that it stays in the processor's cache


class Solver:
    """`typical` gives a point like those to come, which speeds up collapse factors. It is asked for only then."""

    def __init__(self, problem: FrameProblem, typical: Callable[[], Columns] | None = None) -> None:
        self.problem = problem
        self.elastic = ElasticModel(problem.structure)
        self.plastic = PlasticModel(self.elastic, typical) if problem.plastic else None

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
            each = structure.profile.size * structure.profile.width // 8  # each sample visits its band alone
        else:
            each = structure.modes
        if self.plastic is not None:
            each = max(each, len(structure.members) * len(self.plastic.strength.surface.facets), _WORKING_SET // 128)
        return min(max(_WORKING_SET // max(each, structure.modes), 1), 4096)

    def _solve(self, points: Columns) -> Runs:
        failures, values = Failures(length(points) or 1), shared(points)
        with np.errstate(all="ignore"):
            by_request = self._elastic(values, failures) | self._plastic(values, failures)
        found = {name: by_request[request] for name, request in self.problem.requests.items()}
        table = np.empty((len(found), failures.count))
        for row, column in zip(table, found.values(), strict=True):
            row[:] = column + 0.0  # never -0.0, whose sign would depend on the batch
        failures.require(np.isfinite(table), lambda row: f"the response {list(found)[row]} is not finite")
        table[:, list(failures.reasons)] = np.nan
        return Runs(points, dict(zip(found, table, strict=True)), failures.reasons)

    def _elastic(self, values: Values, failures: Failures) -> dict[Request, Array]:
        requests = [request for request in self.problem.requests.values() if request.quantity not in PLASTIC]
        if not requests:
            return {}
        stiffness = self.elastic.stiffness(values, failures)
        state = stiffness.solve(self.elastic.loads(values, stiffness.geometry), failures)
        return {request: measure(request, state, values) for request in requests}

    def _plastic(self, values: Values, failures: Failures) -> dict[Request, Array]:
        if self.plastic is None:
            return {}
        batch, found = Batch(self.plastic, values, failures), {}
        if (collapse := Request("collapse_factor")) in self.problem.requests.values():
            found[collapse] = self.plastic.collapse(batch)
        if (first := Request("first_yield_factor")) in self.problem.requests.values():
            found[first] = batch.first_yield()
        return found
