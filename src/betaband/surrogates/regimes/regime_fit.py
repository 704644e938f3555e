"""A response with a fit for each side of a border. Where the side is in doubt, the band spans both."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from betaband.columns import Array, Mask
from betaband.surrogates.arrays.extremes import ExtremeFit
from betaband.surrogates.fit import Change, ResponseFit, validation
from betaband.surrogates.regimes.border import Border
from betaband.uncertainty.normal_space import Z95


@dataclass(frozen=True)
class RegimeFit(ResponseFit):
    border: Border
    near: ResponseFit
    far: ResponseFit | None  # None where the structure has collapsed, so that the response is infinite
    held_out: Array  # each run is predicted on its own side

    @property
    def block(self) -> int:
        return self.near.block

    @property
    def exact(self) -> bool:
        return False

    @property
    def validation(self) -> dict[str, float | str]:
        if self.far is None:
            return self.near.validation | {"kind": f"{self.near.validation['kind']}; infinite beyond a border"}
        sides = " and ".join(f"({side.validation['kind']})" for side in (self.near, self.far))
        return validation(f"two regimes: {sides}", self.held_out)

    def predict(self, x: Array) -> Array:
        return self._by_side(lambda side, rows: side.predict(rows), x, np.inf)

    def spread(self, x: Array) -> Array:
        centre, low, high = self.band(x)
        with np.errstate(invalid="ignore"):
            return np.where(low == high, 0.0, np.fmax(high - centre, centre - low) / Z95)

    def gradient(self, x: Array) -> Array:
        return self._by_side(lambda side, rows: side.gradient(rows), x, 0.0)

    def band(self, x: Array) -> Array:
        score = self.border.score(x)
        may_be_near, may_be_far = score < Z95, score > -Z95
        near = self.near.band(x[may_be_near])
        far = self.far.band(x[may_be_far]) if self.far else np.inf
        both = np.full((2, 3, len(x), *near.shape[2:]), np.nan)
        both[0][:, may_be_near], both[1][:, may_be_far] = near, far
        centre = both[(score > 0).astype(int), 0, np.arange(len(x))]
        return np.stack([centre, np.fmin(*both[:, 1]), np.fmax(*both[:, 2])])

    def error_correlation(self, x: Array) -> Array | None:
        """That of the border among the points whose side is in doubt, and that of each side among its own."""
        score, whole = self.border.score(x), np.eye(len(x))
        sources = (np.abs(score) < Z95, self.border), (score <= -Z95, self.near), (score >= Z95, self.far)
        for rows, source in sources:
            if source and rows.any() and (found := source.error_correlation(x[rows])) is not None:
                whole[np.ix_(rows, rows)] = found
        return whole

    @property
    def inner(self) -> tuple[ResponseFit, ...]:
        return (self.near, self.far) if self.far else (self.near,)

    def mapped(self, change: Change) -> "RegimeFit":
        return replace(self, near=change(self.near), far=self.far and change(self.far))

    def widened(self, factor: float) -> "RegimeFit":
        return replace(super().widened(factor), border=self.border.widened(max(factor, 1e-9)))

    @property
    def borders(self) -> tuple[Border, ...]:
        return (self.border, *super().borders)

    # Short of a collapse, a response is what it would be with none.

    @property
    def noise(self) -> float:
        return 0.0 if self.far else self.near.noise

    @property
    def is_array(self) -> bool:
        return self.near.is_array

    @property
    def as_extreme(self) -> ExtremeFit | None:
        return None if self.far else self.near.as_extreme

    def _by_side(self, values: Callable[[ResponseFit, Array], Array], x: Array, collapsed: float) -> Array:
        beyond: Mask = self.border.score(x) > 0
        near = values(self.near, x[~beyond])
        whole = np.empty((len(x), *near.shape[1:]))
        whole[~beyond], whole[beyond] = near, values(self.far, x[beyond]) if self.far else collapsed
        return whole
