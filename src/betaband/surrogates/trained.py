"""A surrogate made of one fit for each response, and its training."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from betaband.columns import Array, Columns, Mask, Runs, length, matrix
from betaband.errors import AnalysisError
from betaband.surrogates.base import LEAST_RUNS, Surrogate, SurrogateOptions
from betaband.surrogates.failed_runs import FailedRegion, failed_region
from betaband.surrogates.fit import Fit
from betaband.surrogates.polynomials.forward_selection import EXACT
from betaband.surrogates.scales import input_scales, plain_inputs
from betaband.uncertainty.inputs import Inputs

MOST_RUNS = 20_000  # more are thinned evenly: they would cost memory and add next to nothing


@dataclass(frozen=True)
class TrainedSurrogate:
    """See `Surrogate` for the meaning of each part."""

    inputs: tuple[str, ...]
    box: dict[str, tuple[float, float]]
    fits: dict[str, Fit]
    failures: FailedRegion | None = None

    @property
    def responses(self) -> tuple[str, ...]:
        return tuple(self.fits)

    @property
    def validation(self) -> dict[str, dict[str, float | str]]:
        return {name: fit.validation for name, fit in self.fits.items()}

    @property
    def held_out(self) -> dict[str, tuple[list[float], list[float]]]:
        return {name: (fit.held_out[0].tolist(), fit.held_out[1].tolist()) for name, fit in self.fits.items()}

    def predict(self, points: Columns) -> Columns:
        return self._each(Fit.predict, points)

    def spread(self, points: Columns) -> Columns:
        return self._each(Fit.spread, points)

    def band(self, points: Columns) -> tuple[Columns, Columns, Columns]:
        bands = self._each(Fit.band, points)
        centre, low, high = ({name: band[row] for name, band in bands.items()} for row in range(3))
        return centre, low, high

    def gradient(self, points: Columns) -> dict[str, Columns]:
        slopes = self._each(lambda fit, x: fit.gradient(x).T, points)
        return {name: dict(zip(self.inputs, rows, strict=True)) for name, rows in slopes.items()}

    def unknown(self, points: Columns) -> Mask:
        if self.failures is None:
            return np.zeros(length(points), dtype=bool)
        return self.failed_run_position(points) > 0.5

    def failed_run_position(self, points: Columns) -> Array:
        if self.failures is None:
            return np.zeros(length(points))
        return _in_blocks(self.failures.position, self._matrix(points), 256)

    @property
    def has_border(self) -> bool:
        return self.failures is not None and len(self.failures.planes) > 0

    def resolution(self, values: Array) -> float:
        return max(EXACT * float(np.nanstd(values)), 1e-12 * float(np.nanmax(np.abs(values))), 1e-300)

    def error_correlations(self, points: Columns, responses: Collection[str], most: int) -> list[Array]:
        if self.failures:  # Kriging's correlations know nothing of where runs fail
            return []
        fits = [self.fits[name] for name in responses if not self.fits[name].exact][:most]
        found = (fit.error_correlation(matrix(points, self.inputs)) for fit in fits)
        return [correlation for correlation in found if correlation is not None]

    def only(self, names: Collection[str]) -> "TrainedSurrogate":
        return replace(self, fits={name: fit for name, fit in self.fits.items() if name in names})

    def extended(self, other: Surrogate, order: Collection[str]) -> "TrainedSurrogate":
        assert isinstance(other, TrainedSurrogate)
        fits = self.fits | other.fits
        return replace(self, fits={name: fits[name] for name in order})

    def ignoring_failed_runs(self) -> "TrainedSurrogate":
        return replace(self, failures=None)

    def widened(self, factors: Mapping[str, float]) -> "TrainedSurrogate":
        fits = {name: replace(fit, inflation=fit.inflation * factors.get(name, 1)) for name, fit in self.fits.items()}
        return replace(self, fits=fits)

    def with_box(self, box: dict[str, tuple[float, float]]) -> "TrainedSurrogate":
        return replace(self, box=box)

    def _matrix(self, points: Columns) -> Array:
        return np.array([points[name] for name in self.inputs], dtype=float).T

    def _each(self, method: Callable[[Fit, Array], Array], points: Columns) -> Columns:
        x = self._matrix(points)
        return {name: _in_blocks(partial(method, fit), x, fit.block) for name, fit in self.fits.items()}


def _in_blocks(function: Callable[[Array], Array], x: Array, size: int) -> Array:
    return np.concatenate([function(x[start : start + size]) for start in range(0, max(len(x), 1), size)], axis=-1)


def train(options: SurrogateOptions, runs: Runs, inputs: Inputs, seed: int) -> TrainedSurrogate:
    """Fit every response over the columns that vary. Failed runs mark where the responses are unknown."""
    variables = [name for name in runs.points if name not in inputs.constants]
    names = tuple(name for name in variables if len(runs) and np.ptp(runs.points[name]) > 0)
    x = matrix(runs.points, names)
    sound = ~runs.failed & np.isfinite(matrix(runs.responses, runs.responses)).all(axis=1)
    if not names:
        raise AnalysisError("No input of the model varies between its runs, so a surrogate has nothing to learn.")
    # A repeated point would vouch for its twin in cross-validation.
    rows = np.flatnonzero(sound)[np.sort(np.unique(x[sound], axis=0, return_index=True)[1])]
    if len(rows) < LEAST_RUNS:
        raise AnalysisError(
            f"Only {len(rows)} of {len(runs)} model runs are sound and distinct, and a surrogate needs {LEAST_RUNS}. "
            "Mend what makes runs fail, or allow more runs."
        )
    if reason := options.refusal(len(rows), len(names), adaptive=False):
        raise AnalysisError(f"With {len(rows)} sound runs, {reason}")
    rows = rows[np.linspace(0, len(rows) - 1, min(len(rows), MOST_RUNS)).round().astype(int)]
    scales = input_scales(x[rows], names, inputs)
    fits = {
        name: options.fit(x[rows], y[rows], scales, np.random.default_rng(seed)) for name, y in runs.responses.items()
    }
    failures = None if sound.all() else failed_region(plain_inputs(x), x[~sound], x[rows])
    planned = inputs.box()
    return TrainedSurrogate(
        names, {name: _covered(runs.points[name], planned[name]) for name in variables}, fits, failures
    )


def _covered(values: Array, planned: tuple[float, float]) -> tuple[float, float]:
    """The range of the runs, taken out to the planned ends where only the gaps of a finite design lie between."""
    least, most = float(values.min()), float(values.max())
    gap = (most - least) * min(8 / len(values), 0.5)  # uniform points leave a wider one at an end once in e^8
    lower = min(least, planned[0]) if least - gap <= planned[0] else least
    return lower, max(most, planned[1]) if most + gap >= planned[1] else most
