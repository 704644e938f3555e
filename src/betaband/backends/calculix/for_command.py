"""Decks that are run through the `command` backend, whose numbers need the same care."""

import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from betaband.backends.calculix.deck.spelling import FIELD, refuse_cut_numbers, spell, with_real_stiffnesses
from betaband.backends.external.failures import RunFailed
from betaband.backends.external.templates import Template
from betaband.study.types import Study
from betaband.uncertainty.inputs import Inputs

_PROGRAM = re.compile(r"\b(ccx|calculix)", re.IGNORECASE)
_KEYWORD = re.compile(rb"^[ \t]*\*(NODE|ELEMENT|MATERIAL|ELASTIC|STEP|[CD]LOAD|BOUNDARY)[ \t]*[,\r\n]", re.I | re.M)
# Factors that give a value all its digits, as a sampled one has them.
_UNROUND = (0.7182818284590451, 0.9189385332046727, 1.1447298858494002, 1.3247179572447458)


class DeckTemplate(Template):
    """A number keeps all its digits where they fit. If `strict`, one that would be cut raises RunFailed."""

    def __init__(self, source: bytes, shown: str, variables: Collection[str], *, strict: bool) -> None:
        super().__init__(source, shown, variables, _spell)
        self._arguments, self._strict = (source, shown, variables), strict

    def render(self, point: Mapping[str, float], threads: int = 1) -> bytes:
        content = super().render(point, threads)
        if self._strict:
            refuse_cut_numbers(content, self._shown)
        return with_real_stiffnesses(f"\n{content.decode('latin-1')}")[1:].encode("latin-1")

    def was_cut(self, study: Study, settings: Mapping[str, float]) -> bool:
        """Whether 4ef9293, which wrote every digit, gave CalculiX numbers that it cut, near the nominal point."""
        former, inputs = Template(*self._arguments), Inputs(study)
        nominal = inputs.nominal() | dict(settings)
        varying = [name for name in study.variables if name not in inputs.constants]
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


def template_for(command: Sequence[str] | str, path: Path, content: bytes, variables: Collection[str]) -> Template:
    """Two of three signs mark a deck or a part of one, so a script may start the solver. It may be another solver."""
    named = bool(_PROGRAM.search(str(command)))
    if named + (path.suffix.lower() in (".inp", ".inc")) + bool(_KEYWORD.search(content)) >= 2:
        return DeckTemplate(content, str(path), variables, strict=named)
    return Template(content, str(path), variables)


def _spell(value: float) -> str:
    text = repr(value)
    return text if "." in text and len(text) <= FIELD and not value.is_integer() else spell(value)
