"""The keys of a lifetime and of a fragility curve."""

from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from betaband.study import limits
from betaband.study.expressions import RESERVED
from betaband.study.options import Misfit, Options, Positive

_ROUNDING = 1e-3  # of a step, by which a span may miss a whole number of them, as 0.08333 does for a month


class Time(Options):
    """The steps of a lifetime: step, 2 step, ... up to `to`."""

    name: str = Field("t", description="The variable that holds the time.")
    to: Positive = Field(description="The end of the lifetime.")
    step: Positive = Field(1.0, description="The span of one step, in which no variable changes.")

    @field_validator("name")
    @classmethod
    def _usable(cls, name: str) -> str:
        if not name.isidentifier() or name in RESERVED:
            raise ValueError(f"'{name}' cannot stand in an expression. Use letters, digits and _, as in t.")
        return name

    @model_validator(mode="after")
    def _whole_steps(self) -> Self:
        if self.to / self.step > limits.TIME_STEPS + 0.5:
            remedy = "Use longer steps, and give each load as its maximum over one, with `maximum_of`."
            raise Misfit(["step"], f"this makes more than the limit of {limits.TIME_STEPS:,} steps. {remedy}")
        if self.steps_in(self.to) is None:
            raise Misfit(["to"], f"{self.to:g} must be a whole number of steps of {self.step:g}.")
        return self

    def steps_in(self, span: float) -> int | None:
        """Return the number of steps in a span, or None if it is not whole."""
        count = round(min(span / self.step, 1e15))
        return count if count >= 1 and abs(span / self.step - count) <= min(_ROUNDING * count, 0.25) else None

    @property
    def times(self) -> tuple[float, ...]:
        count = round(self.to / self.step)
        return tuple(float(f"{self.to * (index + 1) / count:.12g}") for index in range(count))


class Stripes(Options):
    """The intensities at which a fragility curve is found."""

    intensity: str = Field(description="The variable that measures the intensity.")
    at: Annotated[tuple[Positive, ...], Field(min_length=1, max_length=limits.INTENSITIES)]

    @field_validator("at")
    @classmethod
    def _ascending(cls, at: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(at)))
