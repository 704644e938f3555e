"""The rates of a frame with plastic nodes: which hinges flow, and how forces and displacements follow the load.

A mode's force is divided, and its deformation multiplied, by the root of its stiffness. The elasto-plastic stiffness of
a member, Ke - Ke F inverse(F' Ke F) F' Ke for the normals F of its active facets, is then the projection away from
those normals, and a facet that joins or leaves changes it by one rank.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from betaband.columns import Array
from betaband.fe.plastic.sample import LoadCase, PlasticFrame, Unsolved
from betaband.fe.plastic.tangent import Tangent

_MECHANISM = 1e-8  # elastic deformation for each unit of plastic deformation
_DOUBTFUL = 1e-3
_REFINEMENTS = 12
_SETTLED = 1e-5
_ROUNDING = 1e-10
_REVERSED = 1e-8


class Facet(NamedTuple):
    """A yield condition that holds as an equality."""

    member: int
    place: float  # tells the hinges of one member apart
    gradient: Array  # by the scaled forces of the member's modes


class Flow:
    """Mode vectors are ordered slot by slot here, so that work on all members runs along the last axis."""

    def __init__(self, sample: PlasticFrame, case: LoadCase, method: type[Tangent]) -> None:
        structure = sample.structure
        self._structure, self._method = structure, method
        self.slots, self.count = slots, count = structure.slots, len(structure.members)
        root = np.sqrt(sample.stiffness)
        self.roots = root[: count * slots].reshape(count, slots)
        self._terms = sample.terms * root[structure.term_modes]

        # For each member, the projection away from its active normals, and below it their pseudo-inverse.
        self._elastic = np.eye(2 * slots, slots)
        self._maps = np.repeat(self._elastic[:, :, None], count, axis=2)
        self.active: dict[int, list[Facet]] = {}
        self.relieved: set[int] = set()  # members that a facet has left
        self._multipliers = np.zeros((slots, count))
        self._most = 1  # active facets that any one member has had
        self.displacements = case.displacements.copy()
        self.forces = np.ascontiguousarray((case.forces[: count * slots].reshape(count, slots) / self.roots).T)

    @cached_property
    def _deform(self) -> "scipy.sparse.csr_array":
        structure = self._structure
        order = np.arange(structure.modes)
        order[: self.forces.size] = order[: self.forces.size].reshape(self.count, self.slots).T.ravel()
        matrix = structure.deformation.matrix(self._terms[structure.moving])[order]
        matrix.eliminate_zeros()
        return matrix

    @cached_property
    def _gather(self) -> "scipy.sparse.csc_array":
        return self._deform.T

    @cached_property
    def _local(self) -> Array:
        """The same matrix member by member, (members, slots, 12)."""
        own = self._structure.mode_terms
        local = np.zeros((self.count, self.slots, 2, 6))
        local[own.member, own.polynomial % self.slots, own.end, own.component] = self._terms[: len(own.end)]
        return local.reshape(self.count, self.slots, 12)

    @cached_property
    def _tangent(self) -> Tangent:
        structure = self._structure
        first, second = structure.products
        assembly = structure.assembly.matrix(self._terms[first] * self._terms[second])
        return self._method(structure, assembly @ np.ones(structure.modes))

    def activate(self, facet: Facet, rate: float) -> bool:
        """Let a facet flow until its value, now growing at `rate`, is steady. False if the frame collapses instead.

        This is the step of Goldfarb and Idnani's dual method: a hinge whose flow would reverse on the way unloads. So a
        singular stiffness is a collapse only if every hinge of its mechanism turns the way that its moment acts.
        """
        size = math.sqrt(facet.gradient @ facet.gradient)
        if size == 0:  # the member carries this force by statics alone
            return False
        normal, rate, multiplier = facet.gradient / size, rate / size, 0.0
        for _ in range(self._multipliers.size + 1):
            displacements, forces, multipliers, stiffness = self._drive(facet.member, normal)
            turning = multipliers.ravel()
            (falling,) = (turning < -_REVERSED * max(1.0, turning.max())).nonzero()
            reach = np.maximum(self._multipliers.ravel()[falling], 0.0) / -turning[falling]
            steady, unloading = rate / stiffness if stiffness else np.inf, reach.min(initial=np.inf)
            if (step := min(steady, unloading)) == np.inf:
                return False
            self.displacements += step * displacements
            self._multipliers[: self._most] += step * multipliers
            multiplier += step
            if stiffness:
                self.forces += step * forces
                rate -= step * stiffness
            if steady <= unloading:
                self._join(facet, normal, multiplier, displacements, stiffness)
                return True
            self._leave(*divmod(int(falling[reach.argmin()]), self.count))
        raise Unsolved("the hinges did not settle")

    def _drive(self, member: int, normal: Array) -> tuple[Array, Array, Array, float]:
        """Displacements, forces and multipliers for a unit plastic deformation, and the stiffness against it.

        That stiffness is the energy of the forces, in which rounding enters squared. It is zero for a mechanism.
        """
        displacements = self._tangent.solve(member, self._maps[: self.slots, :, member] @ normal @ self._local[member])
        strains = self._deform @ displacements
        strains[member : self.forces.size : self.count] -= normal
        forces, multipliers = self._split(strains)
        stiffness, plastic = float(forces @ forces), 1 + float(strains @ strains)
        if stiffness < _DOUBTFUL**2 * plastic:
            self._refine(displacements, strains, forces)
            forces, multipliers = self._split(strains)
            stiffness, plastic = float(forces @ forces), 1 + float(strains @ strains)
        of_members = forces[: self.forces.size].reshape(self.forces.shape)
        return displacements, of_members, multipliers, stiffness if stiffness > _MECHANISM**2 * plastic else 0.0

    def _split(self, strains: Array) -> tuple[Array, Array]:
        """The forces of all modes, and the multipliers of the active facets."""
        both = np.einsum(
            "ijm,jm->im", self._maps[: self.slots + self._most], strains[: self.forces.size].reshape(self.forces.shape)
        )
        return np.concatenate([both[: self.slots].ravel(), strains[self.forces.size :]]), both[self.slots :]

    def _refine(self, displacements: Array, strains: Array, forces: Array) -> None:
        """Lower the energy along conjugate directions, in place. Near a mechanism the matrix is too inexact."""
        directions: list[list[Array]] = []
        for _ in range(_REFINEMENTS):
            if forces @ forces < _ROUNDING**2 * (1 + strains @ strains):
                return
            movement = self._tangent.solve_all(self._gather @ forces)
            strained = self._deform @ movement
            direction = [movement, strained, self._split(strained)[0]]
            for earlier in directions:
                overlap = direction[2] @ earlier[2]
                direction = [new - overlap * old for new, old in zip(direction, earlier, strict=True)]
            if (size := np.sqrt(direction[2] @ direction[2])) <= _ROUNDING * np.sqrt(strained @ strained):
                return
            directions.append([part / size for part in direction])
            step = forces @ directions[-1][2]
            for total, part in zip((displacements, strains, forces), directions[-1], strict=True):
                total -= step * part
            if step**2 < _SETTLED**2 * (forces @ forces):
                return

    def _join(self, facet: Facet, normal: Array, multiplier: float, displacements: Array, stiffness: float) -> None:
        facets = self.active.setdefault(facet.member, [])
        new = self._project(facet.member, len(facets), normal)
        self._multipliers[len(facets), facet.member] = multiplier
        facets.append(Facet(facet.member, facet.place, normal))
        self._most = max(self._most, len(facets))
        size = math.sqrt(new @ new)
        known = displacements / size, stiffness / size**2
        self._tangent.change(facet.member, new / size @ self._local[facet.member], -1, known)

    def _leave(self, place: int, member: int) -> None:
        freed = self._maps[self.slots + place, :, member]
        self._tangent.change(member, freed / math.sqrt(freed @ freed) @ self._local[member], +1)
        facets = self.active[member]
        del facets[place]
        self.relieved.add(member)
        self._multipliers[place:-1, member] = self._multipliers[place + 1 :, member]
        self._multipliers[-1, member] = 0.0
        self._maps[:, :, member] = self._elastic
        for position, facet in enumerate(facets):
            self._project(member, position, facet.gradient)

    def _project(self, member: int, place: int, normal: Array) -> Array:
        """Add a normal to a member's maps by Greville's formula, and give the part of it that is new."""
        maps = self._maps[:, :, member]
        new = maps[: self.slots] @ (maps[: self.slots] @ normal)
        row = new / (new @ new)
        maps[self.slots :] -= (maps[self.slots :] @ normal)[:, None] * row
        maps[: self.slots] -= new[:, None] * row
        maps[self.slots + place] = row
        return new
