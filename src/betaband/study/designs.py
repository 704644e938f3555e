"""The designs at which a study asks for Pf: a list, a grid, or options with names."""

from collections.abc import Mapping
from itertools import product
from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag

from betaband.study.options import Count, Misfit, Number, Options, keyword
from betaband.study.variables import Design

_FORMS = ("grid", "named")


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
