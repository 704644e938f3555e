"""The keys that say where the model is run: `sampling`, `adaptive` and `model.coarse`."""

from typing import Literal

from pydantic import ConfigDict, Field

from betaband.study import limits
from betaband.study.options import Count, Number, Options, Positive


class Sampling(Options):
    """The design of experiments."""

    method: Literal["uniform", "sobol", "latin_hypercube", "grid", "axial"] = "sobol"
    size: Count | None = Field(None, le=limits.TRAINING_RUNS, description="The number of model runs.")
    recentre: bool = Field(False, description="Make new axial designs about the most probable points of failure.")


class Adaptive(Options):
    """Rounds of new runs near the limit state."""

    max_evaluations: Count | None = Field(
        None,
        le=limits.TRAINING_RUNS,
        description="The most new fine runs; by default 400 and 2 for each model input.",
    )
    batch: Count | None = Field(None, description="Runs in each round; by default it grows with the runs made.")
    tolerance: Positive = Field(
        0.1, lt=1, description="The wanted half-width of the surrogate's band, as a share of Pf."
    )

    reuse: bool = Field(False, description="Start from the cached runs of this model, whichever study made them.")
    until: Literal["tolerance", "target"] = Field(
        "tolerance", description="With `target`, stop once the interval lies on one side of the study's target."
    )

    def budget(self, dimension: int) -> int:
        return self.max_evaluations or 400 + 2 * dimension


class Coarse(Options):
    """A cheaper version of the model. Its further keys replace the model's; with another `backend` it inherits none."""

    model_config = ConfigDict(extra="allow")

    cost: Positive = Field(lt=1, description="Of one run, as a share of a fine one.")
    set: dict[str, Number] = Field({}, description="Other values for constants of the study.")
