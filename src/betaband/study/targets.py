"""The reliability that is asked for: one target for the study, or one for each named limit state."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from betaband.study.options import Number, Options, Positive


class Target(Options):
    """The greatest failure probability, or the least reliability index, that is acceptable."""

    pf: Positive | None = Field(None, ge=1e-15, lt=1)
    beta: Number | None = Field(None, ge=-8, le=8)
    per: Literal["lifetime", "step"] = Field(
        "lifetime", description="With `time`: whether it holds for failure up to the end, or for each step."
    )

    @model_validator(mode="before")
    @classmethod
    def _has_keys(cls, data: Any) -> Any:
        if isinstance(data, int | float):
            raise ValueError(f"say what {data:g} is, as in {{beta: 3.8}} or {{pf: 1e-4}}.")
        return data

    @model_validator(mode="after")
    def _one_measure(self) -> Self:
        if (self.pf is None) == (self.beta is None):
            raise ValueError("give either pf or beta.")
        return self

    @property
    def probability(self) -> float:
        return self.pf if self.pf is not None else math.erfc((self.beta or 0.0) / math.sqrt(2)) / 2


def _form(value: Any) -> str:
    is_named = isinstance(value, dict) and any(isinstance(each, dict | Target) for each in value.values())
    return "<named>" if is_named else "<one>"


Targets = Annotated[
    Annotated[Target, Tag("<one>")] | Annotated[dict[str, Target], Tag("<named>")], Discriminator(_form)
]
