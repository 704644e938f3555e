"""YAML to plain data, with the line of every value.

PyYAML's own loaders read 1e6 as text, 010 as 8 and `no` as false, and let a repeated key win. So only its parser is
used, and the values are built here.
"""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import yaml

from betaband.study import limits
from betaband.study.text import plain_signs

Keys = tuple[Any, ...]

_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")
_REAL = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eEdD][-+]?[0-9]+)?")
_INFINITE = re.compile(r"([-+]?)\.inf", re.IGNORECASE)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_SPACES = str.maketrans(dict.fromkeys("\u00a0\u202f\u2009", " ") | {"\ufeff": ""})
_TOO_DEEP = f"nested deeper than the limit of {limits.NESTING} levels. Check the brackets."
DECIMAL_COMMA = "Write a decimal point, not a decimal comma, and no separator between thousands."


class YamlProblem(Exception):
    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line


def read_yaml(text: str) -> tuple[Any, dict[Keys, int]]:
    """The data of one YAML document, and the line of each value by its keys."""
    text = text.translate(_SPACES)
    try:
        builder = _Builder(yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader)))
        return builder.document(), builder.lines
    except yaml.MarkedYAMLError as error:
        raise _syntax_problem(error, text.split("\n")) from None
    except yaml.YAMLError:
        control = re.search("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]", text)
        line = text.count("\n", 0, control.start() if control else 0) + 1
        raise YamlProblem(line, "this holds a control character. Save the file as plain text in UTF-8.") from None


def _syntax_problem(error: yaml.MarkedYAMLError, lines: list[str]) -> YamlProblem:
    at = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    if re.match(r" *\t", lines[at]):
        return YamlProblem(at + 1, "this line is indented with a tab. YAML needs spaces.")
    if lines[at].startswith("```"):
        return YamlProblem(at + 1, "the ``` marks of a code block are not part of YAML. Remove these lines.")
    if "nesting" in str(error.problem):  # the parser looks ahead, and may meet its own limit first
        return YamlProblem(at + 1, _TOO_DEEP)
    start = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
    remedy = "Check the indentation and brackets, and put quotes round text that holds ':', '#' or ','."
    return YamlProblem(at + 1, f"not valid YAML: {error.problem}{start}. {remedy}")


def scalar(text: str) -> Any:
    """What an unquoted value means."""
    number = plain_signs(text)
    if _INTEGER.fullmatch(number):
        return int(number)
    if _REAL.fullmatch(number):
        return float(number.lower().replace("d", "e"))
    if infinite := _INFINITE.fullmatch(number):
        return float(f"{infinite[1]}inf")
    return _WORDS.get(text.lower(), text)


def _is_plain(event: Any) -> bool:
    return isinstance(event, yaml.ScalarEvent) and not event.style and event.tag != "tag:yaml.org,2002:str"


def _split_number(left: Any, right: Any) -> bool:
    """Whether two neighbours look like the halves of a number that was written with a decimal comma."""
    return (
        _is_plain(left)
        and _is_plain(right)
        and right.start_mark.index == left.end_mark.index + 1
        and re.search(r"(^|[^\w.])[0-9]+$", left.value) is not None
        and re.match(r"[0-9]+($|[^.0-9])", right.value) is not None
    )


class _Builder:
    def __init__(self, events: Iterator[Any]) -> None:
        self.events = events
        self.lines: dict[Keys, int] = {}
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.count = 0

    def document(self) -> Any:
        data = None
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                found = self.value(next(self.events), ())
                if found is not None and data is not None:
                    raise YamlProblem(event.start_mark.line + 1, "a second document starts here. Remove the '---'.")
                data = data if found is None else found
        return data

    def value(self, event: Any, keys: Keys) -> Any:
        line, before = event.start_mark.line + 1, self.count
        self.lines.setdefault(keys, line)
        if len(keys) > limits.NESTING:
            raise YamlProblem(line, _TOO_DEEP)
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise YamlProblem(line, f"the alias *{event.anchor} has no finished anchor above it. Define it first.")
            found, size = self.anchors[str(event.anchor)]
            self.add(size, line)
            return found
        self.add(1, line)
        if isinstance(event, yaml.ScalarEvent):
            found = scalar(event.value) if _is_plain(event) else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            found = self.sequence(keys)
        else:
            found = self.mapping(keys, flow=bool(event.flow_style))
        if event.anchor:
            self.anchors[event.anchor] = found, self.count - before
        return found

    def add(self, count: int, line: int) -> None:
        self.count += count
        if self.count > limits.VALUES:
            raise YamlProblem(line, f"with its aliases, the file passes the limit of {limits.VALUES:,} values.")

    def sequence(self, keys: Keys) -> list[Any]:
        items: list[Any] = []
        events = []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            events.append(event)
            items.append(self.value(event, (*keys, len(items))))
        # [0,1] is two numbers, but in [0,5, 1,5] the spacing tells another story.
        pairs = [(a, b) for a, b in pairwise(events) if a.end_mark.line == b.start_mark.line]
        if any(_is_plain(a) and b.start_mark.index > a.end_mark.index + 1 for a, b in pairs):
            for a, b in pairs:
                if _split_number(a, b):
                    doubt = f"'{a.value},{b.value}' could be one number or two."
                    raise YamlProblem(a.start_mark.line + 1, f"{doubt} {DECIMAL_COMMA} If two, add a space.")
        return items

    def mapping(self, keys: Keys, flow: bool) -> dict[Any, Any]:
        found: dict[Any, Any] = {}
        merged: dict[Any, Any] = {}
        previous = None
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            line = event.start_mark.line + 1
            if not isinstance(event, yaml.ScalarEvent):
                raise YamlProblem(line, "a key must be a name or a number. Put quotes round text with brackets.")
            key = int(event.value) if _is_plain(event) and _INTEGER.fullmatch(event.value) else event.value
            if key in found:
                first = self.lines[(*keys, key)]
                raise YamlProblem(line, f"the key '{key}' is given twice (first on line {first}). Remove one.")
            self.lines[(*keys, key)] = line
            start = next(self.events)
            value = self.value(start, (*keys, key))
            if flow and value is None and isinstance(previous, yaml.ScalarEvent):
                _refuse_split_value(previous, event, line)
            previous = start
            if key != "<<":
                found[key] = value
                continue
            for part in value if isinstance(value, list) else [value]:
                if not isinstance(part, dict):
                    raise YamlProblem(line, "'<<' merges a mapping, as in '<<: *steel'.")
                merged = part | merged
        return merged | found


def _refuse_split_value(value: Any, key: Any, line: int) -> None:
    """Inside braces a comma ends the value, and what follows it becomes a key."""
    if value.value.count("(") > value.value.count(")"):
        raise YamlProblem(line, f"the comma after '{value.value}' ends the value. Put the expression in quotes.")
    if value.value[-1:].isdigit() and key.value[:1].isdigit():
        raise YamlProblem(line, f"'{value.value},{key.value}' is not a number. {DECIMAL_COMMA}")
