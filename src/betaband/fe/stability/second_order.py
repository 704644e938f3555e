"""Second-order elastic analysis: equilibrium on the displaced frame, for small rotations.

The axial forces and the displacements are iterated together. A sample is unstable if its stiffness under those axial
forces is not positive definite, or if there is no equilibrium to be found.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from betaband.columns import Array, Mask
from betaband.fe.assembly.factor import Factor
from betaband.fe.assembly.samples import Failures, Values
from betaband.fe.assembly.sparse import Indices, largest, select
from betaband.fe.elastic.analysis import ElasticModel, State, check_pins
from betaband.fe.elastic.reanalysis import CONTRAST, TOLERANCE, Reanalysis, dots, padded
from betaband.fe.stability.beam_columns import BeamColumns, Linkage
from betaband.fe.stability.geometric import GeometricStiffness
from betaband.fe.stability.polynomials import TERMS, product
from betaband.fe.stability.taut import TAUT, TAUT_IF_UNEVEN, Taut

_SETTLED = 1e-11  # the last step, as a share of the displacements
_ROUNDING = 1e-8  # the same, where rounding in a nearly singular matrix stops the steps from shrinking
_ITERATIONS = 60
_SHARED_ITERATIONS = 50
_SPARE = 0.1  # of the greatest compression, which every member is allowed on top of its typical one


@dataclass(frozen=True)
class DisplacedState(State):
    members: BeamColumns
    h: Array  # (terms, planes, members, samples)
    taut: Taut | None = None

    def is_taut(self, members: Indices) -> Mask:
        return super().is_taut(members) if self.taut is None else self.taut.mask[:, members].max(axis=0)

    def corrected(self, forces: dict[str, Array], pieces: Indices, xi: Array) -> dict[str, Array]:
        return forces if self.taut is None else self.taut.corrected(forces, pieces, xi, self.geometry.length)

    def nodal_forces(self) -> Array:
        rows = self.members.from_modes(self.forces)
        self.members.split(rows)[self.members.slots :] = self.h[0]
        return self.members.linkage(self.geometry).gather(rows)

    def polynomials(self, pieces: Indices) -> Array:
        """With the moment of the axial force about the member's deflection."""
        first, owners = super().polynomials(pieces), self.members.structure.pieces.owners[pieces]
        fields = np.zeros((len(pieces), 4, TERMS + 1, first.shape[-1]))
        fields[:, :, : first.shape[2]] = first
        moments = product(self.members.deflections[:, :, :, owners], self.h[:, :, owners])
        fields[:, 1 : 1 + self.members.planes] += moments.transpose(2, 1, 0, 3)
        return fields


class _Samples(NamedTuple):
    """What the iteration needs of a batch."""

    loads: Array
    stiffness: Array  # of the rows
    imposed: Array
    softness: Array
    amplitudes: Array  # of the bow, and of the loads in the spans
    variation: Array  # (terms, terms, uneven members, samples)
    bending: Array  # this and the rest are for taut members
    bows: Array
    spans: Array
    bounds: Array


class _Solution(NamedTuple):
    displacements: Array
    forces: Array  # of the rows
    h: Array
    stable: Mask
    taut: Mask  # (planes, members, samples)


class SecondOrder:
    def __init__(self, elastic: ElasticModel, members: BeamColumns, reanalysis: Reanalysis | None) -> None:
        self._elastic, self._members = elastic, members
        self._reanalysis = None if len(members.uneven) or members.structure.shear else reanalysis
        self._taut_from = np.where(members.bars[:, None], np.inf, TAUT)
        self._taut_from[members.uneven] *= TAUT_IF_UNEVEN / TAUT

    def solve(self, values: Values, failures: Failures) -> tuple[State, Mask]:
        """The state, and which samples are unstable."""
        elastic, members, count = self._elastic, self._members, failures.count
        geometry = elastic.checked_geometry(values, failures)
        if members.structure.shear and members.sheared is None:
            return SecondOrder(elastic, members.in_shear(values, geometry), None).solve(values, failures)
        loading, linkage = elastic.loads(values, geometry), members.linkage(geometry)
        samples = self._samples(values, linkage)
        if self._shared is None:
            first = elastic.solve(values, failures)
            found = self._on_own_factors(samples, linkage, first.displacements, count)
        else:
            check_pins(geometry, loading, failures)
            found = self._on_shared_factor(samples, linkage, count)
            if len(rest := np.flatnonzero(~found.stable)):
                some = _Samples._make(select(each, rest) for each in samples)
                own = self._on_own_factors(some, linkage, None, len(rest))
                for whole, part in zip(found, own, strict=True):
                    whole[..., rest] = part
        if (taut := self._taut(samples, found.taut, found.forces, linkage)) is not None:
            taut.settle(members.split(found.forces))
        forces = found.forces[members.mode_rows]
        return DisplacedState(geometry, loading, found.displacements, forces, members, found.h, taut), ~found.stable

    def _stretch(self, samples: _Samples, forces: Array, linkage: Linkage) -> Array:
        """N L^2 / EI, as a share of that from which a member is taut."""
        return forces[: self._members.count] / (linkage.geometry.length * self._taut_from * samples.bending)

    def _taut(self, samples: _Samples, taut: Mask, forces: Array, linkage: Linkage) -> Taut | None:
        if not taut.any():
            return None
        tension = forces[: self._members.count] / linkage.geometry.length
        return Taut(
            self._members.structure, taut, tension, samples.bending, samples.bows, samples.spans, samples.bounds
        )

    def _samples(self, values: Values, linkage: Linkage) -> _Samples:
        members, geometry = self._members, linkage.geometry
        loading, bending = self._elastic.loads(values, geometry), members.bending_stiffness(values, geometry)
        return _Samples(
            loading.forces[: geometry.structure.free],
            members.from_modes(self._elastic.modes(values, geometry)),
            linkage.imposed(loading),
            members.softness(bending),
            members.initial(values) + members.sag(loading, bending),
            members.variation(loading, geometry).transpose(2, 3, 0, 1),
            bending,
            members.bows(values),
            loading.spans,
            loading.bounds,
        )

    def _forces(
        self, samples: _Samples, linkage: Linkage, deformations: Array
    ) -> tuple[Array, Array, GeometricStiffness]:
        members = self._members
        forces = samples.stiffness * deformations
        tension = forces[: members.count] / linkage.geometry.length
        geometric = GeometricStiffness(members, tension, samples.softness, samples.variation.transpose(2, 3, 0, 1))
        amplitudes = members.amplitudes(members.split(deformations))
        if samples.amplitudes.shape[-1] > 1 or samples.amplitudes.any():
            amplitudes += samples.amplitudes
        members.add_forces(members.split(forces), h := geometric(amplitudes))
        return forces, h, geometric

    def _factor(
        self,
        samples: _Samples,
        linkage: Linkage,
        geometric: GeometricStiffness,
        exact: Sequence[tuple[int, int, Mask, Array]] = (),
    ) -> tuple[Factor, Mask]:
        """`exact` is the stiffness of the modes of taut members."""
        tangents = geometric.tangents(samples.stiffness)
        for slot, member, taut, stiffness in exact:
            tangents[slot, slot, member] = np.where(taut, stiffness, tangents[slot, slot, member])
        entries = linkage.assemble(tangents, samples.stiffness)
        factor = self._members.profile.factorise(entries, None)
        return factor, geometric.stable() & (factor.pivots > 0).all(axis=0)

    def _on_own_factors(self, samples: _Samples, linkage: Linkage, start: Array | None, count: int) -> _Solution:
        """Each step solves with the last axial forces, and is stretched by Aitken's rule (Irons and Tuck).

        Deformations are summed and never worked out again from the displacements, which keeps a stiff member's force.
        """
        free, levers = len(samples.loads), linkage.geometry.levers[: len(samples.loads)]
        displacements = np.zeros((free, count)) + (0.0 if start is None else start)
        deformations = linkage.deform(displacements) + samples.imposed
        if start is None:
            linear = samples._replace(softness=0 * samples.softness)
            unloaded = self._forces(linear, linkage, 0 * deformations)[2]
            residual = samples.loads - linkage.gather(samples.stiffness * deformations)[:free]
            displacements = self._factor(linear, linkage, unloaded)[0].solve(residual)
            deformations += linkage.deform(displacements)
        done, stable = np.zeros(count, dtype=bool), np.ones(count, dtype=bool)
        stretch, before, size = np.ones(count), np.zeros((free, count)), np.full(count, np.inf)
        split, taut = self._members.split, np.zeros((self._members.planes, self._members.count, count), dtype=bool)
        for iteration in range(_ITERATIONS):
            forces, h, geometric = self._forces(samples, linkage, deformations)
            # A member on the border stays taut, or the iteration might swing between two slightly different laws.
            taut, exact = self._stretch(samples, forces, linkage) > np.where(taut, 0.25, 1.0), []
            if (layers := self._taut(samples, taut, forces, linkage)) is not None:
                exact = layers.correct(split(forces), split(samples.stiffness * deformations), split(samples.stiffness))
            factor, definite = self._factor(samples, linkage, geometric, exact)
            stable &= definite
            step = factor.solve(samples.loads - linkage.gather(forces)[:free])
            last, size, whole = size, largest(step * levers), largest(displacements * levers)
            done |= ~stable | (size <= _SETTLED * whole) | ((size <= _ROUNDING * whole) & (size >= last))
            if done.all():
                break
            if iteration > 1:
                change = step * levers - before
                ratio = np.cumsum(before * change, axis=0)[-1] / np.cumsum(change * change, axis=0)[-1]
                stretch = np.clip(np.where(ratio < 0, -stretch * ratio, 1.0), 0.1, 10)
            before, step = step * levers, np.where(done, 0.0, stretch * step)
            displacements += step
            deformations += linkage.deform(step)
        return _Solution(displacements, forces, h, stable & done, taut)

    @cached_property
    def _shared(self) -> tuple[Reanalysis, Array] | None:
        """Compressions, as N / L, under which the typical frame is stable with every tension left out.

        A sample whose stiffness is nowhere below a times the typical one is stable up to a times these.
        """
        if (reanalysis := self._reanalysis) is None:
            return None
        members, linkage = self._members, self._members.linkage(reanalysis.geometry)
        samples = self._samples(reanalysis.point, linkage)
        first = self._elastic.solve(reanalysis.point, Failures(1))
        compression = np.maximum(-members.from_modes(first.forces)[: members.count] / linkage.geometry.length, 0.0)
        pinned = _SPARE * np.pi**2 * (members.flexibility / samples.softness)[1].min(axis=0)
        compression += np.minimum(_SPARE * compression.max(), pinned)
        for scale in 2 ** -np.arange(-6, 0.5, 0.5):
            geometric = GeometricStiffness(members, -scale * compression, samples.softness, samples.variation)
            if self._factor(samples, linkage, geometric)[1].all():
                self._typical_softness = samples.softness[1]
                return reanalysis, scale * compression
        return None

    def _on_shared_factor(self, samples: _Samples, linkage: Linkage, count: int) -> _Solution:
        """Anderson's iteration of depth two on the typical factor. `stable` marks the samples that it settles."""
        assert self._shared is not None
        members, (reanalysis, allowed) = self._members, self._shared
        samples = samples._replace(stiffness=padded(samples.stiffness, count), loads=padded(samples.loads, count))
        samples = _Samples._make(each if each.shape[-1] == 1 else padded(each, count) for each in samples)
        free, (least, most) = len(samples.loads), reanalysis.ratios(samples.stiffness[members.mode_rows])
        least = np.fmin(least, np.fmin.reduce(self._typical_softness / samples.softness[1], axis=(0, 1)))
        going = (least > 0) & (most < CONTRAST * least)
        settled, mixing = np.zeros(len(going), dtype=bool), 2 / (least + most)
        displacements = reanalysis.roughly(samples.loads) * mixing
        history: list[tuple[Array, Array, Array]] = []
        rest: Array | float = 0.0
        for iteration in range(_SHARED_ITERATIONS + 1):
            deformations = linkage.deform(displacements)
            deformations += samples.imposed
            elastic = samples.stiffness * deformations
            bending = members.split(members.cubic @ deformations[: members.member_rows])
            bending *= elastic[: members.count] / linkage.geometry.length
            members.split(cubic := elastic.copy())[:] += bending
            # What the members' own bending adds to that is small, and is renewed only now and then.
            if exact := iteration in (1, 5) or (iteration > 8 and iteration % 2 == 0):
                forces, h, _ = self._forces(samples, linkage, deformations)
                shift = rest - (rest := linkage.gather(forces - cubic)[:free])
                smooth_shift = reanalysis.roughly(shift)
                history = [(x, residual + shift, smoothed + smooth_shift) for x, residual, smoothed in history[-2:]]
            residual = samples.loads - rest - linkage.gather(cubic)[:free]
            smoothed = (reanalysis.inverse if exact else reanalysis.roughly)(residual)
            if exact:
                # Within four fifths of the allowed compressions, the frame keeps a fifth of its stiffness.
                allowed_error = (4 * TOLERANCE) ** 2 * least * dots(elastic, deformations) / 5
                settled |= going & (dots(residual, smoothed) <= allowed_error)
                if not (going := going & ~settled).any():
                    break
            history = [*history[-2:], (displacements, residual, smoothed)]
            displacements = np.where(going, _anderson(history, mixing), displacements)
        within = (-forces[: members.count] / linkage.geometry.length <= 0.8 * least * allowed).all(axis=0)
        taut = self._stretch(samples, forces, linkage) > 1
        settled &= within & ~taut.any(axis=(0, 1))
        return _Solution._make(each[..., :count] for each in (displacements, forces, h, settled, taut))


def _anderson(history: list[tuple[Array, Array, Array]], mixing: Array) -> Array:
    """The next iterate, from up to three of (iterate, residual, preconditioned residual).

    The residual is made orthogonal to the last two steps, which for a linear problem is the conjugate gradient method.
    """
    x, residual, smoothed = history[-1]
    steps = [(x - old[0], residual - old[1], smoothed - old[2]) for old in history[:-1]]
    if not steps:
        return x + mixing * smoothed
    matrix = np.array([[dots(row[0], column[1]) for column in steps] for row in steps])
    right = np.array([dots(row[0], residual) for row in steps])
    if len(steps) == 1:
        weights = right / matrix[0]
    else:
        (a, b), (c, d) = matrix
        weights = np.array([d * right[0] - b * right[1], a * right[1] - c * right[0]]) / (a * d - b * c)
    for weight, (moved, changed, smoothly) in zip(np.nan_to_num(weights, posinf=0, neginf=0), steps, strict=True):
        x, residual, smoothed = x - weight * moved, residual - weight * changed, smoothed - weight * smoothly
    history[-1] = x, residual, smoothed
    return x + mixing * smoothed
