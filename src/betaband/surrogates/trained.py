"""A surrogate made of one fit for each response."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from betaband.columns import Array, Columns, Mask, Parts, length, matrix
from betaband.surrogates.arrays.array_fit import ArrayFit
from betaband.surrogates.arrays.extremes import ExtremeFit
from betaband.surrogates.base import Surrogate
from betaband.surrogates.failed_runs import FailedRegion
from betaband.surrogates.fit import Fit, ResponseFit
from betaband.surrogates.polynomials.forward_selection import EXACT
from betaband.surrogates.regimes.border import Border
from betaband.surrogates.regimes.regime_fit import RegimeFit
from betaband.surrogates.responses import Sources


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
        if not isinstance(fit := _standing(self.fits[name]), ExtremeFit):
            return np.zeros(length(points))
        return _in_blocks(fit.least_magnitude, self._matrix(points), fit.block)

    def parts(self, name: str, points: Columns) -> Parts | None:
        if not isinstance(fit := _standing(self.fits[name]), ExtremeFit):
            return None
        return Parts(_in_blocks(fit.parts.predict, self._matrix(points), fit.block), fit.extreme)

    def places(self, name: str) -> tuple[str, ...]:
        return fit.places if isinstance(fit := _standing(self.fits[name]), ExtremeFit) else ()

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
        for border in {id(each.z): each for fit in self.fits.values() for each in _borders(fit)}.values():
            nearest = np.minimum(nearest, np.abs(_in_blocks(border.score, x, 1024)))
        return nearest

    @property
    def inexact(self) -> tuple[str, ...]:
        return tuple(name for name, fit in self.fits.items() if not fit.exact)

    @property
    def noise(self) -> dict[str, float]:
        return {name: float(found["noise"]) for name, found in self.validation.items() if "noise" in found}

    def of_single_runs(self) -> "TrainedSurrogate":
        return replace(self, fits={name: _of_single_runs(fit) for name, fit in self.fits.items()})

    def resolution(self, values: Array) -> float:
        values = values[np.isfinite(values)]
        return max(EXACT * float(np.std(values)), 1e-12 * float(np.max(np.abs(values))), 1e-300)

    def error_correlations(self, points: Columns, responses: Collection[str], most: int) -> list[Array]:
        if self.failures:  # Kriging's correlations know nothing of where runs fail
            return []
        fits = [self.fits[name] for name in responses if not self.fits[name].exact][:most]
        found = (fit.error_correlation(matrix(points, self.inputs)) for fit in fits)
        return [correlation for correlation in found if correlation is not None]

    def only(self, names: Collection[str]) -> "TrainedSurrogate":
        names = {*names, *(name for name, arrays in self.sources.items() if all(each in names for each in arrays))}
        return replace(self, fits={name: fit for name, fit in self.fits.items() if name in names})

    def extended(self, other: Surrogate, order: Collection[str]) -> "TrainedSurrogate":
        assert isinstance(other, TrainedSurrogate)
        arrays = {name: fit for name, fit in other.fits.items() if _is_array(fit)}
        fits = self.fits | {name: fit for name, fit in other.fits.items() if name not in arrays}
        ordered = {name: fits[name] for name in order if name in fits} | fits
        return replace(self, fits=ordered, reduced=self.reduced | other.reduced | arrays)

    def ignoring_failed_runs(self) -> "TrainedSurrogate":
        return replace(self, failures=None)

    def widened(self, factors: Mapping[str, float]) -> "TrainedSurrogate":
        fits = {name: fit.widened(factors.get(name, 1)) for name, fit in self.fits.items()}
        return replace(self, fits=fits)

    def with_box(self, box: dict[str, tuple[float, float]]) -> "TrainedSurrogate":
        return replace(self, box=box)

    def _matrix(self, points: Columns) -> Array:
        return np.array([points[name] for name in self.inputs], dtype=float).T

    def _each(self, method: Callable[[ResponseFit, Array], Array], points: Columns, axis: int = 0) -> Columns:
        x = self._matrix(points)
        return {name: _in_blocks(partial(method, fit), x, fit.block, axis) for name, fit in self.fits.items()}


def _in_blocks(function: Callable[[Array], Array], x: Array, size: int, axis: int = 0) -> Array:
    return np.concatenate([function(x[start : start + size]) for start in range(0, max(len(x), 1), size)], axis=axis)


def _standing(fit: ResponseFit) -> ResponseFit:
    """The fit of the structure that has not collapsed."""
    return fit.near if isinstance(fit, RegimeFit) and fit.far is None else fit


def _is_array(fit: ResponseFit) -> bool:
    return isinstance(_standing(fit), ArrayFit)


def _borders(fit: ResponseFit | None) -> Iterator[Border]:
    if isinstance(fit, RegimeFit):
        yield from (fit.border, *_borders(fit.near), *_borders(fit.far))
    elif isinstance(fit, ExtremeFit):
        yield from _borders(fit.direct or fit.parts)
    elif isinstance(fit, ArrayFit):
        yield from (border for each in fit.fits for border in _borders(each))


def _of_single_runs(fit: Any) -> Any:
    """The same tree of fits, with noise in the band of every one."""
    if isinstance(fit, RegimeFit):
        return replace(fit, near=_of_single_runs(fit.near), far=_of_single_runs(fit.far))
    if isinstance(fit, ExtremeFit):
        return replace(fit, parts=_of_single_runs(fit.parts), direct=_of_single_runs(fit.direct))
    if isinstance(fit, ArrayFit):
        return replace(fit, fits=tuple(map(_of_single_runs, fit.fits)))
    return fit.of_single_runs() if isinstance(fit, Fit) and fit.noise else fit
