"""Responses of a frame for columns of samples."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from betaband.columns import Array, Columns, Mask, Parts, Runs, length, take
from betaband.fe.assembly.samples import Failures, Values, shared
from betaband.fe.elastic.analysis import ElasticModel, State
from betaband.fe.elastic.quantities import Gauge
from betaband.fe.elastic.reanalysis import LANES, Reanalysis
from betaband.fe.plastic.analysis import Batch, PlasticModel
from betaband.fe.problem import FrameProblem
from betaband.fe.responses import MODAL, WHOLE_FRAME, Request
from betaband.fe.stability.beam_columns import BeamColumns
from betaband.fe.stability.eigenvalues import Eigenproblems
from betaband.fe.stability.second_order import SecondOrder
from betaband.fe.stability.ultimate import UltimateLoad

_WORKING_SET = 300_000  # numbers in a batch's largest array, so that it stays in the processor's cache
# Once a block of this many bytes has been freed, glibc keeps smaller ones for reuse (see M_MMAP_THRESHOLD in mallopt).
# Otherwise every step faults its arrays in anew, which was 40% of a second-order analysis.
_KEPT_MEMORY = 30_000_000


class Solver:
    """`typical` gives a point like those to come, whose solution speeds up theirs. It is asked for only then."""

    def __init__(self, problem: FrameProblem, typical: Callable[[], Columns] | None = None) -> None:
        self.problem, self._typical = problem, typical
        self.elastic = ElasticModel(problem.structure)
        self.plastic = PlasticModel(self.elastic, typical) if problem.plastic else None
        self.gauges = {
            name: Gauge(request, problem.structure)
            for name, request in problem.requests.items()
            if request.quantity not in WHOLE_FRAME
        }

    @cached_property
    def beam_columns(self) -> BeamColumns:
        return BeamColumns(self.problem.structure)

    @cached_property
    def reanalysis(self) -> Reanalysis | None:
        return Reanalysis.of(self.elastic, self._typical)

    @cached_property
    def second_order(self) -> SecondOrder:
        return SecondOrder(self.elastic, self.beam_columns, self.reanalysis)

    @cached_property
    def eigenproblems(self) -> Eigenproblems:
        return Eigenproblems(self.elastic, self.beam_columns)

    @cached_property
    def ultimate(self) -> UltimateLoad:
        return UltimateLoad(self.elastic, self.beam_columns)

    def run(self, points: Columns, keep: bool = False) -> Iterator[Runs]:
        """Solve a few samples at a time. A model without variables is solved once.

        With `keep`, each run's output is its first-order state, from which `reread` takes further responses.
        """
        size = self._batch_size(points)
        np.empty(_KEPT_MEMORY, dtype=np.uint8)
        for start in range(0, length(points) if points else 1, size):
            yield self._solve(take(points, slice(start, start + size)), keep and not self.problem.model.second_order)

    def reread(self, points: Columns, states: Array, names: Collection[str]) -> Runs:
        """Elastic responses from first-order states: the displacements and then the mode forces, a column for each."""
        failures, values, free = Failures(states.shape[1]), shared(points), self.problem.structure.free
        with np.errstate(all="ignore"):
            geometry = self.elastic.checked_geometry(values, failures)
            state = State(geometry, self.elastic.loads(values, geometry), states[:free], states[free:])
            return self._runs(points, {name: self.gauges[name](state, values) for name in names}, failures)

    def state(self, values: Values, failures: Failures) -> tuple[State, Mask]:
        """The elastic state under all loads, and which samples are unstable."""
        if self.problem.model.second_order:
            return self.second_order.solve(values, failures)
        solve = self.reanalysis.solve if self.reanalysis else self.elastic.solve
        return solve(values, failures), np.zeros(1, dtype=bool)

    def _batch_size(self, points: Columns) -> int:
        structure = self.problem.structure
        varying = {name for name, column in shared(points).items() if len(column) > 1}
        each = max([structure.modes, *(gauge.size for gauge in self.gauges.values())])
        if varying & structure.shape_variables:
            each = max(each, structure.assembly.terms)
        elif self.gauges and self.plastic is None and self.reanalysis and not self.problem.may_collapse:
            return 4 * LANES
        elif varying & self.elastic.stiffness_variables:
            each = max(each, structure.profile.size * structure.profile.width // 8)  # each visits its band alone
        if self.plastic is not None:
            each = max(each, len(structure.members) * len(self.plastic.strength.surface.facets), _WORKING_SET // 128)
        if self.problem.may_collapse or "ultimate_factor" in self.problem.quantities:
            terms = self.beam_columns.assembly.terms if varying & structure.shape_variables else 0
            each = max(each, terms, 40 * len(structure.members))
            if self.reanalysis and "ultimate_factor" not in self.problem.quantities:
                return 2 * LANES
        return min(max(_WORKING_SET // each, 1), 4096)

    def _solve(self, points: Columns, keep: bool) -> Runs:
        failures, values = Failures(length(points) or 1), shared(points)
        state, unstable = None, np.zeros(1, dtype=bool)
        with np.errstate(all="ignore"):
            found: dict[str, tuple[Array, Array | None]] = {}
            if self.gauges or self.problem.may_collapse:
                state, unstable = self.state(values, failures)
                found |= {name: gauge(state, values) for name, gauge in self.gauges.items()}
            elif keep:
                state, _ = self.state(values, unsolved := Failures(failures.count))
                keep = not unsolved.reasons
            unstable = np.broadcast_to(unstable, failures.count).copy()
            unstable[list(failures.reasons)] = False
            factors = self._of_whole_frame(values, failures, state, unstable)
            found |= {name: (factors[each], None) for name, each in self.problem.requests.items() if each in factors}
        runs = self._runs(points, found, failures, unstable)
        if not keep or state is None:
            return runs
        parts = [np.broadcast_to(each, (len(each), failures.count)) for each in (state.displacements, state.forces)]
        return replace(runs, outputs=kept(np.concatenate(parts), runs))

    def _of_whole_frame(
        self, values: Values, failures: Failures, state: State | None, unstable: Mask
    ) -> dict[Request, Array]:
        requests, found = set(self.problem.requests.values()), {}
        if self.plastic is not None:
            batch = Batch(self.plastic, values, failures)
            if (collapse := Request("collapse_factor")) in requests:
                found[collapse] = self.plastic.collapse(batch)
            if (first := Request("first_yield_factor")) in requests:
                found[first] = batch.first_yield()
        if (ultimate := Request("ultimate_factor")) in requests:
            found[ultimate] = self.ultimate.factors(values, failures)
        for request in sorted(request for request in requests if request.quantity in MODAL):
            if request.quantity == "buckling_factor":
                found[request] = self.eigenproblems.buckling(request.mode, values, failures)
            else:
                loaded = state if self.problem.model.second_order else None
                found[request] = self.eigenproblems.frequency(request.mode, values, failures, loaded, unstable)
        return found

    def _runs(
        self,
        points: Columns,
        found: Mapping[str, tuple[Array, Array | None]],
        failures: Failures,
        unstable: Mask | None = None,
    ) -> Runs:
        fallen = [] if unstable is None else np.flatnonzero(unstable).tolist()

        def column(numbers: Array) -> Array:
            # Adding zero leaves no -0.0, whose sign would depend on the batch.
            return np.broadcast_to(numbers, (*numbers.shape[:-1], failures.count)).T + 0.0

        responses = {name: column(response) for name, (response, _) in found.items()}
        for name, response in responses.items():
            finite = np.isfinite(response).reshape(failures.count, -1).T
            failures.require(finite, lambda _, name=name: f"the response {name} is not finite")  # type: ignore[misc]
        gauges = {name: self.gauges[name] for name in found if name in self.gauges}
        parts = {
            name: Parts(column(each), extreme)
            for name, (_, each) in found.items()
            if each is not None and (extreme := gauges[name].extreme)
        }
        reasons = {row: failures.reasons[row] for row in sorted(failures.reasons.keys() - set(fallen))}
        for each in (*responses.values(), *(each.values for each in parts.values())):
            each[list(reasons)], each[fallen] = np.nan, np.inf
        return Runs(points, responses, reasons, parts, {name: g.places for name, g in gauges.items() if g.places})


def kept(states: Array, runs: Runs) -> dict[int, Mapping[str, bytes]]:
    """The outputs of the sound runs, from their states: (numbers, samples)."""
    return {
        row: {"state": each.astype("<f8").tobytes()} for row, each in enumerate(states.T) if row not in runs.failures
    }
