"""Everything about a model that is the same for every sample: degrees of freedom, modes, and matrix patterns."""

from typing import NamedTuple

import numpy as np

from betaband.columns import Array
from betaband.fe.assembly.axes import field_axes, member_axes
from betaband.fe.assembly.factor import Profile
from betaband.fe.assembly.joints import Pins, Rollers
from betaband.fe.assembly.modes import SLOTS, end_actions, shapes, span_actions
from betaband.fe.assembly.ordering import narrow_order
from betaband.fe.assembly.pieces import Pieces
from betaband.fe.assembly.samples import ExpressionTable, Values
from betaband.fe.assembly.shear import Shear
from betaband.fe.assembly.sparse import Indices, Pattern
from betaband.fe.model import FREEDOMS, OUT_OF_PLANE, FrameModel


class Terms(NamedTuple):
    """The nodal forces that hold some polynomials: each is a coefficient times a component of a field's axes."""

    member: Indices
    polynomial: Indices
    field: Indices
    node: Indices
    component: Indices
    coefficient: Array
    end: Indices

    def values(self, end_axes: Array) -> Array:
        return self.coefficient[:, None] * end_axes[self.end, self.field, self.component, self.member]


class Structure:
    """Degrees of freedom are numbered free ones first.

    Modes are numbered member by member, `slots` to each, then the springs, and then the pins between skew members.
    """

    def __init__(self, model: FrameModel) -> None:
        self.model = model
        self.nodes = {name: place for place, name in enumerate(model.nodes)}
        self.members = {name: place for place, name in enumerate(model.members)}
        members = list(model.members.values())
        self.ends = np.array([[self.nodes[node] for node in member.nodes] for member in members])
        self._coordinates = ExpressionTable((*point, None)[axis] for axis in range(3) for point in model.nodes.values())
        self._orientations = ExpressionTable(
            member.orientation[axis] if member.orientation else None for axis in range(3) for member in members
        )
        self.rollers = Rollers(model, self.nodes)
        tables = (self._coordinates, self._orientations, self.rollers.directions)
        self.shape_variables = frozenset().union(*(table.variables for table in tables))

        beams = any(member.type == "beam" for member in members)
        self.slots = (3 if model.dimensions == 2 else 6) if beams else 1
        self.shapes = np.array([shapes(member.releases).modes[: self.slots] for member in members])
        self.span_corrections = np.array([shapes(member.releases).corrections for member in members])
        self.shear = Shear(model, self.shapes)
        self.member_modes = len(members) * self.slots
        self.tie_modes = np.array([self.members[name] * self.slots for name in model.ties], dtype=np.intp)
        self.spring_modes = slice(self.member_modes, self.member_modes + len(model.springs))
        spanned = {self.members[load.target] for load in model.loads if load.in_span}
        self.loaded = np.array(sorted(spanned), dtype=np.intp)
        self.pieces = Pieces(model, self.members, self.loaded)

        length, self.known_axes = member_axes(self.chords(self.coordinates()), self.orientations())
        self._possible = self._possible_axes(length)
        actions = end_actions(self.shapes, SLOTS[: self.slots])
        self.mode_terms = self.terms(np.arange(len(members)), actions, SLOTS[: self.slots])
        held = np.reshape([span_actions(members[place].releases) for place in self.loaded], (-1, 3, 2, 2))
        terms = self.terms(self.loaded, held, np.arange(3))
        self.span_terms = terms._replace(polynomial=4 * terms.polynomial + 2 * terms.end + terms.component // 3)
        self._number_freedoms(actions)
        self.modes = self.spring_modes.stop + len(self.pins)
        self._lay_out_matrices()

    def coordinates(self, values: Values | None = None) -> Array:
        """(3, nodes, samples). Without values, NaN stands for what depends on the sample."""
        flat = self._coordinates.known if values is None else self._coordinates(values)
        return flat.reshape(3, len(self.nodes), -1)

    def orientations(self, values: Values | None = None) -> Array:
        flat = self._orientations.known if values is None else self._orientations(values)
        return flat.reshape(3, len(self.members), -1)

    def chords(self, coordinates: Array) -> Array:
        return coordinates[:, self.ends[:, 1]] - coordinates[:, self.ends[:, 0]]

    def freedom(self, node: str, component: int) -> int:
        """The number of a degree of freedom; -1 for a rotation that nothing resists or holds, as at a joint of bars."""
        return int(self.numbers[self.nodes[node], component])

    def locate(self, freedom: int) -> tuple[str, str]:
        ((node, component),) = np.argwhere(self.numbers == freedom)
        rolling = node in self.rollers.nodes and component < 3
        return list(self.nodes)[node], "the direction of rolling" if rolling else FREEDOMS[component]

    def terms(self, members: Indices, actions: Array, fields: Indices) -> Terms:
        """From what the nodes exert to hold some polynomials: (members, polynomials, end, force or moment)."""
        actions = np.repeat(actions, 3, axis=-1) * self._possible[:, fields][..., members].transpose(3, 1, 0, 2)
        place, slot, end, component = found = np.nonzero(actions)
        member, polynomial = members[place], place * len(fields) + slot
        return Terms(member, polynomial, fields[slot], self.ends[member, end], component, actions[found], end)

    def _possible_axes(self, length: Array) -> Array:
        """Which components of the fields' axes can differ from zero, (2 ends, 4, 6, members)."""
        possible = np.array([field_axes(length, self.known_axes)[..., 0] != 0] * 2)
        possible[:, :3, :3] |= np.isin(self.ends.T, self.rollers.nodes)[:, None, None]
        if self.model.dimensions == 2:
            possible[:, :, [freedom in OUT_OF_PLANE for freedom in FREEDOMS]] = False
            possible[:, 2:] = False
        return possible

    def _number_freedoms(self, actions: Array) -> None:
        model = self.model
        held = np.array([[name in model.supports.get(node, ()) for name in FREEDOMS] for node in self.nodes])
        springs = [(self.nodes[node], FREEDOMS.index(freedom)) for node, freedom in model.springs]
        sprung = tuple(np.array(springs, dtype=np.intp).reshape(-1, 2).T)
        free = np.zeros_like(held)
        free[:, : model.dimensions] = True
        free[self.mode_terms.node, self.mode_terms.component] = True
        free[self.span_terms.node, self.span_terms.component] = True
        free[sprung] = True
        free &= ~held
        resists, springy = np.zeros((len(self.ends), 2, 4), dtype=bool), np.zeros_like(free)
        for slot, field in enumerate(SLOTS[: self.slots]):
            resists[:, :, field] |= actions[:, slot, :, 1] != 0
        springy[sprung] = True
        self.pins = Pins(self.ends, resists[..., 1:], free[:, 3:], springy[:, 3:], self.known_axes)

        order = narrow_order(self.ends, np.logical_not(free.any(axis=1)), self.coordinates()[..., 0].T)
        self.free, self.size = int(free.sum()), int(free.sum() + held.sum())
        self.numbers = np.full(free.shape, -1)
        place, component = np.nonzero(free[order])
        self.numbers[order[place], component] = np.arange(self.free)
        self.numbers[held] = np.arange(self.free, self.size)
        self.spring_freedoms = self.numbers[sprung]

        # A node's translations share one scale and its rotations another, so that no test depends on the axes.
        node, component = np.nonzero(self.numbers >= 0)
        kinds = np.empty(self.size, dtype=np.intp)
        kinds[self.numbers[node, component]] = 2 * node + component // 3
        self.is_rotation = kinds % 2 == 1
        self.kinds = np.unique(kinds, return_inverse=True)[1]

    def _lay_out_matrices(self) -> None:
        terms = self.mode_terms
        springs, pins = self.spring_modes, self.pins
        mode = np.concatenate([terms.polynomial, np.arange(springs.start, springs.stop), springs.stop + pins.term_pins])
        turning = self.numbers[pins.nodes[pins.term_pins], 3 + pins.term_axes]
        freedom = np.concatenate([self.numbers[terms.node, terms.component], self.spring_freedoms, turning])
        self.term_modes, self.term_freedoms = mode, freedom
        self.moving = np.flatnonzero(freedom < self.free)
        self.deformation = Pattern(mode[self.moving], freedom[self.moving], (self.modes, self.free))
        self.equilibrium = Pattern(freedom, mode, (self.size, self.modes))
        self.scaling = Pattern(self.kinds[freedom], mode, (int(self.kinds.max()) + 1, self.modes))

        # K is the sum over modes of k b b': a term for every pair of the free degrees of freedom of one mode.
        first, second = (self.moving[side] for side in pairs(mode[self.moving]))
        lower = freedom[first] >= freedom[second]
        self.products = first[lower].astype(np.int32), second[lower].astype(np.int32)
        keys = freedom[second[lower]] * self.free + freedom[first[lower]]
        self.profile, places = Profile.of(keys, self.free)
        self.assembly = Pattern(places, mode[first[lower]], (len(self.profile.rows), self.modes))


def pairs(groups: Indices) -> tuple[Indices, Indices]:
    """The places of all ordered pairs of items of one group, in a sorted array of groups."""
    starts = np.searchsorted(groups, groups)
    sizes = np.searchsorted(groups, groups, side="right") - starts
    first = np.repeat(np.arange(len(groups)), sizes)
    return first, np.arange(len(first)) - np.repeat(np.cumsum(sizes) - sizes - starts, sizes)
