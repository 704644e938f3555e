"""The responses of a model with combinations or vehicles.

A linear frame is superposed. Otherwise each combination is an analysis of its own, and the positions of a vehicle are
solved together, as the samples of a batch are.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from betaband.columns import Array, Columns, Mask
from betaband.fe.analyses import NEVER_FAILS, Analyses
from betaband.fe.assembly.samples import Failures, Values, shared
from betaband.fe.assembly.sparse import Indices
from betaband.fe.envelope.extremes import Governing, Layout
from betaband.fe.envelope.scenarios import Traffic
from betaband.fe.envelope.superposition import Superposition
from betaband.fe.model import in_combination

_UNDER_TRAFFIC = 256  # samples in a batch


class _Lot(NamedTuple):
    """Some positions of one combination, and what a response has in them: (positions, entries, samples)."""

    name: str
    combination: str
    traffic: Traffic
    positions: Indices
    entries: Array


class Envelope:
    def __init__(self, analyses: Analyses) -> None:
        self._analyses, self._scenarios, problem = analyses, analyses.scenarios, analyses.problem
        model, scenarios, gauges = problem.model, analyses.scenarios, analyses.gauges
        self._wanted = {name: problem.combinations_of(request) for name, request in problem.requests.items()}
        self.combinations = [
            each for each in scenarios.combinations if any(each in own for own in self._wanted.values())
        ]
        self.layouts = {}
        for name, request in problem.requests.items():
            routes = {each: scenarios.acting(each) * problem.is_loaded(request) for each in self._wanted[name]}
            stretches = {each: own[0].stretches if own else [""] for each, own in routes.items()}
            self.layouts[name] = Layout(gauges.get(name), stretches, bool(model.vehicles))
        on_beams = any(room for vehicle in model.vehicles for room in vehicle.room)
        self._superposition = None
        if gauges and analyses.is_linear and not on_beams and (model.vehicles or self.combinations[1:]):
            self._superposition = Superposition(
                analyses.elastic, analyses.reanalysis, scenarios, gauges, self.combinations
            )
        self._stepped = [name for name in problem.requests if self._superposition is None or name not in gauges]

    def batch_size(self, size: int, varying: set[str]) -> int:
        """From the size that suits one analysis."""
        if not (routes := self._scenarios.routes):
            return size
        return 1 if self._stepped or any(varying & each.variables for each in routes) else min(size, _UNDER_TRAFFIC)

    def __call__(self, values: Values, failures: Failures) -> tuple[dict[str, tuple[Array, Array]], Mask]:
        """Each response with its parts, and which samples are unstable in some combination."""
        unstable, reasons = np.zeros(failures.count, dtype=bool), dict[str, str]()
        seen: dict[str, dict[tuple[str, int], list[Array]]] = {name: {} for name in self.layouts}
        for lot in self._lots(values, failures, unstable, reasons):
            self.layouts[lot.name].take(
                seen[lot.name], lot.combination, lot.traffic.stretch(lot.positions), lot.entries
            )
        found = {name: layout.response(seen[name]) for name, layout in self.layouts.items()}
        for name, reason in reasons.items():
            failures.require(found[name][0][None] != np.inf, lambda _, reason=reason: reason)  # type: ignore[misc]
        return found, unstable

    def governing(self, point: Columns) -> dict[str, tuple[Governing, Traffic]]:
        """Where and when each response of one sample is at its worst."""
        found: dict[str, tuple[Governing, Traffic]] = {}
        for lot in self._lots(point, Failures(1), np.zeros(1, dtype=bool), {}):
            before = found[lot.name][0] if lot.name in found else None
            if (
                best := self.layouts[lot.name].governing(before, lot.combination, lot.positions, lot.entries)
            ) is not before:
                found[lot.name] = best, lot.traffic
        return {name: found[name] for name in self.layouts}

    def _lots(self, values: Values, failures: Failures, unstable: Mask, reasons: dict[str, str]) -> Iterator[_Lot]:
        if self._superposition is not None:
            yield from self._superposed(self._superposition, values, failures)
        for combination in self.combinations:
            names = [name for name in self._stepped if combination in self._wanted[name]]
            requests, problem = self._analyses.problem.requests, self._analyses.problem
            traffic = self._scenarios.traffic(combination, values, self._analyses.elastic.geometry(values))
            for loaded, moving in ((True, traffic), (False, Traffic([], []))):
                if own := [name for name in names if problem.is_loaded(requests[name]) == loaded]:
                    yield from self._one_by_one(own, combination, moving, values, failures, unstable, reasons)

    def _superposed(self, superposition: Superposition, values: Values, failures: Failures) -> Iterator[_Lot]:
        influences = superposition(values, failures)
        for combination in self.combinations:
            factors = self._scenarios.factors(combination, values)
            traffic = self._scenarios.traffic(combination, values, influences.state.geometry)
            for name, gauge in self._analyses.gauges.items():
                if combination in self._wanted[name]:
                    for positions, linear in influences.under(name, factors, traffic):
                        entries = self.layouts[name].entries(gauge.parts(linear, influences.state, values))
                        yield _Lot(name, combination, traffic, positions, entries)

    def _one_by_one(
        self, names: list[str], combination: str, traffic: Traffic, values: Values, failures: Failures,
        unstable: Mask, reasons: dict[str, str],
    ) -> Iterator[_Lot]:  # fmt: skip
        """The columns of an analysis are the samples or, under traffic, the positions of the one sample."""
        analyses, standing, count = self._analyses, self._scenarios.values(combination, values), failures.count
        for positions in traffic.lots(analyses.batch_size(set())):
            own, lost = standing | shared(traffic.settings(positions)), Failures(len(positions) * count)
            state, fallen = None, np.zeros(lost.count, dtype=bool)
            if analyses.gauges.keys() & set(names) or analyses.problem.may_collapse:
                state, fallen = analyses.state(own, lost)
                fallen = np.broadcast_to(fallen, lost.count).copy()
                fallen[list(lost.reasons)] = False
                unstable |= fallen.reshape(-1, count).any(axis=0)
            for name in names:
                if state is not None and (gauge := analyses.gauges.get(name)):
                    parts = gauge.parts(gauge.linear(state, own), state, own)
                else:
                    request, apart = analyses.problem.requests[name], Failures(lost.count)
                    factors = analyses.of_whole_frame([request], own, apart, state, fallen, combination)[request]
                    parts = np.broadcast_to(factors, (1, lost.count)).copy()
                    for column, reason in apart.reasons.items():
                        if reason in NEVER_FAILS:
                            parts[0, column], reasons[name] = np.inf, reason
                        else:
                            lost.add(column, reason)
                parts = np.broadcast_to(parts, (len(parts), lost.count)).reshape(len(parts), -1, count).swapaxes(0, 1)
                yield _Lot(name, combination, traffic, positions, self.layouts[name].entries(parts))
            for column, reason in sorted(lost.reasons.items()):
                failures.add(column % count, reason + in_combination(combination))
