"""Random fields in a frame: each member reads a field at its own middle."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from betaband.fe.assembly.structure import Structure
from betaband.fe.model import FrameModel, Load
from betaband.fe.problem import FrameProblem
from betaband.study.expressions import Expression
from betaband.uncertainty.field import Sites


def over_members(
    problem: FrameProblem, spread: Collection[str], given: Collection[str], nominal: Mapping[str, float]
) -> tuple[FrameProblem, dict[str, Sites]]:
    """Return the problem that reads E[0], E[1] and so on in place of each field E, and the members at those places.

    The fields in `spread` lie over the members. Those with `given` points are read by index, or reduced.
    """
    model, fields = problem.model, {*spread, *given}
    reads = {name: _names(member.properties.values()) for name, member in model.members.items()}
    for load in filter(_is_on_member, model.loads):
        reads[load.target] |= _names([load.value, load.last])
    readers = {field: [name for name in reads if field in reads[name]] for field in spread}
    places = {field: {name: index for index, name in enumerate(names)} for field, names in readers.items()}

    def local(expression: Expression, member: str | None = None) -> Expression:
        if expression.names.isdisjoint(fields):
            return expression
        if member is not None and (own := expression.names.intersection(spread)):
            if expression.reductions(own, expression.names):
                fault = f"{min(own)} has one value in each member, so it takes no index, min, max, sum or mean here."
                raise problem.document.error(model.places[member], f"{fault} Write {min(own)} alone.")
            expression = expression.substituted({name: Expression(f"{name}[{places[name][member]}]") for name in own})
        readable = fields if member is not None else given
        return expression.given([each.name for each in expression.reductions(readable, readable)])

    def local_load(load: Load) -> Load:
        member = load.target if _is_on_member(load) else None
        return replace(load, value=local(load.value, member), last=load.last and local(load.last, member))

    model = replace(
        model,
        members={
            name: replace(member, properties={key: local(value, name) for key, value in member.properties.items()})
            for name, member in model.members.items()
        },
        loads=tuple(map(local_load, model.loads)),
        springs={key: local(value) for key, value in model.springs.items()},
        masses={key: local(value) for key, value in model.masses.items()},
    )
    for name in sorted(fields.intersection(model.variables())):
        fault = (
            f"the field {name} has `points` of its own, so a member's property, a load, a spring or a mass reads one "
            f"of them, as in {name}[0]. Remove `points`, and each member reads it at its middle."
            if name in given
            else f"the field {name} is taken at the middles of members, so only their properties and the loads on them "
            f"can read it. For nodes and springs, give it `points` and read {name}[0], {name}[1] and so on."
        )
        raise problem.document.error([], fault)
    sites = {field: _middles(model, names, nominal) for field, names in readers.items() if names}
    return replace(problem, structure=Structure(model)), sites


def _is_on_member(load: Load) -> bool:
    return load.in_span or load.component == "dT"


def _names(expressions: Collection[Expression | None]) -> set[str]:
    return {name for expression in expressions if expression is not None for name in expression.names}


def _middles(model: FrameModel, members: list[str], nominal: Mapping[str, float]) -> Sites:
    nodes = {name: [float(each(nominal)) for each in point] for name, point in model.nodes.items()}
    ends = np.array([[nodes[node] for node in model.members[name].nodes] for name in members])[..., : model.dimensions]
    return Sites(ends.mean(axis=1), "member", members, np.ptp(ends, axis=1))
