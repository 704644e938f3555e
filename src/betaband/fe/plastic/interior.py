"""The static theorem by a primal-dual interior point method, with Mehrotra's predictor and corrector.

The programme is that of `limit`. Each iteration costs one banded factor, and their number hardly grows with the frame
or with the facets, where the simplex method and the step-by-step analysis need one step for each facet that is met.

The unknowns of each section (see `sections`), and then the forces of each member, are eliminated where they arise.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from betaband.columns import Array
from betaband.fe.assembly.sparse import Indices
from betaband.fe.plastic.sample import Conditions, LoadCase, PlasticFrame, Unsolved
from betaband.fe.plastic.sections import Sections
from betaband.fe.plastic.tangent import coupled_profile

GAP = 1e-7  # between the static and the kinematic bound, as a share of the factor
_ITERATIONS = 80
_ROUNDS = 12
_TO_BOUNDARY = 0.99
# A stiffness against any change of the forces, which leaves the optimum where it is. On the twenty-storey frame the
# forces only creep towards it at 1e-6. Where the matrix is lost in rounding, the next is taken.
_PROXIMAL = (1e-8, 1e-7, 1e-6, 1e-5)
_GIVE = 1e-6  # the same for the multipliers; it keeps a member's matrix within the range of the arithmetic
_SHIFTS = (0.0, 1e-14, 1e-12, 1e-10, 1e-8)


def interior_point(sample: PlasticFrame, held: LoadCase | None, growing: LoadCase) -> float:
    """The greatest factor on `growing`. Sections inside the spans are added until no peak lies outside the surface."""
    count, loaded = len(sample.structure.pieces.owners), sample.loaded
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
    bounds: list[Array]  # t of each group of sections
    movements: Array  # the multipliers of equilibrium
    slacks: Array
    multipliers: Array


class _Programme:
    """In units that make forces and factor of order one. Slacks and multipliers run through the groups of sections."""

    def __init__(
        self, sample: PlasticFrame, held: LoadCase | None, growing: LoadCase, pieces: Indices, xi: Array
    ) -> None:
        self._structure = structure = sample.structure
        self._proximal = _PROXIMAL[0]
        self._force = 1 / np.median(sample.weights[sample.weights > 0])
        elastic = np.abs(sample.usage(growing.carried[: structure.member_modes].reshape(-1, structure.slots)))
        peak = (elastic + np.abs(sample.span_usage(growing))).max()
        if not peak > 0:
            raise Unsolved("the growing loads stress no member that has a capacity")
        self._unit = 1 / peak
        self._growing = growing.loads / sample.levers * self._unit / self._force
        self._held = np.zeros(structure.free) if held is None else held.loads / sample.levers / self._force

        given, octant = (sample, (held, growing), (self._force, self._unit)), sample.surface.octant
        self._groups = [Sections(*given, octant, pieces, xi)]
        # A torque is the same all along its member, and meets only one facet.
        if len(twisted := np.arange(len(structure.pieces.owners), len(sample.owners))):
            self._groups.append(Sections(*given, octant[:, :1].max(keepdims=True), twisted, np.zeros(len(twisted))))
        self._limits = np.concatenate([group.limits for group in self._groups])

        terms = sample.terms / np.append(sample.levers, np.ones(structure.size))[structure.term_freedoms]
        self._deform = structure.deformation.matrix(terms[structure.moving])
        self._gather = self._deform.T.tocsr()
        own = structure.mode_terms
        local = np.zeros((len(structure.members), structure.slots, 2, 6))
        local[own.member, own.polynomial % structure.slots, own.end, own.component] = terms[: len(own.end)]
        self._local = local.reshape(len(local), structure.slots, 12)
        first, second = structure.products
        springs = (np.arange(structure.modes) >= structure.member_modes).astype(float)
        self._springs = structure.assembly.matrix(terms[first] * terms[second]) @ springs

    def solve(self) -> tuple[float, Array]:
        """The factor, and the mode forces, (members, slots)."""
        structure, groups = self._structure, self._groups
        forces, factor, movements = np.zeros(structure.modes), 0.0, np.zeros(structure.free)
        bounds = [group.start.copy() for group in groups]
        slacks = np.maximum(self._limits - self._values(bounds, [0 * each for each in bounds]), 0.1)
        multipliers = 10 / slacks / slacks.size
        for _ in range(_ITERATIONS):
            excess = self._values(bounds, [group.usage(forces, factor) + group.held for group in groups])
            excess += slacks
            excess -= self._limits
            unbalanced = self._held + factor * self._growing - self._gather @ forces
            gap, strains = float(slacks @ multipliers), self._deform @ movements
            if gap < GAP * factor:
                flowing, work = self._exerted([flows for _, flows in self._pulls(multipliers)])
                incompatible, work = strains + flowing, work - self._growing @ movements
                error = abs(movements @ unbalanced) + abs(incompatible @ forces) + abs(factor * (work - 1))
                worst = max(np.abs(each).max(initial=0.0) for each in (unbalanced, excess, incompatible))
                if max(worst, error / factor) < 10 * GAP:
                    own = forces[: structure.member_modes].reshape(-1, structure.slots)
                    return factor * self._unit, own * self._force
            if not (np.isfinite(gap) and factor < 1e9):
                break
            given = _GIVE * multipliers
            eased = slacks + given
            self._factorise(weights := multipliers / eased)
            given *= weights
            state = weights, excess, weights * excess, unbalanced, strains, movements, multipliers
            trial = self._direction(*state, given)
            primal, dual = min(_reach(slacks, trial.slacks), 1), min(_reach(multipliers, trial.multipliers), 1)
            second = trial.slacks * trial.multipliers
            left = gap + primal * (trial.slacks @ multipliers) + dual * (slacks @ trial.multipliers)
            left += primal * dual * second.sum()
            second -= max(float(left / gap) ** 3 * gap, 0.1 * GAP * factor) / slacks.size
            second /= eased
            given -= second
            step = self._direction(*state, given)
            primal = min(1.0, _TO_BOUNDARY * _reach(slacks, step.slacks))
            dual = min(1.0, _TO_BOUNDARY * _reach(multipliers, step.multipliers))
            factor += primal * step.factor
            for total, change in zip((forces, slacks, *bounds), (step.forces, step.slacks, *step.bounds), strict=True):
                total += primal * change
            movements += dual * step.movements
            multipliers += dual * step.multipliers
        raise Unsolved("the interior point method did not converge")

    def _split(self, flat: Array) -> Iterator[tuple[Sections, Array]]:
        return zip(self._groups, np.split(flat, [self._groups[0].size]), strict=False)

    def _values(self, bounds: list[Array], usage: list[Array]) -> Array:
        values = np.empty_like(self._limits)
        for (group, part), t, s in zip(self._split(values), bounds, usage, strict=True):
            group.values(t, s, out=part)
        return values

    def _pulls(self, multipliers: Array) -> list[tuple[Array, Array]]:
        return [group.pulls(part) for group, part in self._split(multipliers)]

    def _exerted(self, on_usage: list[Array]) -> tuple[Array, float]:
        """What acts on the usage of the sections, as it acts on the forces and on the factor."""
        both = list(zip(self._groups, on_usage, strict=True))
        on_forces = np.sum([group.on_forces(each) for group, each in both], axis=0)
        return on_forces, float(sum(np.vdot(each, group.growing) for group, each in both))

    def _factorise(self, weights: Array) -> None:
        structure = self._structure
        blocks = np.zeros((structure.slots, structure.slots, len(structure.members)))
        border, corner = self._exerted([group.eliminate(part, blocks) for group, part in self._split(weights)])
        while not (inverse := self._condense(blocks.copy())):
            if not (stiffer := [each for each in _PROXIMAL if each > self._proximal]):
                raise Unsolved("the interior point method lost its matrix in rounding")
            self._proximal = stiffer[0]
        self._inverse, self._border = inverse, self._soften(border)
        self._loads = self._growing + self._gather @ self._border
        self._shape = inverse(self._loads)
        self._pivot = corner - border @ self._border + self._loads @ self._shape

    def _condense(self, blocks: Array) -> Callable[[Array], Array] | None:
        """Eliminate the forces of each member, and factor what is left."""
        diagonal = (np.arange(len(blocks)),) * 2
        blocks[diagonal] = blocks[diagonal] * (1 + 1e-14) + self._proximal
        self._roots = np.ascontiguousarray(_inverse_roots(blocks, self._proximal).transpose(2, 0, 1))
        _, profile, elastic, places = coupled_profile(self._structure)
        halves = self._roots @ self._local
        matrices = np.ascontiguousarray(halves.swapaxes(1, 2)) @ halves
        entries = np.bincount(places.ravel(), matrices.ravel(), len(profile.rows) + 1)[:-1].astype(float, copy=False)
        entries[elastic] += self._springs / self._proximal
        for shift in _SHIFTS:
            entries[profile.diagonal] *= 1 + shift
            if inverse := profile.inverse(entries):
                break
        return inverse

    def _soften(self, strains: Array) -> Array:
        members = self._structure.member_modes
        half = np.einsum("mab,mb->ma", self._roots, strains[:members].reshape(len(self._roots), -1))
        own = np.einsum("mab,ma->mb", self._roots, half)
        return np.concatenate([own.ravel(), strains[members:] / self._proximal])

    def _direction(
        self, weights: Array, excess: Array, weighted: Array, unbalanced: Array, strains: Array, movements: Array,
        multipliers: Array, centring: Array,
    ) -> _Step:  # fmt: skip
        """Newton's step, after which each multiplier is `centring` less its weight times the change of its slack."""
        groups, pulls = self._groups, self._pulls(weighted + centring)
        on_bounds = [group.bounded(each) for group, (each, _) in zip(groups, pulls, strict=True)]
        on_forces, on_factor = self._exerted(
            [each + group.difference * own for group, (_, each), own in zip(groups, pulls, on_bounds, strict=True)]
        )
        on_forces = -strains - on_forces
        on_factor = 1 + self._growing @ movements - on_factor - self._border @ on_forces
        forces, factor, moved = self._soften(on_forces), 0.0, np.zeros(len(movements))
        # The second pass takes up what rounding left unbalanced in the first.
        for _ in range(2):
            residual = unbalanced + factor * self._growing - self._gather @ forces
            more = (on_factor - self._shape @ residual) / self._pivot
            movement = -self._inverse(residual) - more * self._shape
            forces = forces - self._soften(self._deform @ movement) - more * self._border
            factor, moved, on_factor = factor + more, moved + movement, 0.0
        usage = [group.usage(forces, factor) for group in groups]
        bounds = [
            group.bounded(group.difference * each) - own
            for group, each, own in zip(groups, usage, on_bounds, strict=True)
        ]
        used = self._values(bounds, usage)
        used += excess
        changes = weights * used
        changes += centring
        changes -= multipliers
        return _Step(forces, float(factor), bounds, moved, np.subtract(_GIVE * changes, used, out=used), changes)


def _inverse_roots(matrices: Array, least: float) -> Array:
    """The inverses of the Cholesky factors of (size, size, ...) matrices, which are spoilt. No pivot is below `least`.

    A member's matrix spans sixteen orders of magnitude, and its explicit inverse would not stay positive definite.
    """
    roots = np.zeros_like(matrices)
    for row in range(len(matrices)):
        roots[row, row] = 1.0
        pivot = np.sqrt(np.maximum(matrices[row, row], least))
        roots[row] /= pivot
        column = matrices[row + 1 :, row] / pivot
        matrices[row + 1 :, row + 1 :] -= column[:, None] * column
        roots[row + 1 :] -= column[:, None] * roots[row]
    return roots


def _reach(values: Array, changes: Array) -> float:
    """The step at which the first value reaches zero."""
    return 1 / max(-float((changes / values).min()), 1e-12)
