"""The keys of a random field, or of a process: a field over time."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag, WithJsonSchema, field_validator

from betaband.study import limits
from betaband.study.options import Count, Number, Options, Positive

TERM = "#"
"""Stands between a field's name and that of one of its terms, as in E#3. No name in a study can hold it."""
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".xlsx")


def field_of(name: str) -> str:
    """Return the field of which a variable is a term. Any other variable stands for itself."""
    return name.partition(TERM)[0]


class PointsFile(Options):
    """A CSV file or xlsx workbook with a row for each point."""

    file: str = Field(description="The table, relative to the study.")
    columns: Annotated[tuple[str, ...], Field(min_length=1, max_length=3)] | None = Field(
        None, description="The titles of the coordinates; by default x, y and z."
    )
    sheet: str | None = Field(None, description="The sheet of a workbook, if several have these columns.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark, if the numbers leave it open.")


def _form(value: Any) -> str:
    return "<list>" if isinstance(value, list | tuple) else "<word>" if isinstance(value, str) else "<other>"


_NUMBERS = {"type": "array", "items": {"type": "number"}}
_Point = Annotated[
    tuple[Number, ...], Field(min_length=1, max_length=3), WithJsonSchema({"anyOf": [{"type": "number"}, _NUMBERS]})
]
_Points = Annotated[
    Annotated[Annotated[tuple[_Point, ...], Field(min_length=1)], Tag("<list>")]
    | Annotated[str, Tag("<word>")]
    | Annotated[PointsFile, Tag("<other>")],
    Discriminator(_form),
]
_Lengths = Annotated[
    Annotated[Annotated[tuple[Positive, ...], Field(min_length=1, max_length=3)], Tag("<list>")]
    | Annotated[Positive, Tag("<number>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list | tuple) else "<number>"),
]
_Terms = Annotated[
    Annotated[Literal["all"], Tag("<word>")] | Annotated[Count, Field(le=limits.FIELD_TERMS), Tag("<number>")],
    Discriminator(lambda value: "<word>" if isinstance(value, str) and not value.strip().isdigit() else "<number>"),
]


class RandomField(Options):
    """How a variable's normal scores are correlated from place to place."""

    correlation_length: _Lengths = Field(description="The length l in the kernel, or one for each axis.")
    kernel: Literal["exponential", "gaussian", "matern52"] = Field(
        "exponential", description="The correlation at a distance d: exp(-d/l), exp(-(d/l)^2), or Matern 5/2."
    )
    points: _Points | None = Field(
        None, description="A list or a file. By default the middles of the members or elements that read the field."
    )
    terms: _Terms | None = Field(None, description="How many terms of its expansion are random variables.")
    over: str = Field("space", description="`space`, or `time`, which makes the variable a process.")

    @field_validator("points", mode="before")
    @classmethod
    def _rows(cls, points: Any) -> Any:
        if isinstance(points, str):
            return {"file": points} if points.strip().lower().endswith(_TABLES) else points.strip()
        if not isinstance(points, list | tuple):
            if points is None or isinstance(points, dict | PointsFile):
                return points
            raise ValueError("give the points as a list, such as [[0, 0], [1, 0]], or name a CSV or xlsx file.")
        if len(points) > limits.FIELD_POINTS:
            raise ValueError(f"more than the limit of {limits.FIELD_POINTS:,} points. Use fewer.")
        rows = [point if isinstance(point, list | tuple) else [point] for point in points]
        for number, row in enumerate(rows, 1):
            if not 1 <= len(row) <= 3:
                raise ValueError(f"point {number} has {len(row)} coordinates. Give each point a list of one to three.")
            if len(row) != len(rows[0]):
                raise ValueError(
                    f"point {number} has {len(row)} coordinate(s), and the first {len(rows[0])}. Give all as many."
                )
        return rows
