"""Section forces of beams, from the stresses at their integration points.

CalculiX's own SECTION FORCES take the place of the stresses, and are averaged between members that meet at an angle.
Here each element is taken alone. At each station along it, the force is F = ∫ s n dA and the moment about the centroid
is M = ∫ r x s n dA. F is fitted as linear along the element, which is all that the element's equilibrium fixes. M has
the mean of its stations, and varies as dM/ds = -t x F demands, so a uniform load gives its parabola.
"""

import numpy as np

from betaband.backends.calculix.mechanics.sections import beam_rule, point_stresses
from betaband.backends.calculix.mechanics.shapes import shape_functions
from betaband.backends.calculix.results.expansion import Solids
from betaband.columns import Array

NAMES = ("N", "Vy", "Vz", "T", "My", "Mz")


def resultants(solids: Solids, positions: Array, stresses: Array) -> Array:
    """(element, node of the element, force in the order of NAMES), on the face whose outward normal is local x.

    `positions` are those of the solids' nodes, and `stresses` a row for each integration point. Local y is the
    section's 1-direction.
    """
    rule, count = beam_rule(solids.block.type, solids.section), solids.nodes.shape[1]
    values, slopes = shape_functions(count, rule.points)
    axes = np.einsum("pan,enx->epax", slopes, positions)
    areas = np.cross(axes[:, :, 1], axes[:, :, 2]) * rule.weights[:, None]
    forces = np.einsum("epij,epj->epi", point_stresses(stresses, solids.block, len(rule.weights)), areas)

    along, centroid = rule.points[:, 0], np.average(rule.points[:, 1:], axis=0, weights=rule.weights)
    on_axis = shape_functions(count, np.column_stack([along, np.tile(centroid, (len(along), 1))]))[0]
    mean_moment = np.cross((values - on_axis) @ positions, forces).sum(axis=1) / 2
    mean_force = forces.sum(axis=1) / 2
    gradient = 3 / 2 * np.einsum("p,epi->ei", along, forces) if count == 20 else np.zeros_like(mean_force)

    stations = np.linspace(-1, 1, solids.block.nodes.shape[1])
    slopes = shape_functions(count, np.column_stack([stations, np.tile(centroid, (len(stations), 1))]))[1]
    axes = np.einsum("san,enx->esax", slopes, positions)
    tangent, bend = (axes[:, -1, 0] + axes[:, 0, 0]) / 2, (axes[:, -1, 0] - axes[:, 0, 0]) / 2
    # The integrals of 1, s and s² along the element, each less its mean.
    integrals = np.column_stack([stations, (stations**2 - 1 / 3) / 2, stations**3 / 3])
    linear = np.cross(tangent, gradient) + np.cross(bend, mean_force)
    lever = np.stack([np.cross(tangent, mean_force), linear, np.cross(bend, gradient)], axis=1)
    moment = mean_moment[:, None] - integrals @ lever
    force = mean_force[:, None] + stations[:, None] * gradient[:, None]

    x = _unit(axes[:, :, 0])
    z = _unit(np.cross(x, axes[:, :, 2]))
    local = np.stack([x, np.cross(z, x), z], axis=2)
    turned = [np.einsum("esax,esx->esa", local, vector) for vector in (force, moment)]
    return np.concatenate(turned, axis=2)


def _unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)
