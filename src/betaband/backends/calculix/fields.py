"""Random fields in a deck: each element whose section or material reads one gets a section and a material of its own.

The template is filled in once for all elements. A number that follows from a field is written as a mark, which is
replaced in each copy of its card.
"""

import builtins
import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from betaband.backends.calculix.cards import Card
from betaband.backends.calculix.deck import SECTIONS, Deck, layer_materials
from betaband.backends.calculix.mesh import Mesh, Numbers, union
from betaband.backends.calculix.source import Source
from betaband.backends.calculix.spelling import with_real_stiffnesses
from betaband.backends.external.failures import RunFailed
from betaband.columns import Array
from betaband.uncertainty.field import Sites

_MARK = re.compile(r"@FIELD(\d+)@")
_OF_MATERIAL = re.compile(
    r"(ELECTRICAL)?CONDUCTIVITY|CREEP|CYCLICHARDENING|DAMPING|DEFORMATIONPLASTICITY|DENSITY|DEPVAR|(HYPER)?ELASTIC"
    r"|EXPANSION|FLUIDCONSTANTS|HYPERFOAM|MAGNETICPERMEABILITY|MOHRCOULOMB(HARDENING)?|PLASTIC|RATEDEPENDENT"
    r"|SPECIFIC(GASCONSTANT|HEAT)|USERMATERIAL"
)
_AS_IN_NUMPY = "sqrt exp log10 sin cos tan radians degrees floor ceil abs"
_FUNCTIONS: dict[str, Any] = {
    **{name: getattr(np, name) for name in _AS_IN_NUMPY.split()},
    **{name: getattr(np, f"arc{name[1:]}") for name in ("asin", "acos", "atan", "atan2")},
    "log": lambda value, base=np.e: np.log(value) / np.log(base),
    "min": lambda *values: np.min(np.broadcast_arrays(*values), axis=0),
    "max": lambda *values: np.max(np.broadcast_arrays(*values), axis=0),
}


class _Spread(np.lib.mixins.NDArrayOperatorsMixin):
    """A number of the template that has a value for each element. Writing it adds it to `written`."""

    def __init__(self, values: Array, fields: frozenset[str], written: list["_Spread"]) -> None:
        self.values, self.fields, self.written = values, fields, written

    def __array_ufunc__(self, function: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        return _spreading(function)(*operands)

    def __str__(self) -> str:
        self.written.append(self)
        return f"@FIELD{len(self.written) - 1}@"

    def __float__(self) -> float:
        name = min(self.fields)
        raise ValueError(
            f"{name} differs between elements, so it takes arithmetic and functions, but no filter or `if`"
        )

    __bool__ = __int__ = __float__


def _spreading(function: Callable[..., Any]) -> Callable[..., Any]:
    def spread(*operands: Any) -> _Spread:
        own = [each for each in operands if isinstance(each, _Spread)]
        with np.errstate(all="ignore"):
            values = function(*(each.values if isinstance(each, _Spread) else each for each in operands))
        return _Spread(values, frozenset().union(*(each.fields for each in own)), own[0].written)

    return spread


def _helper(name: str) -> Callable[..., Any]:
    """A template's function, which now takes fields too."""
    spread, plain = _spreading(_FUNCTIONS[name]), getattr(math, name, None) or getattr(builtins, name)
    return lambda *values: (spread if any(isinstance(each, _Spread) for each in values) else plain)(*values)


class _Part(NamedTuple):
    """A section that reads fields, in its own card or through its materials."""

    section: Card
    materials: dict[str, list[Card]]
    elements: Numbers
    fields: frozenset[str]


class FieldDeck:
    """A template that reads these `fields`. Raises RunFailed where one stands outside materials and sections."""

    def __init__(self, source: Source, fields: Collection[str], nominal: Mapping[str, Any]) -> None:
        self._source = source
        deck, written = self._marked(nominal, {name: np.full(1, nominal[name]) for name in fields})
        parts, self._numbers = list(_parts(deck, written)), deck.mesh.elements
        self._elements = {name: union(part.elements for part in parts if name in part.fields) for name in fields}
        for name in sorted(name for name in fields if not len(self._elements[name])):
            raise RunFailed(f"the field {name} stands in no material or section that an element has")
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
        for part in _parts(deck, written):
            rows = np.searchsorted(self._numbers, part.elements).tolist()
            for name, cards in part.materials.items():
                copied = f"\n*MATERIAL, NAME={name[:60]}_E@NUMBER@{cards[0].body}{''.join(map(_text, cards[1:]))}"
                changes[cards[0].position] += _copies(copied, part.elements, rows, written)
            changes[part.section.position] = _copies(_own_section(part), part.elements, rows, written)
        return f"\n{deck.text(changes)}"

    def _marked(self, point: Mapping[str, Any], arrays: Mapping[str, Array]) -> tuple[Deck, list[_Spread]]:
        written: list[_Spread] = []
        helpers: dict[str, Any] = {name: _helper(name) for name in _FUNCTIONS}
        spreads: dict[str, Any] = {name: _Spread(values, frozenset([name]), written) for name, values in arrays.items()}
        return Deck(with_real_stiffnesses(self._source.render({**helpers, **point, **spreads}))), written


def _text(card: Card) -> str:
    return card.head + card.body


def _marks(card: Card) -> list[int]:
    """Those in comments are left out."""
    lines = [card.head, *(line for line in card.body.split("\n") if not line.lstrip().startswith("*"))]
    return [int(number) for number in _MARK.findall("".join(lines))] if "@FIELD" in _text(card) else []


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


def _parts(deck: Deck, written: list[_Spread]) -> Iterator[_Part]:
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
            yield _Part(section, used, own, frozenset().union(*(written[mark].fields for mark in marks)))


def _refuse_others(deck: Deck, split: list[Card], materials: Collection[str], written: list[_Spread]) -> None:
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
    if "MATERIAL" in parameters:
        parameters["MATERIAL"] = renamed(parameters["MATERIAL"])
    settings = "".join(f", {key}={value}" if value else f", {key}" for key, value in parameters.items())
    body = section.body
    if "COMPOSITE" in parameters:
        layers = ([renamed(cell) if at == 2 else cell for at, cell in enumerate(row)] for row in section.rows())
        body = "".join(f"\n{','.join(row)}" for row in layers)
    return f"\n*ELSET, ELSET=BETABAND_E@NUMBER@\n@NUMBER@{section.head.partition(',')[0].rstrip()}{settings}{body}"


def _copies(text: str, elements: Numbers, rows: list[int], written: list[_Spread]) -> str:
    text = re.sub(r"\n[ \t]*\*\*[^\n]*", "", text)
    marks = list(dict.fromkeys(int(mark) for mark in _MARK.findall(text)))
    columns = [written[mark].values[rows] for mark in marks]
    for mark, column in zip(marks, columns, strict=True):
        if not np.isfinite(column).all():
            element = elements[np.isfinite(column).argmin()]
            raise RunFailed(f"what follows from {min(written[mark].fields)} is not a number in element {element}")
    # Thirteen digits and an exponent fit into the 20 characters that CalculiX reads.
    form = _MARK.sub(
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
