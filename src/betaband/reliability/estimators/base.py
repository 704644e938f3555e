"""What an estimator is, and the keys that all have."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from numpy.random import Generator
from pydantic import Discriminator, Field, Tag

from betaband.reliability.estimate import Estimate
from betaband.reliability.event import Event
from betaband.reliability.pending import together
from betaband.reliability.problem import Problem
from betaband.study.options import Count, Number, Options

FEW_FAILURES = "few_failures"
TRUSTED_COV = 0.3  # a sampling error beyond this leaves even the order of magnitude in doubt
_Levels = Annotated[
    Annotated[Annotated[Count, Field(ge=2, le=101)], Tag("<count>")]
    | Annotated[
        Annotated[list[Annotated[Number, Field(ge=0, le=1)]], Field(min_length=1, max_length=101)], Tag("<list>")
    ],
    Discriminator(lambda value: "<list>" if isinstance(value, list | tuple) else "<count>"),
]


class Estimator(Options):
    """The keys under `reliability`."""

    searches_ranges: ClassVar[bool] = False
    """Whether it finds the values of `Event.overall` itself. Others are only asked at given values."""

    method: str
    alpha_levels: _Levels = Field(
        default=11, description="The cuts of fuzzy variables: a list, or how many from 0 to 1."
    )
    bounds: Literal["envelope", "fixed"] = Field(
        default="envelope", description="Whether an imprecise value may differ for each sample, or is one for all."
    )

    def levels(self) -> list[float]:
        if isinstance(self.alpha_levels, int):
            return [step / (self.alpha_levels - 1) for step in range(self.alpha_levels)]
        return sorted(set(self.alpha_levels))

    def sharpened(self, problem: Problem) -> Self:
        """Return the estimator with a smaller sampling error, where that is cheap and the study has not set one."""
        return self

    def refusal(self, problem: Problem) -> str | None:
        """Why this method cannot serve, and what would."""
        return None

    def estimate(self, events: Sequence[Event], seed: int) -> list[Estimate]:
        """Return an estimate for each event."""
        raise NotImplementedError


class Simulation(Estimator):
    """An estimator that needs only a margin. It gets bounds and evidence by implementing `simulate`."""

    def estimate(self, events: Sequence[Event], seed: int) -> list[Estimate]:
        """Simulate each event from the same random numbers."""
        return together(partial(self.simulate, event, stream(seed)) for event in events)

    def simulate(self, event: Event, rng: Generator) -> Estimate:
        raise NotImplementedError


def stream(seed: int, purpose: int = 0) -> Generator:
    """Return the random numbers for one purpose, independent of the design of experiments that has the same seed."""
    return Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(0xE57, purpose))))


def unreached(method: str, ceiling: float, stalled: bool) -> Estimate:
    """Return the estimate of a search that found no failure."""
    estimate = Estimate.sampled(method, 0.0, (0.0, ceiling))
    if not stalled:
        return estimate
    message = (
        "no failure was found, and the limit state levels off, so it does not show where to look. "
        "If failure is possible, write a margin that falls steadily towards it, or use monte_carlo."
    )
    return estimate.warn(FEW_FAILURES, message, invalidates=True)
