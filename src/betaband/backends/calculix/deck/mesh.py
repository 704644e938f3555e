"""The nodes, elements and sets of a deck. They are parsed once for all the runs that share them."""

import io
import re
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from betaband.backends.calculix.deck.cards import Card, is_whole, named, real, whole
from betaband.columns import Array

Numbers = NDArray[np.int64]
"""Numbers of nodes or elements."""
Family = Literal["solid", "shell", "beam", "bar", "plane", "other"]
Entity = Literal["node", "element"]
CONTINUA: tuple[Family, ...] = ("solid", "shell", "beam", "bar", "plane")
EXPANDED: tuple[Family, ...] = ("shell", "beam", "bar", "plane")
"""CalculiX turns these into solids before it solves."""
EVERYTHING = "ALL"
NUMBERING = "** BETABAND INSTANCE"
"""Starts a comment with an instance's name, and its offset, lowest and highest number of nodes and then of elements."""

# The group is the count of nodes, or for a beam one less.
_FAMILIES: dict[Family, str] = {
    "solid": r"D?C3D(4|6|8|10|15|20)[A-Z]*",
    "shell": r"S([3468])R?",
    "beam": r"B[23]([12])R?",
    "bar": r"T[23]D([23])",
    "plane": r"(?:CPS|CPE|CAX|M3D)([3468])R?",
}
_COMMENT = re.compile(r"^[ \t]*\*.*", re.MULTILINE)
_Texts = tuple[tuple[str, tuple[tuple[str, str], ...], str], ...]


class Block(NamedTuple):
    """Elements of one type, with a row of nodes for each."""

    type: str
    family: Family
    numbers: Numbers
    nodes: Numbers

    def take(self, rows: NDArray[np.bool_]) -> "Block":
        return self._replace(numbers=self.numbers[rows], nodes=self.nodes[rows])


class Span(NamedTuple):
    """The numbers that an instance had for its nodes or elements, and what was added to them."""

    offset: int
    low: int
    high: int


class Mesh:
    def __init__(self, cards: Sequence[Card], numbering: Iterable[str] = ()) -> None:
        self._cards = cards
        self.instances: dict[str, dict[Entity, Span]] = {}
        for name, *numbers in map(str.split, numbering):
            self.instances[name] = {"node": Span(*map(int, numbers[:3])), "element": Span(*map(int, numbers[3:]))}
        self._members: dict[tuple[Entity, str], Numbers] = {}
        self._defined: dict[Entity, list[tuple[str, Numbers]]] = {"node": [], "element": []}
        tables = [(card, node_table(card)) for card in named(cards, "NODE")]
        self._defined["node"] = [
            (card.parameters.get("NSET", ""), rows[:, 0].astype(np.int64)) for card, rows in tables
        ]
        table = np.concatenate([np.empty((0, 4)), *(rows for _, rows in tables)])[::-1]  # the last definition holds
        self.nodes, first = np.unique(table[:, 0].astype(np.int64), return_index=True)
        self.coordinates: Array = table[first, 1:]
        by_type: dict[tuple[str, int], list[Numbers]] = {}
        for card in named(cards, "ELEMENT"):
            rows = element_table(card)
            by_type.setdefault((card.parameters.get("TYPE", ""), rows.shape[1]), []).append(rows)
            self._defined["element"].append((card.parameters.get("ELSET", ""), rows[:, 0]))
        self.blocks = []
        for (kind, _), parts in by_type.items():
            rows = np.concatenate(parts)
            rows = rows[np.argsort(rows[:, 0], kind="stable")]
            self.blocks.append(Block(kind, _family(kind)[0], rows[:, 0], rows[:, 1:]))
        self.elements = union(block.numbers for block in self.blocks)

    @cached_property
    def size(self) -> float:
        return float(np.ptp(self.coordinates, axis=0).max()) if len(self.nodes) else 0.0

    @cached_property
    def connected(self) -> Numbers:
        """The nodes that belong to an element."""
        return self.nodes_of(self.blocks)

    @cached_property
    def sets(self) -> dict[Entity, dict[str, Numbers]]:
        """The members as they are listed, with any repeats."""
        return {"node": self._read_sets("node", "NSET"), "element": self._read_sets("element", "ELSET")}

    def existing(self, entity: Entity) -> Numbers:
        return self.nodes if entity == "node" else self.elements

    def members(self, entity: Entity, name: str) -> Numbers:
        """Those of a set, or the one of that number, sorted and each once. Empty for an unknown name."""
        existing = self.existing(entity)
        if is_whole(name := self._flat_name(entity, name) if self.instances else name):
            return existing[np.searchsorted(existing, int(name)) : np.searchsorted(existing, int(name), "right")]
        if (entity, name) not in self._members:
            listed = self.sets[entity].get(name, existing if name == EVERYTHING else existing[:0])
            self._members[entity, name] = union([listed[np.isin(listed, existing)]])
        return self._members[entity, name]

    def of(self, *families: Family, among: Numbers | None = None, at: Numbers | None = None) -> list[Block]:
        """The elements of these families, or of any, that are `among` these elements and `at` one of these nodes."""
        blocks = [block for block in self.blocks if not families or block.family in families]
        if among is not None:
            blocks = [block.take(np.isin(block.numbers, among)) for block in blocks]
        if at is not None:
            blocks = [block.take(np.asarray(np.isin(block.nodes, at).any(axis=1))) for block in blocks]
        return [block for block in blocks if len(block.numbers)]

    def nodes_of(self, blocks: Iterable[Block]) -> Numbers:
        used = union(block.nodes for block in blocks)
        rows = np.searchsorted(self.nodes, used).clip(max=len(self.nodes) - 1)
        return used[self.nodes[rows] == used] if len(self.nodes) else self.nodes

    def positions(self, nodes: Numbers) -> Array:
        return self.coordinates[np.searchsorted(self.nodes, nodes).clip(max=len(self.nodes) - 1)]

    def _flat_name(self, entity: Entity, name: str) -> str:
        """BOLT-1.7 is a number of that instance. A set needs no such prefix if only one instance has it."""
        owner, _, number = name.rpartition(".")
        if owner in self.instances and is_whole(number):
            span = self.instances[owner][entity]
            return str(int(number) + span.offset) if span.low <= int(number) <= span.high else name
        if is_whole(name) or name in self.sets[entity]:
            return name
        owned = [own for owner in self.instances if (own := f"{owner}.{name}") in self.sets[entity]]
        return owned[0] if len(owned) == 1 else name

    def _read_sets(self, entity: Entity, keyword: str) -> dict[str, Numbers]:
        parts: dict[str, list[Numbers]] = {}
        existing = self.existing(entity)
        for name, numbers in self._defined[entity]:
            parts.setdefault(name, []).append(numbers)
        for card in named(self._cards, keyword):
            own = parts.setdefault(card.parameters.get(keyword, ""), [])
            if "GENERATE" in card.parameters:
                for row in card.rows():
                    first, last = whole(row, 0), whole(row, 1)
                    span = existing[np.searchsorted(existing, first) : np.searchsorted(existing, last, "right")]
                    own.append(span[(span - first) % (whole(row, 2) or 1) == 0])
                continue
            fields = [field for row in card.rows() for field in row]
            own += [part for field in dict.fromkeys(fields) if not is_whole(field) for part in parts.get(field, ())]
            own.append(np.array([int(field) for field in fields if is_whole(field)], dtype=np.int64))
        return {name: np.concatenate([existing[:0], *each]) for name, each in parts.items() if name}


def read_mesh(cards: Sequence[Card], preamble: str = "") -> Mesh:
    own = named(cards, "NODE", "ELEMENT", "NSET", "ELSET")
    numbering = tuple(re.findall(rf"{re.escape(NUMBERING)} (\S+(?: \d{{1,10}}){{6}})$", preamble, re.MULTILINE))
    return _read_mesh(tuple((card.name, tuple(card.parameters.items()), card.body) for card in own), numbering)


@lru_cache(maxsize=2)  # a perfect mesh, and the imperfect one of a run
def _read_mesh(texts: _Texts, numbering: tuple[str, ...]) -> Mesh:
    return Mesh([Card(name, dict(parameters), "", body, 0) for name, parameters, body in texts], numbering)


def union(parts: Iterable[Numbers]) -> Numbers:
    """Sorted, and each once."""
    numbers = np.sort(np.concatenate([np.empty(0, dtype=np.int64), *(part.ravel() for part in parts)]))
    return numbers[np.diff(numbers, prepend=-1) != 0]


def _family(kind: str) -> tuple[Family, int]:
    """Also the count of nodes; 0 where that is whatever a line holds."""
    for family, pattern in _FAMILIES.items():
        if match := re.fullmatch(pattern, kind):
            return family, int(match[1]) + (family == "beam")
    return "other", 0


def node_table(card: Card) -> Array:
    """Rows of number, x, y and z."""
    try:
        if re.search(r"^\s*\d", card.body, re.MULTILINE):
            table = np.loadtxt(io.StringIO(card.body), delimiter=",", comments="*", ndmin=2)[:, :4]
            if np.isfinite(table).all() and np.abs(table[:, 0]).max() < 2**31:
                return np.pad(table, [(0, 0), (0, 4 - table.shape[1])])
    except ValueError:
        pass  # lines of several lengths, or Fortran's spelling of numbers
    rows = [[int(row[0]), real(row, 1), real(row, 2), real(row, 3)] for row in card.rows() if is_whole(row[0])]
    return np.array(rows, dtype=float).reshape(-1, 4)


def element_table(card: Card) -> Numbers:
    """Rows of number and nodes. An element may take several lines, and CalculiX ignores nodes beyond its last."""
    count = _family(card.parameters.get("TYPE", ""))[1] or max(len(card.first_row) - 1, 1)
    if (table := _regular_table(card.body, count + 1)) is not None:
        return table
    rows: list[list[int]] = []
    fields: list[int] = []
    for row in card.rows():
        fields += [int(field) for field in row if is_whole(field)]
        if len(fields) > count:
            rows.append(fields[: count + 1])
            fields = []
    return np.array(rows, dtype=np.int64).reshape(-1, count + 1)


def _regular_table(body: str, width: int) -> Numbers | None:
    """The quick way, for elements that are all laid out as the first is."""
    text = (_COMMENT.sub("", body) if "*" in body else body).replace(",", " ").strip()
    widths = np.cumsum([len(line.split()) for line in text[:1000].split("\n")]).tolist()
    if width not in widths or not text.isascii() or text.encode().translate(None, b"0123456789 \t\n"):
        return None
    fields = np.fromstring(text, dtype=np.int64, sep=" ")
    regular = len(fields) * (widths.index(width) + 1) == (text.count("\n") + 1) * width and not len(fields) % width
    return fields.reshape(-1, width) if regular else None
