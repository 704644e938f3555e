"""Which responses of runs cached by 4ef9293 still hold. It read the end of the last step, as CalculiX wrote it."""

from collections.abc import Mapping

import numpy as np

from betaband.backends.calculix.deck.cards import real
from betaband.backends.calculix.deck.deck import CONSTRAINTS, Deck
from betaband.backends.calculix.deck.mesh import Block
from betaband.backends.calculix.mechanics import stresses
from betaband.backends.calculix.mechanics.internal_forces import clamped
from betaband.backends.calculix.responses.checks import step_of
from betaband.backends.calculix.responses.options import DISPLACEMENTS, REACTIONS, DeckResponse
from betaband.backends.calculix.responses.quantities import ForceReader, MaterialReader, ReactionReader, reader_for

_QUANTITIES = (*DISPLACEMENTS, *REACTIONS, *stresses.COMPONENTS, "mises", "stress", "N")


def former_reads(responses: Mapping[str, DeckResponse]) -> list[list[object]] | None:
    """What that version put into the model's identity. None if it could not have been asked for these."""
    reads: list[list[object]] = []
    for each in responses.values():
        if each.quantity not in _QUANTITIES or each.step or each.time or each.reduce == "none" or each.at == "nodes":
            return None
        at_nodes = each.quantity in stresses.MEASURES and each.node is not None
        reads.append(
            [each.quantity, each.node is None, each.target, each.reduce, "frd" if at_nodes else each.source or "dat"]
        )
    return reads


def is_corrected(response: DeckResponse, deck: Deck) -> bool:
    """Whether its value may differ from the one that version gave. Raises Misfit."""
    reader = reader_for(response, deck, step_of(response, deck))
    listed = deck.mesh.sets[response.entity].get(response.target, reader.members)
    adds_up = (response.reduce or ("sum" if response.quantity in REACTIONS else None)) in ("sum", "mean")
    if len(listed if adds_up else np.unique(listed)) != len(reader.members):
        return True
    if isinstance(reader, MaterialReader):
        return any(block.family in ("shell", "beam", "bar") for block in reader.extrapolated)
    if isinstance(reader, ReactionReader):
        reactions = reader.reactions
        return (
            (deck.axisymmetric and response.source != "frd")
            or reactions.loaded
            or (reactions.partly_held and (reactions.loads.touch(reader.members) or bool(deck.named(*CONSTRAINTS))))
            or any(_is_askew(deck, block) for block in clamped(deck, reader.members)[1])
        )
    return isinstance(reader, ForceReader) and bool(reader.beams)


def _is_askew(deck: Deck, block: Block) -> bool:
    """Whether a shell leaves the planes of the global axes, or a beam or its section leaves the axes."""
    spanned = np.count_nonzero(np.ptp(deck.mesh.positions(block.nodes), axis=1), axis=1).max()
    if block.family == "shell":
        return bool(spanned > 2 or deck.named("NORMAL"))
    directions = [row for section, _ in deck.by_section(block) for row in list(section.rows())[1:2]]
    turned = any(sum(real(row, axis) != 0 for axis in range(3)) > 1 for row in directions)
    return bool(spanned > 1 or turned or deck.named("NORMAL"))
