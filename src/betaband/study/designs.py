"""Design variables, and the designs at which a study asks for Pf: a list, a grid, or options with names."""

from collections.abc import Mapping
from itertools import product
from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag, field_validator

from betaband.study import limits
from betaband.study.described import Described
from betaband.study.options import Count, Misfit, Number, Options, WideSpan, keyword

_FORMS = ("grid", "named")


class Catalogue(Options):
    """The only values that a design variable can take, such as the plate thicknesses in stock."""

    values: tuple[Number, ...] = Field(min_length=2, max_length=limits.DISCRETE_VALUES)

    @field_validator("values")
    @classmethod
    def _ascending(cls, values: tuple[float, ...]) -> tuple[float, ...]:
        if len(set(values)) < len(values):
            raise ValueError("a value is listed twice. Remove one.")
        return tuple(sorted(values))


class Design(Described):
    """A value that the engineer chooses, within a range or from a catalogue."""

    design: Annotated[
        Annotated[WideSpan, Tag("<range>")] | Annotated[Catalogue, Tag("<catalogue>")],
        Discriminator(lambda value: "<catalogue>" if isinstance(value, dict | Catalogue) else "<range>"),
    ]

    @field_validator("design", mode="before")
    @classmethod
    def _two_ends(cls, design: Any) -> Any:
        if isinstance(design, list | tuple) and len(design) > 2:
            remedy = f"To choose among these values, write design: {{values: {str(list(design))[:80]}}}."
            raise ValueError(f"a range has two ends. {remedy}")
        return design

    @property
    def catalogue(self) -> tuple[float, ...]:
        """In ascending order; empty for a range."""
        return self.design.values if isinstance(self.design, Catalogue) else ()

    @property
    def span(self) -> tuple[float, float]:
        return (self.catalogue[0], self.catalogue[-1]) if isinstance(self.design, Catalogue) else self.design

    @property
    def middle(self) -> float:
        """The midpoint of a range. Of a catalogue, the middle entry, or the lower of two."""
        return self.catalogue[(len(self.catalogue) - 1) // 2] if self.catalogue else sum(self.span) / 2

    def levels(self, count: int) -> list[float]:
        """Evenly spaced values with both ends, or as many entries of a catalogue as it has."""
        shares = [i / (count - 1) for i in range(count)] if count > 1 else [0.5]
        if entries := self.catalogue:
            return sorted({entries[round(s * (len(entries) - 1))] for s in shares}) if count > 1 else [self.middle]
        lower, upper = self.span
        return [min(max(float(f"{lower + share * (upper - lower):.14g}"), lower), upper) for share in shares]

    def refusal(self, name: str, value: float) -> str | None:
        """Why it cannot take this value."""
        if self.catalogue and value not in self.catalogue:
            return f"{value:g} is not among the values of {name}. Add it there."
        lower, upper = self.span
        return (
            None if lower <= value <= upper else f"{value:g} lies outside {[lower, upper]}. Widen the range of {name}."
        )


class Grid(Options):
    """Every combination of evenly spaced values, ends included, of the named design variables."""

    grid: dict[str, Count] = Field(min_length=1)


class Named(Options):
    """Options to compare, each with a name and its values of the design variables."""

    named: dict[str, dict[str, Number]] = Field(min_length=1)


def _form(value: Any) -> str:
    if isinstance(value, dict):
        return "<named>" if any(keyword(key, _FORMS) == "named" for key in value) else "<grid>"
    return "<grid>" if isinstance(value, Grid) else "<named>" if isinstance(value, Named) else "<list>"


DesignPoints = Annotated[
    Annotated[list[dict[str, Number]], Tag("<list>")]
    | Annotated[Grid, Tag("<grid>")]
    | Annotated[Named, Tag("<named>")],
    Discriminator(_form),
]


def check_form(value: Any) -> None:
    """Refuse, in words of its own, options that lack the key `named`."""
    is_nested = isinstance(value, dict) and value and all(isinstance(each, dict) for each in value.values())
    if is_nested and not any(keyword(key, _FORMS) in _FORMS for key in value):
        key = next(iter(value))
        raise Misfit([key], f"unknown key '{key}'. Put options under 'named', and a grid under 'grid'.")


def written_out(points: DesignPoints, variables: Mapping[str, Design]) -> list[dict[str, float]]:
    """Return each design with every design variable. One that is left out is at its middle."""
    if isinstance(points, Grid):
        names = sorted(points.grid)
        levels = [variables[name].levels(points.grid[name]) for name in names]
        points = [dict(zip(names, values, strict=True)) for values in product(*levels)]
    elif isinstance(points, Named):
        points = list(points.named.values())
    middle = {name: variable.middle for name, variable in variables.items()}
    return [middle | point for point in points or [{}]]
