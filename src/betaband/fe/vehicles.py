"""The vehicles and the combinations of a model file.

An analysis sees a vehicle as loads whose sizes and places are settings: point loads on the beams of its path, and
loads at the nodes of its bars.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from math import dist
from typing import Any

from betaband.errors import suggest
from betaband.fe.formulas import formula, setting
from betaband.fe.loads import Source
from betaband.fe.model import ACTIONS, FrameModel, Load, Vehicle
from betaband.fe.schema import LoadKeys
from betaband.study.expressions import Expression

_OWN = ("axles", "along", "direction")
Combinations = dict[str, dict[str, Expression]]


def read_combinations(
    given: Mapping[str, Mapping[str, Expression]], loads: Sequence[LoadKeys], source: Source
) -> Combinations:
    cases = list(dict.fromkeys(load.case for load in loads if load.case is not None))
    for name, factors in given.items():
        for case in factors:
            if case not in cases:
                remedy = suggest(case, cases) if cases else f"Add 'case: {case}' to its loads."
                raise source.error(("combinations", name, case), f"no load has the case '{case}'. {remedy}")
    return {
        name: {case: given[name][case] for case in sorted(given[name]) if given[name][case].constant != 0}
        for name in sorted(given)
    }


def read_vehicles(loads: Sequence[LoadKeys], model: FrameModel, source: Source) -> tuple[Vehicle, ...]:
    given = [(("loads", place), load) for place, load in enumerate(loads) if load.is_vehicle]
    vehicles = tuple(_vehicle(number, load, model, source, keys) for number, (keys, load) in enumerate(given))
    for name, factors in (model.combinations or {"": {}}).items():
        if len(acting := [each for each in vehicles if each.case is None or each.case in factors]) > 2:
            message = (
                f"{len(acting)} vehicles act together{f' in combination {name}' if name else ''}, and two is the most. "
                "Join those that travel together into one, or give them cases in different combinations."
            )
            raise source.error(acting[2].keys, message)
    return vehicles


def _vehicle(number: int, load: LoadKeys, model: FrameModel, source: Source, keys: tuple[Any, ...]) -> Vehicle:
    for key, value in vars(load).items():
        if value is not None and key not in (*_OWN, "case", "constant"):
            key = "from" if key == "start" else key
            raise source.error((*keys, key), f"a vehicle takes axles, along, direction and case, not {key}.")
    if not (load.axles and load.along and load.direction):
        example = "{axles: [[0, 150], [1.2, 150]], along: [b1, b2], direction: [0, -1]}"
        missing = next(key for key in _OWN if not getattr(load, key))
        raise source.error(keys, f"this vehicle has no '{missing}'. Write it as in {example}.")
    if len(load.direction) != model.dimensions or all(part.constant == 0 for part in load.direction):
        message = f"the direction in which the axles push needs {model.dimensions} components, not all zero."
        raise source.error((*keys, "direction"), message)
    if any(each.constant is not None and each.constant < 0 for axle in load.axles for each in axle):
        raise source.error(
            (*keys, "axles"), "each axle is [distance behind the first, force along `direction`]. Check the signs."
        )
    names = load.along if isinstance(load.along, list) else [load.along]
    groups = [source.find("member", name, (*keys, "along")) for name in names]
    path = [member for group in groups for member in _in_line(group, model)]
    nodes = _nodes_along(path, model, source, (*keys, "along"))
    case = load.case if model.combinations else None
    vehicle = Vehicle(number, tuple(load.axles), tuple(path), nodes, tuple(load.direction), case, load.constant, keys)
    return replace(vehicle, room=tuple(_room(vehicle, member, model) for member in path))


def _in_line(members: list[str], model: FrameModel) -> list[str]:
    """A group of a mesh from one of its ends, as far as it hangs together, and then the rest."""
    at: dict[str, list[str]] = {}
    for name in members:
        for node in model.members[name].nodes:
            at.setdefault(node, []).append(name)
    node, line = min(at, key=lambda each: len(at[each])), {}
    while onward := [name for name in at[node] if name not in line]:
        line[onward[0]] = node = next(each for each in model.members[onward[0]].nodes if each != node)
    return [*line, *(name for name in members if name not in line)]


def _nodes_along(path: list[str], model: FrameModel, source: Source, keys: tuple[Any, ...]) -> tuple[str, ...]:
    if twice := [name for place, name in enumerate(path) if name in path[:place]]:
        raise source.error(keys, f"member {twice[0]} is on the path twice. Remove one: the vehicle runs both ways.")
    first, second = model.members[path[0]].nodes
    nodes = [second, first] if path[1:] and second not in model.members[path[1]].nodes else [first, second]
    for before, name in pairwise(path):
        if nodes[-1] not in (ends := model.members[name].nodes):
            message = f"the path is not connected: member {name} does not go on from the end of member {before}."
            raise source.error(keys, f"{message} List the members in the order in which the vehicle crosses them.")
        nodes.append(ends[ends[0] == nodes[-1]])
    return tuple(nodes)


def _room(vehicle: Vehicle, name: str, model: FrameModel) -> int:
    """How many axles can stand on a member at once. A bar has none: it hands them to its nodes."""
    member = model.members[name]
    if member.type == "truss":
        return 0
    numbers = [*(each for node in member.nodes for each in model.nodes[node]), *(each for each, _ in vehicle.axles)]
    if any(each.names for each in numbers):
        return len(vehicle.axles)
    length = dist(*([float(each({})) for each in model.nodes[node]] for node in member.nodes)) * (1 + 1e-6)
    behind = [float(each({})) for each, _ in vehicle.axles]
    return max(sum(first <= other <= first + length for other in behind) for first in behind)


def axle_loads(vehicle: Vehicle) -> Iterator[Load]:
    direction = dict(zip("xyz", (*vehicle.direction, Expression(0)), strict=False))
    for component, axis in zip(ACTIONS, direction, strict=False):
        if direction[axis].constant == 0:
            continue
        share = formula(f"{axis} / sqrt(x*x + y*y + z*z)", **direction)
        places: list[tuple[str, str, str | None]] = [
            (node, vehicle.on_node(node), None) for node in vehicle.panel_points
        ]
        for member, room in zip(vehicle.path, vehicle.room, strict=True):
            places += [(member, *vehicle.on_member(member, slot)) for slot in range(room)]
        for target, force, at in places:
            value = formula("force * share", force=setting(force), share=share)
            place = None if at is None else setting(at)
            yield Load(target, component, value, vehicle.constant, vehicle.keys, place, vehicle=vehicle.number)
