"""Forces at the clamped nodes of beams and shells, from their stresses: f = ∫ s ∇N dV.

CalculiX holds a rotation by a constraint on the expanded nodes. Where a section or a normal lies askew to the global
axes, a force of that constraint gets into RF, and can be as large as the reaction.
"""

import numpy as np

from betaband.backends.calculix.deck.cards import whole
from betaband.backends.calculix.deck.deck import Deck
from betaband.backends.calculix.deck.mesh import Block, Numbers, union
from betaband.backends.calculix.mechanics.sections import beam_rule, point_stresses
from betaband.backends.calculix.mechanics.shapes import shape_functions, volume_rule
from betaband.backends.calculix.results.expansion import Solids, offspring
from betaband.backends.calculix.results.results import Results, State
from betaband.columns import Array

_SAME_FORCE = 1e-4  # of the greatest force in the elements at hand, whose stresses have seven digits
_WITH_HOURGLASS_FORCES = ("S4R", "B31R")


def clamped(deck: Deck, nodes: Numbers) -> tuple[Numbers, list[Block]]:
    """Those of `nodes` that have a rotation held and belong to beams and shells alone, and the elements at them."""
    mesh = deck.mesh
    if not mesh.of("beam", "shell"):
        return nodes[:0], []
    rows = [row for card in deck.named("BOUNDARY") for row in card.rows()]
    names = {row[0] for row in rows if whole(row, 1) <= 6 and max(whole(row, 1), whole(row, 2)) >= 4}
    own = np.intersect1d(np.intersect1d(nodes, mesh.connected), union(mesh.members("node", name) for name in names))
    others = [block for block in mesh.of(at=own) if block.type != "MASS"]
    others = [each for each in others if each.family not in ("beam", "shell") or each.type in _WITH_HOURGLASS_FORCES]
    own = np.setdiff1d(own, mesh.nodes_of(others))
    return own, mesh.of("beam", "shell", at=own)


def mended(results: Results, state: State, nodes: Numbers, forces: Array) -> Array:
    """`forces` are RF at these sorted nodes. They are replaced where the stresses contradict them."""
    own, blocks = clamped(results.deck, nodes)
    found, greatest = np.zeros_like(forces), 0.0
    for solids in results.solids(blocks):
        nodal, wanted = _nodal_forces(results, state, solids), np.isin(solids.block.nodes, own)
        np.add.at(found, np.searchsorted(nodes, solids.block.nodes[wanted]), nodal[wanted])
        greatest = max(greatest, np.abs(nodal).max())
    wrong = np.isin(nodes, own)[:, None] & (np.abs(found - forces) > _SAME_FORCE * greatest)
    return np.where(wrong, found, forces)


def _nodal_forces(results: Results, state: State, solids: Solids) -> Array:
    """(element, node of the element, axis)"""
    block, count = solids.block, solids.nodes.shape[1]
    rule = beam_rule(block.type, solids.section) if block.family == "beam" else volume_rule(count, solids.reduced)
    rows = results.at_points(state, "S", block.numbers).values
    stress = point_stresses(rows, block, solids.layers * len(rule.weights))
    stress = np.split(stress, solids.layers, axis=1)[solids.layer]
    slopes = shape_functions(count, rule.points)[1]
    axes = np.einsum("pan,enx->epax", slopes, results.positions(state, solids.nodes))
    areas = np.cross(np.roll(axes, -1, axis=2), np.roll(axes, -2, axis=2)) * rule.weights[:, None, None]
    forces = np.einsum("epij,epaj,pan->eni", stress, areas, slopes, optimize=True)
    return np.stack([forces[:, columns].sum(axis=1) for columns in offspring(block)], axis=1)
