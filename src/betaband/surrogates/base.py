"""What a surrogate is."""

from abc import abstractmethod
from collections.abc import Collection, Mapping
from typing import Protocol

import numpy as np

from betaband.columns import Array, Columns, Mask, Parts
from betaband.study.options import Options
from betaband.surrogates.fit import ResponseFit
from betaband.surrogates.kriging.gaussian_process import Kernel
from betaband.surrogates.scales import InputScale
from betaband.uncertainty.inputs import Inputs

LEAST_RUNS = 5


class Surrogate(Protocol):
    """A cheap stand-in for the model, with an estimate of its own error."""

    @property
    def inputs(self) -> tuple[str, ...]: ...

    @property
    def responses(self) -> tuple[str, ...]: ...

    @property
    def box(self) -> dict[str, tuple[float, float]]:
        """Where it was trained."""

    @property
    def validation(self) -> dict[str, dict[str, float | str]]:
        """For each response: `kind`, `rms`, `max` and `q2`, on runs that the fit did not see."""

    @property
    def held_out(self) -> dict[str, tuple[list[float], list[float]]]:
        """For each response, the actual and the predicted values behind `validation`."""

    def predict(self, points: Columns) -> Columns: ...

    def spread(self, points: Columns) -> Columns:
        """The standard deviation of each prediction's error."""

    def band(self, points: Columns) -> tuple[Columns, Columns, Columns]:
        """The prediction and the low and high ends of its 95% band."""

    def least_magnitude(self, name: str, points: Columns) -> Array:
        """Values nearer to zero than this are not in the band, even where it spans both signs. It is mostly zero."""

    def parts(self, name: str, points: Columns) -> Parts | None:
        """The values at `places`, if the response is learnt as the extreme of its parts."""

    def places(self, name: str) -> tuple[str, ...]:
        """The names of the places that can govern a response; none if it is not learnt as an extreme."""

    def arrays(self) -> "Surrogate":
        """The surrogate that also predicts the arrays of which the limit states read only reductions."""

    def gradient(self, points: Columns) -> dict[str, Columns]:
        """The derivative of each response by each input."""

    def unknown(self, points: Columns) -> Mask:
        """Where runs failed, so that the prediction rests on nothing."""

    def failed_run_position(self, points: Columns) -> Array:
        """0 at the last sound run and 1 at the first failed one. Between them, a further run could move the border."""

    @property
    def has_border(self) -> bool:
        """Whether failed runs fill a region of their own, whose border further runs can find."""

    def border_score(self, points: Columns) -> Array:
        """How many standard deviations each point lies from the nearest jump or collapse; infinite if there is none."""

    @property
    def inexact(self) -> tuple[str, ...]:
        """The responses that are not reproduced to a solver's printed digits."""

    @property
    def noise(self) -> dict[str, float]:
        """The standard deviation of the noise in each noisy response, whose band is that of the noise-free mean."""

    def of_single_runs(self) -> "Surrogate":
        """The surrogate whose band holds a run with its noise."""

    def error_correlations(self, points: Columns, responses: Collection[str], most: int) -> list[Array]:
        """For up to `most` of the responses, the correlation of the errors at every two points, where it is known."""

    def only(self, names: Collection[str]) -> "Surrogate":
        """The surrogate of those responses that are among `names`, or are reductions of arrays that are."""

    def ignoring_failed_runs(self) -> "Surrogate":
        """The surrogate that predicts where runs failed as it does elsewhere."""

    def widened(self, factors: Mapping[str, float]) -> "Surrogate":
        """The surrogate with the spreads of these responses multiplied."""


class SurrogateOptions(Options):
    """The keys under `surrogate`."""

    @abstractmethod
    def fit(self, x: Array, y: Array, scales: list[InputScale], rng: np.random.Generator) -> ResponseFit:
        """Learn one response. `scales` are the changes of input variables on offer, the plain one first."""

    def shared_kernels(self) -> list[Kernel]:
        """The kernels to try for an array with many places. A kind that has none learns each place alone."""
        return []

    def design(self, inputs: Inputs, names: tuple[str, ...]) -> Columns | None:
        """The points to run, for a kind that needs a design of its own."""
        return None

    def refusal(self, runs: int, dimension: int, adaptive: bool) -> str | None:
        """Why this kind cannot serve, and what would."""
        if runs < LEAST_RUNS:
            return f"a surrogate needs at least {LEAST_RUNS} runs, to fit it and to check it. Allow more runs."
        return None
