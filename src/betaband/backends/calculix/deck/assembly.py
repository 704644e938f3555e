"""Abaqus's parts and instances, flattened into the one mesh that CalculiX reads.

The sets, surfaces and orientations of an instance get its name before theirs, as in BOLT-1.HEAD. The first instance
keeps its numbers, and those of later ones are raised by a round number where they would clash.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from betaband.backends.calculix.deck.cards import Card, is_whole, named, real, written
from betaband.backends.calculix.deck.mesh import NUMBERING, Entity, Numbers, element_table, node_table
from betaband.backends.external.failures import RunFailed
from betaband.columns import Array

_OF_PART = re.compile(
    r"NODE|ELEMENT|NSET|ELSET|SURFACE|(SOLID|SHELL|BEAM|BEAMGENERAL|MEMBRANE)SECTION|ORIENTATION|EQUATION|MPC|MASS"
    r"|SPRING|DASHPOT|TRANSFORM|RIGIDBODY|TIE|COUPLING|KINEMATIC|DISTRIBUTING(COUPLING)?|NORMAL|NODALTHICKNESS"
)
_NAMING = ("NSET", "ELSET", "SURFACE", "ORIENTATION", "CONSTRAINTNAME")
_OF_NODE = ("REFNODE", "ROTNODE", "NODE")
_NAMED = ("SURFACE", "ORIENTATION", "TIE")
_AT_NODES = ("BOUNDARY", "CLOAD", "CFLUX", "TEMPERATURE", "NODALTHICKNESS", "DISTRIBUTINGCOUPLING")
_ON_ELEMENTS = ("DLOAD", "DSLOAD", "DFLUX", "FILM", "RADIATE")
_ON_A_LINE = 10
_Turn = tuple[float, ...]
"""The data of *INSTANCE: a translation, two points on an axis, and the degrees by which it then turns about that."""


@dataclass
class _Scope:
    """An instance, or with an empty name the assembly and all that follows it."""

    name: str
    cards: list[Card]
    turn: _Turn = (0.0,) * 10
    offsets: dict[Entity, int] = field(default_factory=lambda: {"node": 0, "element": 0})


def flattened(cards: Sequence[Card]) -> str:
    """Raises RunFailed for what cannot be carried over."""
    before, instances, rest = _scopes(cards)
    notes = list(_numbered([*instances, rest]))
    names = _Names(instances)
    pieces = [card.head + card.body for card in before]
    for scope in (*instances, rest):
        pieces += [_rewritten(card, scope, names) for card in scope.cards]
    return "".join([*notes, *pieces])


def _scopes(cards: Sequence[Card]) -> tuple[list[Card], list[_Scope], _Scope]:
    """Cards outside the assembly join it, since they may name what it holds."""
    parts: dict[str, list[Card]] = {}
    instances, rest = list[_Scope](), _Scope("", [])
    own = rest.cards
    for card in cards:
        name = card.parameters.get("NAME", "")
        if card.name == "PART":
            own = parts[name] = []
        elif card.name == "INSTANCE":
            if (part := card.parameters.get("PART")) not in parts or name in (each.name for each in instances):
                fault = "has the name of another" if part in parts else "names no *PART of this deck"
                raise RunFailed(f"*INSTANCE {name} {fault}")
            rows = [*card.rows(), [], []]
            turn = (*(real(rows[0], at) for at in range(3)), *(real(rows[1], at) for at in range(7)))
            instances.append(_Scope(name, own := list(parts[str(part)]), turn))
        elif card.name in ("ENDPART", "ENDINSTANCE"):
            own = rest.cards
        elif own is not rest.cards and not _OF_PART.fullmatch(card.name):
            raise RunFailed(f"{card.head.strip().partition(',')[0]} in a part or an instance has no like in CalculiX")
        elif card.name not in ("ASSEMBLY", "ENDASSEMBLY"):
            own.append(card)
    before, rest.cards = named(rest.cards, "HEADING"), [card for card in rest.cards if card.name != "HEADING"]
    return before, instances, rest


def _numbered(scopes: Sequence[_Scope]) -> Iterator[str]:
    """Sets the offsets, and yields a comment for each scope from which the mesh learns them."""
    highest: dict[Entity, int] = {"node": 0, "element": 0}
    for scope in scopes:
        spans = []
        for entity in highest:
            ends = [end for card in named(scope.cards, entity.upper()) for end in _ends(*_key(card))]
            low, high = min(ends, default=0), max(ends, default=0)
            if ends and low <= highest[entity]:
                step = 10 ** (len(str(highest[entity])) - 1)
                scope.offsets[entity] = math.ceil(highest[entity] / max(step, 100)) * max(step, 100)
            highest[entity] = max(highest[entity], high + scope.offsets[entity])
            spans += [scope.offsets[entity], low, high]
        yield f"\n{NUMBERING} {scope.name or 'ASSEMBLY'} {' '.join(map(str, spans))}"


def _key(card: Card) -> tuple[str, str, str]:
    return card.name, card.parameters.get("TYPE", ""), card.body


@lru_cache(maxsize=64)
def _ends(name: str, kind: str, body: str) -> list[int]:
    if name == "ELEMENT" and "." in body:  # in the assembly, on nodes of instances
        numbers = [int(row[0]) for row in Card(name, {}, "", body, 0).rows() if is_whole(row[0])]
    else:
        table = (node_table if name == "NODE" else element_table)(Card(name, {"TYPE": kind}, "", body, 0))
        numbers = table[:, 0].astype(int).tolist()
    return [min(numbers), max(numbers)] if numbers else []


class _Names:
    """What a name or a number stands for in the flat deck."""

    def __init__(self, instances: Sequence[_Scope]) -> None:
        self.instances = {scope.name: scope for scope in instances}

    def __call__(self, text: str, entity: Entity | None, scope: _Scope) -> str:
        owner, _, rest = text.rpartition(".")
        if is_whole(rest) and entity and (not owner or owner in self.instances):
            return str(int(rest) + (self.instances[owner] if owner else scope).offsets[entity])
        return f"{scope.name}.{text}" if scope.name and text else text


def _rewritten(card: Card, scope: _Scope, names: _Names) -> str:
    parameters, rows = dict(card.parameters), None
    for key in parameters.keys() & {*_NAMING, *_OF_NODE, *["NAME"] * (card.name in _NAMED)}:
        parameters[key] = names(parameters[key], "node" if key in _OF_NODE else None, scope)
    if "ELEMENT" in parameters and card.name == "PRE-TENSIONSECTION":
        parameters["ELEMENT"] = names(parameters["ELEMENT"], "element", scope)
    if (owner := parameters.pop("INSTANCE", None)) is not None:
        if owner not in names.instances:
            raise RunFailed(f"{card.head.strip()} names an instance that the deck does not have")
        scope = names.instances[owner]
    head = written(card, parameters, []) if parameters != card.parameters else card.head
    if card.name == "NODE" or (card.name == "ELEMENT" and (scope.name or "." not in card.body)):
        return head + _moved_mesh(*_key(card), scope.turn, *scope.offsets.values())
    if entities := _entities(card):
        rows = [
            [
                names(text, kind or None, scope) if (kind := entities(at, row)) is not None else text
                for at, text in enumerate(row)
            ]
            for row in card.rows()
        ]
    if any(scope.turn):
        rows = _turned(card, rows, scope)
    return head + (card.body if rows is None else "".join(f"\n{','.join(row)}" for row in rows))


def _entities(card: Card) -> Callable[[int, list[str]], Entity | None] | None:
    """For a card whose data name things, a function that tells what the field at some place of a row names."""
    kind = card.parameters.get("TYPE", "")
    if card.name in ("NSET", "ELSET", "MODELCHANGE", "TIE", "CONTACTPAIR"):
        fields = 2 if "GENERATE" in card.parameters else math.inf
        return lambda at, _: None if at >= fields else "node" if card.name == "NSET" else "element"
    if card.name == "EQUATION":
        return lambda at, row: "node" if len(row) > 1 and not at % 3 else None
    if card.name == "MPC":
        return lambda at, row: "node" if at or is_whole(row[0]) else None
    if card.name in ("ELEMENT", "NORMAL"):
        return lambda at, _: "element" if not at else "node" if at == 1 or card.name == "ELEMENT" else None
    of_state = card.name == "INITIALCONDITIONS" and kind in ("STRESS", "PLASTICSTRAIN", "SOLUTION")
    if card.name in _ON_ELEMENTS or of_state or (card.name == "SURFACE" and kind != "NODE"):
        return lambda at, _: None if at else "element"
    if card.name in (*_AT_NODES, "SURFACE", "INITIALCONDITIONS"):
        return lambda at, _: None if at else "node"
    return None


@lru_cache(maxsize=64)
def _moved_mesh(name: str, kind: str, body: str, turn: _Turn, nodes: int, elements: int) -> str:
    card = Card(name, {"TYPE": kind}, "", body, 0)
    if name == "NODE" and (nodes or any(turn)):
        table = node_table(card)
        return node_lines(table[:, 0].astype(np.int64) + nodes, _placed(table[:, 1:], turn))
    if name == "NODE" or not (nodes or elements):
        return body
    numbers = element_table(card)
    rows = (list(map(str, row)) for row in (numbers + np.where(np.arange(numbers.shape[1]), nodes, elements)).tolist())
    return "".join(
        "\n" + ",\n".join(",".join(row[at : at + _ON_A_LINE]) for at in range(0, len(row), _ON_A_LINE)) for row in rows
    )


def node_lines(numbers: Numbers, positions: Array) -> str:
    rows = zip(numbers.tolist(), positions.tolist(), strict=True)
    return "".join(f"\n{number},{x:.12e},{y:.12e},{z:.12e}" for number, (x, y, z) in rows)


def _rotation(turn: _Turn) -> Array:
    """By Rodrigues's formula. Quarter turns leave exact zeros, so that what lay along an axis still does."""
    axis, angle = np.subtract(turn[6:9], turn[3:6]), math.radians(turn[9])
    if angle and not axis.any():
        raise RunFailed("an *INSTANCE turns about an axis whose two points are the same")
    cross = np.cross(np.eye(3), axis / (np.linalg.norm(axis) or 1.0))
    return (np.eye(3) + math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross).round(14)


def _placed(points: Array, turn: _Turn) -> Array:
    return (points + turn[:3] - turn[3:6]) @ _rotation(turn).T + turn[3:6]


def _turned(card: Card, rows: list[list[str]] | None, scope: _Scope) -> list[list[str]] | None:
    """The directions that a part's cards give in its own axes."""

    def moved(row: list[str], start: int, count: int, *, as_points: bool = False) -> list[str]:
        given = np.array([real(row, at) for at in range(start, start + 3 * count)]).reshape(count, 3)
        new = _placed(given, scope.turn) if as_points else given @ _rotation(scope.turn).T
        return [*row[:start], *(f"{value:.12e}" for value in new.ravel())]

    if card.name in ("ORIENTATION", "TRANSFORM"):
        first, *others = list(card.rows()) or [[]]
        is_round = (card.parameters.get("SYSTEM") or card.parameters.get("TYPE", "")).startswith("C")
        return [moved(first, 0, 2, as_points=is_round), *others]
    if not scope.turn[9]:
        return rows
    if card.name in ("BEAMSECTION", "BEAMGENERALSECTION"):
        sizes, direction, *_ = *(list(card.rows()) or [[]]), ["0", "0", "-1"]
        return [sizes, moved(direction, 0, 1)]
    if card.name == "NORMAL":
        return [moved(row, 2, 1) for row in rows or ()]
    has_dofs = card.name in ("SPRING", "DASHPOT") and "." not in "".join(card.first_row)
    if (card.name in ("EQUATION", "KINEMATIC", "DISTRIBUTING") or has_dofs) and "ORIENTATION" not in card.parameters:
        raise RunFailed(
            f"*{card.name} names directions in a part, whose instance {scope.name} is turned; put it in the assembly"
        )
    return rows
