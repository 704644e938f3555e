"""A deck template and the files that it includes, filled in and joined into one text."""

import re
from collections.abc import Mapping
from pathlib import Path

from betaband.backends.base import Context
from betaband.backends.calculix.spelling import refuse_cut_numbers, spell
from betaband.backends.external.failures import RunFailed
from betaband.backends.external.templates import Template
from betaband.errors import InputError
from betaband.study.files import absolute
from betaband.study.text import decode, plain_signs

INCLUDE = re.compile(r"\n[ \t]*\*INCLUDE[ \t]*,[ \t]*INPUT[ \t]*=([^\n]*)", re.IGNORECASE)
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
        for match in INCLUDE.finditer(text := f"\n{text}"):
            name, place = included_name(match), f"{path}, line {text.count(chr(10), 0, match.start() + 1)}"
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
        refuse_cut_numbers(content, str(self.path))
        text = INCLUDE.sub(lambda match: self._include(match, point), f"\n{content.decode()}")
        if not self.names:
            self._fixed = text
        return text

    def _include(self, match: re.Match[str], point: Mapping[str, float]) -> str:
        if included_name(match) not in self._included:
            raise RunFailed(f"{self.path}: the included file '{included_name(match)}' must be named without variables")
        return self._included[included_name(match)].render(point)


def included_name(match: re.Match[str]) -> str:
    return match[1].strip().strip('"').replace("\\", "/")


def _exists(path: Path, context: Context) -> bool:
    try:
        return context.files.exists(path)
    except OSError:  # a name that is too long, or a folder that may not be entered
        return False
