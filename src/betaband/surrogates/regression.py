"""What every kind of fit offers, on plain arrays of scaled inputs (one row a point) and one scaled response."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import scipy

from betaband.columns import Array, Mask
from betaband.uncertainty.normal_space import Z95


class Regression(Protocol):
    """A fitted function with a standard deviation. Implementations are dataclasses, which is how they are stored."""

    @property
    def width(self) -> int:
        """How many numbers a prediction works through for one point."""

    def predict(self, z: Array) -> Array: ...

    def predict_with_spread(self, z: Array) -> tuple[Array, Array]: ...

    def gradient(self, z: Array) -> Array: ...


@dataclass(frozen=True)
class CrossValidated:
    """A regression, and what it predicted for runs that were kept from it."""

    regression: Regression
    description: str
    held_out: Array  # one for each run; NaN where a run was never kept out


def small_sample_factor(degrees_of_freedom: float) -> float:
    """Widen a standard deviation that was estimated from few residuals, so that 1.96 of it still holds 95%."""
    return float(scipy.special.stdtrit(max(degrees_of_freedom, 1), 0.975)) / Z95


def folds(size: int, count: int, rng: np.random.Generator) -> list[Mask]:
    """Masks of the runs to keep out in turn."""
    label = rng.permutation(size) % count
    return [label == fold for fold in range(min(count, size))]


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def inflation(errors: Array, spreads: Array) -> float:
    """By how much the spreads must grow for the band to hold these errors, made on runs that the fit never saw."""
    scores = np.abs(errors) / np.maximum(spreads, 1e-300)
    return max(rms(scores) * small_sample_factor(len(scores)), float(np.quantile(scores, 0.95)) / Z95, 1)


def heights(planes: Array, z: Array) -> Array:
    """Of each plane (a row of slopes, then an offset) at each point."""
    return planes[:, :-1] @ z.T + planes[:, -1:]


def squared_distances(a: Array, b: Array) -> Array:
    """Between every row of a and every row of b."""
    squares = a @ (-2 * b.T)
    squares += np.einsum("ij,ij->i", a, a)[:, None]
    squares += np.einsum("ij,ij->i", b, b)
    return np.maximum(squares, 0, out=squares)
