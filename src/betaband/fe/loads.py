"""The loads of a model file, checked against its nodes, members and supports."""

from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any, Protocol

from betaband.errors import InputError
from betaband.fe.formulas import formula, setting
from betaband.fe.model import ACTIONS, FREEDOMS, INTENSITIES, FrameModel, Load, factor_of
from betaband.fe.schema import LoadKeys
from betaband.study.expressions import Expression
from betaband.study.options import keyword

_ALLOWED = {"node": (*ACTIONS, *FREEDOMS), "member": (*INTENSITIES, *ACTIONS[:3], "dT", "weight")}
_TARGETS = ("node", "nodes", "member", "members")
_NO_VALUES = (*_TARGETS, "at", "start", "to", "constant", "case")


class Source(Protocol):
    """The file that is being read."""

    @property
    def error(self) -> Callable[..., InputError]: ...

    def find(self, kind: str, name: str, keys: tuple[Any, ...]) -> list[str]: ...

    def require_present(self, word: str, keys: tuple[Any, ...]) -> None: ...


def read_loads(loads: Sequence[LoadKeys], model: FrameModel, source: Source) -> Iterator[Load]:
    """All but the vehicles. Where there are combinations, a load of a case is multiplied by the factor of that case."""
    for place, load in enumerate(loads):
        if load.is_vehicle:
            continue
        keys = ("loads", place)
        kind, targets = _targets(load, model, source, keys)
        given = {k: v for k, v in vars(load).items() if v is not None and k not in _NO_VALUES}
        if not given:
            raise source.error(keys, f"this load has no value. Add one of {', '.join(_ALLOWED[kind])}.")
        over, case = _extent(load, given, source, keys), load.case if model.combinations else None
        for key, value in given.items():
            here = (*keys, key)
            if key not in _ALLOWED[kind]:
                raise source.error(here, f"a {kind} takes {', '.join(_ALLOWED[kind])}, not {key}.")
            if fault := _misplaced(load, key, targets[0] if kind == "member" else None):
                raise source.error(here if load.at is None else (*keys, "at"), fault)
            if key == "weight" and len(value) != model.dimensions:
                raise source.error(here, f"the weight needs {model.dimensions} components, as the nodes have.")
            for component, each in zip(INTENSITIES, value, strict=False) if key == "weight" else [(key, value)]:
                ends = each if isinstance(each, tuple) else (each,)
                if all(end.constant == 0 for end in ends):
                    continue
                source.require_present(component, here)
                if case is not None:
                    ends = tuple(formula("a * b", a=end, b=setting(factor_of(case))) for end in ends)
                for target in targets:
                    if fault := _unfit(model, target, component):
                        raise source.error(here, fault)
                    first, last = ends[0], None if ends[-1] == ends[0] else ends[-1]
                    if key == "weight":
                        first = formula("w * A", w=first, A=model.members[target].properties["A"])
                    yield Load(target, component, first, load.constant, here, load.at, last, over, case)


def _targets(load: LoadKeys, model: FrameModel, source: Source, keys: tuple[Any, ...]) -> tuple[str, list[str]]:
    given = [key for key in _TARGETS if getattr(load, key) is not None]
    if len(given) != 1:
        remedy = "Give one of them, or 'nodes' or 'members' for several."
        raise source.error(keys, f"a load needs either 'node' or 'member'. {remedy}")
    key, kind, names = given[0], given[0].removesuffix("s"), getattr(load, given[0])
    if key != kind and isinstance(names, str) and keyword(names, ["all"]) == "all":
        return kind, list(model.nodes if kind == "node" else model.members)
    if names == []:
        raise source.error((*keys, key), f"the list is empty. Name some {key}, or write all.")
    names = names if isinstance(names, list) else [names]
    if twice := [name for place, name in enumerate(names) if name in names[:place]]:
        raise source.error((*keys, key), f"{kind} {twice[0]} is listed twice. Remove one.")
    return kind, list(dict.fromkeys(each for name in names for each in source.find(kind, name, (*keys, key))))


def _extent(
    load: LoadKeys, given: Collection[str], source: Source, keys: tuple[Any, ...]
) -> tuple[Expression, Expression] | None:
    if load.start is None and load.to is None:
        return None
    start, stop = load.start or Expression(0), load.to or Expression(1)
    here = (*keys, "to" if load.start is None else "from")
    if stray := [key for key in given if key not in (*INTENSITIES, "weight")]:
        message = f"'from' and 'to' bound a distributed load. Give {stray[0]} as a load of its own, without them."
        raise source.error(here, message)
    known = [each.constant for each in (start, stop) if each.constant is not None]
    if not all(0 <= each <= 1 for each in known) or (len(known) == 2 and known[0] >= known[1]):
        raise source.error(here, "'from' and 'to' are shares of the member's length, from 0 to 1, the lower one first.")
    return None if known == [0, 1] else (start, stop)


def _misplaced(load: LoadKeys, component: str, member: str | None) -> str | None:
    force = member is not None and component in ACTIONS
    if load.at is None:
        remedy = f"Add 'at', a share of its length, or use w{component[1]} for a distributed load."
        return f"a force {component} on member {member} needs a place. {remedy}" if force else None
    if not force:
        return f"'at' places a force fx, fy or fz on a member. Give {component} as a load of its own, without it."
    if load.at.constant is not None and not 0 <= load.at.constant <= 1:
        return f"the load lies outside member {member}: 'at' is a share of its length, from 0 to 1."
    return None


def _unfit(model: FrameModel, target: str, component: str) -> str | None:
    if component == "dT" and "expansion" not in model.members[target].properties:
        return f"member {target} is warmed but has no 'expansion'. Add it to the member or to its section."
    if component not in FREEDOMS:
        return None
    held = component in model.supports.get(target, ())
    if target in model.rollers and (axis := FREEDOMS.index(component)) < 3:
        held = any(direction[axis].constant != 0 for direction in model.rollers[target] if axis < len(direction))
    return None if held else f"node {target} is free in {component}, so it cannot settle. Give it a support there."
