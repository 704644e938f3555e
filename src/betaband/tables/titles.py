"""The titles of columns, and the names that they stand for."""

import re
import unicodedata
from collections.abc import Collection, Sequence

from betaband.tables.cells import Cell

_SYMBOL = r"(?:[kMG]?Pa|[kM]?N\W?m{0,2}|[cmµ]?m|kg|ksi|psi|kips?|lbf?|in|ft|[st]|Hz|°C|deg|rad|%|МПа|кН|мм)\^?[234²³⁴]?"
UNIT = re.compile(rf"{_SYMBOL}(?:/{_SYMBOL})?|mpa|MPA|Mpa|KN")
"""The usual units of structural tests. In brackets, anything is taken for a unit."""
_UNIT_AT_END = re.compile(rf",?\s*[\[(].*[\])]$|(?:\s*,\s*|\s+/\s*|\s+in\s+|\s+)(?:{UNIT.pattern})$", re.DOTALL)


def title_of(cell: Cell) -> str:
    text = f"{cell:.15g}" if isinstance(cell, float) else cell[:200]
    return unicodedata.normalize("NFC", text).replace("\ufeff", "").replace("\u200b", "").strip("#' \t")


def bare(title: str) -> str:
    """Without its unit."""
    return _UNIT_AT_END.sub("", title)


def is_called(title: str, name: str) -> bool:
    return name.casefold() in (title.casefold(), bare(title).casefold())


def prefixed(header: Sequence[str], prefix: str, taken: Collection[str] = ()) -> dict[int, str]:
    """The columns of an array and their places: after the prefix comes a number, or a separator and a name."""
    pattern = re.compile(rf"{re.escape(prefix)}(?:[\[(](\d+)[\])].*|[ _.:@]?(\d.*)|[_.:@](\S.*))", re.IGNORECASE)
    matches = {index: pattern.fullmatch(title) for index, title in enumerate(header)}
    return {
        index: bare(match[match.lastindex or 0])
        for index, match in matches.items()
        if match and not any(is_called(match.string, name) for name in taken)
    }


def columns_of(header: Sequence[str], name: str) -> list[int]:
    """The columns that may hold `name`, as a single value or as an array."""
    own = [index for index, title in enumerate(header) if is_called(title, name)]
    return own or (list(array) if len(array := prefixed(header, name)) > 1 else [])


def count_titles(header: Sequence[str]) -> int:
    return sum(title[:1].isalpha() for title in header)
