"""Models on which CalculiX is known to be wrong. Each fault is reproduced in the tests.

The numbers are those of https://github.com/Dhondtguido/CalculiX/issues.
"""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import scipy

from betaband.backends.calculix.deck.cards import Card, real, whole
from betaband.backends.calculix.deck.deck import Deck
from betaband.backends.calculix.deck.mesh import Block, Mesh, Numbers, union
from betaband.backends.calculix.deck.supports import held_dofs, renewals
from betaband.backends.calculix.mechanics import stresses
from betaband.backends.calculix.responses.checks import step_of
from betaband.backends.calculix.responses.options import DISPLACEMENTS, DeckResponse
from betaband.backends.calculix.responses.quantities import reader_for
from betaband.columns import Array, Notice

_TOLERATED = 0.02  # an error that is estimated to be smaller draws no warning
_IN_LINE = np.cos(np.radians(20))  # at a greater angle CalculiX joins two beams by a rigid knot, which has no fault
_THICK = 0.25  # thickness over the length of a side, at which a displacement in local axes is 2% short
_DISTORTED = 0.1  # the warp of a C3D8I over its size, at which its stresses are about 8% off


class _Beams(NamedTuple):
    """A row for each element."""

    ends: Numbers
    nodes: Numbers
    axes: Array
    """Along it, and the two directions of its section."""
    lengths: Array
    spurious: Array
    """The length of beam that would stretch as much as an end of this element gives way."""


def solver_faults(deck: Deck, asked: Mapping[str, DeckResponse], version: str) -> list[Notice]:
    if not (asked := {name: each for name, each in asked.items() if each.quantity != "temperature"}):
        return []
    last = max(step_of(response, deck).number for response in asked.values())
    messages = [*_lost_clamps(deck, last), *_local_supports(deck)]
    if [int(part) for part in re.findall(r"\d+", version)] < [2, 23]:
        messages += _distorted_bricks(deck, asked)
    if blocks := [pair for block in deck.mesh.of("beam") for pair in deck.by_section(block)]:
        beams = _Beams(*map(np.concatenate, zip(*(_beams(deck.mesh, *pair) for pair in blocks), strict=True)))
        knots = _knots(deck.mesh, beams)
        messages += [*_askew_moments(deck, beams, knots), *_soft_ends(deck, beams, knots, asked)]
    return [Notice("solver_fault", message, invalidates=True) for message in messages]


def _lost_clamps(deck: Deck, last: int) -> Iterator[str]:
    """Number 13, where the deck could not be repaired."""
    for renewal in [each for each in renewals(deck) if each.step.number <= last][:1]:
        yield (
            f"Step {renewal.step.number} has *BOUNDARY, OP=NEW, under which CalculiX loses the clamps of shells and "
            f"beams: node {renewal.node} is then free to rotate. Release supports in another way, as by removing a "
            "stiff element with *MODEL CHANGE, or solve that step in a deck of its own."
        )


def _local_supports(deck: Deck) -> Iterator[str]:
    """Number 43: under *TRANSFORM, a corner of a quadratic shell is held at its faces and not between them."""
    mesh = deck.mesh
    turned = union(mesh.members("node", card.parameters.get("NSET", "")) for card in deck.named("TRANSFORM"))
    moved = np.intersect1d(turned, held_dofs(mesh, deck.cards, moved=True)[0]) if len(turned) else turned
    for block in (block for block in mesh.of("shell", at=moved) if block.nodes.shape[1] > 4):
        for section, part in deck.by_section(block):
            corners = mesh.positions(part.nodes[:, : part.nodes.shape[1] // 2])
            sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).min(axis=1)
            if sum(real(row, 0) for row in section.rows()) > _THICK * sides.min():
                yield (
                    f"The shell {part.numbers[sides.argmin()]} is thick for its size, and is moved by *BOUNDARY in the "
                    "axes of a *TRANSFORM. CalculiX moves it too little. Use global axes there, or solid elements."
                )
                return


def _distorted_bricks(deck: Deck, asked: Mapping[str, DeckResponse]) -> Iterator[str]:
    """Number 88: C3D8I fails the patch test unless it is a parallelepiped. That is mended in 2.23."""
    x, y, z = np.array([(-1, 1, 1, -1) * 2, (-1, -1, 1, 1) * 2, (-1,) * 4 + (1,) * 4])
    for name, response in asked.items():
        if response.quantity not in stresses.MEASURES or all(each.type != "C3D8I" for each in deck.mesh.blocks):
            continue
        for block in reader_for(response, deck, step_of(response, deck)).blocks("solid"):
            if block.type != "C3D8I":
                continue
            terms = np.array([x, y, z, x * y, y * z, z * x]) @ deck.mesh.positions(block.nodes)
            warps = np.abs(terms[:, 3:] @ np.linalg.pinv(terms[:, :3])).max(axis=(1, 2))
            if warps.max() > _DISTORTED:
                yield (
                    f"'{name}' reads element {block.numbers[warps.argmax()]}, a C3D8I whose opposite faces are far "
                    "from parallel. This CalculiX gives wrong stresses there. Use version 2.23, or C3D20R."
                )


def _beams(mesh: Mesh, section: Card, block: Block) -> _Beams:
    ends = block.nodes[:, [0, -1]]
    along = np.diff(mesh.positions(ends), axis=1)[:, 0]
    lengths = np.linalg.norm(along, axis=1).clip(1e-300)
    sizes, direction, *_ = *(list(section.rows()) or [[]]), ["0", "0", "-1"]
    second = np.cross(along, [real(direction, at) for at in range(3)])
    axes = np.stack([along, np.cross(second, along), second], axis=1)
    axes /= np.linalg.norm(axes, axis=2, keepdims=True).clip(1e-300)
    is_pipe = section.parameters.get("SECTION") == "PIPE"
    depth = 2 * real(sizes, 0) if is_pipe else np.hypot(real(sizes, 0), real(sizes, 1)) / 2**0.5
    # Fitted to bars of square and tubular section whose elements are 0.2 to 10 times as long as they are deep.
    ratios = depth / lengths
    spurious = depth * (np.maximum(0.85 * ratios, ratios**2) if is_pipe else np.minimum(0.85 * ratios, 1.6))
    return _Beams(ends, block.nodes[:, [0, 1, -1]], axes, lengths, spurious * (block.nodes.shape[1] > 2))


def _knots(mesh: Mesh, beams: _Beams) -> Numbers:
    """The nodes at which beams meet at an angle, or meet shells."""
    nodes, first, index = np.unique(beams.ends.ravel(), return_index=True, return_inverse=True)
    along = np.repeat(beams.axes[:, 0], 2, axis=0)
    bent = nodes[index[np.abs((along * along[first[index]]).sum(axis=1)) < _IN_LINE]]
    return union([bent, np.intersect1d(nodes, mesh.nodes_of(mesh.of("shell")))])


def _point_loads(deck: Deck, first: int) -> dict[int, Array]:
    """By node, the greatest magnitudes in the three degrees of freedom from `first` on."""
    loads: dict[int, Array] = {}
    for row in (row for card in deck.named("CLOAD") for row in card.rows() if first <= whole(row, 1) < first + 3):
        for node in deck.mesh.members("node", row[0]).tolist() if real(row, 2) else ():
            own, at = loads.setdefault(node, np.zeros(3)), whole(row, 1) - first
            own[at] = max(own[at], real(row, 2), key=abs)
    return loads


def _directions(deck: Deck, first: int, *, moved: bool = False) -> dict[int, Array]:
    """By node, ones for those of the three degrees of freedom from `first` on that are held in some step."""
    held: dict[int, Array] = {}
    for node, dof in zip(*(each.tolist() for each in held_dofs(deck.mesh, deck.cards, moved=moved)), strict=True):
        if first <= dof < first + 3:
            held.setdefault(node, np.zeros(3))[dof - first] = 1.0
    return held


def _askew_moments(deck: Deck, beams: _Beams, knots: Numbers) -> Iterator[str]:
    """Number 124: a moment or a rotation about an axis that is none of the beam's own."""
    acting, held = _directions(deck, 4, moved=True) | _point_loads(deck, 4), _directions(deck, 4)
    turned = union(deck.mesh.members("node", card.parameters.get("NSET", "")) for card in deck.named("TRANSFORM"))
    askew = np.abs(beams.axes).max(axis=1) < np.cos(np.radians(5))
    passed = {*knots.tolist(), *turned.tolist()}
    for row in np.flatnonzero(askew.any(axis=1)):
        for node in sorted(set(beams.nodes[row].tolist()) - passed):
            if acting.get(node, np.zeros(3))[askew[row]].any() or np.ptp(held.get(node, np.zeros(3))[askew[row]]):
                yield (
                    f"Node {node} has a moment, or a rotation that is prescribed or held, about an axis "
                    "askew to its beam and section. CalculiX can be wrong by half there. Turn the model so that these "
                    "lie along the axes, or use a pair of forces."
                )
                return


def _soft_ends(deck: Deck, beams: _Beams, knots: Numbers, asked: Mapping[str, DeckResponse]) -> Iterator[str]:
    """Number 15: an axial force enters a quadratic beam at the four corners of its section, which give way."""
    loads, held, moved = _point_loads(deck, 1), _directions(deck, 1), _directions(deck, 1, moved=True)
    ends = np.where(np.isin(beams.ends, knots), -1 - np.arange(beams.ends.size).reshape(-1, 2), beams.ends)
    nodes, index = np.unique(ends.ravel(), return_inverse=True)
    links = scipy.sparse.coo_array((np.ones(len(ends)), (index[::2], index[1::2])), shape=(len(nodes),) * 2)
    members = scipy.sparse.csgraph.connected_components(links, directed=False)[1][index[::2]]
    for member in np.unique(members[beams.spurious > 0]):
        rows = np.flatnonzero(members == member)
        at = {node: row for row in rows for node in ends[row].tolist()}
        axial = [
            {n for n in at.keys() & each if _is_along(each[n], beams.axes[at[n], 0])} for each in (held, loads, moved)
        ]
        supports, pulled, pushed = axial
        error = sum(beams.spurious[at[node]] for node in supports | pulled) / beams.lengths[rows].sum()
        is_restrained = len(supports) > 1 and bool(pushed or pulled - supports or deck.has_temperatures)
        is_bent = any(
            np.linalg.norm(np.cross(loads[n], beams.axes[at[n], 0])) > 0.01 * np.abs(loads[n]).max()
            for n in at.keys() & loads
        )
        for name, response in asked.items() if error > _TOLERATED else ():
            if response.quantity in DISPLACEMENTS:
                is_stretch = abs(beams.axes[rows[0], 0, DISPLACEMENTS.index(response.quantity)]) > 0.7
            else:
                is_stretch = response.quantity == "u" and not is_bent
            if is_restrained or (pulled and is_stretch):
                yield (
                    f"'{name}' depends on the axial stiffness of the quadratic beam at node {min(supports | pulled)}. "
                    "CalculiX lets the ends of such a beam give way, and with elements as stocky as these it may be "
                    f"about {error:.0%} too flexible. Use longer elements at its ends, B31, or solids."
                )
                return


def _is_along(vector: Array, axis: Array) -> bool:
    """Whether a load, or a set of held directions, has a part along the axis."""
    return bool(np.abs(vector * axis).max() > 0.1 * np.abs(vector).max())
