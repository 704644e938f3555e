"""A user's YAML file, able to say where in it a fault lies."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from betaband.errors import InputError, suggest
from betaband.registry import Registry
from betaband.study.options import Misfit, keyword
from betaband.study.text import read_text
from betaband.study.yaml_reader import DECIMAL_COMMA, Keys, YamlProblem, read_yaml

T = TypeVar("T", bound=BaseModel)

_PLAIN_WORDS = {
    "model_type": "keys and values are needed here",
    "dict_type": "keys and values are needed here",
    "tuple_type": "a list in brackets is needed here",
    "list_type": "a list in brackets is needed here",
    "float_parsing": "a number is needed here",
    "float_type": "a number is needed here",
    "int_parsing": "a whole number is needed here",
    "int_type": "a whole number is needed here",
    "int_from_float": "a whole number is needed here",
    "string_type": "text is needed here",
}


@dataclass(frozen=True)
class Document:
    """`path` is the name shown in errors, and the base of the relative paths in the file."""

    path: Path
    data: Any
    lines: dict[Keys, int] = field(default_factory=dict, repr=False)
    text: str = field(default="", repr=False)

    @staticmethod
    def read(path: Path, shown: Path | None = None) -> "Document":
        return Document.from_text(read_text(path, shown), shown or path)

    @staticmethod
    def from_text(text: str, path: Path) -> "Document":
        try:
            data, lines = read_yaml(text)
        except YamlProblem as problem:
            raise InputError(f"{path}, line {problem.line}: {problem}") from None
        if data is None:
            raise InputError(f"{path}, line 1: the file is empty. `betaband init` gives an example to start from.")
        return Document(path, data, lines, text)

    def error(self, keys: Iterable[Any], message: str) -> InputError:
        """An error at `keys`, or as near as the file comes to them."""
        found, _ = self._follow(keys)
        line = next((self.lines[found[:n]] for n in range(len(found), -1, -1) if found[:n] in self.lines), None)
        place = [str(self.path), *([f"line {line}"] if line else []), *([".".join(map(str, found))] if found else [])]
        return InputError(f"{', '.join(place)}: {message}")

    def parse(self, kind: type[T], keys: Keys = (), data: Any = ...) -> T:
        """Validate the value at `keys`, or `data` in its place."""
        try:
            return kind.model_validate(self._follow(keys)[1] if data is ... else data)
        except ValidationError as error:
            # A union fails once for each of its members; the one that got furthest knows best.
            faults: dict[Keys, str] = {}
            for fault in sorted(error.errors(), key=lambda each: each["type"] != "value_error"):
                place, message = _explain(fault)
                faults.setdefault(self._follow((*keys, *place))[0], message)
            deepest = [at for at in list(faults)[:50] if not any(o != at and o[: len(at)] == at for o in faults)]
            shown = deepest[:5] or list(faults)[:1]
            raise InputError("\n".join(str(self.error(at, faults[at])) for at in shown)) from None

    def choose(self, registry: Registry[T], key: str, section: Mapping[Any, Any], default: str | None = None) -> T:
        """Validate a top-level section as the kind of the registry that it names."""
        rest = {given: value for given, value in section.items() if keyword(given, [registry.key]) != registry.key}
        named = [value for given, value in section.items() if given not in rest] or [default]
        if len(named) > 1:
            raise self.error([key], f"'{registry.key}' is given twice. Remove one.")
        name = keyword(named[0], registry.built_in)
        if name is None:
            raise self.error([key], f"the key '{registry.key}' is missing. {suggest('', registry.entries())}")
        if not isinstance(name, str) or name not in registry:
            message = f"unknown {registry.key} '{name}'. {suggest(name, registry.entries())}"
            raise self.error([key, registry.key], message)
        kind = registry[name]
        return self.parse(kind, (key,), rest | ({registry.key: name} if registry.key in kind.model_fields else {}))

    def _follow(self, keys: Iterable[Any]) -> tuple[Keys, Any]:
        """Those of `keys` that the file has, as it spells them, and the value there."""
        found, value = [], self.data
        for key in keys:
            if isinstance(value, dict):
                spellings = [key] if key in value else [k for k in value if keyword(str(k), [str(key)]) == str(key)]
                if not spellings:
                    continue
                key = spellings[0]
            elif not (isinstance(value, list) and isinstance(key, int) and key < len(value)):
                continue
            found.append(key)
            value = value[key]
        return tuple(found), value


def _explain(fault: Mapping[str, Any]) -> tuple[Keys, str]:
    place, given, context = tuple(fault["loc"]), fault["input"], fault.get("ctx", {})
    if fault["type"] == "value_error":
        cause = context["error"]
        return (*place, *(cause.keys if isinstance(cause, Misfit) else ())), str(cause)
    if fault["type"] == "missing":
        lacking = f"the key '{place[-1]}'" if isinstance(place[-1], str) else f"item {place[-1] + 1} of the list"
        return place[:-1], f"{lacking} is missing. Add it."
    if fault["type"] == "literal_error":
        return place, f"'{given}' is not known here. {suggest(given, re.findall(r'[^, ]+', _bare(context)))}"
    words = _PLAIN_WORDS.get(fault["type"]) or re.sub(r"^Input", "this", fault["msg"]).replace(" after validation", "")
    shown = "nothing" if given is None else repr(given)[:60]
    comma = isinstance(given, str) and re.search(r"\d,\d", given)
    return place, f"{words}; found {shown}.{f' {DECIMAL_COMMA}' if comma else ''}"


def _bare(context: Mapping[str, Any]) -> str:
    return str(context["expected"]).replace("'", "").replace(" or ", ", ")
