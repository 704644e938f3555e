"""The kinds of variable that a study may declare."""

from typing import Annotated, Any

from pydantic import ConfigDict, Discriminator, Field, Tag, field_validator, model_validator

from betaband.errors import suggest
from betaband.study.expressions import Expression
from betaband.study.options import Misfit, Number, OpenSpan, Options, Probability, Span, WideSpan, keyword

Parameter = Annotated[
    Annotated[Span, Tag("<range>")] | Annotated[Expression, Tag("<value>")],
    Discriminator(lambda value: "<range>" if isinstance(value, list | tuple) else "<value>"),
]


class Random(Options):
    """A random variable. Its other keys are the parameters of its distribution."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Parameter] = Field(init=False)

    distribution: str = Field(description="A built-in family, or the name of a continuous law in scipy.stats.")
    truncate: OpenSpan | None = Field(None, description="The support; .inf leaves a side open.")
    sample_range: WideSpan | None = Field(None, description="The range that a design of experiments covers.")
    characteristic: Probability | None = Field(
        None, description="The probability of the fractile that is the characteristic value, such as 0.05."
    )

    @property
    def parameters(self) -> dict[str, float | tuple[float, float] | Expression]:
        """Each a number, a range (a probability box), or an expression of design variables and constants."""
        return {
            key: value.constant if isinstance(value, Expression) and value.constant is not None else value
            for key, value in self.__pydantic_extra__.items()
        }

    @model_validator(mode="before")
    @classmethod
    def _named_parameters(cls, data: Any) -> Any:
        return {str(key): value for key, value in data.items()} if isinstance(data, dict) else data


class Interval(Options):
    """A value of which only a range is known."""

    interval: Span


class Fuzzy(Options):
    """A triangular (three numbers) or trapezoidal (four) fuzzy number."""

    fuzzy: tuple[Number, ...] = Field(min_length=3, max_length=4)

    @field_validator("fuzzy")
    @classmethod
    def _ordered(cls, corners: tuple[float, ...]) -> tuple[float, ...]:
        if list(corners) != sorted(corners):
            raise ValueError(f"the fuzzy number {list(corners)} is not in order. Write it from lowest to highest.")
        return corners


class Design(Options):
    """A value that the engineer chooses within a range."""

    design: WideSpan


KINDS = ("distribution", "interval", "fuzzy", "design")


def _kind(value: Any) -> str:
    keys = value if isinstance(value, dict) else getattr(type(value), "model_fields", ())
    return next((f"<{kind}>" for key in keys if (kind := keyword(key, KINDS)) in KINDS), "<constant>")


def check_kind(name: Any, value: Any) -> None:
    """Refuse, in words of its own, a variable that is of no kind."""
    if isinstance(value, dict | list) and _kind(value) == "<constant>":
        hints = [hint for key in value if (hint := suggest(key, KINDS)).startswith("Did")]
        message = f"a variable is a number, or has one of the keys {', '.join(KINDS)}; found {str(value)[:80]}."
        raise Misfit([name], " ".join([message, *hints[:1]]))


Variable = Annotated[
    Annotated[Number, Tag("<constant>")]
    | Annotated[Random, Tag("<distribution>")]
    | Annotated[Interval, Tag("<interval>")]
    | Annotated[Fuzzy, Tag("<fuzzy>")]
    | Annotated[Design, Tag("<design>")],
    Discriminator(_kind),
]
