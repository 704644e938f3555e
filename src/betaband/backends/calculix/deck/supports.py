"""The degrees of freedom that *BOUNDARY holds in each step, and CalculiX's fault in renewing them.

Under OP=NEW, a rotation of a shell or beam that was held in an earlier step cannot be held again: CalculiX 2.20 to
2.23 leave it free without a word, or fail (https://github.com/Dhondtguido/CalculiX/issues/13). Some pre-processors
write OP=NEW in every step. Where it releases nothing it means nothing, and is taken out.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from betaband.backends.calculix.deck.cards import Card, named, real, whole, written
from betaband.backends.calculix.deck.deck import Deck
from betaband.backends.calculix.deck.mesh import Mesh, Numbers, union
from betaband.backends.calculix.deck.steps import Step

_DOFS = 32  # a degree of freedom of a node is the one number node * _DOFS + dof


class Renewal(NamedTuple):
    """A step whose OP=NEW would lose rotations that it means to hold."""

    step: Step
    node: int
    releases: bool


def held_dofs(mesh: Mesh, cards: Sequence[Card], *, moved: bool = False) -> tuple[Numbers, Numbers]:
    """The nodes and degrees of freedom that these cards hold; with `moved`, only at values other than zero."""
    nodes, dofs = np.divmod(_held(mesh, cards, moved), _DOFS)
    return nodes, dofs


def renewals(deck: Deck) -> Iterator[Renewal]:
    if not any(_is_new(step) for step in deck.steps[1:]):
        return
    mesh = deck.mesh
    turning = mesh.nodes_of(mesh.of("shell", "beam"))
    held = ever = _held(mesh, deck.model_cards)
    for step in deck.steps:
        own = _held(mesh, step.cards)
        if step.number > 1 and _is_new(step):
            nodes, dofs = np.divmod(np.intersect1d(own, ever), _DOFS)
            if len(lost := nodes[(dofs >= 4) & (dofs <= 6) & np.isin(nodes, turning)]):
                yield Renewal(step, int(lost[0]), bool(len(np.setdiff1d(held, own))))
        held = own if _is_new(step) else union([held, own])
        ever = held if step.number == 1 else union([ever, held])


def with_lasting_clamps(deck: Deck) -> Deck:
    changes = {
        card.position: written(card, {key: value for key, value in card.parameters.items() if key != "OP"})
        for renewal in renewals(deck)
        for card in named(renewal.step.cards, "BOUNDARY")
        if not renewal.releases
    }
    return Deck(f"\n{deck.text(changes)}") if changes else deck


def _is_new(step: Step) -> bool:
    return any(card.parameters.get("OP") == "NEW" for card in named(step.cards, "BOUNDARY")[:1])


def _held(mesh: Mesh, cards: Sequence[Card], moved: bool = False) -> Numbers:
    rows = [row for card in named(cards, "BOUNDARY") for row in card.rows() if real(row, 3) or not moved]
    spans = [np.arange(min(whole(row, 1), _DOFS), min(whole(row, 2) or whole(row, 1), _DOFS - 1) + 1) for row in rows]
    return union(mesh.members("node", row[0])[:, None] * _DOFS + dofs for row, dofs in zip(rows, spans, strict=True))
