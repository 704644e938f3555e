"""A batch of frames with plastic hinges on their displaced shapes: their state, and its linearisation."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from betaband.columns import Array, Mask
from betaband.fe.assembly.geometry import Geometry
from betaband.fe.assembly.loading import Loading, Loads
from betaband.fe.assembly.samples import Values
from betaband.fe.assembly.sparse import Indices
from betaband.fe.elastic.analysis import State
from betaband.fe.plastic.strength import Strength
from betaband.fe.stability.beam_columns import BeamColumns
from betaband.fe.stability.geometric import GeometricStiffness
from betaband.fe.stability.hinges import Change, Hinges, Stations, TangentFrame, directions, picked
from betaband.fe.stability.second_order import DisplacedState
from betaband.fe.stability.yielding import GRID, Events, YieldConditions

_MECHANISM = 1e-13  # of the energy that the flow of the hinges would take with the rest of the frame held
_HELD_BY_TENSION = 0.75  # a taut beam has half of its stiffness from tension, and a taut mechanism all of it


class Case(NamedTuple):
    """Loads that grow together."""

    loading: Loading
    loads: Array
    imposed: Array
    sag: Array
    variation: Array


@dataclass
class PathState:
    factor: Array
    displacements: Array
    deformations: Array  # the elastic ones
    amplitudes: Array  # of bows, loads in the spans and kinks
    stations: Indices  # of `Hinges`
    normals: Array
    tension_rate: Array  # of N / L, from the iteration before
    inner: Array  # the xi of the stations inside the pieces

    @property
    def hinges(self) -> Hinges:
        return Hinges(self.stations, self.normals)

    def copy_from(self, other: "PathState", samples: Mask) -> None:
        for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True) if samples.any() else ():
            np.copyto(mine, theirs, where=True if samples.all() else samples)

    def add(self, change: Change, share: Array | float, samples: Mask) -> None:
        for total, part in zip((self.displacements, self.deformations, self.amplitudes), change, strict=False):
            total += share * part if samples.all() else np.where(samples, share * part, 0.0)


class Linearised(NamedTuple):
    tangent: TangentFrame
    correction: Change  # to equilibrium, with every hinge on the yield surface
    rate: Change  # by the load factor
    values: Array  # at the stations, after the correction
    rates: Array


class HingedFrames:
    def __init__(
        self, members: BeamColumns, strength: Strength, loads: tuple[Loads, Loads], values: Values,
        geometry: Geometry, modes: Array, count: int,
    ) -> None:  # fmt: skip
        """`loads` are the constant and the growing ones, and `modes` the stiffness of each mode."""
        structure, self.members, self.linkage = members.structure, members, members.linkage(geometry)
        self.length, self.stiffness = geometry.length, members.from_modes(modes)
        bending = members.bending_stiffness(values, geometry)
        # A bar buckles by reaching a capacity, after which it goes on carrying its Euler load.
        self._softness = members.softness(bending) * ~members.bars[:, None]
        self.conditions = self._conditions(strength, strength.weights(values, geometry), bending, count)

        def case(loading: Loading) -> Case:
            parts = self.linkage.imposed(loading), members.sag(loading, bending), members.variation(loading, geometry)
            return Case(loading, loading.forces[: structure.free], *parts)

        self.held, self.growing = (case(each(values, geometry)) for each in loads)
        self._bounds = self.held.loading.bounds + np.zeros(count)
        self.state = PathState(
            np.zeros(count),
            np.zeros((structure.free, count)),
            np.zeros((members.rows, count)),
            members.initial(values) + np.zeros(count),
            np.full((members.slots, members.count, count), -1),
            np.zeros((2 * members.planes, members.slots, members.count, count)),
            np.zeros((members.count, count)),
            np.repeat(self._bounds.mean(axis=0)[None], self.conditions.inner, axis=0),
        )
        self._last_move, self._damping = np.zeros_like(self.state.inner), np.ones_like(self.state.inner)

    def _conditions(self, strength: Strength, weights: Array, bending: Array, count: int) -> YieldConditions:
        members, pieces = self.members, self.members.structure.pieces
        tension, twisted = np.zeros((4, len(pieces.owners), count)), np.zeros((members.count, count))
        tension[:3] = weights[: len(pieces.owners)].swapaxes(0, 1)
        twisted[strength.twisted] = weights[len(pieces.owners) :, 0] / strength.squash
        tension[3] = twisted[pieces.owners]
        euler = strength.squash * members.bars[:, None] / (np.pi**2 * bending.min(axis=0) * self.length)
        compression = np.maximum(tension[0], euler[pieces.owners])
        return YieldConditions(strength.surface, tension[: 2 * members.planes], compression, pieces.powers > 3)

    def start(self, case: Case) -> None:
        """Begin to raise the constant loads, or the growing ones on top of them."""
        pieces, (start, stop), fields = self.members.structure.pieces, self._bounds, self.members.planes + 1
        self.case, self._share_held = case, float(case is self.growing)
        self.state.factor[:], self.state.tension_rate[:] = 0.0, 0.0
        spans = np.zeros((pieces.powers, 2, fields, *start.shape))
        for place, each in enumerate((self.held, case)):
            spans[:, place][:, :, pieces.loaded] = each.loading.spans[:, :fields].transpose(2, 1, 0, 3)
        self.stations = Stations(self.members, np.array([start, stop, *self.state.inner]), spans)
        self._grid = Stations(self.members, start + (stop - start) * GRID[:, None, None], spans)

    def tension(self, deformations: Array) -> Array:
        """N / L."""
        return self.stiffness[: self.members.count] * deformations[: self.members.count] / self.length

    def elastic_state(self) -> State:
        members, state, held = self.members, self.state, self.held.loading
        loading = held.plus(held, self._share_held - 1).plus(self.case.loading, state.factor)
        forces, h = self._tangent(self._geometric()).forces(state.deformations, state.amplitudes)
        return DisplacedState(
            self.linkage.geometry, loading, state.displacements, forces[members.mode_rows], members, h
        )

    def linearise(self, travel: Mask) -> Linearised:
        """`travel` marks the samples whose hinges may follow the peaks of the moments."""
        members, state, stations, held, case = self.members, self.state, self.stations, self._share_held, self.case
        geometric, forces = self._geometric(), self.stiffness * state.deformations
        amplitudes = members.amplitudes(members.split(state.deformations)) + state.amplitudes
        members.add_forces(members.split(forces), h := geometric(amplitudes))
        if members.slots > 1:
            self._follow_peaks(forces, h, travel)
        tangent, values = self._tangent(geometric), stations.values(forces, h, held, state.factor)

        excess = (picked(values, tangent.where) * tangent.normals).sum(axis=0) - tangent.open
        correction = tangent.solve(held * self.held.loads + state.factor * case.loads, forces, excess)
        values += stations.values(*tangent.forces(correction.deformations, correction.amplitudes), 0.0, 0.0)

        # The axial forces change too. Their rates from the iteration before act as a load on the displaced frame.
        nudge = 1e-6 * np.where(state.factor > 0, state.factor, 1.0)
        drift = (self._geometric(nudge)(amplitudes) - h) / nudge
        forces, h = tangent.forces(np.broadcast_to(case.imposed, forces.shape), case.sag, drift)
        excess = tangent.at_hinges(forces, h)
        if len(members.structure.loaded):
            excess += (picked(stations.spans[1], tangent.where) * tangent.normals[:3]).sum(axis=0)
        rate = tangent.solve(case.loads, forces, excess)
        rate = rate._replace(deformations=rate.deformations + case.imposed, amplitudes=rate.amplitudes + case.sag)
        rates = stations.values(*tangent.forces(rate.deformations, rate.amplitudes, drift), 0.0, 1.0)
        return Linearised(tangent, correction, rate, values, rates)

    def drive(self, tangent: TangentFrame, events: Events, owners: Indices) -> tuple[Array, Array, Array]:
        """For a unit flow of each new hinge: the frame's stiffness, the member's alone, and the flow of the others.

        This is the test of Goldfarb and Idnani's dual method, as in `plastic.flow`. The stiffness is taken from the
        energy, in which rounding enters squared. It is zero if negative, or for a mechanism that only tension holds.
        """
        members, samples = self.members, np.arange(len(owners))
        flow, kink = directions(members, self.stations, events.station, events.normal)
        deformations, amplitudes = np.zeros_like(self.state.deformations), np.zeros_like(self.state.amplitudes)
        members.split(deformations)[:, owners, samples], amplitudes[:, :, owners, samples] = -flow, -kink
        own = np.einsum("rs,rs->s", self.stiffness * deformations, deformations)
        forces, h = tangent.forces(deformations, amplitudes)
        change = tangent.solve(0.0, forces, tangent.at_hinges(forces, h))
        deformations += change.deformations
        amplitudes += change.amplitudes + members.amplitudes(members.split(deformations))
        geometric = np.einsum("tfms,tfms->s", amplitudes, tangent.geometric(amplitudes))
        total = np.einsum("rs,rs->s", self.stiffness * deformations, deformations) + geometric
        turning = change.multipliers * tangent.hardness
        resists = total > _MECHANISM * (own + (change.multipliers * turning).sum(axis=(0, 1)))
        resists &= (geometric < _HELD_BY_TENSION * total) & (own > 0) & (self.state.stations[-1, owners, samples] < 0)
        return np.where(resists, total, 0.0), own, turning.reshape(-1, len(owners))

    def _geometric(self, ahead: Array | float = 0.0) -> GeometricStiffness:
        state = self.state
        variation = self._share_held * self.held.variation + self.case.variation * (state.factor + ahead)[:, None, None]
        tension = self.tension(state.deformations) + ahead * state.tension_rate
        return GeometricStiffness(self.members, tension, self._softness, variation)

    def _tangent(self, geometric: GeometricStiffness) -> TangentFrame:
        return TangentFrame(self.members, self.linkage, self.stiffness, geometric, self.stations, self.state.hinges)

    def _follow_peaks(self, forces: Array, h: Array, travel: Mask) -> None:
        """Move the inner stations to the peaks. A hinge that swings about its peak is moved by less each time."""
        state, (start, stop) = self.state, self._bounds
        shares = self.conditions.peaks(self._grid.values(forces, h, self._share_held, state.factor))
        move = np.where(np.isnan(shares), 0.0, start + (stop - start) * shares - state.inner)
        hinged, used = np.zeros(self.stations.xi.shape, dtype=bool), state.stations >= 0
        hinged.reshape(-1, len(travel))[state.stations[used], used.nonzero()[2]] = True
        travelling = hinged[2:] & travel
        damping = np.where(move * self._last_move < 0, self._damping / 2, np.minimum(1.5 * self._damping, 1.0))
        np.copyto(self._damping, damping, where=travelling)
        np.copyto(self._last_move, move, where=travelling)
        state.inner += move * np.where(hinged[2:], self._damping * travel, 1.0)
        self.stations.move_inner(state.inner)
