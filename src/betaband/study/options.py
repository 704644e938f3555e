"""The base of every group of keys in a user's file, and the kinds of number that they hold."""

import re
from collections.abc import Collection, Iterable, Iterator
from typing import Annotated, Any, ClassVar, Literal, get_args, get_origin

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, WithJsonSchema, model_validator

from betaband.errors import suggest
from betaband.study.yaml_reader import scalar


class Misfit(ValueError):
    """Raised in a validator for a fault at `keys` below the value that is being validated."""

    def __init__(self, keys: Iterable[Any], message: str) -> None:
        super().__init__(message)
        self.keys = tuple(keys)


def keyword(word: Any, known: Iterable[str]) -> Any:
    """The known keyword that `word` spells, in whatever letter case and with hyphens or spaces; else `word`."""
    known = list(known)
    if not isinstance(word, str) or word in known:
        return word
    spelt = re.sub(r"[-\s]+", "_", word.strip()).casefold()
    matches = [each for each in known if each.casefold() == spelt]
    return matches[0] if len(matches) == 1 else word


def _keywords(annotation: Any) -> Iterator[str]:
    if get_origin(annotation) is Literal:
        yield from (each for each in get_args(annotation) if isinstance(each, str))
    else:
        for part in get_args(annotation):
            yield from _keywords(part)


class Options(BaseModel):
    """Frozen keys. Unknown ones are errors; keys and `Literal` values may be in any letter case."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )

    other_keys: ClassVar[Collection[str]] = ()
    """Keys that are validated elsewhere. With these and `extra="allow"`, any further key is still an error."""

    @model_validator(mode="before")
    @classmethod
    def _respell(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        known = [*fields, *cls.other_keys]
        spelt: dict[Any, Any] = {}
        for given, value in data.items():
            key = keyword(given, known)
            if key in spelt:
                raise Misfit([given], f"'{key}' is given twice. Remove one.")
            if key in fields:
                if words := list(_keywords(fields[key].annotation)):
                    value = [keyword(v, words) for v in value] if isinstance(value, list) else keyword(value, words)
            elif key not in known and (cls.other_keys or cls.model_config["extra"] == "forbid"):
                raise Misfit([given], f"unknown key '{given}'. {suggest(given, known)}")
            spelt[key] = value
        return spelt


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("a number is needed here, not true or false.")
    return scalar(value.strip()) if isinstance(value, str) else value


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    if not pair[0] <= pair[1]:
        raise ValueError(f"[{pair[0]:g}, {pair[1]:g}] is reversed. Write the lower end first.")
    return pair


def _wide(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] == pair[1]:
        raise ValueError(f"both ends are {pair[0]:g}. Give a range with some width, or make this a constant.")
    return _ordered(pair)


def _probability(value: float) -> float:
    if not 0 < value < 1:
        raise ValueError(f"a probability between 0 and 1 is needed here, such as 0.05 for 5%; found {value:g}.")
    return value


Word = Annotated[str, WithJsonSchema({"type": ["string", "integer"]})]  # text that may be typed as a number
Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_number)]
Probability = Annotated[Number, AfterValidator(_probability)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_number)]
Span = Annotated[tuple[Number, Number], AfterValidator(_ordered)]
WideSpan = Annotated[tuple[Number, Number], AfterValidator(_wide)]
_End = Annotated[float, Field(allow_inf_nan=True), BeforeValidator(_number)]
OpenSpan = Annotated[tuple[_End, _End], AfterValidator(_wide)]
