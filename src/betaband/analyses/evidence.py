"""The kinds of entry under `given`."""

from typing import Annotated, Any

from pydantic import Discriminator, Field, Tag

from betaband.study.comparisons import excess
from betaband.study.expressions import Expression
from betaband.study.options import Number, Options, Positive, keyword
from betaband.study.types import Study


class Observation(Options):
    at: Annotated[
        Annotated[Number, Tag("<time>")]
        | Annotated[dict[str, Number], Tag("<values>")]
        | Annotated[None, Tag("<none>")],
        Discriminator(lambda value: "<values>" if isinstance(value, dict) else "<none>" if value is None else "<time>"),
    ] = Field(None, description="When it was observed, or the values that the time, loads or constants had then.")

    @property
    def quantity(self) -> Expression:
        raise NotImplementedError

    def occasion(self, study: Study) -> dict[str, float]:
        if isinstance(self.at, dict):
            return dict(sorted(self.at.items()))
        return {} if self.at is None or study.time is None else {study.time.name: self.at}

    @property
    def _when(self) -> str:
        if isinstance(self.at, dict):
            return f", at {', '.join(f'{name} = {value:g}' for name, value in self.at.items())}"
        return "" if self.at is None else f", at the time {self.at:g}"


class Inequality(Observation):
    """Something that was so, such as a proof load that was carried."""

    holds: str

    def __str__(self) -> str:
        return f"{self.holds}{self._when}"

    @property
    def quantity(self) -> Expression:
        """At most zero where it holds."""
        return excess(self.holds)


class Measurement(Observation):
    """A measured value with a normal error."""

    measured: Expression = Field(description="A variable, a response, or an expression of them.")
    value: Number
    std: Positive = Field(description="The standard deviation of the measurement's error.")

    def __str__(self) -> str:
        return f"{self.measured.text} measured as {self.value:g} ± {self.std:g}{self._when}"

    @property
    def quantity(self) -> Expression:
        return self.measured

    @property
    def misfit(self) -> str:
        return f"((({self.measured.text}) - ({self.value!r})) / {self.std!r})"


class Survival(Options):
    """That the structure has not failed so far."""

    survived: Positive = Field(description="The time up to which it is known to have stood.")

    def __str__(self) -> str:
        return f"No failure up to the time {self.survived:g}"


def _kind(value: Any) -> str:
    if isinstance(value, str):
        return "<text>"
    keys = value if isinstance(value, dict) else getattr(type(value), "model_fields", ())
    named = {keyword(key, ("holds", "survived")) for key in keys}
    return "<holds>" if "holds" in named else "<survived>" if "survived" in named else "<measurement>"


Entry = Annotated[
    Annotated[str, Tag("<text>")]
    | Annotated[Inequality, Tag("<holds>")]
    | Annotated[Measurement, Tag("<measurement>")]
    | Annotated[Survival, Tag("<survived>")],
    Discriminator(_kind),
]
