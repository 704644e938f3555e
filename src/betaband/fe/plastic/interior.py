"""The static theorem by a primal-dual interior point method, with Mehrotra's predictor and corrector.

The programme is that of `limit`. Each iteration costs one banded factor, and their number hardly grows with the frame
or with the facets, where the simplex method and the step-by-step analysis need one step for each facet that is met.

A section's usage s is bounded through three more unknowns t >= |s|, so that the facets of one octant stand for all. The
unknowns t, and then the forces of each member, are eliminated where they arise.
"""

from typing import NamedTuple

import numpy as np

from betaband.columns import Array
from betaband.fe.assembly.factor import inverted
from betaband.fe.assembly.modes import SLOTS
from betaband.fe.assembly.structure import Structure
from betaband.fe.plastic.sample import Conditions, LoadCase, PlasticFrame, Unsolved, basis
from betaband.fe.plastic.tangent import coupled_profile

GAP = 1e-7  # between the static and the kinematic bound, as a share of the factor
_ITERATIONS = 80
_ROUNDS = 12
_TO_BOUNDARY = 0.99
# A stiffness against any change of the forces, which leaves the optimum where it is. At 1e-9 the twenty-storey frame's
# matrix is lost in rounding.
_PROXIMAL = 1e-6
_GIVE = 1e-6  # the same for the multipliers; it keeps a member's matrix within the range of the arithmetic
_SHIFTS = (0.0, 1e-14, 1e-12, 1e-10, 1e-8)


def interior_point(sample: PlasticFrame, held: LoadCase | None, growing: LoadCase) -> float:
    """The greatest factor on `growing`. Sections inside the spans are added until no peak lies outside the surface."""
    count, loaded = len(sample.owners), sample.loaded
    pieces = np.concatenate([np.arange(count), np.arange(count), *[loaded] * 3])
    xi = np.concatenate([np.zeros(count), np.ones(count), *(np.full(len(loaded), each) for each in (0.25, 0.5, 0.75))])
    for _ in range(_ROUNDS):
        factor, forces = _Programme(sample, held, growing, pieces, xi).solve()
        if not len(loaded):
            return factor
        usage = sample.usage(forces) + sample.span_usage(held) + factor * sample.span_usage(growing)
        peaks, values = sample.span_peaks(usage, loaded)
        if values.max() <= 1 + 10 * GAP:
            return factor
        new = Conditions._make(part[values > 1 - 1e-3] for part in peaks)
        pieces, xi = np.concatenate([pieces, new.pieces]), np.concatenate([xi, new.xi])
    raise Unsolved("the interior point method did not place the hinges in the spans")


class _Step(NamedTuple):
    forces: Array
    factor: float
    bounds: Array  # t
    movements: Array  # the multipliers of equilibrium
    slacks: Array
    multipliers: Array


class _Programme:
    """In units that make forces and factor of order one. A section's inequalities are the facets and |s| <= t."""

    def __init__(
        self, sample: PlasticFrame, held: LoadCase | None, growing: LoadCase, pieces: Array, xi: Array
    ) -> None:
        structure: Structure = sample.structure
        self._structure, self._octant, self._owners = structure, sample.surface.octant, sample.owners[pieces]
        self._force = 1 / np.median(sample.weights[sample.weights > 0])
        elastic = np.abs(sample.usage(growing.carried[: structure.member_modes].reshape(-1, structure.slots)))
        peak = (elastic + np.abs(sample.span_usage(growing))).max()
        if not peak > 0:
            raise Unsolved("the growing loads stress no member that has a capacity")
        self._unit = 1 / peak
        self._growing = growing.loads / sample.levers * self._unit / self._force
        self._held = np.zeros(structure.free) if held is None else held.loads / sample.levers / self._force
        along = basis(xi, sample.powers)
        self._spans = [
            np.einsum("fbc,bc->cf", sample.span_usage(case)[:, :, pieces], along) for case in (held, growing)
        ]
        self._spans[1] *= self._unit
        each = np.einsum("bc,bcs->cs", along[:2], sample.mode_usage[:, pieces]) * self._force
        self._usage = each[:, None] * (np.arange(3)[:, None] == SLOTS[: structure.slots] % 3)
        terms = sample.terms / np.append(sample.levers, np.ones(structure.size))[structure.term_freedoms]
        self._deform = structure.deformation.matrix(terms[structure.moving])
        own = structure.mode_terms
        local = np.zeros((len(structure.members), structure.slots, 2, 6))
        local[own.member, own.polynomial % structure.slots, own.end, own.component] = terms[: len(own.end)]
        self._local = local.reshape(len(local), structure.slots, 12)
        first, second = structure.products
        springs = (np.arange(structure.modes) >= structure.member_modes).astype(float)
        self._springs = structure.assembly.matrix(terms[first] * terms[second]) @ springs
        self._squares = (self._octant[:, :, None] * self._octant[:, None]).reshape(-1, 9)
        rows = len(self._octant)
        self._by_bounds = np.vstack([self._octant, -np.eye(3), -np.eye(3)])
        self._by_usage = np.vstack([np.zeros((rows, 3)), np.eye(3), -np.eye(3)])
        self._limits = np.append(np.ones(rows), np.zeros(6))

    def solve(self) -> tuple[float, Array]:
        """The factor, and the mode forces, (members, slots)."""
        structure, sections = self._structure, len(self._owners)
        forces, factor, movements = np.zeros(structure.modes), 0.0, np.zeros(structure.free)
        bounds = np.full((sections, 3), 0.5 / self._octant.sum(axis=1).max())
        slacks = np.maximum(self._limits - bounds @ self._by_bounds.T, 0.1)
        multipliers = 10 / slacks / slacks.size
        for _ in range(_ITERATIONS):
            usage = self._of_forces(forces) + self._spans[0] + factor * self._spans[1]
            excess = np.hstack([bounds, usage]) @ np.hstack([self._by_bounds, self._by_usage]).T + slacks - self._limits
            unbalanced = self._held + factor * self._growing - self._deform.T @ forces
            gap, strains = float(np.vdot(slacks, multipliers)), self._deform @ movements
            flows = multipliers @ self._by_usage
            incompatible = strains + self._on_forces(flows)
            work = np.vdot(flows, self._spans[1]) - self._growing @ movements
            error = abs(movements @ unbalanced) + abs(incompatible @ forces) + abs(factor * (work - 1))
            feasible = max(np.abs(unbalanced).max(initial=0.0), np.abs(excess).max()) < 10 * GAP
            if feasible and max(gap, error / 10) < GAP * factor and np.abs(incompatible).max() < 10 * GAP:
                return factor * self._unit, forces[: structure.member_modes].reshape(-1, structure.slots) * self._force
            if not (np.isfinite(gap) and factor < 1e9):
                break
            eased = slacks + _GIVE * multipliers
            self._factorise(weights := multipliers / eased)
            given = weights, excess, unbalanced, strains, movements
            trial = self._direction(*given, multipliers, held := _GIVE * multipliers * weights)
            primal, dual = _reach(slacks, trial.slacks), _reach(multipliers, trial.multipliers)
            left = np.vdot(slacks + min(primal, 1) * trial.slacks, multipliers + min(dual, 1) * trial.multipliers)
            centre = max((left / gap) ** 3 * gap, 0.1 * GAP * factor) / slacks.size
            step = self._direction(*given, multipliers, held + (centre - trial.slacks * trial.multipliers) / eased)
            primal = min(1.0, _TO_BOUNDARY * _reach(slacks, step.slacks))
            dual = min(1.0, _TO_BOUNDARY * _reach(multipliers, step.multipliers))
            forces, factor = forces + primal * step.forces, factor + primal * step.factor
            bounds, slacks = bounds + primal * step.bounds, slacks + primal * step.slacks
            movements, multipliers = movements + dual * step.movements, multipliers + dual * step.multipliers
        raise Unsolved("the interior point method did not converge")

    def _of_forces(self, forces: Array) -> Array:
        own = forces[: self._structure.member_modes].reshape(-1, self._structure.slots)[self._owners]
        return np.einsum("cfs,cs->cf", self._usage, own)

    def _on_forces(self, flows: Array) -> Array:
        return self._summed(np.einsum("cfs,cf->cs", self._usage, flows), self._structure.modes)

    def _summed(self, each: Array, size: int) -> Array:
        """Over the sections of each member, flattened."""
        width = each[0].size
        return np.bincount((self._owners[:, None] * width + np.arange(width)).ravel(), each.ravel(), size)

    def _factorise(self, weights: Array) -> None:
        structure, slots = self._structure, self._structure.slots
        facets, above, below = (weights[:, :-6] @ self._squares).reshape(-1, 3, 3), weights[:, -6:-3], weights[:, -3:]
        total, self._difference = above + below, above - below
        self._bounding = _inverses(facets + total[:, :, None] * np.eye(3))
        # The Schur complement, in a form that subtracts no large numbers.
        lean = self._difference / total
        series = total[:, :, None] * (self._bounding @ facets)
        sections = (series + series.swapaxes(1, 2)) / 2 * lean[:, :, None] * lean[:, None]
        sections += (4 * above * below / total)[:, :, None] * np.eye(3)
        blocks = self._summed(self._usage.swapaxes(1, 2) @ sections @ self._usage, structure.member_modes * slots)
        blocks = blocks.reshape(-1, slots, slots)
        self._softness = _inverses(blocks * (1 + 1e-14 * np.eye(slots)) + _PROXIMAL * np.eye(slots))
        _, profile, elastic, places = coupled_profile(structure)
        matrices = self._local.swapaxes(1, 2) @ self._softness @ self._local
        entries = np.bincount(places.ravel(), matrices.ravel(), len(profile.rows) + 1)[:-1]
        entries[elastic] += self._springs / _PROXIMAL
        for shift in _SHIFTS:
            entries[profile.diagonal] *= 1 + shift
            if inverse := profile.inverse(entries):
                break
        else:
            raise Unsolved("the interior point method lost its matrix in rounding")
        self._inverse = inverse
        pushed = np.einsum("cfg,cg->cf", sections, self._spans[1])
        self._border = self._soften(border := self._on_forces(pushed))
        self._loads = self._growing + self._deform.T @ self._border
        self._shape = inverse(self._loads)
        self._pivot = np.vdot(pushed, self._spans[1]) - border @ self._border + self._loads @ self._shape

    def _soften(self, strains: Array) -> Array:
        members = self._structure.member_modes
        own = np.einsum("mab,mb->ma", self._softness, strains[:members].reshape(len(self._softness), -1))
        return np.concatenate([own.ravel(), strains[members:] / _PROXIMAL])

    def _direction(
        self, weights: Array, excess: Array, unbalanced: Array, strains: Array, movements: Array, multipliers: Array,
        centring: Array,
    ) -> _Step:  # fmt: skip
        """Newton's step, after which each multiplier is `centring` less its weight times the change of its slack."""
        pulls = weights * excess + centring
        on_bounds = np.einsum("cfg,cg->cf", self._bounding, pulls @ self._by_bounds)
        on_usage = pulls @ self._by_usage + self._difference * on_bounds
        on_forces = -strains - self._on_forces(on_usage)
        on_factor = 1 + self._growing @ movements - np.vdot(on_usage, self._spans[1]) - self._border @ on_forces
        forces, factor, moved = self._soften(on_forces), 0.0, np.zeros(len(movements))
        # The second pass takes up what rounding left unbalanced in the first.
        for _ in range(2):
            residual = unbalanced + factor * self._growing - self._deform.T @ forces
            more = (on_factor - self._shape @ residual) / self._pivot
            movement = -self._inverse(residual) - more * self._shape
            forces = forces - self._soften(self._deform @ movement) - more * self._border
            factor, moved, on_factor = factor + more, moved + movement, 0.0
        usage = self._of_forces(forces) + factor * self._spans[1]
        bounds = np.einsum("cfg,cg->cf", self._bounding, self._difference * usage) - on_bounds
        slacks = -excess - np.hstack([bounds, usage]) @ np.hstack([self._by_bounds, self._by_usage]).T
        changes = centring - multipliers - weights * slacks
        return _Step(forces, float(factor), bounds, moved, slacks + _GIVE * changes, changes)


def _inverses(matrices: Array) -> Array:
    """Of many small positive definite matrices, by Gauss-Jordan elimination across them all."""
    return inverted(np.ascontiguousarray(matrices.transpose(1, 2, 0)))[0].transpose(2, 0, 1).copy()


def _reach(values: Array, changes: Array) -> float:
    """The step at which the first value reaches zero."""
    return 1 / max(-float((changes / values).min()), 1e-12)
