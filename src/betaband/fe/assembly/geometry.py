"""The maps between degrees of freedom and modes, for the geometry of a batch of samples."""

from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np

from betaband.columns import Array, Mask
from betaband.fe.assembly.axes import NEGLIGIBLE, field_axes, member_axes
from betaband.fe.assembly.samples import Failures
from betaband.fe.assembly.sparse import Indices, Map, Pattern, largest, select
from betaband.fe.assembly.structure import Structure

_SHIFT = 1e-13  # keeps a singular matrix positive definite in spite of rounding
_ITERATIONS = 10
_RIGID = 1e-9  # deformation for each unit of movement; a cantilever of n members still has 1 / n^2


class Geometry:
    def __init__(self, structure: Structure, coordinates: Array, orientations: Array, normals: Array) -> None:
        self.structure, self.coordinates, self.orientations = structure, coordinates, orientations
        self.normals, self.roller_axes = normals, structure.rollers.axes(normals)
        self.length, axes = member_axes(structure.chords(coordinates), orientations)
        self.axes = np.broadcast_to(axes, np.broadcast_shapes(axes.shape, normals.shape[-1:]))
        self.field_axes = field_axes(self.length, self.axes)
        self.samples = self.axes.shape[-1]
        self.length = np.broadcast_to(self.length, self.axes.shape[2:])
        # The longest member turns moments into forces wherever the two must be compared.
        self.levers = np.where(structure.is_rotation[:, None], largest(self.length), 1.0)
        self.end_axes = self._end_axes()
        pins = structure.pins
        self.pin_axes = pins.axes(self.axes) if len(pins) else np.zeros((0, 3, self.samples))
        self.terms = np.concatenate(
            [
                structure.mode_terms.values(self.end_axes),
                self.levers[structure.spring_freedoms],
                (self.pin_axes * self.length[pins.members, None])[pins.term_pins, pins.term_axes],
            ]
        )
        self.deform = structure.deformation.bind(self.terms[structure.moving])
        self.gather = structure.equilibrium.bind(self.terms)
        self._scaling = structure.scaling.bind(self.terms * self.terms)

    def _end_axes(self) -> Array:
        """The fields' axes as the node at each end sees them, (2 ends, 4, 6, members, samples)."""
        axes, rollers = np.broadcast_to(self.field_axes, (2, *self.field_axes.shape)), self.structure.rollers
        if rollers:
            axes = axes.copy()
            end, member, roller = np.nonzero(self.structure.ends.T[..., None] == rollers.nodes)
            forces = axes[end, :, :3, member].transpose(2, 1, 0, 3)
            axes[end, :, :3, member] = _turned(self.roller_axes[:, :, None, roller], forces).transpose(2, 1, 0, 3)
        return axes

    def to_node_axes(self, vector: Array) -> Array:
        """Forces or displacements, (degrees of freedom, samples), from global axes to those of inclined rollers."""
        return self._at_rollers(vector, self.roller_axes)

    def to_global_axes(self, vector: Array) -> Array:
        return self._at_rollers(vector, self.roller_axes.swapaxes(0, 1))

    def _at_rollers(self, vector: Array, turn: Array) -> Array:
        structure, size = self.structure, self.structure.model.dimensions
        if not structure.rollers:
            return vector
        rows = structure.numbers[structure.rollers.nodes, :size].T
        vector = np.array(np.broadcast_to(vector, np.broadcast_shapes(vector.shape, turn.shape[-1:])))
        vector[rows] = _turned(turn[:size, :size], vector[rows])
        return vector

    @cached_property
    def deform_all(self) -> Map:
        """The modes' deformations, from the displacements of the supports too."""
        structure = self.structure
        return Pattern(structure.term_modes, structure.term_freedoms, (structure.modes, structure.size)).bind(
            self.terms
        )

    def part(self, samples: Indices) -> "Geometry":
        if self.samples == 1:
            return self
        given = (self.coordinates, self.orientations, self.normals)
        return Geometry(self.structure, *(select(each, samples) for each in given))

    def conditions(self) -> list[tuple[Mask, Callable[[int], str], str | None]]:
        """Which nodes or members are sound in each sample, why one is not, and the member's key at fault."""
        nodes, members = self.structure.nodes, self.structure.members
        finite = np.isfinite(np.abs(self.coordinates).max(axis=0))
        long = ~(self.length <= NEGLIGIBLE * largest(self.length))
        turned = np.isfinite(self.axes[1, 0]) | ~np.isfinite(self.length)
        return [
            (finite, lambda place: f"a coordinate of node {list(nodes)[place]} is not finite", None),
            (long, lambda place: f"member {list(members)[place]} has zero length", "nodes"),
            (
                turned,
                lambda place: f"the orientation of member {list(members)[place]} is along its axis",
                "orientation",
            ),
            (
                np.isfinite(self.roller_axes[2, 0]),
                lambda place: f"the normal of the roller at node {self.structure.rollers.names[place]} is no direction",
                None,
            ),
        ]

    def check(self, failures: Failures) -> None:
        for sound, reason, _ in self.conditions():
            failures.require(sound, reason)

    @cached_property
    def assemble(self) -> Map:
        """From the modes' stiffnesses to the entries of the stiffness matrix."""
        first, second = self.structure.products
        return self.structure.assembly.bind(self.terms[first] * self.terms[second])

    @cached_property
    def per_rigidity(self) -> Array:
        """A mode's stiffness for each unit of EA, EI, GJ or a spring's rate."""
        structure = self.structure
        members = np.repeat((1 / (self.length * self.length * self.length))[:, None], structure.slots, axis=1)
        members[:, 0] = 1 / self.length
        levers = self.levers[structure.spring_freedoms]
        pins = members[structure.pins.members, -1]
        return np.concatenate([members.reshape(structure.member_modes, -1), 1 / (levers * levers), pins])

    def scale(self, stiffness: Array) -> Array:
        """For each free degree of freedom, the stiffness of its node against all translations, or all rotations."""
        return self._scaling(stiffness)[self.structure.kinds[: self.structure.free]]

    @cached_property
    def loose(self) -> Indices:
        """For each sample, the degree of freedom that moves most in a mechanism, or -1 if there is none.

        Every mode gets unit stiffness, so that neither units nor a contrast of stiffness matter. Inverse iteration
        finds the softest movement, which is judged by its deformation B u: the pivots of B'B have only half as
        many good digits, too few to tell a slender structure from a mechanism.
        """
        free, unit = self.structure.free, np.ones((self.structure.modes, 1))
        if not free:
            return np.full(self.samples, -1)
        scale = self.scale(unit)
        scale = np.where(scale > 0, scale, 1.0)
        entries = self.assemble(unit)
        entries[self.structure.profile.diagonal] += _SHIFT * scale
        size = np.sqrt(scale)
        factor = self.structure.profile.factorise(entries, size * probe(free))
        movement = factor.solve(size * probe(free))
        for _ in range(_ITERATIONS):
            movement = factor.solve(scale * movement)
            movement /= largest(size * movement)
        # Rounding in the factor leaves some deformation in a true mechanism; the exact residual removes it.
        for _ in range(_ITERATIONS):
            movement -= factor.solve(self.gather(self.deform(movement))[:free])
        rigid = largest(self.deform(movement)) <= _RIGID * largest(size * movement)
        rigid &= largest(size * movement) > 0.5
        return np.where(rigid, np.abs(self.levers[:free] * movement).argmax(axis=0), -1)


def _turned(turn: Array, vectors: Array) -> Array:
    return np.array([sum(entry * part for entry, part in zip(row, vectors, strict=True)) for row in turn])


@lru_cache(maxsize=4)
def probe(size: int) -> Array:
    """A fixed load that follows no pattern of any structure, so that it sets every mechanism moving."""
    count = np.arange(1, size + 1)[:, None]
    return np.sin(count * count) + 0.25
