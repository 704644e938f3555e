"""Random fields in a deck: each element whose section or material reads one gets a section and a material of its own.

The template is filled in once for all elements. A number that follows from a field is written as a mark, which is
replaced in each copy of its card.

Where shells of different thickness meet, CalculiX ties them by a rigid knot. A knot at every node locks quadratic
shells: a thin plate of 6 by 6 S8R sagged 19% too little. Those therefore get a thickness at each node.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from betaband.backends.calculix.deck.cards import Card
from betaband.backends.calculix.deck.deck import SECTIONS, Deck, layer_materials
from betaband.backends.calculix.deck.marks import HELPERS, MARK, Spread
from betaband.backends.calculix.deck.mesh import Mesh, Numbers, union
from betaband.backends.calculix.deck.preparing import prepared
from betaband.backends.calculix.deck.source import Source
from betaband.backends.external.failures import RunFailed
from betaband.columns import Array
from betaband.uncertainty.field import Sites

_OF_MATERIAL = re.compile(
    r"(ELECTRICAL)?CONDUCTIVITY|CREEP|CYCLICHARDENING|DAMPING|DEFORMATIONPLASTICITY|DENSITY|DEPVAR|(HYPER)?ELASTIC"
    r"|EXPANSION|FLUIDCONSTANTS|HYPERFOAM|MAGNETICPERMEABILITY|MOHRCOULOMB(HARDENING)?|PLASTIC|RATEDEPENDENT"
    r"|SPECIFIC(GASCONSTANT|HEAT)|USERMATERIAL"
)


class _Part(NamedTuple):
    """A section that reads fields, in its own card or through its materials."""

    section: Card
    materials: dict[str, list[Card]]
    elements: Numbers
    fields: frozenset[str]
    thickness: int | None
    """The mark of its thickness, if that is given to the nodes."""


class FieldDeck:
    """A template that reads these `fields`. Raises RunFailed where one stands outside materials and sections."""

    def __init__(self, source: Source, fields: Collection[str], nominal: Mapping[str, Any]) -> None:
        self._source = source
        deck, written = self._marked(nominal, {name: np.full(1, nominal[name]) for name in fields})
        parts, self._numbers = list(_parts(deck, written)), deck.mesh.elements
        self._elements = {name: union(part.elements for part in parts if name in part.fields) for name in fields}
        for name in sorted(name for name in fields if not len(self._elements[name])):
            raise RunFailed(f"the field {name} stands in no material or section that an element has")
        _refuse_steps(deck, parts, written)
        self.sites = {name: _middles(deck.mesh, own) for name, own in self._elements.items()}

    def text(self, point: Mapping[str, Any]) -> str:
        """The deck for a point that holds the values of each field at its sites. It starts with a line break."""
        arrays = {name: np.full(len(self._numbers), np.nan) for name in self._elements}
        for name, own in self._elements.items():
            arrays[name][np.searchsorted(self._numbers, own)] = point[name]
        deck, written = self._marked(point, arrays)
        if not np.array_equal(deck.mesh.elements, self._numbers):
            raise RunFailed("the deck has other elements than at the nominal point, so a field cannot be laid over it")
        changes = {card.position: "" for cards in _marked_materials(deck).values() for card in cards}
        for part in (parts := list(_parts(deck, written))):
            rows = np.searchsorted(self._numbers, part.elements).tolist()
            for name, cards in part.materials.items():
                copied = f"\n*MATERIAL, NAME={name[:60]}_E@NUMBER@{cards[0].body}{''.join(map(_text, cards[1:]))}"
                changes[cards[0].position] += _copies(copied, part.elements, rows, written)
            changes[part.section.position] = _copies(_own_section(part), part.elements, rows, written)
        if shells := [part for part in parts if part.thickness is not None]:
            first = min(part.section.position for part in shells)
            changes[first] = _nodal_thickness(deck.mesh, shells, written) + changes[first]
        return f"\n{deck.text(changes)}"

    def _marked(self, point: Mapping[str, Any], arrays: Mapping[str, Array]) -> tuple[Deck, list[Spread]]:
        written: list[Spread] = []
        spreads: dict[str, Any] = {name: Spread(values, frozenset([name]), written) for name, values in arrays.items()}
        return prepared(self._source.render({**HELPERS, **point, **spreads})), written


def _text(card: Card) -> str:
    return card.head + card.body


def _marks(card: Card) -> list[int]:
    """Those in comments are left out."""
    lines = [card.head, *(line for line in card.body.split("\n") if not line.lstrip().startswith("*"))]
    return [int(number) for number in MARK.findall("".join(lines))] if "@FIELD" in _text(card) else []


def _marked_materials(deck: Deck) -> dict[str, list[Card]]:
    """The cards of each material that reads a field. As in CalculiX, a property belongs to the last material."""
    materials: dict[str, list[Card]] = {}
    own: list[Card] = []
    for card in deck.model_cards:
        if card.name == "MATERIAL":
            own = materials[card.parameters.get("NAME", "")] = [card]
        elif _OF_MATERIAL.fullmatch(card.name) and (card.name != "DAMPING" or "STRUCTURAL" in card.parameters):
            own.append(card)
    return {name: cards for name, cards in materials.items() if any(map(_marks, cards))}


def _parts(deck: Deck, written: list[Spread]) -> Iterator[_Part]:
    materials, sections = _marked_materials(deck), [card for card in deck.model_cards if card.name in SECTIONS]
    _refuse_others(deck, [*sections, *(card for cards in materials.values() for card in cards)], materials, written)
    taken = deck.mesh.elements[:0]
    for section in reversed(sections):  # an element has the section that it was given last
        own = np.setdiff1d(deck.mesh.members("element", section.parameters.get("ELSET", "")), taken)
        taken = union([taken, own])
        used = {name: materials[name] for name in layer_materials(section) if name in materials}
        marks = [
            mark for card in (section, *(card for cards in used.values() for card in cards)) for mark in _marks(card)
        ]
        if marks:
            fields = frozenset().union(*(written[mark].fields for mark in marks))
            yield _Part(section, used, own, fields, _thickness_mark(deck, section, own))


def _thickness_mark(deck: Deck, section: Card, elements: Numbers) -> int | None:
    if not (mark := MARK.search("".join(cell for row in section.rows() for cell in row[:1]))):
        return None
    if "NODALTHICKNESS" in section.parameters:
        raise RunFailed("a section with NODAL THICKNESS ignores its own thickness, where a field stands")
    if not any(block.nodes.shape[1] > 4 for block in deck.mesh.of("shell", among=elements)):
        return None
    if "COMPOSITE" in section.parameters or not MARK.fullmatch(section.first_row[0]) or deck.named("NODALTHICKNESS"):
        raise RunFailed(
            "a field in the thickness of quadratic shells becomes their *NODAL THICKNESS, so the deck can have none "
            "of its own, nor layers there. Use S4 elements, or one layer whose thickness is a single {{ ... }}"
        )
    return int(mark[1])


def _refuse_steps(deck: Deck, parts: list[_Part], written: list[Spread]) -> None:
    """A node has one nodal thickness, so a step between two sections would be smeared over the elements beside it."""
    shells = [
        (written[part.thickness].values[0], deck.mesh.nodes_of(deck.mesh.of(among=part.elements)))
        for part in parts
        if part.thickness is not None
    ]
    for (thickness, nodes), (other, others) in combinations(shells, 2):
        if not np.isclose(thickness, other) and len(shared := np.intersect1d(nodes, others)):
            raise RunFailed(
                f"quadratic shells of two thicknesses that both read a field meet at node {shared[0]}, which can have "
                "only one. Use S4 elements, or give one of the sections a plain variable"
            )


def _nodal_thickness(mesh: Mesh, parts: list[_Part], written: list[Spread]) -> str:
    """Each node gets the mean thickness of the elements round it."""
    nodes, values = [], []
    for part in parts:
        assert part.thickness is not None
        for block in mesh.of(among=part.elements):
            own = written[part.thickness].values[np.searchsorted(mesh.elements, block.numbers)]
            nodes.append(block.nodes.ravel())
            values.append(np.repeat(own, block.nodes.shape[1]))
    numbers, index = np.unique(np.concatenate(nodes), return_inverse=True)
    means = np.bincount(index, np.concatenate(values)) / np.bincount(index)
    return "\n*NODAL THICKNESS" + "".join(
        f"\n{node}, {x:.12e}" for node, x in zip(numbers.tolist(), means, strict=True)
    )


def _refuse_others(deck: Deck, split: list[Card], materials: Collection[str], written: list[Spread]) -> None:
    positions = {card.position for card in split}
    for card in (card for card in deck.cards if card.position not in positions):
        title = card.head.strip().partition(",")[0]
        if marks := _marks(card):
            name = min(written[marks[0]].fields)
            raise RunFailed(
                f"the field {name} stands under {title}, but is laid over the elements only in materials and sections. "
                f"Elsewhere, give it `points` and write {{{{ {name}[0] }}}}, {{{{ {name}[1] }}}} and so on"
            )
        if card.name.startswith("CHANGE") and not {*card.parameters.values()}.isdisjoint(materials):
            raise RunFailed(f"{title} names a material that reads a field, and so is replaced by one for each element")


def _own_section(part: _Part) -> str:
    """The set and the section of one element."""
    section = part.section

    def renamed(material: str) -> str:
        return f"{material[:60]}_E@NUMBER@" if material in part.materials else material

    parameters = section.parameters | {"ELSET": "BETABAND_E@NUMBER@"}
    if part.thickness is not None:
        parameters["NODAL THICKNESS"] = ""
    if "MATERIAL" in parameters:
        parameters["MATERIAL"] = renamed(parameters["MATERIAL"])
    settings = "".join(f", {key}={value}" if value else f", {key}" for key, value in parameters.items())
    body = section.body
    if "COMPOSITE" in parameters:
        layers = ([renamed(cell) if at == 2 else cell for at, cell in enumerate(row)] for row in section.rows())
        body = "".join(f"\n{','.join(row)}" for row in layers)
    return f"\n*ELSET, ELSET=BETABAND_E@NUMBER@\n@NUMBER@{section.head.partition(',')[0].rstrip()}{settings}{body}"


def _copies(text: str, elements: Numbers, rows: list[int], written: list[Spread]) -> str:
    text = re.sub(r"\n[ \t]*\*\*[^\n]*", "", text)
    marks = list(dict.fromkeys(int(mark) for mark in MARK.findall(text)))
    columns = [written[mark].values[rows] for mark in marks]
    for mark, column in zip(marks, columns, strict=True):
        if not np.isfinite(column).all():
            element = elements[np.isfinite(column).argmin()]
            raise RunFailed(f"what follows from {min(written[mark].fields)} is not a number in element {element}")
    # Thirteen digits and an exponent fit into the 20 characters that CalculiX reads.
    form = MARK.sub(
        lambda mark: f"{{{marks.index(int(mark[1])) + 1}:.12e}}", text.replace("{", "{{").replace("}", "}}")
    )
    form = form.replace("@NUMBER@", "{0}")
    return "".join(
        form.format(*row) for row in zip(elements.tolist(), *(each.tolist() for each in columns), strict=True)
    )


def _middles(mesh: Mesh, elements: Numbers) -> Sites:
    points, extents = np.empty((2, len(elements), 3))
    for block in mesh.of(among=elements):
        rows, nodes = np.searchsorted(elements, block.numbers), mesh.positions(block.nodes)
        points[rows], extents[rows] = nodes.mean(axis=1), np.ptp(nodes, axis=1)
    return Sites(points, "element", list(map(str, elements.tolist())), extents)
