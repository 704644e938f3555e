"""Finding a number, or an array of them, in what a program wrote."""

import json
import math
import re
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from betaband.backends.base import Placed, Value
from betaband.backends.external.failures import RunFailed, last_words
from betaband.backends.external.numerals import solver_number
from betaband.backends.programs import LOG
from betaband.backends.table.sheets import read_sheet
from betaband.columns import numbered
from betaband.errors import suggest
from betaband.study.options import Misfit, Options
from betaband.study.text import decode

_EXPONENT = re.compile(r"[DEQ][-+]?\d+|[-+]\d{3}(?![\d.])", re.IGNORECASE)


class Output(Options):
    """Where a response is read. Give one of `regex`, `key` and `column`."""

    file: str = Field(LOG, description="A file in the run's folder; by default what the program prints.")
    regex: str | None = Field(None, description="A regular expression whose one group is the number.")
    key: str | None = Field(None, description="A key of a JSON file; `a.b.0` goes down through objects and lists.")
    column: str | None = Field(None, description="The title of a column of a CSV file.")
    match: Literal["first", "last", "max", "min", "all"] | None = Field(
        None, description="Which of several values to take; `all` gives an array."
    )

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if [self.regex, self.key, self.column].count(None) != 2:
            raise ValueError("give one of regex, key (for JSON) and column (for CSV).")
        if Path(self.file).is_absolute() or ".." in Path(self.file).parts:
            raise Misfit(["file"], "runs would share this file and read each other's. Name one in the run's folder.")
        try:
            groups = re.compile(self.regex or "").groups
        except (re.error, OverflowError, RecursionError) as error:
            raise Misfit(["regex"], f"not a regular expression ({error}). Write it in single quotes.") from None
        if groups > 1:
            raise Misfit(["regex"], f"there are {groups} groups. Keep the number's, and write others as (?:...).")
        return self

    def read(self, folder: Path) -> Value:
        """Raises RunFailed."""
        try:
            return self.extract((folder / self.file).read_bytes())
        except OSError as error:
            fault = f"{self.file} cannot be read ({error.strerror})"
        except ValueError as error:
            fault = f"in {self.file}, {error}"
        said = last_words(folder / LOG)
        raise RunFailed(f"{fault}; the program said: {said}" if said else fault)

    def extract(self, content: bytes) -> Value:
        """Raises ValueError."""
        if self.regex is not None:
            what, found = f"'{self.regex}'", _matches(decode(content), self.regex)
        elif self.key is not None:
            what, found = f"the key '{self.key}'", _json_values(decode(content), self.key)
        else:
            what, found = f"the column '{self.column}'", _column(content, str(self.column))
        if not found:
            raise ValueError(f"{what} gives no value")
        if len(found) > 1 and self.match is None:
            raise ValueError(f"{what} gives {len(found)} values. Choose one with match: first, last, max, min or all")
        values = [_number(each) for each in {"first": found[:1], "last": found[-1:]}.get(self.match or "", found)]
        if not all(map(math.isfinite, values)):
            raise ValueError(f"{what} gives {next(value for value in values if not math.isfinite(value))}")
        if self.match in ("max", "min"):
            return Placed(np.array(values), numbered(len(values)), self.match)
        return np.array(values) if self.match == "all" else values[0]


def _number(value: Any) -> float:
    return value if isinstance(value, float) else solver_number(value if isinstance(value, str) else repr(value))


def _matches(text: str, regex: str) -> list[Any]:
    pattern, found = re.compile(regex, re.MULTILINE), []
    for match in pattern.finditer(text):
        number = match[pattern.groups] or ""
        # A pattern such as [-+.\dE]+ stops short of the D in 1.25D+02. The exponent still belongs to the number.
        rest = _EXPONENT.match(text, match.end()) if match.end(pattern.groups) == match.end() else None
        found.append(number + rest[0] if rest and re.fullmatch(r"\s*[-+]?\d*\.\d*", number) else number)
    return found


def _json_values(text: str, key: str) -> list[Any]:
    try:
        value = json.loads(text, parse_int=float)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"the JSON is not valid ({error})") from None
    for part in [key] if isinstance(value, dict) and key in value else key.split("."):
        if isinstance(value, list) and re.fullmatch(r"-?[0-9]+", part) and -len(value) <= int(part) < len(value):
            value = value[int(part)]
        elif isinstance(value, dict) and part in value:
            value = value[part]
        else:
            raise ValueError(f"there is no '{part}'. {suggest(part, value) if isinstance(value, dict) else ''}")
    return value if isinstance(value, list) else [value]


def _column(content: bytes, title: str) -> list[Any]:
    """Programs do not group digits, so a comma in a cell is a decimal mark. An empty cell is an unknown value."""
    sheet = read_sheet(content, [title])
    index = sheet.find(title) or 0
    sheet.refuse_long_rows()
    cells = [row[index] if index < len(row) else "" for _, row in sheet.rows if set(row) - {""}]
    return [cell.replace(",", ".") if isinstance(cell, str) else cell for cell in cells]
