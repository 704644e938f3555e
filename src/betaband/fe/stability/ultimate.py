"""The peak load factor of a second-order analysis with plastic hinges (the elastic-plastic hinge method).

All samples of a batch go from one yield event to the next together. Each iteration is a Newton step that both restores
equilibrium and advances the load. The peak is the first state from which no stable path goes on: the tangent stiffness
is no longer positive definite, and no hinge can unload to make it so.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from betaband.columns import Array, Columns, Mask
from betaband.fe.assembly.loading import Loading, Loads
from betaband.fe.assembly.samples import Failures, Values
from betaband.fe.assembly.sparse import largest
from betaband.fe.elastic.analysis import ElasticModel, State
from betaband.fe.plastic.sample import Unsolved
from betaband.fe.plastic.steps import Hinge, History
from betaband.fe.plastic.strength import Strength
from betaband.fe.stability.beam_columns import BeamColumns, GeometricStiffness
from betaband.fe.stability.hinges import Change, Hinges, Stations, TangentFrame, directions, picked
from betaband.fe.stability.second_order import DisplacedState
from betaband.fe.stability.yielding import GRID, Events, YieldConditions

GREATEST_TURN = 0.2  # radians of a chord, at which small rotations are 2% wrong and the analysis ends
_GREATEST_STRAIN = 0.2  # elastic; only a member without a capacity gets there
_SETTLED = 1e-6  # the last step to the peak, as a share of the factor; the error left is about a tenth of it
_ROUGHLY = 1e-3  # the same for an event at which a hinge unloads
_NEAR = 0.1  # the same for any other event, whose error later steps correct
_REVERSED = 1e-3  # of the fastest rate; a slower reversal is within the error of the rates
_BACK = 0.02  # of the factor: how far beyond the last step one that overshot an event may be taken back
_TRAVEL = 1e-5  # of the factor; after a shorter step hinges stay where they are, so that the iteration can settle
_MECHANISM = 1e-13  # of a hinge's stiffness with the rest of the frame held
_HELD_BY_TENSION = 0.75  # a taut beam has half of its stiffness from tension, and a taut mechanism all of it
_PATIENCE = 15  # iterations for one equilibrium
_DIGITS = 8
_UNSETTLED = "the second-order analysis with hinges did not reach a peak"
_NO_PEAK = "the frame cannot collapse: members without a capacity carry the growing loads at any factor"


class UltimateLoad:
    def __init__(self, elastic: ElasticModel, members: BeamColumns) -> None:
        self.elastic, self.members, structure = elastic, members, elastic.structure
        self.strength = Strength(structure)
        self.held = Loads(structure, [load for load in structure.model.loads if load.constant])
        self.growing = Loads(structure, [load for load in structure.model.loads if not load.constant])

    def factors(self, values: Values, failures: Failures) -> Array:
        """Zero for a frame that cannot carry its constant loads."""
        return np.array([float(f"{factor:.{_DIGITS}g}") for factor in _Path(self, values, failures).follow()])

    def trace(self, point: Columns) -> tuple[State, History]:
        """One sample at its peak, and its way there."""
        path = _Path(self, point, failures := Failures(1), recording=True)
        (factor,) = path.follow()
        if failures.reasons or path.history is None:
            raise Unsolved(failures.reasons[0])
        path.history.factor = path.history.collapse_factor = factor
        return path.elastic_state(), path.history


class _Case(NamedTuple):
    """Loads that grow together."""

    loading: Loading
    loads: Array
    imposed: Array
    sag: Array
    variation: Array


@dataclass
class _State:
    factor: Array
    displacements: Array
    deformations: Array
    amplitudes: Array
    stations: Array
    normals: Array
    tension_rate: Array  # of N / L, from the iteration before
    inner: Array  # the xi of the stations inside the pieces

    def copy_from(self, other: "_State", samples: Mask) -> None:
        if not samples.any():
            return
        for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True):
            np.copyto(mine, theirs, where=True if samples.all() else samples)

    def add(self, change: Change, share: Array, samples: Mask) -> None:
        for total, part in zip((self.displacements, self.deformations, self.amplitudes), change, strict=False):
            total += share * part if samples.all() else np.where(samples, share * part, 0.0)


class _Path:
    def __init__(self, model: UltimateLoad, values: Values, failures: Failures, recording: bool = False) -> None:
        elastic, self._failures, count = model.elastic, failures, failures.count
        self._members = members = model.members
        first = elastic.solve(values, failures)  # names a mechanism
        geometry, structure, pieces = first.geometry, elastic.structure, elastic.structure.pieces
        self._linkage, self._length = members.linkage(geometry), geometry.length
        self._stiffness = members.from_modes(elastic.modes(values, geometry))
        bending = members.bending_stiffness(values, geometry)
        # A bar buckles by reaching a capacity, after which it goes on carrying its Euler load.
        self._softness = members.flexibility / bending * ~members.bars[:, None]
        weights, squash = model.strength.weights(values, geometry), model.strength.squash
        tension = np.zeros((4, len(pieces.owners), count))
        tension[:3] = weights[: len(pieces.owners)].swapaxes(0, 1)
        twisted = np.zeros((members.count, count))
        twisted[model.strength.twisted] = weights[len(pieces.owners) :, 0] / squash
        tension[3] = twisted[pieces.owners]
        euler = squash * members.bars[:, None] / (np.pi**2 * bending.min(axis=0) * geometry.length)
        compression = np.maximum(tension[0], euler[pieces.owners])
        self._conditions = YieldConditions(model.strength.surface, tension, compression, pieces.powers > 3)

        def case(loads: Loads) -> _Case:
            loading = loads(values, geometry)
            parts = self._linkage.imposed(loading), members.sag(loading, bending), members.variation(loading, geometry)
            return _Case(loading, loading.forces[: structure.free], *parts)

        self._held, self._growing = case(model.held), case(model.growing)
        self._any_held, self._bounds = bool(model.held), first.loading.bounds + np.zeros(count)
        self._state = _State(
            np.zeros(count),
            np.zeros((structure.free, count)),
            np.zeros((members.rows, count)),
            members.initial(values) + np.zeros(count),
            np.full((members.slots, members.count, count), -1),
            np.zeros((4, members.slots, members.count, count)),
            np.zeros((members.count, count)),
            np.repeat(self._bounds.mean(axis=0)[None], self._conditions.inner, axis=0),
        )
        self._last_move, self._damping = np.zeros_like(self._state.inner), np.ones_like(self._state.inner)
        self.history = History(np.zeros(0), np.zeros(0), np.zeros(0), None) if recording else None

    def follow(self) -> Array:
        going = np.ones(self._failures.count, dtype=bool)
        going[list(self._failures.reasons)] = False
        if self._any_held:
            going &= self._raise(0.0, self._held, going, limit=1.0) >= 1
        if not going.any():
            return np.zeros(len(going))
        return np.where(going, np.maximum(self._raise(1.0, self._growing, going, np.inf), 0.0), 0.0)

    def elastic_state(self) -> State:
        members, state, (held, case) = self._members, self._state, self._phase
        loading = self._held.loading.plus(self._held.loading, held - 1).plus(case.loading, state.factor)
        forces, h = self._tangent().forces(state.deformations, state.amplitudes)
        return DisplacedState(
            self._linkage.geometry, loading, state.displacements, forces[members.mode_rows], members, h
        )

    def _raise(self, held: float, case: _Case, going: Mask, limit: float) -> Array:
        """The factor on `case` at the peak, or `limit`. `held` is 1 once the constant loads are on."""
        members, state, conditions, count = self._members, self._state, self._conditions, len(going)
        self._start(held, case)
        going, hinges, everyone = going.copy(), Hinges(state.stations, state.normals), np.arange(count)
        saved = replace(state, **{name: part.copy() for name, part in vars(state).items()})
        reach, error = np.full((2, count), np.inf)
        waited, stalled, best, saved_best = np.zeros((4, count))
        pending = Events(np.full(count, np.inf), np.zeros(count, dtype=np.intp), np.zeros((4, count)))
        advance, (failed, travel, unloading) = np.zeros(count), np.zeros((3, count), dtype=bool)
        fine = members.structure.model.yield_surface == "orbison"
        for _ in range(2000 + 200 * members.count):
            tangent, correction, rate, values, rates = self._linearise(travel)
            careful = reach < np.inf
            fastest, scale = self._pace(values, rates, rate)
            levers = self._linkage.geometry.levers[: len(rate.displacements)]
            size = largest(state.displacements * levers) + 1e-9 * self._length.max(axis=0)
            before, error = error, largest(correction.displacements * levers) / size
            balanced = error < np.where(careful, 1e-4, 0.03)
            waited = np.where(balanced | unloading, 0, waited + 1)
            flows = (rate.multipliers * tangent.hardness).reshape(-1, count)
            reversing = flows.min(axis=0) < -_REVERSED * fastest
            diverging = (waited > _PATIENCE) | ((waited > 2) & ~(error < before))
            # Next to a mechanism, a small error in where a hinge formed would be corrected by a wild movement.
            diverging |= ~(error < 0.3) & ~reversing & tangent.open.any(axis=(0, 1))

            # A sample that has lost its stability goes back, to come nearer by a shorter step.
            again, failed = failed, going & (~tangent.stable | diverging)
            state.copy_from(saved, failed)
            shorter = np.maximum(np.abs(advance) / 2, np.minimum(reach, 0.01 * state.factor) / 8)
            reach = np.where(failed, shorter, np.where(again | ~balanced, reach, 1.5 * reach))
            waited[failed], pending.step[failed] = 0, np.inf
            going &= ~(failed & (reach <= 0.1 * _SETTLED * state.factor))
            moving = going & ~failed
            ready, forced = moving & balanced, moving & (pending.step == 0)
            saved.copy_from(state, ready & ~forced)
            saved_best = np.maximum(saved_best, saved.factor)
            self._record(ready, rate)

            unloading = moving & ~forced & reversing
            ready &= ~unloading & ~forced
            cap = np.minimum(np.minimum(reach, limit - state.factor), np.minimum(scale * (0.15 if fine else 0.5), 1e30))
            events = conditions.next_events(values, rates, fastest, np.maximum(_BACK * state.factor, advance), cap)
            events = Events._make(np.where(forced, old, new) for old, new in zip(pending, events, strict=True))
            turned = self._turn_limit(correction, rate)
            step = np.where(ready, np.minimum(np.minimum(events.step, turned), cap), 0.0)
            advance = np.where(ready, step, np.where(failed, 0.0, advance))
            miss = np.maximum(np.abs(step) / np.abs(state.factor + step), 0.1 * error)
            miss = np.where(forced | ((step == 0) & (error == 0)), 0.0, miss)
            yielding = forced | (ready & (events.step == step) & (miss <= np.where(careful, _SETTLED, _NEAR)))
            ended = ready & (((turned == step) & (miss <= _SETTLED)) | ((state.factor >= limit) & (error < _ROUGHLY)))
            yielding &= ~ended

            pending.step[:] = np.inf
            if yielding.any():
                owners = members.structure.pieces.owners[events.station % self._bounds.shape[1]]
                resists, turning = self._drive(tangent, events, owners)
                resists &= state.stations[-1, owners, everyone] < 0
                falling = turning < -1e-6 * np.maximum(np.abs(turning).max(axis=0), 1.0)
                first = np.where(falling, np.maximum(flows, 0.0) / -turning, np.inf).argmin(axis=0)
                (joined,) = (yielding & resists).nonzero()
                (relieved,) = (yielding & ~resists & falling.any(axis=0) & (miss <= _ROUGHLY)).nonzero()
                ended |= (peaked := yielding & ~resists & ~falling.any(axis=0) & (miss <= _SETTLED))
                hinges.add(joined, owners[joined], events.station[joined], events.normal[:, joined])
                hinges.remove(relieved, first[relieved])
                pending = Events(pending.step, events.station, events.normal)
                pending.step[relieved] = 0.0
                if len(joined) or peaked[0]:
                    self._record_hinge(int(owners[0]), int(events.station[0]), float(state.factor[0] + step[0]))
            hinges.remove(unloading.nonzero()[0], flows.argmin(axis=0)[unloading])

            travel = moving & (np.abs(step) > _TRAVEL * state.factor)
            state.add(correction, np.ones(count), moving & ~unloading)
            state.add(rate, step, moving)
            state.factor[:] = np.where(moving & (step == limit - state.factor), limit, state.factor + step * moving)
            np.copyto(
                state.tension_rate, (self._stiffness * rate.deformations)[: members.count] / self._length, where=moving
            )
            # Hinges that only take turns at one load have found no stable path.
            stalled = np.where(state.factor > best * (1 + 1e-9), 0, stalled + 1)
            best = np.maximum(best, state.factor)
            endless = largest(state.deformations[: members.count] / self._length) > _GREATEST_STRAIN
            for sample in np.flatnonzero(going & (endless | (state.factor >= 1e30))):
                self._failures.add(sample, _NO_PEAK)
            for sample in np.flatnonzero(going & (stalled >= 100 + members.count) & (state.factor < 0.9 * saved_best)):
                self._failures.add(sample, _UNSETTLED)
            going &= ~ended & ~endless & (state.factor < 1e30) & (stalled < 100 + members.count)
            if not going.any():
                self._record(np.ones(1, dtype=bool), rate)
                return state.factor.copy()
        for sample in np.flatnonzero(going):
            self._failures.add(sample, _UNSETTLED)
        return state.factor.copy()

    def _start(self, held: float, case: _Case) -> None:
        pieces, (start, stop) = self._members.structure.pieces, self._bounds
        self._phase, self._state.factor[:], self._state.tension_rate[:] = (held, case), 0.0, 0.0
        spans = np.zeros((pieces.powers, 2, 3, *start.shape))
        for place, each in enumerate((self._held, case)):
            spans[:, place][:, :, pieces.loaded] = each.loading.spans.transpose(2, 1, 0, 3)
        self._stations = Stations(self._members, np.array([start, stop, *self._state.inner]), spans)
        self._grid = Stations(self._members, start + (stop - start) * GRID[:, None, None], spans)

    def _geometric(self, ahead: Array | float = 0.0) -> GeometricStiffness:
        members, state, (held, case) = self._members, self._state, self._phase
        tension = (self._stiffness * state.deformations)[: members.count] / self._length + ahead * state.tension_rate
        variation = held * self._held.variation + case.variation * (state.factor + ahead)[:, None, None]
        return GeometricStiffness(members, tension, self._softness, variation)

    def _tangent(self, geometric: GeometricStiffness | None = None) -> TangentFrame:
        hinges = Hinges(self._state.stations, self._state.normals)
        return TangentFrame(
            self._members, self._linkage, self._stiffness, geometric or self._geometric(), self._stations, hinges
        )

    def _follow_peaks(self, forces: Array, h: Array, travel: Mask) -> None:
        """Move the inner stations to the peaks. A hinge that swings about its peak is moved by less each time."""
        state, (start, stop) = self._state, self._bounds
        shares = self._conditions.peaks(self._grid.values(forces, h, self._phase[0], state.factor))
        move = np.where(np.isnan(shares), 0.0, start + (stop - start) * shares - state.inner)
        hinged = np.zeros(self._stations.xi.shape, dtype=bool)
        used = state.stations >= 0
        hinged.reshape(-1, len(travel))[state.stations[used], used.nonzero()[2]] = True
        travelling = hinged[2:] & travel
        damping = np.where(move * self._last_move < 0, self._damping / 2, np.minimum(1.5 * self._damping, 1.0))
        np.copyto(self._damping, damping, where=travelling)
        np.copyto(self._last_move, move, where=travelling)
        state.inner += move * np.where(hinged[2:], self._damping * travel, 1.0)
        self._stations.move_inner(state.inner)

    def _linearise(self, travel: Mask) -> tuple[TangentFrame, Change, Change, Array, Array]:
        """The tangent, the correction to equilibrium, the rates, and at the stations the values and their rates."""
        members, state, stations, (held, case) = self._members, self._state, self._stations, self._phase
        geometric, forces = self._geometric(), self._stiffness * state.deformations
        amplitudes = members.amplitudes(members.split(state.deformations)) + state.amplitudes
        members.add_forces(members.split(forces), h := geometric(amplitudes))
        if members.slots > 1:
            self._follow_peaks(forces, h, travel)
        tangent, values = self._tangent(geometric), stations.values(forces, h, held, state.factor)

        excess = (picked(values, tangent.where) * tangent.normals).sum(axis=0) - tangent.open
        correction = tangent.solve(held * self._held.loads + state.factor * case.loads, forces, excess)
        values += stations.values(*tangent.forces(correction.deformations, correction.amplitudes), 0.0, 0.0)

        # The axial forces change too. Their rates from the iteration before act as a load on the displaced frame.
        nudge = 1e-6 * np.where(state.factor > 0, state.factor, 1.0)
        drift = (self._geometric(nudge)(amplitudes) - h) / nudge
        forces, h = tangent.forces(case.imposed + 0 * state.deformations, case.sag, drift)
        excess = tangent.at_hinges(forces, h)
        if len(members.structure.loaded):
            excess += (picked(stations.spans[1], tangent.where) * tangent.normals[:3]).sum(axis=0)
        rate = tangent.solve(case.loads, forces, excess)
        rate = rate._replace(deformations=rate.deformations + case.imposed, amplitudes=rate.amplitudes + case.sag)
        rates = stations.values(*tangent.forces(rate.deformations, rate.amplitudes, drift), 0.0, 1.0)
        return tangent, correction, rate, values, rates

    def _pace(self, values: Array, rates: Array, rate: Change) -> tuple[Array, Array]:
        """The fastest use of a capacity, and the step in which that, a chord's turn or a strain covers its range."""
        members = self._members
        fastest = np.abs(rates * self._conditions.weights(values + rates)).max(axis=(0, 1, 2))
        moves = np.abs(members.split(rate.deformations) / self._length)
        turning, straining = moves[members.slots :].max(axis=(0, 1)) / GREATEST_TURN, moves[0].max(axis=0) / 0.02
        pace = np.maximum(np.maximum(fastest, turning), straining)
        return np.maximum(fastest, 1e-3 * pace), 1 / pace

    def _turn_limit(self, correction: Change, rate: Change) -> Array:
        chords = slice(self._members.slots, None)
        turns, speeds = (
            self._members.split(each)[chords]
            for each in (self._state.deformations + correction.deformations, rate.deformations)
        )
        steps = (GREATEST_TURN * self._length - np.sign(speeds) * turns) / np.abs(speeds)
        return np.maximum(steps.min(axis=(0, 1)), -_BACK * self._state.factor)

    def _drive(self, tangent: TangentFrame, events: Events, owners: Array) -> tuple[Mask, Array]:
        """Whether the frame resists a unit flow of each new hinge, and how the other hinges then flow.

        This is the test of Goldfarb and Idnani's dual method, as in `plastic.flow`. The stiffness is taken from the
        energy, in which rounding enters squared. A mechanism that only tension holds counts as having none.
        """
        members, samples = self._members, np.arange(len(owners))
        flow, kink = directions(members, self._stations, events.station, events.normal)
        deformations, amplitudes = np.zeros_like(self._state.deformations), np.zeros_like(self._state.amplitudes)
        members.split(deformations)[:, owners, samples], amplitudes[:, :, owners, samples] = -flow, -kink
        own = np.einsum("rs,rs->s", self._stiffness * deformations, deformations)
        forces, h = tangent.forces(deformations, amplitudes)
        change = tangent.solve(0.0, forces, tangent.at_hinges(forces, h))
        deformations += change.deformations
        amplitudes += change.amplitudes + members.amplitudes(members.split(deformations))
        elastic = np.einsum("rs,rs->s", self._stiffness * deformations, deformations)
        geometric = np.einsum("tfms,tfms->s", amplitudes, tangent.geometric(amplitudes))
        turning = (change.multipliers * tangent.hardness).reshape(-1, len(owners)) / own
        flowed = own + (change.multipliers**2 * tangent.hardness).sum(axis=(0, 1))
        total = elastic + geometric
        resists = (total > _MECHANISM * flowed) & (geometric < _HELD_BY_TENSION * total) & (own > 0)
        return resists, turning

    def _record(self, ready: Mask, rate: Change) -> None:
        history, state, structure = self.history, self._state, self._members.structure
        if history is None or not ready[0] or self._phase[1] is not self._growing or not structure.free:
            return
        if history.watched is None:
            moved = np.abs(rate.displacements * self._linkage.geometry.levers[: structure.free])[:, 0]
            history.watched = int(np.where(structure.is_rotation[: structure.free], 1e-9 * moved, moved).argmax())
        factor = float(state.factor[0])
        history.curve = [
            *(each for each in history.curve if each[1] < factor),
            (float(state.displacements[history.watched, 0]), factor),
        ]
        flowing = {int(station) for station in state.stations.ravel()}
        for hinge in history.hinges:
            if hinge.unloaded is None and hinge.place not in flowing and factor > hinge.factor * (1 + _ROUGHLY):
                hinge.unloaded = factor

    def _record_hinge(self, member: int, station: int, factor: float) -> None:
        if self.history is not None and not any(
            each.place == station and each.unloaded is None for each in self.history.hinges
        ):
            xi = 0.5 if self._members.bars[member] else float(self._stations.xi.ravel()[station])
            self.history.hinges.append(Hinge(member, xi, factor * (self._phase[1] is self._growing), place=station))
