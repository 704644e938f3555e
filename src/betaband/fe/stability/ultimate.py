"""The peak load factor of a second-order analysis with plastic hinges (the elastic-plastic hinge method).

All samples of a batch go from one yield event to the next together. Each iteration is a Newton step that both restores
equilibrium and advances the load. The peak is the first state from which no stable path goes on: the tangent stiffness
is no longer positive definite, and no hinge can unload to make it so.
"""

from copy import deepcopy

import numpy as np

from betaband.columns import Array, Columns, Mask
from betaband.fe.assembly.loading import Loads
from betaband.fe.assembly.samples import Failures, Values
from betaband.fe.assembly.sparse import largest
from betaband.fe.elastic.analysis import ElasticModel, State
from betaband.fe.elastic.ties import with_slack_ties
from betaband.fe.plastic.analysis import NO_COLLAPSE
from betaband.fe.plastic.sample import Unsolved
from betaband.fe.plastic.steps import Hinge, History
from betaband.fe.plastic.strength import Strength
from betaband.fe.stability.beam_columns import BeamColumns
from betaband.fe.stability.hinged_frames import Case, HingedFrames, Linearised
from betaband.fe.stability.hinges import picked
from betaband.fe.stability.yielding import Events

GREATEST_TURN = 0.2  # radians of a chord, at which small rotations are 2% wrong and the analysis ends
_GREATEST_STRAIN = 0.2  # elastic; only a member without a capacity gets there
_ENDLESS = 1e30
# The last step to an event, as a share of the factor, at which the event is taken to have been reached.
_SETTLED = 1e-6  # for the peak; the error left is about a tenth of this
_ROUGHLY = 1e-3  # for a mechanism that an unloading hinge undoes
_NEAR = 0.1  # for any other hinge, whose error later steps correct
# The correction to equilibrium, as a share of the displacements.
_BALANCED, _CAREFULLY_BALANCED, _WILD = 0.03, 1e-4, 0.3
_REVERSED = 1e-3  # of the fastest rate; a slower reversal is within the error of the rates
_BACK = 0.02  # of the factor: how far a step that overshot an event may always be taken back
_TRAVEL = 1e-5  # of the factor; after a shorter step hinges stay where they are, so that the iteration can settle
_PATIENCE = 15  # iterations for one equilibrium
_DIGITS = 8
_UNSETTLED = "the second-order analysis with hinges did not reach a peak"


class UltimateLoad:
    def __init__(self, elastic: ElasticModel, members: BeamColumns) -> None:
        self._elastic, self._members, structure = elastic, members, elastic.structure
        self._strength = Strength(structure)
        self._held = Loads(structure, [load for load in structure.model.loads if load.constant])
        self._growing = Loads(structure, [load for load in structure.model.loads if not load.constant])

    def factors(self, values: Values, failures: Failures) -> Array:
        """Zero for a frame that cannot carry its constant loads."""
        structure, found = self._elastic.structure, []

        def peak(values: Values, failures: Failures) -> tuple[State, Mask]:
            frames, factors = self._follow(values, failures, None)
            found.append(factors)
            forces = (frames.stiffness * frames.state.deformations)[self._members.mode_rows]
            state = State(frames.linkage.geometry, frames.held.loading, frames.state.displacements, forces)
            return state, np.zeros(1, dtype=bool)

        if structure.model.ties:  # the whole path is followed without those that are slack at its peak
            with_slack_ties(peak, structure, values, failures, singly=True)
        else:
            peak(values, failures)
        return np.array([float(f"{factor:.{_DIGITS}g}") for factor in found[-1]])

    def trace(self, point: Columns) -> tuple[State, History]:
        """One sample at its peak, and its way there."""
        history = History(np.zeros(0), np.zeros(0), np.zeros(0), None)
        with np.errstate(all="ignore"):
            frames, (factor,) = self._follow(point, failures := Failures(1), history)
            if failures.reasons:
                raise Unsolved(failures.reasons[0])
            history.factor = history.collapse_factor = factor
            return frames.elastic_state(), history

    def _follow(self, values: Values, failures: Failures, history: History | None) -> tuple[HingedFrames, Array]:
        geometry = self._elastic.solve(values, failures).geometry  # which also names a mechanism
        loads, modes = (self._held, self._growing), self._elastic.modes(values, geometry)
        frames = HingedFrames(
            self._members.in_shear(values, geometry), self._strength, loads, values, geometry, modes, failures.count
        )
        going = ~np.isin(np.arange(failures.count), list(failures.reasons))
        if self._held:
            going &= _Path(frames, frames.held, going, failures, history).follow(1.0) >= 1
        if not going.any():
            return frames, np.zeros(failures.count)
        peaks = _Path(frames, frames.growing, going, failures, history).follow(np.inf)
        return frames, np.where(going, np.maximum(peaks, 0.0), 0.0)


class _Path:
    """Raises one case of loads. Its arrays have an entry for each sample."""

    def __init__(
        self, frames: HingedFrames, case: Case, going: Mask, failures: Failures, history: History | None
    ) -> None:
        frames.start(case)
        self.frames, self.state, self.failures, self.history = frames, frames.state, failures, history
        self.going, self.saved, count = going.copy(), deepcopy(frames.state), len(going)
        self.reach = np.full(count, np.inf)  # the longest step, which is finite once stability has been lost
        self.error = np.full(count, np.inf)  # of equilibrium
        self.advance = np.zeros(count)  # the last step
        self.waited, self.stalled, self.highest, self.highest_saved = np.zeros((4, count))
        self.lost, self.travel, self.unloading, self.waiting = np.zeros((4, count), dtype=bool)
        self.events: Events | None = None  # in a sample that is `waiting`, a hinge that could not form yet

    def follow(self, limit: float) -> Array:
        """The factor at the peak, or `limit`."""
        for _ in range(2000 + 200 * self.frames.members.count):
            self._iterate(limit)
            if not self.going.any():
                self._record_state(None)
                break
        self._fail(self.going, _UNSETTLED)
        return self.state.factor.copy()

    def _iterate(self, limit: float) -> None:
        frames, state = self.frames, self.state
        now = frames.linearise(self.travel)
        fastest, longest = self._pace(now)
        flows = (now.rate.multipliers * now.tangent.hardness).reshape(-1, len(fastest))
        reversing, careful = flows.min(axis=0) < -_REVERSED * fastest, self.reach < np.inf
        balanced = self._keep_stable(now, reversing, careful)
        moving = self.going & ~self.lost
        forced, ready = moving & self.waiting, moving & balanced & ~self.waiting
        self.saved.copy_from(state, ready)
        if ready[0]:
            self._record_state(now)
        self.unloading = moving & ~forced & reversing
        ready &= ~self.unloading

        cap = np.minimum(np.minimum(self.reach, limit - state.factor), longest)
        events = frames.conditions.next_events(
            now.values, now.rates, fastest, np.maximum(_BACK * state.factor, self.advance), cap
        )
        self.events = events = Events._make(
            np.where(forced, *pair) for pair in zip(self.events or events, events, strict=True)
        )
        turned = self._turn_limit(now)
        step = np.where(ready, np.minimum(np.minimum(events.step, turned), cap), 0.0)
        self.advance = np.where(ready, step, self.advance)
        miss = np.maximum(np.nan_to_num(np.abs(step / (state.factor + step))), 0.1 * self.error) * ~forced
        ended = ready & (((turned == step) & (miss <= _SETTLED)) | ((state.factor >= limit) & (self.error < _ROUGHLY)))
        yielding = forced | (ready & ~ended & (events.step == step) & (miss <= np.where(careful, _SETTLED, _NEAR)))
        self.waiting = np.zeros_like(yielding)
        if yielding.any():
            ended |= self._form_hinges(now, events, yielding, flows, fastest, miss, float(step[0]))
        state.hinges.remove(self.unloading.nonzero()[0], flows.argmin(axis=0)[self.unloading])

        self.travel = moving & (np.abs(step) > _TRAVEL * state.factor)
        state.add(now.correction, 1.0, moving & ~self.unloading)
        state.add(now.rate, step, moving)
        state.factor[:] = np.where(moving & (step == limit - state.factor), limit, state.factor + step)
        np.copyto(state.tension_rate, frames.tension(now.rate.deformations), where=moving)
        self._stop(ended)

    def _keep_stable(self, now: Linearised, reversing: Mask, careful: Mask) -> Mask:
        """Take the samples that have lost stability or equilibrium back, to try a shorter step.

        Returns which are near enough to equilibrium to go on.
        """
        state, levers = self.state, self.frames.linkage.geometry.levers[: len(now.rate.displacements)]
        size = largest(state.displacements * levers) + 1e-9 * self.frames.length.max(axis=0)
        before, self.error = self.error, largest(now.correction.displacements * levers) / size
        balanced = self.error < np.where(careful, _CAREFULLY_BALANCED, _BALANCED)
        self.waited = np.where(balanced | self.unloading, 0, self.waited + 1)
        diverging = (self.waited > _PATIENCE) | ((self.waited > 2) & ~(self.error < before))
        # Next to a mechanism, a small error in where a hinge formed would be corrected by a wild movement.
        diverging |= ~(self.error < _WILD) & ~reversing & now.tangent.open.any(axis=(0, 1))
        again, self.lost = self.lost, self.going & (~now.tangent.stable | diverging)
        state.copy_from(self.saved, self.lost)
        shorter = np.maximum(np.abs(self.advance) / 2, np.minimum(self.reach, 0.01 * state.factor) / 8)
        self.reach = np.where(self.lost, shorter, np.where(again | ~balanced, self.reach, 1.5 * self.reach))
        self.waited[self.lost], self.advance[self.lost] = 0, 0.0
        self.going &= ~(self.lost & (self.reach <= 0.1 * _SETTLED * state.factor))
        return balanced

    def _form_hinges(
        self, now: Linearised, events: Events, yielding: Mask, flows: Array, fastest: Array, miss: Array, step: float
    ) -> Mask:
        """Returns the samples that have reached their peak."""
        pieces, hinges = self.frames.members.structure.pieces, self.state.hinges
        owners = pieces.owners[events.station % len(pieces.owners)]
        stiffness, own, turning = self.frames.drive(now.tangent, events, owners)
        resists, speed = stiffness > 0, (picked(now.rates, events.station) * events.normal).sum(axis=0)
        falling = turning < -1e-6 * np.maximum(np.abs(turning).max(axis=0), own)
        falling &= ~resists | (flows + turning * speed / stiffness < -_REVERSED * fastest)
        first = np.where(falling, np.maximum(flows, 0.0) / -turning, np.inf).argmin(axis=0)
        relieved = yielding & falling.any(axis=0) & (resists | (miss <= _ROUGHLY))
        peaked = yielding & ~resists & ~falling.any(axis=0) & (miss <= _SETTLED)
        (joined,) = (yielding & resists).nonzero()
        hinges.remove(relieved.nonzero()[0], first[relieved])
        hinges.add(joined, owners[joined], events.station[joined], events.normal[:, joined])
        self.waiting = relieved & ~resists
        if self.history is not None and (len(joined) or peaked[0]):
            self._record_hinge(self.history, int(owners[0]), int(events.station[0]), float(self.state.factor[0] + step))
        return peaked

    def _stop(self, ended: Mask) -> None:
        state, members = self.state, self.frames.members
        # Hinges that only take turns at one load have found no stable path.
        self.stalled = np.where(state.factor > self.highest * (1 + 1e-9), 0, self.stalled + 1)
        self.highest = np.maximum(self.highest, state.factor)
        self.highest_saved = np.maximum(self.highest_saved, self.saved.factor)
        stalled = self.stalled >= 100 + members.count
        strain = largest(state.deformations[: members.count] / self.frames.length)
        self._fail(self.going & ((strain > _GREATEST_STRAIN) | (state.factor >= _ENDLESS)), NO_COLLAPSE)
        self._fail(self.going & stalled & (state.factor < 0.9 * self.highest_saved), _UNSETTLED)
        self.going &= ~ended & ~stalled

    def _fail(self, samples: Mask, reason: str) -> None:
        for sample in np.flatnonzero(samples).tolist():
            self.failures.add(sample, reason)
        self.going = self.going & ~samples

    def _pace(self, now: Linearised) -> tuple[Array, Array]:
        """The fastest use of a capacity, and the longest step: a share of the range of that, a turn or a strain."""
        members, conditions = self.frames.members, self.frames.conditions
        fastest = np.abs(now.rates * conditions.weights(now.values + now.rates)).max(axis=(0, 1, 2))
        moves = np.abs(members.split(now.rate.deformations) / self.frames.length)
        turning = moves[members.slots :].max(axis=(0, 1)) / GREATEST_TURN
        pace = np.maximum(np.maximum(fastest, turning), moves[0].max(axis=0) / (0.1 * _GREATEST_STRAIN))
        share = 0.15 if members.structure.model.yield_surface == "orbison" else 0.5  # fewer of its facets to search
        return np.maximum(fastest, 1e-3 * pace), np.minimum(share / pace, _ENDLESS)

    def _turn_limit(self, now: Linearised) -> Array:
        members, state = self.frames.members, self.state
        turns = members.split(state.deformations + now.correction.deformations)[members.slots :]
        speeds = members.split(now.rate.deformations)[members.slots :]
        steps = (GREATEST_TURN * self.frames.length - np.sign(speeds) * turns) / np.abs(speeds)
        return np.maximum(steps.min(axis=(0, 1)), -_BACK * state.factor)

    def _record_state(self, now: Linearised | None) -> None:
        history, frames, structure = self.history, self.frames, self.frames.members.structure
        if history is None or frames.case is not frames.growing or not structure.free:
            return
        if history.watched is None and now is not None:
            moved = np.abs(now.rate.displacements * frames.linkage.geometry.levers[: structure.free])[:, 0]
            history.watched = int(np.where(structure.is_rotation[: structure.free], 1e-9 * moved, moved).argmax())
        factor, displacement = float(self.state.factor[0]), float(self.state.displacements[history.watched or 0, 0])
        history.curve = [*(each for each in history.curve if each[1] < factor), (displacement, factor)]
        flowing = set(self.state.stations.ravel().tolist())
        for hinge in history.hinges:
            if hinge.unloaded is None and hinge.place not in flowing and factor > hinge.factor * (1 + _ROUGHLY):
                hinge.unloaded = factor

    def _record_hinge(self, history: History, member: int, station: int, factor: float) -> None:
        frames = self.frames
        if not any(each.place == station and each.unloaded is None for each in history.hinges):
            xi = 0.5 if frames.members.bars[member] else float(frames.stations.xi.ravel()[station])
            history.hinges.append(Hinge(member, xi, factor * (frames.case is frames.growing), place=station))
