"""Linear envelopes from one solution for each load case, and from the influence lines of the panel points.

Where the responses read fewer displacements and mode forces than there are such loadings, the frame is solved for
each of those instead, by the reciprocal theorem.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping

import numpy as np
import scipy

from betaband.columns import Array
from betaband.fe.assembly.geometry import Geometry
from betaband.fe.assembly.loading import Loading, Loads
from betaband.fe.assembly.samples import Failures, Values
from betaband.fe.assembly.sparse import Indices
from betaband.fe.elastic.analysis import ElasticModel, State
from betaband.fe.elastic.quantities import Gauge
from betaband.fe.elastic.reanalysis import Reanalysis
from betaband.fe.envelope.scenarios import Scenarios, Traffic
from betaband.fe.model import Load

_WORKING_SET = 200_000  # numbers in the array of a lot of positions


class Superposition:
    def __init__(
        self, elastic: ElasticModel, reanalysis: Reanalysis | None, scenarios: Scenarios, gauges: Mapping[str, Gauge],
        combinations: list[str],
    ) -> None:  # fmt: skip
        self._elastic, self._reanalysis, self._gauges, structure = elastic, reanalysis, gauges, elastic.structure
        cases = {None, *(case for name in combinations for case in scenarios.combinations[name])}
        groups: dict[Hashable, list[Load]] = defaultdict(list)
        for load in structure.model.loads:
            if load.vehicle is not None:
                groups[load.vehicle, load.target].append(load)
            elif load.case in cases:
                groups[load.case].append(load)
        self._loads = {key: Loads(structure, loads) for key, loads in (groups or {None: []}).items()}
        self._units = {name: np.ones(1) for name in scenarios.at_rest}
        freedoms, modes = (
            np.unique(np.concatenate(each)) for each in zip(*(g.reads() for g in gauges.values()), strict=True)
        )
        self._freedoms, self._modes = freedoms[freedoms < structure.free], modes
        self._reciprocal = len(self._freedoms) + len(modes) < len(self._loads) and not len(structure.pins)

    def __call__(self, values: Values, failures: Failures) -> "Influences":
        elastic, values = self._elastic, {**values, **self._units}
        solve: Callable[[Loading], State]
        if (reanalysis := self._reanalysis) is None:
            stiffness = elastic.stiffness(values, failures)
            geometry, modes = stiffness.geometry, stiffness.modes
            solve = lambda loading: stiffness.solve(loading, failures)  # noqa: E731
        else:
            modes = elastic.modes(values, geometry := elastic.checked_geometry(values, failures))
            solve = lambda loading: reanalysis.solve_loading(geometry, modes, loading, failures)  # noqa: E731
        if self._reciprocal:
            solve = self._by_reciprocity(solve, geometry, modes)
        effects: dict[str, dict[Hashable, Array]] = {name: {} for name in self._gauges}
        for key, loads in self._loads.items():
            state = solve(loads(values, geometry))
            for name, gauge in self._gauges.items():
                effects[name][key] = gauge.linear(state, values)
        return Influences(effects, state, failures.count)

    def _by_reciprocity(
        self, solve: Callable[[Loading], State], geometry: Geometry, modes: Array
    ) -> Callable[[Loading], State]:
        """The states that this gives hold only what the responses read."""
        structure, free = geometry.structure, geometry.structure.free

        def unit(size: int, row: int) -> Array:
            return (np.arange(size) == row)[:, None].astype(float)

        pushes = [unit(structure.size, row) for row in self._freedoms]
        pushes += [geometry.gather(unit(structure.modes, row)) for row in self._modes]
        lines = [solve(Loading(push, np.zeros((0, 1)), np.zeros((0, 1)))).displacements for push in pushes]

        def state(loading: Loading) -> State:
            locked = np.zeros((structure.modes, 1)) if loading.imposed is None else modes * loading.imposed
            loads = (
                loading.forces[:free] if loading.imposed is None else (loading.forces - geometry.gather(locked))[:free]
            )
            rows = np.flatnonzero(loads.any(axis=1))
            works = [np.cumsum(line[rows] * loads[rows], axis=0)[-1:].sum(axis=0) for line in lines]
            count = max(each.shape[-1] for each in (loads, locked, modes, *lines))
            displacements, forces = np.zeros((free, count)), np.zeros((structure.modes, count))
            for row, work in zip(self._freedoms, works, strict=False):
                displacements[row] = work
            for row, work in zip(self._modes, works[len(self._freedoms) :], strict=True):
                forces[row] = modes[row] * work + locked[row]
            return State(geometry, loading, displacements, forces)

        return state


class Influences:
    """What each gauge reads under each loading. `state` is any one of them, for its geometry."""

    def __init__(self, effects: dict[str, dict[Hashable, Array]], state: State, count: int) -> None:
        self._effects, self.state, self._count = effects, state, count

    def _standing(self, name: str, factors: Mapping[str, Array]) -> Array:
        """Of the loads that do not move."""
        effects = self._effects[name]
        total = effects[None] if None in effects else np.zeros((*next(iter(effects.values())).shape[:-1], 1))
        for case in (case for case in factors if case in effects):
            total = total + factors[case] * effects[case]
        return np.broadcast_to(total, (*total.shape[:-1], self._count))

    def under(self, name: str, factors: Mapping[str, Array], traffic: Traffic) -> Iterator[tuple[Indices, Array]]:
        """Some positions at a time, with what a gauge reads in each along a new first axis."""
        standing = self._standing(name, factors)
        if not traffic.crossings:
            yield np.zeros(1, dtype=np.intp), standing[None]
            return
        lines, weights = [(np.ones(1), standing)], [np.ones((traffic.size, 1))]
        for crossing, own, forces in zip(
            traffic.crossings, traffic.split(np.arange(traffic.size)), traffic.forces, strict=True
        ):
            vehicle = crossing.route.vehicle
            for axle, levers in crossing.alike:
                lines += [(forces[axle], self._effects[name][vehicle.number, node]) for node in vehicle.panel_points]
                weights.append(levers[own])
        effects = np.empty((len(lines), standing.size))
        for row, (force, line) in zip(effects, lines, strict=True):
            np.multiply(force, line, out=row.reshape(standing.shape))
        shares = scipy.sparse.hstack(weights, "csr")
        for positions in traffic.lots(max(_WORKING_SET // standing.size, 8)):
            yield positions, (shares[positions[0] : positions[-1] + 1] @ effects).reshape(-1, *standing.shape)
