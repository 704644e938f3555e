"""The solids into which CalculiX expands shells, beams, bars and plane elements, and how their nodes correspond."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from betaband.backends.calculix.deck.cards import Card
from betaband.backends.calculix.deck.deck import Deck, layer_materials
from betaband.backends.calculix.deck.mesh import Block, Numbers
from betaband.backends.calculix.results.frd import NODE_COUNTS, Frd
from betaband.backends.calculix.results.tables import rows_of
from betaband.backends.external.failures import RunFailed

# For each node of an element with this many, the nodes of its solid that it is expanded into. Those of a flat element
# start with the bottom and the top. Those of a line start with the corners of its section, at (-1, -1), (1, -1),
# (-1, 1) and (1, 1) of the solid's second and third coordinates.
_FLAT = {
    3: [[node, node + 3] for node in range(3)],
    4: [[node, node + 4] for node in range(4)],
    6: [[node, node + 3, node + 12] for node in range(3)] + [[node, node + 3] for node in range(6, 9)],
    8: [[node, node + 4, node + 16] for node in range(4)] + [[node, node + 4] for node in range(8, 12)],
}
_LINE = {
    2: [[0, 3, 4, 7], [1, 2, 5, 6]],
    3: [[0, 3, 4, 7, 11, 15, 16, 19], [8, 10, 12, 14], [1, 2, 5, 6, 9, 13, 17, 18]],
}


class Solids(NamedTuple):
    """What elements of one type and section became, or one layer of them."""

    block: Block
    section: Card
    layer: int
    nodes: Numbers
    """A row for each element, with the numbers that its solid's nodes have in the .frd file."""

    @property
    def reduced(self) -> bool:
        return self.block.type.endswith("R")

    @property
    def layers(self) -> int:
        return len(layer_materials(self.section))


def offspring(block: Block) -> list[list[int]]:
    """For each node of an element, the columns of its solid's nodes."""
    count = block.nodes.shape[1]
    if block.family == "solid":
        return [[node] for node in range(count)]
    return (_LINE if block.family in ("beam", "bar") else _FLAT)[count]


def expand(deck: Deck, frd: Frd, blocks: list[Block]) -> Iterator[Solids]:
    for block in blocks:
        count = sum(map(len, offspring(block)))
        for section, part in deck.by_section(block):
            if block.family == "solid":
                yield Solids(part, section, 0, part.nodes)
                continue
            cells = [each for code, each in frd.cells.items() if NODE_COUNTS[code] == count and code <= 5]
            if not cells:
                raise RunFailed(f"the .frd file lacks the solids into which {block.type} elements are expanded")
            first = _first_layers(deck, part.numbers) if "COMPOSITE" in section.parameters else part.numbers
            for layer in range(len(layer_materials(section))):
                yield Solids(part, section, layer, cells[0].nodes[rows_of(cells[0].numbers, first + layer, "element")])


def _first_layers(deck: Deck, elements: Numbers) -> Numbers:
    """Each layer of a composite shell is an element of its own, numbered on from the highest of the deck."""
    layered, counts = deck.layered
    return (deck.mesh.elements[-1] + 1 + np.cumsum(counts) - counts)[np.searchsorted(layered, elements)]
