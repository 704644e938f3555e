"""The kinds of variable that a study may declare."""

from collections.abc import Collection
from difflib import get_close_matches
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Discriminator, Field, Tag, WithJsonSchema, field_validator, model_validator

from betaband.errors import suggest
from betaband.study import limits
from betaband.study.described import Described
from betaband.study.designs import Design
from betaband.study.expressions import Expression
from betaband.study.fields import RandomField
from betaband.study.options import Misfit, Number, OpenSpan, Options, Positive, Probability, Span, WideSpan, keyword
from betaband.study.yaml_reader import scalar

Parameter = Annotated[
    Annotated[Span, Tag("<range>")] | Annotated[Expression, Tag("<value>")],
    Discriminator(lambda value: "<range>" if isinstance(value, list | tuple) else "<value>"),
]
_NO_PARAMETERS = ("unit", "description", "source", "fractile", "truncate", "renewed", "field", "nominal", "bias")
_BESIDE_THE_MEAN = ("std", "cov", "maximum_of", "minimum_of", "present")
_LEAST_LABELS = 5  # fewer values are soon all run, and then their order does no harm
_ROUNDING = 2e-3  # by which probabilities may miss a total of 1, as 0.333 three times does


class DataFile(Options):
    """A column of a CSV file or xlsx workbook."""

    file: str = Field(description="The table, relative to the study.")
    column: str | None = Field(None, description="By default the variable's name, or else the only column.")
    sheet: str | None = Field(None, description="The sheet of a workbook, if several have this column.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark, if the numbers leave it open.")


Data = Annotated[
    Annotated[Annotated[tuple[Number, ...], Field(max_length=limits.TEST_RESULTS)], Tag("<list>")]
    | Annotated[DataFile, Tag("<file>")],
    Discriminator(lambda value: "<file>" if isinstance(value, dict | DataFile) else "<list>"),
]


class Random(Described):
    """A random variable. Its other keys are the parameters of its distribution."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Parameter] = Field(init=False)

    distribution: str = Field(description="A built-in family, or the name of a continuous law in scipy.stats.")
    fractile: tuple[Probability, Parameter] | None = Field(
        None, description="A probability and the value that is not exceeded with it, in place of one parameter."
    )
    data: Data | None = Field(None, description="Test results, in place of the parameters.")
    truncate: OpenSpan | None = Field(None, description="The support; .inf leaves a side open.")
    sample_range: WideSpan | None = Field(None, description="The range that a design of experiments covers.")
    characteristic: Probability | None = Field(
        None, description="The probability of the fractile that is the characteristic value, such as 0.05."
    )
    nominal: Expression | None = Field(None, description="The characteristic value, as the drawings or a code give it.")
    bias: Parameter | None = Field(None, description="The mean over `nominal`. It is 1 if nothing else gives the mean.")
    renewed: Positive | None = Field(None, description="The span of time after which it is drawn afresh.")
    field: RandomField | None = Field(None, description="Makes it vary over space, or over time.")

    @property
    def is_process(self) -> bool:
        return self.field is not None and self.field.over == "time"

    @property
    def varies_in_time(self) -> bool:
        return self.renewed is not None or self.is_process

    @property
    def parameters(self) -> dict[str, float | tuple[float, float] | Expression]:
        """Each a number, a range (a probability box), or an expression of other variables."""
        given = (self.__pydantic_extra__ or {}) | ({"fractile": self.fractile[1]} if self.fractile else {})
        if (mean := self._biased_mean(given)) is not None:
            given["mean"] = mean
        return {
            key: value.constant if isinstance(value, Expression) and value.constant is not None else value
            for key, value in given.items()
        }

    def _biased_mean(self, given: Collection[str]) -> Expression | tuple[float, float] | None:
        """None where the law is whole without `nominal`, which is then only the characteristic value."""
        is_placed = self.data is not None or any(keyword(k, _BESIDE_THE_MEAN) not in _BESIDE_THE_MEAN for k in given)
        if self.nominal is None or (self.bias is None and is_placed):
            return None
        if isinstance(self.bias, tuple):
            lower, upper = sorted(end * (self.nominal.constant or 0.0) for end in self.bias)
            return lower, upper
        return Expression(f"({self.nominal.text}) * ({self.bias.text if self.bias else 1})")

    @property
    def reads(self) -> frozenset[str]:
        """The variables in its parameters."""
        values = [*self.parameters.values(), self.nominal]
        return frozenset(name for value in values if isinstance(value, Expression) for name in value.names)

    @model_validator(mode="after")
    def _one_mean(self) -> Self:
        if self.nominal is not None and self.characteristic is not None:
            raise Misfit(["characteristic"], "'nominal' is the characteristic value already. Remove one of the two.")
        if self.bias is None:
            return self
        if self.nominal is None:
            raise Misfit(["bias"], "the mean is 'nominal' times 'bias'. Add 'nominal'.")
        if self.data is not None or any(keyword(key, ["mean"]) == "mean" for key in self.__pydantic_extra__):
            raise Misfit(["bias"], "the mean is given twice, as it is also 'nominal' times 'bias'. Remove one.")
        if isinstance(self.bias, tuple) and self.nominal.constant is None:
            remedy = "Give 'nominal' as a number, or make the bias an interval variable in the limit state."
            raise Misfit(["bias"], f"a range cannot multiply an expression. {remedy}")
        if (least := self.bias[0] if isinstance(self.bias, tuple) else self.bias.constant) is not None and least <= 0:
            raise Misfit(["bias"], "the bias is the mean over the nominal value, such as 1.15. It must be above zero.")
        return self

    @model_validator(mode="before")
    @classmethod
    def _named_parameters(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        for key in map(str, data):  # its value would otherwise be read as an expression, and blamed
            meant = get_close_matches(key.casefold(), _NO_PARAMETERS, n=1, cutoff=0.75)
            if meant and keyword(key, cls.model_fields) not in cls.model_fields:
                raise Misfit([key], f"unknown key '{key}'. Did you mean '{meant[0]}'?")
        return {str(key): value for key, value in data.items()}

    @field_validator("fractile", mode="before")
    @classmethod
    def _pair(cls, fractile: Any) -> Any:
        if fractile is not None and not (isinstance(fractile, list | tuple) and len(fractile) == 2):
            raise ValueError("a fractile is a probability and its value, as in [0.98, 9].")
        return fractile

    @field_validator("data", mode="before")
    @classmethod
    def _list_or_file(cls, data: Any) -> Any:
        if not isinstance(data, list | tuple | dict | DataFile):
            raise ValueError("give test results as a list, [31.2, 35.8, 28.9], or as {file: tests.csv, column: fc}.")
        return data


class Discrete(Random):
    """A random variable that takes only the listed values."""

    distribution: Literal["discrete"] = "discrete"
    values: tuple[Number, ...] = Field(min_length=2, max_length=limits.DISCRETE_VALUES)
    probabilities: tuple[Expression, ...] | None = Field(None, description="One for each value; by default equal.")
    ordered: bool | None = Field(
        None, description="False for labels, such as the numbers of records, between which nothing is interpolated."
    )

    @property
    def is_unordered(self) -> bool:
        """Unless the study says, a run of equally likely whole numbers is taken for labels. That is the safe side."""
        if self.ordered is not None:
            return not self.ordered
        first = min(self.values)
        is_numbering = first in (0, 1) and sorted(self.values) == [first + i for i in range(len(self.values))]
        return is_numbering and len(set(self.masses.values())) == 1 and len(self.values) >= _LEAST_LABELS

    @property
    def masses(self) -> dict[float, float]:
        """The probability of each value that can occur, from the least value to the greatest."""
        given = (
            [each.constant or 0.0 for each in self.probabilities] if self.probabilities else [1.0] * len(self.values)
        )
        total = sum(given)
        return {value: mass / total for value, mass in sorted(zip(self.values, given, strict=True)) if mass}

    @model_validator(mode="after")
    def _a_distribution(self) -> Self:
        for key in ("fractile", "data", "truncate", "sample_range", "nominal"):
            if getattr(self, key) is not None:
                raise Misfit([key], f"'{key}' does not go with 'values', which are the whole law. Remove it.")
        if len(set(self.values)) < len(self.values):
            raise Misfit(["values"], "a value is listed twice. List it once, with the sum of its probabilities.")
        if self.probabilities is not None:
            _check_probabilities([each.constant for each in self.probabilities], len(self.values))
        return self


def _check_probabilities(given: list[float | None], count: int) -> None:
    numbers = [each for each in given if each is not None and each >= 0]
    if len(given) != count:
        fault = f"there are {count} values and {len(given)} probabilities. Give one for each value."
    elif len(numbers) < count:
        fault = "each probability is a plain number from 0 to 1."
    elif abs(sum(numbers) - 1) > _ROUNDING:
        fault = f"the probabilities add up to {sum(numbers):g}. They must add up to 1."
    elif sum(each > 0 for each in numbers) < 2:
        fault = "only one value can occur. Make this variable a constant."
    else:
        return
    raise Misfit(["probabilities"], fault)


class Interval(Described):
    """A value of which only a range is known."""

    interval: Span


class Fuzzy(Described):
    """A triangular (three numbers) or trapezoidal (four) fuzzy number."""

    fuzzy: tuple[Number, ...] = Field(min_length=3, max_length=4)

    @field_validator("fuzzy")
    @classmethod
    def _ordered(cls, corners: tuple[float, ...]) -> tuple[float, ...]:
        if list(corners) != sorted(corners):
            raise ValueError(f"the fuzzy number {list(corners)} is not in order. Write it from lowest to highest.")
        return corners


class Constant(Described):
    """A number, or an expression of other constants. A loaded study holds its value in its place."""

    value: Expression


KINDS = ("distribution", "interval", "fuzzy", "design", "values", "value")


def _kind(value: Any) -> str:
    if isinstance(value, str):
        return "<expression>" if isinstance(scalar(value.strip()), str) else "<constant>"
    keys = value if isinstance(value, dict) else getattr(type(value), "model_fields", ())
    named = [kind for key in keys if (kind := keyword(key, KINDS)) in KINDS]
    if "values" in named:
        return "<values>"
    return f"<{min(named, key=lambda kind: kind == 'value')}>" if named else "<constant>"


def check_kind(name: Any, value: Any) -> None:
    """Refuse, in words of its own, a variable that is of no kind."""
    if isinstance(value, dict | list) and _kind(value) == "<constant>":
        hints = [hint for key in value if (hint := suggest(key, KINDS)).startswith("Did")]
        message = f"a variable is a number, or has one of the keys {', '.join(KINDS)}; found {str(value)[:80]}."
        raise Misfit([name], " ".join([message, *hints[:1]]))
    if isinstance(value, dict) and _kind(value) == "<values>":
        for key, family in value.items():
            if keyword(key, KINDS) == "distribution" and keyword(family, ["discrete"]) != "discrete":
                remedy = "For test results write 'data'. For a discrete variable leave 'distribution' out."
                raise Misfit([name, "values"], f"'values' does not go with a {family} distribution. {remedy}")


Variable = Annotated[
    Annotated[Number, Tag("<constant>")]
    | Annotated[Random, Tag("<distribution>")]
    | Annotated[Discrete, Tag("<values>")]
    | Annotated[Interval, Tag("<interval>")]
    | Annotated[Fuzzy, Tag("<fuzzy>")]
    | Annotated[Design, Tag("<design>")]
    | Annotated[Constant, Tag("<value>")]
    | Annotated[Expression, WithJsonSchema({"type": "string"}), Tag("<expression>")],
    Discriminator(_kind),
]
