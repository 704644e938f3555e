"""The cards of a deck: a keyword line, and the data lines below it."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from betaband.tables.numerals import solver_number

_KEYWORD = re.compile(r"\n[ \t]*\*(?![ \t]*\*)([^\n]*)")
_LONGEST_WHOLE = 10  # characters that CalculiX reads of a whole number


class Card(NamedTuple):
    """The name and parameters are in upper case and without blanks, as CalculiX reads them."""

    name: str
    parameters: dict[str, str]
    head: str
    """The keyword line as it was written, with the line break before it."""
    body: str
    position: int
    """Its place among the cards of the deck."""

    def rows(self) -> Iterator[list[str]]:
        """The fields of the data lines."""
        for line in self.body.split("\n"):
            if (line := "".join(line.split())) and not line.startswith("*"):
                yield line.upper().rstrip(",").split(",")

    @property
    def first_row(self) -> list[str]:
        return next(self.rows(), [])

    def with_rows(self, rows: Iterable[list[str]]) -> str:
        return self.head + "".join(f"\n{','.join(row)}" for row in rows)


def split_cards(text: str) -> tuple[str, list[Card]]:
    """The text before the first card, and the cards. `text` starts with a line break."""
    found = list(_KEYWORD.finditer(text))
    starts = [*(match.start() for match in found), len(text)]
    cards = []
    for position, match in enumerate(found):
        name, *settings = "".join(match[1].split()).upper().split(",")
        parameters = dict(setting.partition("=")[::2] for setting in settings if setting)
        cards.append(Card(name, parameters, match[0], text[match.end() : starts[position + 1]], position))
    return text[: starts[0]], cards


def written(card: Card, parameters: Mapping[str, str], rows: Iterable[list[str]] | None = None) -> str:
    """The card with these parameters, and with these data lines or else its own."""
    settings = "".join(f", {key}={value}" if value else f", {key}" for key, value in parameters.items())
    head = card.head.partition(",")[0].rstrip() + settings
    return head + card.body if rows is None else card._replace(head=head).with_rows(rows)


def named(cards: Iterable[Card], *names: str) -> list[Card]:
    return [card for card in cards if card.name in names]


def label(name: str) -> str:
    """A node, element or set as CalculiX compares them."""
    name = "".join(name.split()).upper()
    return name.lstrip("0") or "0" if name.isdigit() else name


def is_whole(field: str) -> bool:
    return field.isascii() and field.isdigit() and len(field) <= _LONGEST_WHOLE


def whole(row: list[str], column: int, default: int = 0) -> int:
    return int(row[column]) if column < len(row) and is_whole(row[column]) else default


def real(row: list[str], column: int) -> float:
    """Zero for an empty field, as in CalculiX, and for a wrong one, which CalculiX reports better than we could."""
    try:
        value = solver_number(row[column])
    except (ValueError, IndexError):
        return 0.0
    return value if math.isfinite(value) else 0.0
