"""A deck template and the files that it includes, filled in and joined into one text."""

import math
import re
from collections.abc import Mapping
from pathlib import Path

from betaband.backends.base import Context
from betaband.backends.external.failures import RunFailed
from betaband.backends.external.numerals import solver_number
from betaband.backends.external.templates import Template
from betaband.errors import InputError
from betaband.study.files import absolute
from betaband.study.text import decode, plain_signs

FIELD = 20  # CalculiX reads this many characters of a number, and drops the rest in silence
_INCLUDE = re.compile(r"\n[ \t]*\*INCLUDE[ \t]*,[ \t]*INPUT[ \t]*=([^\n]*)", re.IGNORECASE)
_SHAPES = bytes.maketrans(b"123456789+-.EeDd", b"0" * 16)
_LONG = re.compile(rb"0{%d,}" % (FIELD + 1))
_MOST_INCLUDES = 1000


class Source:
    """`chain` is the files that led to this one. CalculiX looks for included files in the folder of the first."""

    def __init__(self, path: Path, context: Context, chain: tuple[Path, ...] = ()) -> None:
        self.path = path
        text = plain_signs(decode(context.files.get(path).read_bytes()))
        self._template = Template(text.encode(), str(path), context.variables, spell)
        self._fixed: str | None = None
        self._included: dict[str, Source] = {}
        self.size = 1
        chain = (*chain, absolute(path))
        for match in _INCLUDE.finditer(text := f"\n{text}"):
            name, place = _name(match), f"{path}, line {text.count(chr(10), 0, match.start() + 1)}"
            found = [each for folder in (chain[0], path) if _exists(each := folder.parent / name, context)]
            if not found:
                remedy = "Give its path from the main deck's folder, in the right letter case and without variables."
                raise InputError(f"{place}: the included file '{name}' was not found. {remedy}")
            if absolute(found[0]) in chain or self.size > _MOST_INCLUDES:
                raise InputError(f"{place}: '{name}' includes itself, or more than {_MOST_INCLUDES} files. Remove it.")
            self._included[name] = Source(found[0], context, chain)
            self.size += self._included[name].size
        parts = self._included.values()
        self.names: frozenset[str] = self._template.names.union(*(part.names for part in parts))
        self.digests: list[object] = [context.files.digest(path), *(part.digests for part in parts)]

    def render(self, point: Mapping[str, float]) -> str:
        """Raises RunFailed."""
        if self._fixed is not None:
            return self._fixed
        content = self._template.render(point)
        self._refuse_cut_numbers(content)
        text = _INCLUDE.sub(lambda match: self._include(match, point), f"\n{content.decode()}")
        if not self.names:
            self._fixed = text
        return text

    def _include(self, match: re.Match[str], point: Mapping[str, float]) -> str:
        if _name(match) not in self._included:
            raise RunFailed(f"{self.path}: the included file '{_name(match)}' must be named without variables")
        return self._included[_name(match)].render(point)

    def _refuse_cut_numbers(self, content: bytes) -> None:
        shapes = content.translate(_SHAPES)
        for match in _LONG.finditer(shapes) if b"0" * (FIELD + 1) in shapes else ():
            text = content[match.start() : match.end()].decode()
            is_data = not content[content.rfind(b"\n", 0, match.start()) + 1 : match.start()].lstrip().startswith(b"*")
            if is_data and _changes_when_cut(text):
                line = content.count(b"\n", 0, match.start()) + 1
                message = f"CalculiX would read only {text[:FIELD]} of {text}; write at most {FIELD} characters"
                raise RunFailed(f"{self.path}, line {line}: {message}")


def spell(value: float) -> str:
    """Never more than FIELD characters. A whole number is written as one, so that it can serve as a count."""
    return str(int(value)) if value.is_integer() and abs(value) < 1e9 else f"{value:.12e}"


def _changes_when_cut(text: str) -> bool:
    try:
        return not math.isclose(solver_number(text), solver_number(text[:FIELD]), rel_tol=1e-9)
    except ValueError:
        return False  # no number, or one that CalculiX refuses itself


def _name(match: re.Match[str]) -> str:
    return match[1].strip().strip('"').replace("\\", "/")


def _exists(path: Path, context: Context) -> bool:
    try:
        return context.files.exists(path)
    except OSError:  # a name that is too long, or a folder that may not be entered
        return False
