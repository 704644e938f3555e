"""Finding the lowest buckling factor, which CalculiX does only if it is neither small nor large.

Its Lanczos iteration is shifted to a factor of 1. It passes over factors below about 0.5, and round-off spoils large
ones. On a stocky column the error is 0.05% at a factor of 3e5 and 56% at 3e9. On a plate 1,000 times as wide as it is
thick, it is 0.2% at 300 and 8% at 3,000. So the loads of a *BUCKLE step are scaled, and the factors scaled back.
"""

import re

from betaband.backends.calculix.deck.cards import named, real, whole
from betaband.backends.calculix.deck.deck import Deck
from betaband.backends.calculix.deck.steps import Step

FIRST_SCALE = 0.05  # one solution then does for factors from 0.5 to 25
# A mode that was passed over leaves the next as the first. On a cantilever that is nine times as high, so below 5.
_SOUND_FACTORS = (10.0, 500.0)
_AIMED_FACTOR = 50.0
# The accuracy applies to f / (f - 1), so the default of 0.01 says nothing of a factor f above 100.
_ACCURACY = "1e-8"
_VALUE_COLUMNS = {"CLOAD": 2, "DLOAD": 2, "DSLOAD": 2, "BOUNDARY": 3}


def better_scale(scale: float, lowest: float) -> float | None:
    """The scale to try next, given the lowest factor found on the scaled loads. None if that factor is sound."""
    return None if _SOUND_FACTORS[0] <= lowest <= _SOUND_FACTORS[1] else scale * lowest / _AIMED_FACTOR


def why_unscalable(deck: Deck, step: Step) -> str | None:
    """What keeps the loads of a *BUCKLE step from being scaled, if anything does."""
    earlier = deck.cards[: step.cards[0].position]
    if any(_moves(row) for card in named(earlier, "BOUNDARY") for row in card.rows()):
        return "a displacement is prescribed before it"
    for card in named(step.cards, *_VALUE_COLUMNS):
        by_routine = any(re.fullmatch(r"NEWTON|.*N[UP].*", [*row, ""][1]) for row in card.rows())
        if by_routine or {"USER", "SUBMODEL", "FILE"} & set(card.parameters):
            return f"the values of its *{card.name} are not in the deck"
    return None


def scaled_cards(deck: Deck, step: Step, scale: float) -> dict[int, str]:
    """The cards of the step that change, by position."""
    settings = [*step.procedure.first_row, "", ""]
    changes = {step.procedure.position: step.procedure.with_rows([[settings[0], _ACCURACY, *settings[2:-2]]])}
    for card in named(step.cards, *_VALUE_COLUMNS):
        rows, column = list(card.rows()), _VALUE_COLUMNS[card.name]
        for row in rows:
            if real(row, column) and (card.name != "BOUNDARY" or _moves(row)):
                row[column] = f"{scale * real(row, column):.12e}"
        changes[card.position] = card.with_rows(rows)
    return changes


def _moves(boundary: list[str]) -> bool:
    return 1 <= whole(boundary, 1) <= 6 and real(boundary, 3) != 0
