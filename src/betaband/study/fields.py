"""The keys of a random field, or of a process: a field over time."""

from typing import Literal

from pydantic import Field

from betaband.study.options import Options, Positive


class RandomField(Options):
    """How a variable's normal scores are correlated from place to place."""

    correlation_length: Positive = Field(description="The length l in the kernel.")
    kernel: Literal["exponential", "gaussian", "matern52"] = Field(
        "exponential", description="The correlation at a distance d: exp(-d/l), exp(-(d/l)^2), or Matern 5/2."
    )
    over: Literal["space", "time"] = Field("space", description="Over time, the variable is a process.")
