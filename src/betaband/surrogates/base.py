"""What a surrogate is."""

from typing import Protocol

from betaband.columns import Columns, Mask
from betaband.study.options import Options
from betaband.uncertainty.inputs import Inputs


class Surrogate(Protocol):
    """A cheap stand-in for the model, with an estimate of its own error."""

    inputs: tuple[str, ...]
    responses: tuple[str, ...]
    box: dict[str, tuple[float, float]]
    """Where it was trained."""
    validation: dict[str, dict[str, float | str]]
    """For each response: `kind`, `rms`, `max` and `q2`, on runs that the fit did not see."""
    held_out: dict[str, tuple[list[float], list[float]]]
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


class SurrogateOptions(Options):
    """The keys under `surrogate`."""

    def design(self, inputs: Inputs, names: tuple[str, ...]) -> Columns | None:
        """The points to run, for a kind that needs a design of its own."""
        return None

    def refusal(self, runs: int, dimension: int, adaptive: bool) -> str | None:
        """Why this kind cannot serve, and what would."""
        return None
