"""The keys that say where the model is run: `sampling` and `adaptive`."""

from typing import Literal

from pydantic import Field

from betaband.study import limits
from betaband.study.options import Count, Options, Positive


class Sampling(Options):
    """The design of experiments."""

    method: Literal["uniform", "sobol", "latin_hypercube", "grid", "axial"] = "sobol"
    size: Count | None = Field(None, le=limits.TRAINING_RUNS, description="The number of model runs.")


class Adaptive(Options):
    """Rounds of new runs near the limit state."""

    max_evaluations: Count | None = Field(
        None, le=limits.TRAINING_RUNS, description="The most model runs; by default 400 and 2 for each model input."
    )
    batch: Count | None = Field(None, description="Runs in each round; by default it grows with the runs made.")
    tolerance: Positive = Field(
        0.1, lt=1, description="The wanted half-width of the surrogate's band, as a share of Pf."
    )

    def budget(self, dimension: int) -> int:
        return self.max_evaluations or 400 + 2 * dimension
