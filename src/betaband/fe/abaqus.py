"""The nodes, line elements and sets of an Abaqus deck, and what else in it changes the structure.

meshio 5.3 is not used here. It keeps only the last *NODE card, ends a card at a comment, replaces a set that is added
to, misplaces the sets on *NODE and *ELEMENT lines, and drops every other card in silence.
"""

import math
import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

_LINE_ELEMENTS = re.compile(r"(T2D2|T3D2|B21|B23|B31|B33)H?|FRAME[23]D")
_PLACING = ("SYSTEM", "NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPERFECTION")
_JOINING = re.compile(r"EQUATION|TIE|RIGID BODY|(KINEMATIC |DISTRIBUTING )?COUPLING|EMBEDDED ELEMENT|CONTACT( PAIR)?")
_HARMLESS = re.compile(
    r"HEADING|PREPRINT|(END )?(PART|ASSEMBLY|INSTANCE|STEP)|STATIC|RESTART|OUTPUT|(NODE|EL|ELEMENT) (PRINT|FILE|OUTPUT)"
)
_PARAMETERS = {
    "NODE": {"NSET", "SYSTEM"},
    "ELEMENT": {"TYPE", "ELSET"},
    "NSET": {"NSET", "ELSET", "GENERATE", "INSTANCE", "INTERNAL", "UNSORTED"},
    "ELSET": {"ELSET", "GENERATE", "INSTANCE", "INTERNAL", "UNSORTED"},
}
_RELEASED = {"ALLM": {"My", "Mz", "T"}, "M1-M2": {"My", "Mz"}, "T": {"T"}}


class Card(NamedTuple):
    word: str
    given: dict[str, str]
    rows: list[list[str]]


class MeshDeck:
    """Raises ValueError for a deck that would be misread. Cards named in `ignore` are passed over."""

    def __init__(self, text: str, ignore: Collection[str] = ()) -> None:
        self.sets: dict[str, dict[str, set[int]]] = {"NSET": {}, "ELSET": {}}
        self.nodes: dict[int, list[float]] = {}
        self.elements: dict[int, tuple[int, int]] = {}
        self.types: dict[int, str] = {}
        self.ties: list[tuple[int, int]] = []
        self.releases: dict[int, tuple[set[str], set[str]]] = {}
        self.unread: dict[str, None] = {}
        """What the deck holds that may matter and is not read, in order."""
        cards = [card for card in _cards(text) if card.word not in ignore]
        if sum(card.word == "INSTANCE" for card in cards) > 1:
            raise ValueError("it has several *INSTANCE cards. Export a flat input file, without parts.")
        # Ties and releases may name sets that are defined after them.
        for card in sorted(cards, key=lambda card: card.word in ("MPC", "RELEASE")):
            self._read(card)

    def _read(self, card: Card) -> None:
        word, given, rows = card
        if word == "INCLUDE" or "INPUT" in given:
            raise ValueError("it includes another file. Name the file that holds the mesh itself.")
        if word in _PLACING or (word == "INSTANCE" and rows):
            raise ValueError(f"it places nodes or elements with *{word}. Export a flat input file, without parts.")
        if _JOINING.fullmatch(word):
            raise _cannot(word, f"it joins nodes with *{word}")
        if word in _PARAMETERS:
            self.unread |= {f"{key} on *{word}": None for key in given if key not in _PARAMETERS[word]}
        if word == "NODE":
            self._add("NSET", given, [self._node(row, given.get("SYSTEM", "R")) for row in rows])
        elif word == "ELEMENT":
            self._add("ELSET", given, [self._element(row, given.get("TYPE", "untyped")) for row in rows])
        elif word in self.sets:
            self._add(word, given, self._listed(card))
        elif word == "MPC":
            self.ties += [pair for row in rows for pair in self._tie(row)]
        elif word == "RELEASE":
            for row in rows:
                self._release(row)
        elif not _HARMLESS.fullmatch(word):
            self.unread[f"*{word}"] = None

    def _add(self, kind: str, given: dict[str, str], numbers: list[int]) -> None:
        if kind in given:
            self.sets[kind].setdefault(given[kind], set()).update(numbers)

    def _node(self, row: list[str], system: str) -> int:
        number = _new(row, self.nodes, "node")
        try:
            x, y, z = (float(field.replace("D", "E") or 0) for field in [*row, "", "", ""][1:4])
        except ValueError:
            x = y = z = math.nan
        if not math.isfinite(x + y + z):
            raise ValueError(f"a coordinate of node {number} is not a number.")
        if system not in ("R", "C", "S"):
            raise ValueError(f"*NODE has SYSTEM={system}. Use R, C or S.")
        if system == "S":  # the radius, the angle about z, and the angle above the x-y plane
            x, z = _polar(x, z)
        self.nodes[number] = [x, y, z] if system == "R" else [*_polar(x, y), z]
        return number

    def _element(self, row: list[str], kind: str) -> int:
        if not _LINE_ELEMENTS.fullmatch(kind):
            raise ValueError(f"it holds {kind} elements. Mesh it with two-node lines only.")
        number = _new(row, self.elements, "element")
        if len(row) < 3 or not (row[1].isdecimal() and row[2].isdecimal()):
            raise ValueError(f"element {number} needs the numbers of two nodes.")
        if row[3:]:
            self.unread["the third nodes that turn the sections of beams"] = None
        self.elements[number], self.types[number] = (int(row[1]), int(row[2])), kind
        return number

    def _listed(self, card: Card) -> list[int]:
        if card.word == "NSET" and "ELSET" in card.given:
            return [node for each in self._named("ELSET", card.given["ELSET"]) for node in self.elements.get(each, ())]
        if "GENERATE" not in card.given:
            return [number for row in card.rows for entry in row if entry for number in self._named(card.word, entry)]
        ranges = [[*(int(field) if field.isdecimal() else -1 for field in row), 1][:3] for row in card.rows]
        if any(len(each) < 3 or min(each) < 1 or not 0 <= each[1] - each[0] < 10**7 for each in ranges):
            raise ValueError("a GENERATE line needs a first number, a last number and a step.")
        return [number for first, last, step in ranges for number in range(first, last + 1, step)]

    def _named(self, kind: str, entry: str) -> list[int]:
        if entry.isdecimal():
            return [int(entry)]
        if entry not in self.sets[kind]:
            raise ValueError(f"it names the set '{entry}', which is not defined before that.")
        return sorted(self.sets[kind][entry])

    def _tie(self, row: list[str]) -> list[tuple[int, int]]:
        """TIE and BEAM between nodes at one place make one node of them."""
        sides = [self._named("NSET", entry) for entry in row[1:]] if row[0] in ("TIE", "BEAM") else []
        if len(sides) == 2 and len(sides[0]) == len(sides[1]):
            return list(zip(*sides, strict=True))
        raise _cannot("MPC", f"it joins nodes with an *MPC of type {row[0]}")

    def _release(self, row: list[str]) -> None:
        if len(row) != 3 or row[1] not in ("S1", "S2"):
            raise ValueError("a *RELEASE line needs an element, S1 or S2, and what is released.")
        for element in self._named("ELSET", row[0]):
            if element not in self.elements:
                raise ValueError(f"*RELEASE names element {element}, which does not exist.")
            plane = self.types[element].startswith(("B2", "FRAME2"))
            forces = {"Mz"} if plane and row[2] in ("M1", "ALLM") else _RELEASED.get(row[2])
            if forces is None:  # which of y and z is meant depends on the deck's own section axes
                raise _cannot("RELEASE", f"its *RELEASE frees {row[2]} of element {element} alone")
            self.releases.setdefault(element, (set(), set()))[row[1] == "S2"].update(forces)


def _cannot(word: str, what: str) -> ValueError:
    remedy = f"Say the same in the model file, and add 'ignore: [{word}]' under 'mesh'."
    return ValueError(f"{what}, which the built-in solver cannot take from a mesh. {remedy}")


def _cards(text: str) -> Iterator[Card]:
    text = re.sub(r"(?m)^[ \t]*\*\*.*\n?", "", text.upper().replace("\r\n", "\n").replace("\r", "\n"))
    for card in re.split(r"(?m)^[ \t]*\*", text)[1:]:
        head, *lines = (line.strip() for line in card.strip().splitlines() or [""])
        while head.endswith(",") and lines and "=" in lines[0]:
            head += lines.pop(0)
        word, *parameters = (part.strip() for part in head.split(","))
        pairs = (part.partition("=") for part in parameters if part)
        rows = [[field.strip(' \t"') for field in line.rstrip(", ").split(",")] for line in lines if line]
        yield Card(" ".join(word.split()), {key.strip(): value.strip(' "') for key, _, value in pairs}, rows)


def _new(row: list[str], taken: Collection[int], kind: str) -> int:
    if not row[0].isdecimal():
        raise ValueError(f"'{row[0]}' is not the number of a {kind}.")
    if int(row[0]) in taken:
        raise ValueError(f"two {kind}s have one number. Export a flat input file, without parts.")
    return int(row[0])


def _polar(radius: float, degrees: float) -> tuple[float, float]:
    """Exact at right angles, so that a plane mesh stays plane."""
    angle = math.radians(degrees)
    cosine, sine = (0.0 if abs(each) < 1e-15 else each for each in (math.cos(angle), math.sin(angle)))
    return radius * cosine, radius * sine
