"""Responses of a frame for columns of samples."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from betaband.columns import Array, Columns, Mask, Parts, Runs, length, take
from betaband.fe.analyses import Analyses
from betaband.fe.assembly.samples import Failures, shared
from betaband.fe.elastic.analysis import State
from betaband.fe.elastic.quantities import Gauge
from betaband.fe.envelope.envelope import Envelope
from betaband.fe.envelope.extremes import Layout

# Once a block of this many bytes has been freed, glibc keeps smaller ones for reuse (see M_MMAP_THRESHOLD in mallopt).
# Otherwise every step faults its arrays in anew, which was 40% of a second-order analysis.
_KEPT_MEMORY = 30_000_000


class Solver(Analyses):
    @cached_property
    def envelope(self) -> Envelope | None:
        return Envelope(self) if self.problem.model.enveloped else None

    @property
    def layouts(self) -> Mapping[str, Gauge | Layout]:
        """For the responses that may have places, their names and the kind of extreme."""
        return self.envelope.layouts if self.envelope else self.gauges

    @property
    def has_one_state(self) -> bool:
        """Whether every elastic response follows from one first-order state, which can be kept."""
        model = self.problem.model
        return not (model.second_order or model.enveloped or model.ties)

    def run(self, points: Columns, keep: bool = False) -> Iterator[Runs]:
        """Solve a few samples at a time. A model without variables is solved once.

        With `keep`, each run's output is its first-order state, from which `reread` takes further responses.
        """
        size = self.batch_size(varying := {name for name, column in shared(points).items() if len(column) > 1})
        size = self.envelope.batch_size(size, varying) if self.envelope else size
        np.empty(_KEPT_MEMORY, dtype=np.uint8)
        for start in range(0, length(points) if points else 1, size):
            yield self._solve(take(points, slice(start, start + size)), keep and self.has_one_state)

    def reread(self, points: Columns, states: Array, names: Collection[str]) -> Runs:
        """Elastic responses from first-order states: the displacements and then the mode forces, a column for each."""
        failures, values, free = Failures(states.shape[1]), shared(points), self.problem.structure.free
        with np.errstate(all="ignore"):
            geometry = self.elastic.checked_geometry(values, failures)
            state = State(geometry, self.elastic.loads(values, geometry), states[:free], states[free:])
            return self._runs(points, {name: self.gauges[name](state, values) for name in names}, failures)

    def _solve(self, points: Columns, keep: bool) -> Runs:
        failures, values = Failures(length(points) or 1), shared(points)
        state, unstable = None, np.zeros(1, dtype=bool)
        with np.errstate(all="ignore"):
            if self.envelope:
                enveloped, unstable = self.envelope(values, failures)
                return self._runs(points, enveloped, failures, unstable)
            values |= self.scenarios.at_rest
            found: dict[str, tuple[Array, Array | None]] = {}
            if self.gauges or self.problem.may_collapse:
                state, unstable = self.state(values, failures)
                found |= {name: gauge(state, values) for name, gauge in self.gauges.items()}
            elif keep:
                state, _ = self.state(values, unsolved := Failures(failures.count))
                keep = not unsolved.reasons
            unstable = np.broadcast_to(unstable, failures.count).copy()
            unstable[list(failures.reasons)] = False
            factors = self.of_whole_frame(self.problem.requests.values(), values, failures, state, unstable)
            found |= {name: (factors[each], None) for name, each in self.problem.requests.items() if each in factors}
        runs = self._runs(points, found, failures, unstable)
        if not keep or state is None:
            return runs
        parts = [np.broadcast_to(each, (len(each), failures.count)) for each in (state.displacements, state.forces)]
        return replace(runs, outputs=kept(np.concatenate(parts), runs))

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
        gauges = {name: self.layouts[name] for name in found if name in self.layouts}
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
