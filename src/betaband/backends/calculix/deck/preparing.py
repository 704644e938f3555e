"""From a filled-in template to the deck that is meant."""

import re

from betaband.backends.calculix.deck.deck import Deck
from betaband.backends.calculix.deck.dialects import translated
from betaband.backends.calculix.deck.spelling import with_real_stiffnesses
from betaband.backends.calculix.deck.supports import with_lasting_clamps

_RENEWED = re.compile(r"\*[ \t]*BOUNDARY[^\n]*NEW", re.IGNORECASE)


def as_written(text: str) -> Deck:
    """In CalculiX's own dialect. `text` starts with a line break. Raises RunFailed."""
    return Deck(with_real_stiffnesses(translated(text)))


def prepared(text: str) -> Deck:
    """The same, and repaired where CalculiX is known to misread it."""
    return with_lasting_clamps(as_written(text))


def is_repaired(text: str) -> bool:
    """Whether the repair changes what CalculiX computes, so that runs of the deck as written must not serve."""
    return bool(_RENEWED.search(text)) and with_lasting_clamps(deck := as_written(text)) is not deck
