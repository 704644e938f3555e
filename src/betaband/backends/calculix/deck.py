"""The little that must be understood of a filled-in deck to ask for results and to doubt them."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from betaband.backends.external.failures import RunFailed
from betaband.backends.external.numerals import solver_number

_KEYWORD = re.compile(r"\n[ \t]*\*(?![ \t]*\*)([^\n]*)")
_LOADED = ("STATIC", "DYNAMIC", "VISCO", "COUPLEDTEMPERATURE-DISPLACEMENT", "UNCOUPLEDTEMPERATURE-DISPLACEMENT")
_TIES = ("RIGIDBODY", "EQUATION", "MPC", "COUPLING", "DISTRIBUTINGCOUPLING", "PRE-TENSIONSECTION")
_SAMPLED_NODES = 100


class Card(NamedTuple):
    """A keyword line, in upper case and without blanks as CalculiX reads it, and the text below it."""

    name: str
    parameters: dict[str, str]
    start: int
    body: str

    def rows(self, most: int | None = None) -> Iterator[list[str]]:
        """The fields of the data lines, or of about `most` of them evenly spaced."""
        lines = self.body.split("\n")
        for line in lines[:: len(lines) // most + 1 if most else 1]:
            if (line := "".join(line.split())) and not line.startswith("*"):
                yield line.upper().split(",")


class Element(NamedTuple):
    type: str
    nodes: list[str]


class Deck:
    """Raises RunFailed unless its last step is complete and gives a state under load."""

    def __init__(self, text: str) -> None:
        self.text = text
        found = list(_KEYWORD.finditer(text))
        self.cards = []
        for match, end in zip(found, [*(each.start() for each in found[1:]), len(text)], strict=False):
            name, *settings = "".join(match[1].split()).upper().split(",")
            parameters = dict(setting.partition("=")[::2] for setting in settings)
            self.cards.append(Card(name, parameters, match.start(), text[match.end() : end]))
        self.steps = self.named("STEP")
        if not self.steps or len(self.named("ENDSTEP")) != len(self.steps):
            raise RunFailed("the deck needs a *STEP, and an *END STEP for each *STEP")
        procedures = [card for card in self.named(*_LOADED) if card.start > self.steps[-1].start]
        if not procedures:
            raise RunFailed("the last step is not *STATIC, *DYNAMIC or *VISCO; for others use the `command` backend")
        self._procedure = procedures[0]

    def named(self, *names: str) -> list[Card]:
        return [card for card in self.cards if card.name in names]

    def extended(self, definitions: str, requests: str) -> str:
        """With cards added before the first step, and at the end of the last."""
        first, last = self.steps[0].start, self.named("ENDSTEP")[-1].start
        return f"{self.text[:first]}\n{definitions}{self.text[first:last]}\n{requests}{self.text[last:]}\n".lstrip()

    @property
    def period(self) -> float:
        """The time that the last step spans."""
        fields = next(self._procedure.rows(), [])
        return (_number(fields[1]) if len(fields) > 1 else 0.0) or 1.0

    @property
    def loaded(self) -> list[str]:
        """Nodes and sets that carry point loads."""
        return list(dict.fromkeys(row[0] for card in self.named("CLOAD") for row in card.rows()))

    def nodes(self, *, sample: bool = False) -> dict[str, list[float]]:
        rows = (row for card in self.named("NODE") for row in card.rows(_SAMPLED_NODES if sample else None))
        return {label(row[0]): [*map(_number, row[1:4]), 0.0, 0.0, 0.0][:3] for row in rows}

    @cached_property
    def elements(self) -> dict[str, Element]:
        elements = {}
        for card in self.named("ELEMENT"):
            kind, fields = card.parameters.get("TYPE", ""), []
            count = re.match(r"C3D(\d+)", kind)  # only solids have more nodes than one line holds
            for row in card.rows():
                fields += [label(field) for field in row if field]
                if fields and len(fields) > (int(count[1]) if count else 0):
                    elements[fields[0]], fields = Element(kind, fields[1:]), []
        return elements

    def sets(self, key: str) -> list[str]:
        """The names of the sets; `key` is NSET or ELSET."""
        cards = self.named(key, "NODE" if key == "NSET" else "ELEMENT")
        return list(dict.fromkeys(card.parameters[key] for card in cards if key in card.parameters))

    def loose_nodes(self) -> set[str]:
        """Nodes that nothing holds. CalculiX drops their loads and prints zero for their displacements."""
        if self.named(*_TIES):
            return set()
        return set(self.nodes()).difference(*(element.nodes for element in self.elements.values()))


def label(name: str) -> str:
    """A node, element or set as CalculiX compares them."""
    name = "".join(name.split()).upper()
    return name.lstrip("0") or "0" if name.isdigit() else name


def _number(field: str) -> float:
    """Zero for an empty field, as in CalculiX, and for a wrong one, which CalculiX reports better than we could."""
    try:
        return solver_number(field)
    except ValueError:
        return 0.0
