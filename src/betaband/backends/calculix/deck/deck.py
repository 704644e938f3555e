"""A filled-in deck, understood as far as is needed to ask for results and to doubt them."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from betaband.backends.calculix.deck.cards import Card, named, real, split_cards, whole
from betaband.backends.calculix.deck.mesh import Block, Mesh, Numbers, read_mesh, union
from betaband.backends.calculix.deck.steps import Step, read_steps

CONSTRAINTS = ("RIGIDBODY", "EQUATION", "MPC", "COUPLING", "DISTRIBUTINGCOUPLING", "PRE-TENSIONSECTION", "TIE")
SECTIONS = ("SOLIDSECTION", "SHELLSECTION", "BEAMSECTION", "BEAMGENERALSECTION", "MEMBRANESECTION", "USERSECTION")
_INELASTIC = ("PLASTIC", "CREEP", "USERMATERIAL", "MOHRCOULOMB")


class Deck:
    """`text` starts with a line break. Raises RunFailed unless its steps are complete."""

    def __init__(self, text: str) -> None:
        self.preamble, self.cards = split_cards(text)
        self.steps = read_steps(self.cards)
        self.model_cards = self.cards[: self.steps[0].cards[0].position]

    def named(self, *names: str) -> list[Card]:
        return named(self.cards, *names)

    def text(self, changes: Mapping[int, str]) -> str:
        """With the cards at these positions replaced."""
        cards = (changes.get(card.position, card.head + card.body) for card in self.cards)
        return "".join([self.preamble, *cards, "\n"]).lstrip()

    @cached_property
    def mesh(self) -> Mesh:
        return read_mesh(self.cards, self.preamble)

    @cached_property
    def has_temperatures(self) -> bool:
        return any(card.parameters.get("TYPE") == "TEMPERATURE" for card in self.named("INITIALCONDITIONS")) or any(
            step.kind == "thermal" or "TEMPERATURE" in step.procedure.name for step in self.steps
        )

    @cached_property
    def may_yield(self) -> bool:
        return bool(self.named(*_INELASTIC))

    @cached_property
    def has_contact(self) -> bool:
        return bool(self.named("CONTACTPAIR"))

    @cached_property
    def axisymmetric(self) -> bool:
        return any(block.type.startswith("CAX") for block in self.mesh.blocks)

    @cached_property
    def loaded(self) -> Numbers:
        """The nodes that carry point loads."""
        names = dict.fromkeys(row[0] for card in self.named("CLOAD") for row in card.rows())
        return union(self.mesh.members("node", name) for name in names)

    def loose(self, nodes: Numbers) -> Numbers:
        """Those that nothing holds. CalculiX drops their loads and prints zero for their displacements."""
        if not len(nodes := nodes[~np.isin(nodes, self.mesh.connected)]):
            return nodes
        names = {row[0] for card in self.named("BOUNDARY") for row in card.rows() if real(row, 3)}
        for card in self.named(*CONSTRAINTS):
            rows = (row[::3] * (len(row) > 1) if card.name == "EQUATION" else row for row in card.rows())
            names.update(card.parameters.values(), *rows)
        return np.setdiff1d(nodes, union(self.mesh.members("node", name) for name in names))

    @cached_property
    def fictitious(self) -> Numbers:
        """The nodes whose degrees of freedom are rotations, or the stretch of a bolt."""
        names = [card.parameters.get("ROTNODE", "") for card in self.named("RIGIDBODY")]
        names += [card.parameters.get("NODE", "") for card in self.named("PRE-TENSIONSECTION")]
        for card in self.named("MPC"):
            if card.first_row[:1] in (["MEANROT"], ["DIST"]):
                names.append([field for row in card.rows() for field in row][-1])
        return union(self.mesh.members("node", name) for name in names)

    @cached_property
    def distributing(self) -> Numbers:
        """The reference nodes of couplings that spread a load."""
        couplings = [self.cards[card.position - 1] for card in self.named("DISTRIBUTING")]
        return union(self.mesh.members("node", card.parameters.get("REFNODE", "")) for card in couplings)

    def removed(self, step: Step) -> Numbers:
        """The elements that *MODEL CHANGE has taken away by this step, and beams that only stand for a bolt's cut."""
        cuts = (card.parameters.get("ELEMENT", "") for card in self.named("PRE-TENSIONSECTION"))
        gone = union(self.mesh.members("element", name) for name in cuts)
        for card in named(self.cards[: step.cards[-1].position], "MODELCHANGE"):
            if card.parameters.get("TYPE") == "ELEMENT":
                own = union(self.mesh.members("element", name) for row in card.rows() for name in row)
                gone = union([gone, own]) if "REMOVE" in card.parameters else np.setdiff1d(gone, own)
        return gone

    def held(self, step: Step, direction: int) -> Numbers:
        """The nodes that *BOUNDARY holds along a global axis, from 0. One with axes of its own is held along all."""
        rows: list[list[str]] = []
        for cards in (self.model_cards, *(each.cards for each in self.steps[: step.number])):
            boundaries = named(cards, "BOUNDARY")
            if boundaries and boundaries[0].parameters.get("OP") == "NEW":
                rows = []
            rows += [row for card in boundaries for row in card.rows() if 1 <= whole(row, 1) <= 3]
        along = {row[0] for row in rows if whole(row, 1) <= direction + 1 <= (whole(row, 2) or whole(row, 1))}
        nodes = [self.mesh.members("node", name) for name in along]
        if transforms := self.named("TRANSFORM"):
            turned = union(self.mesh.members("node", card.parameters.get("NSET", "")) for card in transforms)
            nodes.append(np.intersect1d(turned, union(self.mesh.members("node", row[0]) for row in rows)))
        return union(nodes)

    @cached_property
    def materials(self) -> dict[str, dict[str, Card]]:
        """For each material, the first card of each name between it and the next."""
        found: dict[str, dict[str, Card]] = {}
        own: dict[str, Card] = {}
        for card in self.model_cards:
            if card.name == "MATERIAL":
                own = found[card.parameters.get("NAME", "")] = {}
            own.setdefault(card.name, card)
        return found

    def by_section(self, block: Block) -> Iterator[tuple[Card, Block]]:
        """The elements of a block, by the section that each was given last."""
        sections, owners = self.named(*SECTIONS), np.full(len(block.numbers), -1)
        for index, card in enumerate(sections if len(owners) else ()):  # with a field, each element has its own
            name, sets = card.parameters.get("ELSET", ""), self.mesh.sets["element"]
            listed = sets[name] if name in sets else self.mesh.members("element", name)
            rows = np.searchsorted(block.numbers, listed).clip(max=len(owners) - 1)
            owners[rows[block.numbers[rows] == listed]] = index
        order = np.argsort(-owners, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(owners[order])) + 1):
            if len(rows) and owners[rows[0]] >= 0:
                yield sections[owners[rows[0]]], block._replace(numbers=block.numbers[rows], nodes=block.nodes[rows])

    @cached_property
    def layered(self) -> tuple[Numbers, Numbers]:
        """The composite shells, and the number of layers of each."""
        parts = [pair for block in self.mesh.of("shell") for pair in self.by_section(block)]
        parts = [(section, part) for section, part in parts if "COMPOSITE" in section.parameters]
        elements = union(part.numbers for _, part in parts)
        counts = np.zeros(len(elements), dtype=np.int64)
        for section, part in parts:
            counts[np.searchsorted(elements, part.numbers)] = len(layer_materials(section))
        return elements, counts


def layer_materials(section: Card) -> list[str]:
    """One material, or one for each layer of a composite shell."""
    if "COMPOSITE" in section.parameters:
        return [[*row, "", ""][2] for row in section.rows()]
    return [section.parameters.get("MATERIAL", "")]
