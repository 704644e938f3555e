"""Turning a plain deck into a template: its materials, sections and loads become variables at their present values."""

import math
import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

from betaband.backends.calculix.deck.cards import Card, label, real, whole
from betaband.backends.calculix.deck.deck import Deck

Role = Literal["load", "stiffness", "strength", "size", "property"]
_Field = tuple[int, int]  # a data line of a card and a field of it, both from 0
_MATERIAL: dict[str, tuple[tuple[str, Role], ...]] = {
    "ELASTIC": (("E", "stiffness"), ("nu", "property")),
    "PLASTIC": (("fy", "strength"),),
    "DEFORMATIONPLASTICITY": (("E", "stiffness"), ("nu", "property"), ("fy", "strength")),
    "DENSITY": (("density", "property"),),
    "EXPANSION": (("alpha", "property"),),
    "CONDUCTIVITY": (("conductivity", "stiffness"),),
    "SPECIFICHEAT": (("specific_heat", "property"),),
}
_BEAM_SIZES = {"RECT": "b h", "CIRC": "d1 d2", "PIPE": "r t", "BOX": "b h t1 t2 t3 t4"}
# The name of a load, and the field that holds its value.
_LOADS = {
    "CLOAD": ("force", 2),
    "DLOAD": ("pressure", 2),
    "DSLOAD": ("pressure", 2),
    "CFLUX": ("heat", 2),
    "DFLUX": ("flux", 2),
    "FILM": ("film", 3),
    "TEMPERATURE": ("temperature", 1),
    "BOUNDARY": ("displacement", 3),
}
_BODY_LOADS = {"GRAV": "gravity", "CENTRIF": "spin_squared"}
_TAG = re.compile(r"\{(?=[{%#])")


class Parameter(NamedTuple):
    name: str
    value: float
    role: Role
    origin: str
    """The card that it comes from, and what it is there."""


def parametrised(deck: Deck) -> tuple[str, list[Parameter]]:
    """The template and its variables. A variable that stands for several numbers scales them together."""
    parameters: dict[str, Parameter] = {}
    changes, material = {}, ""
    for card in deck.cards:
        material = card.parameters.get("NAME", "") if card.name == "MATERIAL" else material
        lines = card.body.split("\n") if card.name not in ("NODE", "ELEMENT") else [card.body]
        data = [at for at, line in enumerate(lines) if line.strip() and not line.lstrip().startswith("*")]
        lines = [_escaped(line) for line in lines]
        rows = list(card.rows()) if card.name not in ("NODE", "ELEMENT") else []
        for stem, role, fields in _offered(deck, card, rows, material):
            values = {field: value for field in fields if (value := real(rows[field[0]], field[1]))}
            if not values:
                continue
            value, meaning = _standing_for(deck, card, rows, values, role)
            name = _unused(stem, parameters)
            parameters[name] = Parameter(name, value, role, " ".join(card.head.split()) + meaning)
            for (row, column), own in values.items():
                texts = lines[data[row]].split(",")
                texts[column] = f"{' ' * bool(column)}{{{{ {_multiple(own / value, name)} }}}}"
                lines[data[row]] = ",".join(texts)
        changes[card.position] = _escaped(card.head) + "\n".join(lines)
    return _escaped(deck.preamble).lstrip() + "".join(changes.values()).rstrip() + "\n", list(parameters.values())


def _standing_for(
    deck: Deck, card: Card, rows: list[list[str]], values: dict[_Field, float], role: Role
) -> tuple[float, str]:
    """The variable's present value, and what that is where it stands for several numbers or nodes.

    A pre-processor spreads a force over nodes. Its user knows the total, and would type that for the variable.
    """
    value = abs(max(values.values(), key=abs) if role == "load" else next(iter(values.values())))
    if card.name == "CLOAD":
        loads = [(label(rows[row][0]), whole(rows[row], 1), own) for (row, _), own in values.items()]
        counts = {target: len(deck.mesh.members("node", target)) for target, _, _ in loads}
        if len(counts) > 1 and all(1 <= axis <= 3 for _, axis, _ in loads) and not deck.named("TRANSFORM"):
            sums = [sum(own * counts[target] for target, along, own in loads if along == axis) for axis in (1, 2, 3)]
            if (resultant := float(f"{math.hypot(*sums):.10g}")) >= value:
                return resultant, f": the resultant of its {len(loads)} point loads"
        if len(loads) == 1 and (nodes := max(counts.values())) > 1:
            return value, f": on each of {nodes} nodes"
    if len(set(map(abs, values.values()))) > 1:
        which = "largest" if role == "load" else "first"
        return value, f": the {which} of {len(values)} numbers, which it scales together"
    return value, ""


def _offered(deck: Deck, card: Card, rows: list[list[str]], material: str) -> Iterator[tuple[str, Role, list[_Field]]]:
    every_row, elset = range(len(rows)), card.parameters.get("ELSET", "")
    if not rows or {"USER", "SUBMODEL", "FILE"} & set(card.parameters):
        return
    if card.name in _MATERIAL and card.parameters.get("TYPE", "ISO") in ("ISO", "ISOTROPIC"):
        for column, (name, role) in enumerate(_MATERIAL[card.name]):
            yield f"{name}_{material}", role, [(row, column) for row in every_row]
    elif card.name == "ELASTIC" and card.parameters.get("TYPE") in ("ORTHO", "ANISO") and len(rows) <= 3:
        count = 9 if card.parameters["TYPE"] == "ORTHO" else 21
        yield f"D_{material}", "stiffness", [divmod(at, 8) for at in range(count) if at // 8 < len(rows)]
    elif card.name == "ELASTIC" and card.parameters.get("TYPE") == "ENGINEERINGCONSTANTS" and len(rows) == 2:
        yield f"E_{material}", "stiffness", [(0, 0), (0, 1), (0, 2), (0, 6), (0, 7), (1, 0)]
    elif card.name in ("BEAMSECTION", "BEAMGENERALSECTION"):
        names = _BEAM_SIZES.get(card.parameters.get("SECTION", ""), "").split()
        if names == ["d1", "d2"] and real(rows[0], 0) == real(rows[0], 1):
            yield f"d_{elset}", "size", [(0, 0), (0, 1)]
        else:
            yield from ((f"{name}_{elset}", "size", [(0, column)]) for column, name in enumerate(names))
    elif card.name in ("SHELLSECTION", "MEMBRANESECTION"):
        yield from ((f"t_{elset}", "size", [(row, 0)]) for row in every_row)
    elif card.name == "SOLIDSECTION":
        blocks = deck.mesh.of("bar", "plane", among=deck.mesh.members("element", elset))
        if blocks and not blocks[0].type.startswith("CAX"):
            yield f"{'A' if blocks[0].family == 'bar' else 't'}_{elset}", "size", [(0, 0)]
    elif card.name in ("SPRING", "MASS"):
        name, role = ("k", "stiffness") if card.name == "SPRING" else ("mass", "property")
        yield f"{name}_{elset}", role, [(row, 0) for row in every_row if "." in rows[row][0] or row == len(rows) - 1]
    elif card.name in _LOADS:
        yield from _loads(card, rows)


def _loads(card: Card, rows: list[list[str]]) -> Iterator[tuple[str, Role, list[_Field]]]:
    """One variable for each kind of load on a card."""
    name, column = _LOADS[card.name]
    kinds: dict[str, list[_Field]] = {}
    for at, row in enumerate(rows):
        kind = _BODY_LOADS.get([*row, ""][1], name)
        if card.name == "BOUNDARY" and not 1 <= whole(row, 1) <= 6:
            kind = "temperature"
        if not re.fullmatch(r"P\dNP.*|F\dFC.*", [*row, ""][1]):  # there the field holds a node of a network
            kinds.setdefault(kind, []).append((at, column))
    for kind, fields in kinds.items():
        yield kind, "property" if kind == "gravity" else "load", fields


def _unused(stem: str, taken: dict[str, Parameter]) -> str:
    symbol, _, rest = re.sub(r"[^A-Za-z0-9]+", "_", stem).strip("_").partition("_")
    name = stem = "_".join(filter(None, [symbol, rest.lower()]))
    count = 1
    while name in taken:
        name = f"{stem}_{(count := count + 1)}"
    return name


def _multiple(ratio: float, name: str) -> str:
    return name if ratio == 1 else f"-{name}" if ratio == -1 else f"{ratio:.13g} * {name}"


def _escaped(text: str) -> str:
    """Braces in comments and titles must not be taken for tags."""
    return _TAG.sub("{{ '{' }}", text)
