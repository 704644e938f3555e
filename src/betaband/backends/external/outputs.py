"""Finding a number, or an array of them, in what a program wrote."""

import json
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, StrictInt, model_validator

from betaband.backends.base import Placed, Value
from betaband.backends.external.failures import RunFailed, last_words
from betaband.backends.external.places import LOG
from betaband.backends.readers.fields import field_values, read_mesh
from betaband.backends.readers.recorders import column_at, is_title
from betaband.columns import Array, Places, numbered
from betaband.errors import suggest
from betaband.study.options import Misfit, Options, Word
from betaband.study.text import decode
from betaband.tables.cells import is_decoration
from betaband.tables.numerals import solver_number
from betaband.tables.sheets import read_sheet

_EXPONENT = re.compile(r"[DEQ][-+]?\d+|[-+]\d{3}(?![\d.])", re.IGNORECASE)


class Output(Options):
    """Where a response is read. Give one of `regex`, `key`, `column` and `field`."""

    file: str = Field(LOG, description="A file in the run's folder; by default what the program prints.")
    regex: str | None = Field(None, description="A regular expression whose one group is the number.")
    key: str | None = Field(None, description="A key of a JSON file; `a.b.0` goes down through objects and lists.")
    column: Word | None = Field(None, description="The title of a column, or its position from 1 if there are none.")
    field: str | None = Field(None, description="A field at the points or cells of a mesh file, such as VTU or MED.")
    component: Annotated[StrictInt, Field(ge=0)] | None = Field(None, description="The field's component, from 0.")
    between: tuple[Annotated[str, Field(min_length=1)], str] | None = Field(
        None, description="Read only from the first text up to the second; an empty second text is the file's end."
    )
    match: Literal["first", "last", "max", "min", "all"] | None = Field(
        None, description="Which of several values to take; `all` gives an array."
    )

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if [self.regex, self.key, self.column, self.field].count(None) != 3:
            raise ValueError("give one of regex, key (for JSON), column (for a table) and field (for a mesh).")
        if self.field is None and self.component is not None:
            raise Misfit(["component"], "only a `field` has components. Give one, or remove this.")
        if self.field is not None and self.between is not None:
            raise Misfit(["between"], "this cuts a part out of a text, and a field is read from a mesh. Remove it.")
        if self.field is not None and self.file == LOG:
            raise Misfit(["field"], "name the mesh file that holds it, as in file: results.vtu.")
        if Path(self.file).is_absolute() or ".." in Path(self.file).parts:
            raise Misfit(["file"], "runs would share this file and read each other's. Name one in the run's folder.")
        try:
            groups = re.compile(self.regex or "").groups
        except (re.error, OverflowError, RecursionError) as error:
            raise Misfit(["regex"], f"not a regular expression ({error}). Write it in single quotes.") from None
        if groups > 1:
            raise Misfit(["regex"], f"there are {groups} groups. Keep the number's, and write others as (?:...).")
        return self

    @property
    def position(self) -> int | None:
        """Of a column that is given as a number."""
        return int(self.column) if self.column and re.fullmatch(r"[1-9][0-9]{0,8}", self.column) else None

    def caution(self, content: bytes) -> str | None:
        """What may have been misread in this file."""
        with suppress(ValueError):
            text = decode(content) if self.position and self.between is None else ""
            if self.position and is_title(text, self.position, among_words=False):
                return (
                    f"the first row of {self.file} has whole numbers only, and {self.position} is among them, so it is "
                    f"read as a row of titles: '{text.strip().splitlines()[0][:60]}'. If those are values, have them "
                    "written with a decimal point, or use `regex`."
                )
        return None

    def read(self, folder: Path, on_mesh: Callable[[str, Any], None] = lambda file, mesh: None) -> Value:
        """`on_mesh` is shown the mesh from which a field was read. Raises RunFailed."""
        try:
            if self.field is not None:
                values, places = field_values(mesh := read_mesh(folder / self.file), self.field, self.component)
                value = self._reduced(f"the field '{self.field}'", values, places)
                on_mesh(self.file, mesh)
                return value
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
            what, found = f"'{self.regex}'", [_matches(text, self.regex) for text in self._parts(content)]
        elif self.key is not None:
            what, found = f"the key '{self.key}'", [_json_values(text, self.key) for text in self._parts(content)]
        elif self.between is None and (self.position is None or content.startswith(b"PK\x03\x04")):
            what, found = f"the column '{self.column}'", [_column(content, str(self.column))]
        else:
            what, found = f"the column '{self.column}'", [self._cells(text) for text in self._parts(content)]
        what += f" after '{self.between[0]}'" if self.between else ""
        return self._reduced(what, [cell for cells in found for cell in cells])

    def _parts(self, content: bytes) -> list[str]:
        """A listing repeats a table's heading on each page and for each case, so every such part counts."""
        text = decode(content)
        if self.between is None:
            return [text]
        (first, second), parts = self.between, []
        if first not in text:
            raise ValueError(f"the text '{first}' of `between` is not found")
        rest = text
        while first in rest:
            rest = rest.partition(first)[2]
            if second and second not in rest:
                raise ValueError(f"no '{second}' follows '{first}'. To read to the file's end, write '' in its place")
            part, _, rest = rest.partition(second) if second else (rest, "", "")
            parts += part.split(first)
            rest = second + rest if second != first else rest
        return parts

    def _cells(self, text: str) -> list[Any]:
        if self.between and self.position:  # what is left of the heading's line is no row
            return column_at(text if self.between[0].endswith("\n") else text.partition("\n")[2], self.position)
        if self.position is None or is_title(text, self.position):
            return _column(text.encode(), str(self.column))
        return column_at(text, self.position)

    def _reduced(self, what: str, found: list[Any] | Array, places: Places | None = None) -> Value:
        if not len(found):
            raise ValueError(f"{what} gives no value")
        if len(found) > 1 and self.match is None:
            raise ValueError(f"{what} gives {len(found)} values. Choose one with match: first, last, max, min or all")
        found = found[:1] if self.match == "first" else found[-1:] if self.match == "last" else found
        values = np.array([*map(_number, found)]) if isinstance(found, list) else found
        if not (finite := np.isfinite(values)).all():
            raise ValueError(f"{what} gives {values[finite.argmin()]}")
        if self.match == "max" or self.match == "min":
            return Placed(values, places or numbered(len(values)), self.match)
        if self.match == "all":
            return values if places is None else Placed(values, places)
        return float(values[0])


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
    sheet = read_sheet(content, [title], may_end_early=True)
    if (index := sheet.find(title)) is None:
        raise ValueError(f"no column is called '{title}', though several titles start so. Give one in full")
    cells = [row[index] for _, row in sheet.rows() if not is_decoration(row) and row[index] != sheet.header[index]]
    return [cell.replace(",", ".") if isinstance(cell, str) else cell for cell in cells]
