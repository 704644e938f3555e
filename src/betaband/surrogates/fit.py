"""One response's regression together with its changes of variable."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from betaband.columns import Array
from betaband.surrogates.arrays.reduced_basis import ReducedBasis
from betaband.surrogates.kriging.gaussian_process import GaussianProcess
from betaband.surrogates.origin import best_origin, log_error, plane_basis
from betaband.surrogates.regression import CrossValidated, Regression, rms
from betaband.surrogates.scales import InputScale, ResponseScale, plain_response, response_scales, shifted_scales
from betaband.uncertainty.normal_space import Z95

if TYPE_CHECKING:
    from betaband.surrogates.arrays.extremes import ExtremeFit
    from betaband.surrogates.regimes.border import Border
    from betaband.surrogates.two_level import TwoLevelFit

LEAST_SHIFTED_RUNS = 20  # fewer do not show where the response ends
ORIGIN_RUNS = 7  # beyond the inputs: a plane and an origin then leave five degrees of freedom
ORIGIN_GAIN = 0.15  # in the logarithm of a plane's error: a tuned origin gains a little on any runs, by chance
SHIFT_GAIN = 0.02  # in the logarithm of a plane's error, for which a further scale is worth its time
DIFFERENCE_STEP = 1e-4  # of an input's standard deviation in the runs


class ResponseFit(ABC):
    """The posterior of one response. Points are rows of the inputs, in their own units.

    Regimes, extremes, arrays and coarse models wrap other fits. They say which in `inner` and `mapped`, and what
    holds for a whole tree of fits follows from those two.
    """

    if TYPE_CHECKING:  # each is a field of some fits, and a property of others

        @property
        def exact(self) -> bool: ...

        @property
        def held_out(self) -> Array: ...

    @property
    @abstractmethod
    def block(self) -> int:
        """How many points to take at a time, so that the work stays in the processor's cache."""

    @property
    @abstractmethod
    def validation(self) -> dict[str, float | str]:
        """For people to read."""

    @abstractmethod
    def predict(self, x: Array) -> Array: ...

    @abstractmethod
    def spread(self, x: Array) -> Array: ...

    @abstractmethod
    def band(self, x: Array) -> Array:
        """Three rows: the prediction, then the lower and upper edges of its 95% band."""

    @abstractmethod
    def gradient(self, x: Array) -> Array:
        """A row for each point and a column for each input."""

    @abstractmethod
    def error_correlation(self, x: Array) -> Array | None:
        """Between the errors at every two points, where the regression has a theory of it."""

    @property
    def inner(self) -> tuple["ResponseFit", ...]:
        """The fits from which it predicts."""
        return ()

    def mapped(self, change: "Change") -> Self:
        """The same with each fit that it wraps changed."""
        return self

    def widened(self, factor: float) -> Self:
        return self.mapped(lambda fit: fit.widened(factor))

    def of_single_runs(self) -> Self:
        """The fit whose band holds a run with its noise."""
        return self.mapped(lambda fit: fit.of_single_runs())

    def by_level(self, fine: float, coarse: float) -> Self:
        """The fit with a factor on the error that fine runs remove, and another on that which coarse runs do."""
        return self.mapped(lambda fit: fit.by_level(fine, coarse)) if self.two_level else self.widened(fine)

    @property
    def error(self) -> float:
        """The root mean square error on runs that it did not see."""
        return rms(self.held_out[1] - self.held_out[0])

    @property
    def noise(self) -> float:
        """The standard deviation of the solver's noise in a typical run, if it is left out of the band."""
        return 0.0

    @property
    def borders(self) -> tuple["Border", ...]:
        return tuple(border for fit in self.inner for border in fit.borders)

    @property
    def is_array(self) -> bool:
        return False

    @property
    def as_extreme(self) -> "ExtremeFit | None":
        return None

    @property
    def two_level(self) -> "TwoLevelFit | None":
        return next((found for fit in self.inner if (found := fit.two_level)), None)


Change = Callable[[ResponseFit], ResponseFit]


def validation(kind: str, held_out: Array) -> dict[str, float | str]:
    actual, predicted = held_out
    error = rms(predicted - actual)
    q2 = 1 - (error / float(actual.std())) ** 2 if np.ptp(actual) > 0 else float(np.allclose(predicted, actual))
    return {"kind": kind, "rms": error, "max": float(np.abs(predicted - actual).max()), "q2": q2}


def central_differences(predict: Callable[[Array], Array], x: Array, widths: Array) -> Array:
    """`widths` are the typical changes of the inputs."""
    steps = np.diag(DIFFERENCE_STEP * widths)
    return np.stack([(predict(x + step) - predict(x - step)) / (2 * step.sum()) for step in steps], axis=1)


@dataclass(frozen=True)
class TrainingSet:
    """The sound runs of one response, and the scales on which to fit them."""

    x: Array
    y: Array
    inputs: InputScale
    response: ResponseScale

    @cached_property
    def z(self) -> Array:
        return self.inputs(self.x)

    @cached_property
    def t(self) -> Array:
        return self.response(self.y)

    @property
    def log_stretch(self) -> float:
        """Add this to the log of an error on the fitted scale to compare it across scales."""
        return float(np.mean(np.log(np.abs(self.response.slope(self.t)))))

    @cached_property
    def log_plane_error(self) -> float:
        """How far the runs are from a plane on these scales, in the response's own units."""
        terms = np.column_stack([self.z, np.ones(len(self.y))])
        residual = self.t - terms @ np.linalg.lstsq(terms, self.t)[0]
        return float(np.log(max(rms(residual), 1e-9))) + self.log_stretch

    def fit(self, trained: CrossValidated, *, exact: bool = False) -> "Fit":
        checked = np.isfinite(trained.held_out)
        held_out = np.stack([self.y[checked], self.response.undo(trained.held_out[checked])])
        description = self.described(trained.description)
        return Fit(self.inputs, self.response, trained.regression, description, held_out, exact)

    def described(self, regression: str) -> str:
        notes = [regression]
        if self.inputs.name != "plain":
            notes.append("logarithms of the inputs" if self.inputs.name == "log" else "normal scores of the inputs")
        if self.response.name != "plain":
            notes.append(f"{self.response.name} of the {'shifted ' * bool(self.response.origin)}response")
        return "; ".join(notes)


def plain_training_set(x: Array, y: Array, scales: list[InputScale]) -> TrainingSet:
    return TrainingSet(x, y, scales[0], plain_response(y))


def all_training_sets(x: Array, y: Array, scales: list[InputScale]) -> list[TrainingSet]:
    """The runs on every pairing of scales, the plain one first. One shifted scale is added if it looks best of all."""

    def pairings(responses: list[ResponseScale]) -> list[TrainingSet]:
        return [TrainingSet(x, y, inputs, response) for response in responses for inputs in scales]

    usual = pairings(response_scales(y))
    shifted = pairings(shifted_scales(y)) if len(y) >= max(LEAST_SHIFTED_RUNS, x.shape[1] + 10) else []
    if len(y) >= x.shape[1] + ORIGIN_RUNS and np.ptp(y) > 0:
        tuned = pairings(_from_best_origin(y, [each.z for each in usual[: len(scales)]]))
        to_beat = min(each.log_plane_error for each in usual + shifted) - ORIGIN_GAIN
        shifted += [each for each in tuned if each.log_plane_error < to_beat]
    if not shifted:
        return usual
    best = min(shifted, key=lambda each: each.log_plane_error)
    if best.log_plane_error > min(each.log_plane_error for each in usual) - SHIFT_GAIN:
        return usual
    return [each for each in usual if each.response.name != "asinh"] + pairings([best.response])


def _from_best_origin(y: Array, inputs: list[Array]) -> list[ResponseScale]:
    planes = [plane_basis(z) for z in inputs]

    def loss(origin: float) -> float:
        t = np.log(distances := np.abs(y - origin))
        return log_error(min((t - q @ (q.T @ t) for q in planes), key=lambda each: each @ each), distances)

    least, origin = best_origin(y, loss)
    unit = float((y - origin)[np.abs(y - origin).argmin()])
    return [ResponseScale("log", unit, origin=origin or 1e-300).standardising(y)] if np.isfinite(least) else []


@dataclass(frozen=True)
class Fit(ResponseFit):
    inputs: InputScale
    response: ResponseScale
    regression: Regression
    description: str
    held_out: Array  # two rows: runs that were kept out of the fit, and their predictions
    exact: bool = False  # it reproduces runs kept out of it to a solver's printed digits
    inflation: float = 1.0  # of the spread, where new runs have shown it to be too small

    @property
    def block(self) -> int:
        return max(80_000 // self.regression.width, 128)

    @property
    def validation(self) -> dict[str, float | str]:
        if not (noise := self.noise):
            return validation(self.description, self.held_out)
        return validation(f"{self.description}; noise of {noise:.2g} averaged out", self.held_out) | {"noise": noise}

    @property
    def noise(self) -> float:
        if not (isinstance(process := self.regression, GaussianProcess) and process.noisy):
            return 0.0
        return process.noise * float(np.median(np.abs(self.response.slope(process.y))))

    def of_single_runs(self) -> "Fit":
        if isinstance(process := self.regression, GaussianProcess) and process.noisy:
            return replace(self, regression=replace(process, noisy=False))
        return self

    def widened(self, factor: float) -> "Fit":
        return replace(self, inflation=self.inflation * factor)

    def predict(self, x: Array) -> Array:
        return self.response.undo(self.regression.predict(self.inputs(x)))

    def spread(self, x: Array) -> Array:
        centre, spread = self.regression.predict_with_spread(self.inputs(x))
        return self.inflation * spread * np.abs(self.response.slope(centre))

    def band(self, x: Array) -> Array:
        centre, spread = self.regression.predict_with_spread(self.inputs(x))
        edges = self.response.edges(centre, Z95 * self.inflation * spread, trusted=self.exact)
        return np.stack([self.response.undo(centre), *edges])

    def error_correlation(self, x: Array) -> Array | None:
        process = self.regression.coefficients if isinstance(self.regression, ReducedBasis) else self.regression
        return process.error_correlation(self.inputs(x)) if isinstance(process, GaussianProcess) else None

    def gradient(self, x: Array) -> Array:
        z = self.inputs(x)
        outer = self.response.slope(self.regression.predict(z))
        return outer[:, None] * self.regression.gradient(z) * self.inputs.slope(x)
