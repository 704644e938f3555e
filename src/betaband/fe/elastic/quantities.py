"""Displacements, reactions, internal forces and stresses of a solved batch."""

from itertools import product

import numpy as np

from betaband.columns import Array
from betaband.fe.assembly.extremes import greatest
from betaband.fe.assembly.modes import FIELDS, SHEAR
from betaband.fe.assembly.samples import Values
from betaband.fe.elastic.analysis import State
from betaband.fe.model import ACTIONS, FREEDOMS, Member
from betaband.fe.responses import Request


def measure(request: Request, state: State, values: Values) -> Array:
    structure = state.geometry.structure
    quantity, target, _ = request
    if quantity in FREEDOMS:
        freedom = structure.freedom(target, FREEDOMS.index(quantity))
        return state.displacements[freedom] if 0 <= freedom < structure.free else np.zeros(1)
    if quantity in ACTIONS:
        freedom = structure.freedom(target, ACTIONS.index(quantity))
        return state.reactions[freedom] if freedom >= 0 else np.zeros(1)
    place = structure.members[target]
    forces = internal_forces(state.fields(np.array([place]))[0], state.geometry.length[place])
    return along_member(request, structure.model.members[target], forces, values)


def internal_forces(fields: Array, length: Array) -> dict[str, Array]:
    """All six forces of a member as polynomials, (3 powers, ...), from its four fields."""
    forces = dict(zip(FIELDS, fields, strict=True))
    for moment, sign in (("Mz", -1), ("My", 1)):
        _, linear, quadratic = forces[moment]
        forces[SHEAR[moment]] = sign * np.array([linear, 2 * quadratic, np.zeros_like(linear)]) / length
    return forces


def along_member(request: Request, member: Member, forces: dict[str, Array], values: Values) -> Array:
    """A force or the stress. The stress is that of a corner fibre: N/A +- Mz/Wz +- My/Wy."""
    if request.quantity != "stress":
        return greatest([forces[request.quantity]], request.end)
    given = member.properties
    axial = forces["N"] / given["A"](values)
    bending = [forces[moment] / given[key](values) for moment, key in (("Mz", "Wz"), ("My", "Wy")) if key in given]
    corners = product((1, -1), repeat=len(bending))
    return greatest(
        [sum((s * b for s, b in zip(signs, bending, strict=True)), axial) for signs in corners], request.end
    )
