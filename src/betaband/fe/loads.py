"""The loads of a model file, checked against its nodes, members and supports."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Protocol

from betaband.errors import InputError
from betaband.fe.model import ACTIONS, FREEDOMS, INTENSITIES, FrameModel, Load
from betaband.fe.schema import LoadKeys

_ALLOWED = {"node": (*ACTIONS, *FREEDOMS), "member": (*INTENSITIES, *ACTIONS[:3], "dT")}


class Source(Protocol):
    """The file that is being read."""

    @property
    def error(self) -> Callable[..., InputError]: ...

    def find(self, kind: str, name: str, keys: tuple[Any, ...]) -> list[str]: ...

    def require_present(self, word: str, keys: tuple[Any, ...]) -> None: ...


def read_loads(loads: Sequence[LoadKeys], model: FrameModel, source: Source) -> Iterator[Load]:
    for place, load in enumerate(loads):
        keys = ("loads", place)
        if (load.node is None) == (load.member is None):
            raise source.error(keys, "a load needs either 'node' or 'member'. Give one of them.")
        kind = "node" if load.member is None else "member"
        allowed, targets = _ALLOWED[kind], source.find(kind, getattr(load, kind), (*keys, kind))
        given = {k: v for k, v in vars(load).items() if v is not None and k not in ("node", "member", "at", "constant")}
        if not given:
            raise source.error(keys, f"this load has no value. Add one of {', '.join(allowed)}.")
        for component, value in given.items():
            here = (*keys, component)
            if component not in allowed:
                raise source.error(here, f"a {kind} takes {', '.join(allowed)}, not {component}.")
            if fault := _misplaced(load, component):
                raise source.error(here if load.at is None else (*keys, "at"), fault)
            first, last = value if isinstance(value, tuple) else (value, value)
            if first.constant == last.constant == 0:
                continue
            source.require_present(component, here)
            for target in targets:
                if fault := _unfit(model, target, component):
                    raise source.error(here, fault)
                yield Load(target, component, first, load.constant, here, load.at, None if last == first else last)


def _misplaced(load: LoadKeys, component: str) -> str | None:
    force = load.member is not None and component in ACTIONS
    if load.at is None:
        remedy = f"Add 'at', a share of its length, or use w{component[1]} for a distributed load."
        return f"a force {component} on member {load.member} needs a place. {remedy}" if force else None
    if not force:
        return f"'at' places a force fx, fy or fz on a member. Give {component} as a load of its own, without it."
    if load.at.constant is not None and not 0 <= load.at.constant <= 1:
        return f"the load lies outside member {load.member}: 'at' is a share of its length, from 0 to 1."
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
