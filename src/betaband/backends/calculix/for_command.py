"""Decks that are run through the `command` backend, whose numbers need the same care."""

import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from betaband.backends.calculix.spelling import FIELD, refuse_cut_numbers, spell, with_real_stiffnesses
from betaband.backends.external.failures import RunFailed
from betaband.backends.external.templates import Template

_PROGRAM = re.compile(r"\b(ccx|calculix)", re.IGNORECASE)
_KEYWORD = re.compile(rb"^[ \t]*\*(NODE|ELEMENT|MATERIAL|ELASTIC|STEP|[CD]LOAD|BOUNDARY)[ \t]*[,\r\n]", re.I | re.M)
# Factors that give a value all its digits, as a sampled one has them.
_UNROUND = (0.7182818284590451, 0.9189385332046727, 1.1447298858494002, 1.3247179572447458)


class DeckTemplate(Template):
    """A number keeps all its digits where they fit. `render` raises RunFailed for one that would still be cut."""

    def __init__(self, source: bytes, shown: str, variables: Collection[str]) -> None:
        super().__init__(source, shown, variables, _spell)
        self._arguments = source, shown, variables

    def render(self, point: Mapping[str, float], threads: int = 1) -> bytes:
        content = super().render(point, threads)
        refuse_cut_numbers(content, self._shown)
        return with_real_stiffnesses(f"\n{content.decode('latin-1')}")[1:].encode("latin-1")

    def was_cut(self, nominal: dict[str, float], varying: Collection[str]) -> bool:
        """Whether version 0.1, which wrote every digit, gave CalculiX numbers that it cut, near this point."""
        former = Template(*self._arguments)
        for factor in _UNROUND:
            try:
                content = former.render(nominal | {name: nominal[name] * factor for name in varying})
            except RunFailed:
                continue
            try:
                refuse_cut_numbers(content, self._shown)
            except RunFailed:
                return True
        return False


def is_deck(command: Sequence[str], path: Path, content: bytes) -> bool:
    """Whether a template is a deck or a part of one. Two of three signs suffice, so a script may start the solver."""
    signs = [path.suffix.lower() in (".inp", ".inc"), _PROGRAM.search(" ".join(command)), _KEYWORD.search(content)]
    return sum(map(bool, signs)) >= 2


def _spell(value: float) -> str:
    text = repr(value)
    return text if "." in text and len(text) <= FIELD and not value.is_integer() else spell(value)
