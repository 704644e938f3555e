"""A deck template and the files that it includes, filled in and joined into one text."""

import itertools
import re
from collections.abc import Callable, Mapping
from pathlib import Path

from betaband.backends.base import Context
from betaband.backends.calculix.deck.spelling import refuse_cut_numbers, spell, with_short_numbers
from betaband.backends.external.failures import RunFailed
from betaband.backends.external.templates import Template
from betaband.errors import InputError
from betaband.study.files import Files, absolute
from betaband.study.text import decode, plain_signs

_INCLUDE = re.compile(r"\n[ \t]*\*INCLUDE[ \t]*,[ \t]*INPUT[ \t]*=([^\n]*)", re.IGNORECASE)
_MOST_INCLUDES = 1000


class Source:
    """`chain` is the files that led to this one. CalculiX looks for included files in the folder of the first.

    A file whose name `is_made` comes from a step before the solver. Its *INCLUDE stays, for `with_made_files`.
    """

    def __init__(
        self,
        path: Path,
        context: Context,
        chain: tuple[Path, ...] = (),
        is_made: Callable[[str], bool] = lambda name: False,
        text: str | None = None,
    ) -> None:
        """`text` stands for a deck that is no file of the study."""
        self.path, self._is_made = path, is_made
        digest = context.files.digest(path) if text is None else text
        text = plain_signs(decode(context.files.get(path).read_bytes())) if text is None else text
        self._template = Template(text.encode(), str(path), context.variables, spell)
        self._fixed: str | None = None
        self._included: dict[str, Source] = {}
        self.size = 1
        chain = (*chain, absolute(path))
        for match in _INCLUDE.finditer(text := f"\n{text}"):
            if is_made(_name(match)):
                continue
            name, found = _name(match), _find(match, path, chain, context.files, self.size)
            self._included[name] = Source(found, context, chain, is_made)
            self.size += self._included[name].size
        parts = self._included.values()
        self.names: frozenset[str] = self._template.names.union(*(part.names for part in parts))
        self.digests: list[object] = [digest, *(part.digests for part in parts)]

    def render(self, point: Mapping[str, float]) -> str:
        """Raises RunFailed."""
        if self._fixed is not None:
            return self._fixed
        content = self._template.render(point)
        refuse_cut_numbers(content, str(self.path))
        text = _INCLUDE.sub(lambda match: self._include(match, point), f"\n{content.decode()}")
        if not self.names:
            self._fixed = text
        return text

    def _include(self, match: re.Match[str], point: Mapping[str, float]) -> str:
        if self._is_made(_name(match)):
            return match[0]
        if _name(match) not in self._included:
            raise RunFailed(f"{self.path}: the included file '{_name(match)}' must be named without variables")
        return self._included[_name(match)].render(point)


def _name(match: re.Match[str]) -> str:
    return match[1].strip().strip('"').replace("\\", "/")


def with_made_files(text: str, folder: Path, chain: tuple[str, ...] = ()) -> str:
    """The deck with the files of a run's folder that it still includes. Raises RunFailed."""

    def included(match: re.Match[str]) -> str:
        if (name := _name(match)) in chain:
            raise RunFailed(f"{name} includes itself")
        try:
            own = with_short_numbers(decode((folder / name).read_bytes()))
        except OSError:
            raise RunFailed(f"the included file '{name}' is not among those that the steps' `makes` name") from None
        return with_made_files(f"\n{own}", folder, (*chain, name))

    return _INCLUDE.sub(included, text)


def joined_text(path: Path) -> str:
    """A deck that is no template, with the files that it includes in their places."""
    files, count = Files(), itertools.count(1)

    def read(path: Path, chain: tuple[Path, ...]) -> str:
        try:
            text = plain_signs(decode(path.read_bytes()))
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
        chain = (*chain, absolute(path))
        return _INCLUDE.sub(lambda match: read(_find(match, path, chain, files, next(count)), chain), f"\n{text}")

    return read(path, ())


def _find(match: re.Match[str], path: Path, chain: tuple[Path, ...], files: Files, count: int) -> Path:
    """The file that an *INCLUDE of `path` names. `count` files have been read so far."""
    name, place = _name(match), f"{path}, line {match.string.count(chr(10), 0, match.start() + 1)}"
    found = [each for folder in (chain[0], path) if _exists(each := folder.parent / name, files)]
    if not found:
        remedy = "Give its path from the main deck's folder, in the right letter case and without variables."
        raise InputError(f"{place}: the included file '{name}' was not found. {remedy}")
    if absolute(found[0]) in chain or count > _MOST_INCLUDES:
        raise InputError(f"{place}: '{name}' includes itself, or more than {_MOST_INCLUDES} files. Remove it.")
    return found[0]


def _exists(path: Path, files: Files) -> bool:
    try:
        return files.exists(path)
    except OSError:  # a name that is too long, or a folder that may not be entered
        return False
