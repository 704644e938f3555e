"""Consistent nodal forces, f = ∫ N b dV + ∫ N p n dA, integrated on CalculiX's solids by its own rules."""

import re

import numpy as np

from betaband.backends.calculix.deck.cards import real
from betaband.backends.calculix.deck.deck import Deck, layer_materials
from betaband.backends.calculix.deck.loads import FACE, POINT, Loads, Pattern, UnknownLoad
from betaband.backends.calculix.deck.mesh import CONTINUA, Numbers
from betaband.backends.calculix.mechanics.sections import filled_share
from betaband.backends.calculix.mechanics.shapes import face_count, face_rule, shape_functions, volume_rule
from betaband.backends.calculix.results.expansion import Solids, offspring
from betaband.backends.calculix.results.results import Results, State
from betaband.columns import Array

RING_SECTORS = 180  # an axisymmetric model is solved as a sector of 2°, with its plane stress elements thinned to match
_SHELL_FACES = {"P": 1, "P1": 1, "P2": 1, "SNEG": 1, "SPOS": 2}
_PLANE_FACES = {"SN": 1, "SP": 2}


def nodal_loads(results: Results, state: State, loads: Loads) -> Array:
    """The force on each node of the deck, in global axes and for the whole ring. Raises UnknownLoad."""
    deck, mesh = results.deck, results.deck.mesh
    forces, sectors = np.zeros((len(mesh.nodes), 3)), RING_SECTORS if deck.axisymmetric else 1
    for pattern, numbers, values in loads.at(state.time, state.total_time):
        if pattern.kind == POINT:
            forces[np.searchsorted(mesh.nodes, numbers)] += values[:, None] * _directions(deck, numbers, pattern)
            continue
        present = ~np.isin(numbers, deck.removed(state.step))
        numbers, values = numbers[present], values[present]
        for solids in results.solids(mesh.of(*CONTINUA, among=numbers)):
            on_solid = (_pressure if pattern.kind == FACE else _body_load)(results, state, solids, pattern)
            on_solid *= sectors * values[np.searchsorted(numbers, solids.block.numbers), None, None]
            for nodes, columns in zip(solids.block.nodes.T, offspring(solids.block), strict=True):
                np.add.at(forces, np.searchsorted(mesh.nodes, nodes), on_solid[:, columns].sum(axis=1))
        for block in mesh.of("other", among=numbers):
            if block.type.startswith("U"):
                raise UnknownLoad(f"the distributed load on {block.type} elements")
        for card in deck.named("MASS") if pattern.kind != FACE else ():
            masses = np.intersect1d(numbers, mesh.members("element", card.parameters.get("ELSET", "")))
            for block in mesh.of("other", among=masses):
                weights = real(card.first_row, 0) * values[np.searchsorted(numbers, block.numbers), None]
                pull = weights * _acceleration(pattern, mesh.positions(block.nodes[:, 0]))
                np.add.at(forces, np.searchsorted(mesh.nodes, block.nodes[:, 0]), pull)
    return forces


def _directions(deck: Deck, nodes: Numbers, pattern: Pattern) -> Array:
    """Of a degree of freedom at each node, which *TRANSFORM may have turned."""
    axes = np.tile(np.eye(3), (len(nodes), 1, 1))
    for card in deck.named("TRANSFORM"):
        own = np.isin(nodes, deck.mesh.members("node", card.parameters.get("NSET", "")))
        a, b = np.array([real(card.first_row, column) for column in range(6)]).reshape(2, 3)
        if card.parameters.get("TYPE", "R").startswith("C"):
            z = np.tile(b - a, (own.sum(), 1))
            y = np.cross(z, deck.mesh.positions(nodes[own]) - a)
        else:
            z = np.tile(np.cross(a, b), (own.sum(), 1))
            y = np.cross(z, a)
        turned = np.stack([np.cross(y, z), y, z], axis=1)
        axes[own] = turned / np.linalg.norm(turned, axis=2, keepdims=True).clip(1e-300)
    return axes[:, int(pattern.label) - 1]


def _acceleration(pattern: Pattern, positions: Array) -> Array:
    direction = np.array(pattern.geometry[-3:])
    if pattern.kind == "GRAV":
        return np.broadcast_to(direction, positions.shape)
    arm = positions - pattern.geometry[:3]
    return arm - (arm @ direction)[..., None] * direction


def _body_load(results: Results, state: State, solids: Solids, pattern: Pattern) -> Array:
    """For a unit acceleration or squared speed of rotation: (element, node of its solid, axis)."""
    material = layer_materials(solids.section)[solids.layer]
    card = results.deck.materials.get(material, {}).get("DENSITY")
    densities = {real(row, 0) for row in card.rows()} if card else {0.0}
    if len(densities) != 1:
        raise UnknownLoad(f"the weight of {material}, whose density varies with temperature")
    share = filled_share(solids.block.type, solids.section) if solids.block.family == "beam" else 1.0
    rule = volume_rule(solids.nodes.shape[1], solids.reduced)
    values, slopes = shape_functions(solids.nodes.shape[1], rule.points)
    volumes = np.linalg.det(np.einsum("pan,enx->epax", slopes, results.frd.positions(solids.nodes))) * rule.weights
    pull = _acceleration(pattern, values @ results.positions(state, solids.nodes))
    return densities.pop() * share * np.einsum("pn,epx->enx", values, volumes[..., None] * pull)


def _pressure(results: Results, state: State, solids: Solids, pattern: Pattern) -> Array:
    """For a unit pressure, or a unit force for each length of a shell's edge."""
    face, count = _face(solids, pattern.label), solids.nodes.shape[1]
    if face > face_count(count) or (pattern.label.startswith("EDNOR") and solids.layers > 1):
        raise UnknownLoad(f"the load {pattern.label} on {solids.block.type} elements")
    if (face == 1 and solids.layer > 0) or (face == 2 and solids.layer < solids.layers - 1):
        return np.zeros((*solids.nodes.shape, 3))
    rule, tangents = face_rule(count, solids.reduced, face)
    values, slopes = shape_functions(count, rule.points)
    along = np.einsum("ta,pan,enx->eptx", tangents, slopes, results.positions(state, solids.nodes), optimize=True)
    forces = np.einsum("pn,epx->enx", values * rule.weights[:, None], np.cross(along[:, :, 0], along[:, :, 1]))
    if pattern.label.startswith("EDNOR"):
        bottom, top = results.frd.positions(solids.nodes[:, offspring(solids.block)[face - 3][:2]].T)
        forces /= np.linalg.norm(top - bottom, axis=1)[:, None, None]
    return forces


def _face(solids: Solids, label: str) -> int:
    """The face of the solid that a label of *DLOAD or *SURFACE stands for."""
    family = "shell" if solids.block.type.startswith("M3D") else solids.block.family
    if face := {"shell": _SHELL_FACES, "plane": _PLANE_FACES}.get(family, {}).get(label):
        return face
    if not (match := re.fullmatch(r"(P|S|EDNOR)([1-6])", label)):
        raise UnknownLoad(f"the load {label} on {solids.block.type} elements")
    if family == "plane" or match[1] == "EDNOR":
        return int(match[2]) + 2
    return 5 if family == "beam" and label == "P2" else int(match[2])
