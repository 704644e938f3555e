"""The fit of an array response: a few fits, each of which serves some of its places."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from betaband.columns import Array
from betaband.surrogates.fit import Change, ResponseFit, central_differences, validation


@dataclass(frozen=True)
class ArrayFit(ResponseFit):
    """Predictions have a row for each point and a column for each place."""

    fits: tuple[ResponseFit, ...]
    columns: tuple[NDArray[np.intp], ...]  # the places that each fit serves
    held_out: Array  # two rows: for each run, its value at the place that was predicted worst, and that prediction
    description: str
    widths: Array  # the standard deviations of the inputs in the runs

    @property
    def size(self) -> int:
        return sum(map(len, self.columns))

    @property
    def block(self) -> int:
        return max(min(*(fit.block for fit in self.fits), 1_000_000 // self.size), 1)

    @property
    def exact(self) -> bool:
        return all(fit.exact for fit in self.fits)

    @property
    def validation(self) -> dict[str, float | str]:
        return validation(f"{self.size:,} places: {self.description}", self.held_out)

    @property
    def _main(self) -> ResponseFit:
        """The fit that serves most places, of those that are not exact."""
        return max(zip(self.fits, self.columns, strict=True), key=lambda pair: (not pair[0].exact, len(pair[1])))[0]

    def predict(self, x: Array) -> Array:
        return self._gathered(lambda fit: fit.predict(x), (len(x),))

    def spread(self, x: Array) -> Array:
        return self._gathered(lambda fit: fit.spread(x), (len(x),))

    def band(self, x: Array) -> Array:
        return self._gathered(lambda fit: fit.band(x), (3, len(x)))

    def gradient(self, x: Array) -> Array:
        return central_differences(self.predict, x, self.widths)

    def error_correlation(self, x: Array) -> Array | None:
        return self._main.error_correlation(x)

    @property
    def is_array(self) -> bool:
        return True

    @property
    def inner(self) -> tuple[ResponseFit, ...]:
        return self.fits

    def mapped(self, change: Change) -> "ArrayFit":
        return replace(self, fits=tuple(map(change, self.fits)))

    def _gathered(self, values: Callable[[ResponseFit], Array], shape: tuple[int, ...]) -> Array:
        whole = np.empty((*shape, self.size))
        for fit, columns in zip(self.fits, self.columns, strict=True):
            whole[..., columns] = values(fit).reshape(*shape, len(columns))
        return whole
