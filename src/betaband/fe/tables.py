"""The sections, loads and combinations of a model as tables of text, in the words of its file."""

from collections.abc import Collection
from typing import Any

import numpy as np

from betaband.fe.model import FrameModel
from betaband.fe.schema import LoadKeys, ModelFile, Plates, Section
from betaband.study.expressions import Expression
from betaband.study.options import Options

_NAMED = 8  # members in a list; the rest are counted
_LONG = 1e7  # from which a number is shown with an exponent


def tables(keys: ModelFile, model: FrameModel) -> dict[str, dict[str, list[Any]]]:
    cases = list(dict.fromkeys(load.case for load in keys.loads if load.case is not None))
    found = {
        "sections": (["Section", "Members", "Type", "Profile", "Properties"], _sections(keys, model)),
        "loads": (["Case", "On", "Load"], [_load(load) for load in keys.loads]),
        "combinations": (
            ["Combination", *cases],
            [[name, *(_text(factors.get(case, "0")) for case in cases)] for name, factors in keys.combinations.items()],
        ),
        "let": (["Step", "Definition"], [[name, _text(step)] for name, step in keys.let.items()]),
    }
    return {name: {"columns": columns, "rows": rows} for name, (columns, rows) in found.items() if rows}


def _sections(keys: ModelFile, model: FrameModel) -> list[list[str]]:
    """A member that overrides its section has a row apart."""
    rows: dict[tuple[str, ...], list[str]] = {}
    for name, member in model.members.items():
        kind, place = model.places[name]
        layers: list[Section | None] = [keys.sections.get(member.section or "")]
        layers.append(keys.members[place] if kind == "members" else None)
        given = {key: value for layer in layers if layer for key, value in vars(layer).items() if value is not None}
        profile = given.get("profile", "")
        profile = f"{profile.shape}: {_listed(vars(profile), ['shape'])}" if isinstance(profile, Plates) else profile
        properties = _listed(given, ["type", "profile", "nodes", "section", "releases", "orientation"])
        rows.setdefault((member.section or "", member.type, profile, properties), []).append(name)
    return [[section, _names(members), *rest] for (section, *rest), members in rows.items()]


def _load(load: LoadKeys) -> list[str]:
    places = ("node", "nodes", "member", "members", "along")
    key = next(key for key in places if getattr(load, key) is not None)
    names = getattr(load, key)
    given = {"from" if name == "start" else name: value for name, value in vars(load).items()}
    where = f"{key} {_names(names) if isinstance(names, list) else names}"
    return [load.case or "", where, _listed(given, [*places, "case"])]


def _names(names: list[str]) -> str:
    more = len(names) - _NAMED
    return ", ".join(names) if more < 2 else f"{', '.join(names[:_NAMED])} and {more} more"


def _listed(given: dict[str, Any], without: Collection[str]) -> str:
    shown = {key: value for key, value in given.items() if key not in without and value not in (None, False)}
    return ", ".join(key if value is True else f"{key} = {_text(value)}" for key, value in shown.items())


def _text(value: Expression | Options | list[Any] | tuple[Any, ...] | str) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, Expression):
        if (number := value.constant) is None or value.text != repr(number):
            return value.text
        if abs(number) < _LONG:
            return f"{number:.10g}"
        return np.format_float_scientific(number, trim="-", exp_digits=1).replace("+", "")
    return str(value)
