"""What a surrogate is."""

from abc import abstractmethod
from collections.abc import Collection, Mapping
from typing import Protocol

import numpy as np

from betaband.columns import Array, Columns, Mask
from betaband.study.options import Options
from betaband.surrogates.fit import Fit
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

    def gradient(self, points: Columns) -> dict[str, Columns]:
        """The derivative of each response by each input."""

    def unknown(self, points: Columns) -> Mask:
        """Where runs failed, so that the prediction rests on nothing."""

    def failed_run_position(self, points: Columns) -> Array:
        """0 at the last sound run and 1 at the first failed one. Between them, a further run could move the border."""

    @property
    def has_border(self) -> bool:
        """Whether failed runs fill a region of their own, whose border further runs can find."""

    def resolution(self, values: Array) -> float:
        """The error below which a prediction of a response with these values counts as exact."""

    def error_correlations(self, points: Columns, responses: Collection[str], most: int) -> list[Array]:
        """For up to `most` of the responses, the correlation of the errors at every two points, where it is known."""

    def only(self, names: Collection[str]) -> "Surrogate":
        """The surrogate of those responses that are among `names`."""

    def extended(self, other: "Surrogate", order: Collection[str]) -> "Surrogate":
        """The surrogate with the responses of another one, trained on the same runs, added."""

    def ignoring_failed_runs(self) -> "Surrogate":
        """The surrogate that predicts where runs failed as it does elsewhere."""

    def widened(self, factors: Mapping[str, float]) -> "Surrogate":
        """The surrogate with the spreads of these responses multiplied."""

    def with_box(self, box: dict[str, tuple[float, float]]) -> "Surrogate": ...


class SurrogateOptions(Options):
    """The keys under `surrogate`."""

    @abstractmethod
    def fit(self, x: Array, y: Array, scales: list[InputScale], rng: np.random.Generator) -> Fit:
        """Learn one response. `scales` are the changes of input variables on offer, the plain one first."""

    def design(self, inputs: Inputs, names: tuple[str, ...]) -> Columns | None:
        """The points to run, for a kind that needs a design of its own."""
        return None

    def refusal(self, runs: int, dimension: int, adaptive: bool) -> str | None:
        """Why this kind cannot serve, and what would."""
        if runs < LEAST_RUNS:
            return f"a surrogate needs at least {LEAST_RUNS} runs, to fit it and to check it. Allow more runs."
        return None
