"""What the names in a member check stand for in each member."""

from collections.abc import Collection
from dataclasses import replace

from betaband.errors import suggest
from betaband.fe.formulas import formula
from betaband.fe.model import CAPACITIES, CHECKED, FORCES, FrameModel, Member
from betaband.fe.responses import Request
from betaband.fe.schema import Section
from betaband.study.expressions import Expression
from betaband.study.options import Misfit

OF_ANALYSIS = frozenset({*FORCES, "L"})
_OUT_OF_PLANE = frozenset({"Wy", "Zy", "Mpy", "Az", "J", "Tp"})
_OF_BENDING = _OUT_OF_PLANE | {"Wz", "Zz", "Mpz", "Ay"}


def with_check(model: FrameModel, request: Request, variables: Collection[str]) -> FrameModel:
    """The model whose members hold, among their properties, what this check reads. Raises Misfit."""
    assert request.check is not None
    if request.check.has_reduction:
        message = "a check reads single numbers, so min and max need two arguments. Define any other under `let`."
        raise Misfit(["check"], message)
    members = dict(model.members)
    for target in request.targets:
        member, read = members[target], {}
        idle = _OF_BENDING if member.type == "truss" else _OUT_OF_PLANE if model.dimensions == 2 else frozenset()
        for name in sorted(request.check.names - OF_ANALYSIS):
            if (found := _property(member, name) or model.steps.get(name)) is not None:
                read[CHECKED + name] = found
            elif name in variables:
                read[CHECKED + name] = Expression(name)
            elif name in Section.model_fields and name not in idle:
                remedy = "Add it to the member or to its section, or leave the member out of the check."
                raise Misfit(["check"], f"member {target} has no {name}. {remedy}")
            elif name not in idle:
                known = [*FORCES, "L", *member.known, *variables, *model.steps]
                raise Misfit(["check"], f"unknown name '{name}'. {suggest(name, known)}")
        members[target] = replace(member, properties=member.properties | read)
    return replace(model, members=members)


def _property(member: Member, name: str) -> Expression | None:
    known = member.known
    if name not in known and {"fy", CAPACITIES.get(name)} <= known.keys():
        return formula("fy * modulus", fy=known["fy"], modulus=known[CAPACITIES[name]])
    return known.get(name)
