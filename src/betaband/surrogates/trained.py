"""A surrogate made of one fit for each response."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from betaband.columns import Array, Columns, Mask, Parts, length, matrix
from betaband.surrogates.failed_runs import FailedRegion
from betaband.surrogates.fit import ResponseFit
from betaband.surrogates.responses import Sources
from betaband.surrogates.two_level import TwoLevelFit


@dataclass(frozen=True)
class TrainedSurrogate:
    """See `Surrogate` for the meaning of each part."""

    inputs: tuple[str, ...]
    box: dict[str, tuple[float, float]]
    fits: dict[str, ResponseFit]
    failures: FailedRegion | None = None
    sources: Sources = field(default_factory=dict)
    reduced: dict[str, ResponseFit] = field(default_factory=dict)
    """The arrays of which the limit states read only reductions. They are predicted only on request."""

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
        return self._each(lambda fit, x: fit.predict(x), points)

    def spread(self, points: Columns) -> Columns:
        return self._each(lambda fit, x: fit.spread(x), points)

    def band(self, points: Columns) -> tuple[Columns, Columns, Columns]:
        bands = self._each(lambda fit, x: fit.band(x), points, axis=1)
        centre, low, high = ({name: band[row] for name, band in bands.items()} for row in range(3))
        return centre, low, high

    def least_magnitude(self, name: str, points: Columns) -> Array:
        if (fit := self.fits[name].as_extreme) is None:
            return np.zeros(length(points))
        return _in_blocks(fit.least_magnitude, self._matrix(points), fit.block)

    def parts(self, name: str, points: Columns) -> Parts | None:
        if (fit := self.fits[name].as_extreme) is None:
            return None
        return Parts(_in_blocks(fit.parts.predict, self._matrix(points), fit.block), fit.extreme)

    def places(self, name: str) -> tuple[str, ...]:
        return fit.places if (fit := self.fits[name].as_extreme) else ()

    def arrays(self) -> "TrainedSurrogate":
        return replace(self, fits=self.reduced | self.fits, reduced={})

    def gradient(self, points: Columns) -> dict[str, Columns]:
        slopes = self._each(lambda fit, x: fit.gradient(x), points)
        return {name: dict(zip(self.inputs, rows.swapaxes(0, 1), strict=True)) for name, rows in slopes.items()}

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

    def border_score(self, points: Columns) -> Array:
        x, nearest = self._matrix(points), np.full(length(points), np.inf)
        for border in {id(each.z): each for fit in self.fits.values() for each in fit.borders}.values():
            nearest = np.minimum(nearest, np.abs(_in_blocks(border.score, x, 1024)))
        return nearest

    @property
    def inexact(self) -> tuple[str, ...]:
        return tuple(name for name, fit in self.fits.items() if not fit.exact)

    @property
    def noise(self) -> dict[str, float]:
        return {name: noise for name, fit in self.fits.items() if (noise := fit.noise)}

    def of_single_runs(self) -> "TrainedSurrogate":
        return replace(self, fits={name: fit.of_single_runs() for name, fit in self.fits.items()})

    def error_correlations(self, points: Columns, responses: Collection[str], most: int) -> list[Array]:
        if self.failures:  # Kriging's correlations know nothing of where runs fail
            return []
        fits = [self.fits[name] for name in responses if not self.fits[name].exact][:most]
        found = (fit.error_correlation(matrix(points, self.inputs)) for fit in fits)
        return [correlation for correlation in found if correlation is not None]

    def only(self, names: Collection[str]) -> "TrainedSurrogate":
        names = {*names, *(name for name, arrays in self.sources.items() if all(each in names for each in arrays))}
        return replace(self, fits={name: fit for name, fit in self.fits.items() if name in names})

    def extended(self, other: "TrainedSurrogate", order: Collection[str]) -> "TrainedSurrogate":
        """The surrogate with the responses of another one, trained on the same runs, added."""
        arrays = {name: fit for name, fit in other.fits.items() if fit.is_array}
        fits = self.fits | {name: fit for name, fit in other.fits.items() if name not in arrays}
        ordered = {name: fits[name] for name in order if name in fits} | fits
        return replace(self, fits=ordered, reduced=self.reduced | other.reduced | arrays)

    def ignoring_failed_runs(self) -> "TrainedSurrogate":
        return replace(self, failures=None)

    def widened(self, factors: Mapping[str, float]) -> "TrainedSurrogate":
        fits = {name: fit.widened(factors.get(name, 1)) for name, fit in self.fits.items()}
        return replace(self, fits=fits)

    @property
    def two_level(self) -> dict[str, TwoLevelFit]:
        """The fits of the responses that rest on a coarse model."""
        return {name: found for name, fit in self.fits.items() if (found := fit.two_level)}

    def by_level(self, fine: float, coarse: float) -> "TrainedSurrogate":
        return replace(self, fits={name: fit.by_level(fine, coarse) for name, fit in self.fits.items()})

    def with_coarse_widened(self, factors: Mapping[str, float]) -> "TrainedSurrogate":
        return replace(self, fits={name: fit.by_level(1, factors.get(name, 1)) for name, fit in self.fits.items()})

    def given_coarse(self, points: Columns, coarse: Columns) -> Columns:
        """The predictions where the coarse model has been run, and gave these responses."""
        x, predicted = self._matrix(points), self.predict(points)
        for name, fit in self.two_level.items():
            predicted[name] = predicted[name] + fit.given(x, coarse[name]) - fit.predict(x)
        return predicted

    def with_box(self, box: dict[str, tuple[float, float]]) -> "TrainedSurrogate":
        return replace(self, box=box)

    def _matrix(self, points: Columns) -> Array:
        return np.array([points[name] for name in self.inputs], dtype=float).T

    def _each(self, method: Callable[[ResponseFit, Array], Array], points: Columns, axis: int = 0) -> Columns:
        x = self._matrix(points)
        return {name: _in_blocks(partial(method, fit), x, fit.block, axis) for name, fit in self.fits.items()}


def _in_blocks(function: Callable[[Array], Array], x: Array, size: int, axis: int = 0) -> Array:
    return np.concatenate([function(x[start : start + size]) for start in range(0, max(len(x), 1), size)], axis=axis)
