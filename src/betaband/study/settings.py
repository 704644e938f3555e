"""Values given on the command line, as NAME=VALUE, in place of those in a study."""

import math
from collections.abc import Collection, Iterable
from typing import Any

import yaml

from betaband.errors import InputError, suggest
from betaband.study.designs import Named
from betaband.study.document import Document
from betaband.study.load import parse_study
from betaband.study.options import keyword
from betaband.study.types import Study
from betaband.study.yaml_reader import DECIMAL_COMMA, scalar


def parse_settings(settings: Iterable[str], variables: Collection[str]) -> dict[str, float]:
    given = {}
    for setting in settings:
        name, _, text = (part.strip() for part in setting.partition("="))
        if name not in variables:
            raise InputError(f"--set {setting}: '{name}' is not a variable. {suggest(name, variables)}")
        value = scalar(text)
        if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
            raise InputError(f"--set {setting}: write {name}=NUMBER.{f' {DECIMAL_COMMA}' if ',' in text else ''}")
        given[name] = float(value)
    return given


def with_settings(study: Study, settings: list[str]) -> str:
    """Return the text of the study in which each of these variables is a constant. What reads one follows it."""
    data = {keyword(key, Study.model_fields): value for key, value in study.document.data.items()}
    given = parse_settings(settings, data["variables"])
    data["variables"] = data["variables"] | {name: _constant(study, name, value) for name, value in given.items()}
    if study.design_points and given.keys() & study.design_ranges.keys():
        data["design_points"] = _design_points(study, given)
    text = yaml.safe_dump(data, sort_keys=False, allow_unicode=True)
    try:
        parse_study(Document(study.document.path, data, study.document.lines))
    except InputError as error:
        raise InputError(
            f"--set makes a constant of {', '.join(given)}, which this study cannot take:\n{error}"
        ) from None
    return text


def _constant(study: Study, name: str, value: float) -> dict[str, Any]:
    unit, description, _ = study.described(name).words
    return {"value": value, "unit": unit, "description": description, "source": "--set"}


def _design_points(study: Study, held: Collection[str]) -> Any:
    """Options lose their names if they differed in a variable that is now held, as the names would mislead."""
    designs = [{name: value for name, value in design.items() if name not in held} for design in study.designs()]
    points = study.design_points
    if isinstance(points, Named) and not any(name in held for option in points.named.values() for name in option):
        return {"named": dict(zip(points.named, designs, strict=True))}
    return [dict(values) for values in dict.fromkeys(tuple(design.items()) for design in designs) if values]
