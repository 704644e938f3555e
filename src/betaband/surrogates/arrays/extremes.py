"""The fit of a response that is the extreme of its parts: the parts are learnt, and the extreme is taken afterwards.

With each part's band low_j <= y_j <= high_j, the band of the greatest is max(low_j) <= max(y_j) <= max(high_j).
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from betaband.columns import Array, Extreme, extreme
from betaband.surrogates.arrays.array_fit import ArrayFit
from betaband.surrogates.fit import Change, ResponseFit, central_differences, validation
from betaband.uncertainty.normal_space import Z95

MOST_PLACES = 256  # that are learnt; neighbours in a finer mesh than that differ by little
REACH = 8.0  # standard deviations of the runs: a place that is still short of the usual extreme there cannot govern
PILOTS = 1000  # made-up runs, to find the places that govern further out than the real ones
PILOT_SPREAD = 2.0  # times that of the runs
MOST_PILOT_PLACES = 20_000
TIE = 1e-9  # of a value: places that differ by less are equal but for rounding


@dataclass(frozen=True)
class ExtremeFit(ResponseFit):
    parts: ArrayFit
    extreme: Extreme
    places: tuple[str, ...]  # those that can govern, which are the ones learnt
    held_out: Array
    direct: ResponseFit | None = None
    """Of the extreme itself, where it is smoother than its parts, as a peak in time is; or of other parts."""
    unsigned: tuple[int, ...] = ()
    """The parts that count as positive, since another place always has the opposite value and the positive one wins."""

    @property
    def block(self) -> int:
        return self.parts.block

    @property
    def exact(self) -> bool:
        return (self.direct or self.parts).exact

    @property
    def validation(self) -> dict[str, float | str]:
        if self.direct:
            return self.direct.validation
        count = len(self.places)
        return validation(f"extreme of {count} place{'s' * (count > 1)}: {self.parts.description}", self.held_out)

    def predict(self, x: Array) -> Array:
        if self.direct:
            return self.direct.predict(x)
        return extreme(without_signs(self.parts.predict(x), self.unsigned), self.extreme)

    def spread(self, x: Array) -> Array:
        _, low, high = self.band(x)
        return self.direct.spread(x) if self.direct else (high - low) / (2 * Z95)

    def band(self, x: Array) -> Array:
        if self.direct:
            return self.direct.band(x)
        centre, low, high = self._band_of_parts(x)
        return np.stack([extreme(centre, self.extreme), *_edges(low, high, self.extreme)])

    def least_magnitude(self, x: Array) -> Array:
        """A band that spans both signs does so because either place may govern, and holds nothing smaller than this."""
        if self.direct or self.extreme != "signed_max_abs":
            return np.zeros(len(x))
        return _edges(*self._band_of_parts(x)[1:], "max_abs")[0]

    def _band_of_parts(self, x: Array) -> tuple[Array, Array, Array]:
        (centre, low, high), places = self.parts.band(x), list(self.unsigned)
        below, above = low[:, places], high[:, places]
        low[:, places], high[:, places] = np.maximum(np.maximum(below, -above), 0), np.maximum(above, -below)
        return without_signs(centre, self.unsigned), low, high

    def gradient(self, x: Array) -> Array:
        return self.direct.gradient(x) if self.direct else central_differences(self.predict, x, self.parts.widths)

    def error_correlation(self, x: Array) -> Array | None:
        return (self.direct or self.parts).error_correlation(x)

    @property
    def noise(self) -> float:
        return self.direct.noise if self.direct else 0.0

    @property
    def as_extreme(self) -> "ExtremeFit":
        return self

    @property
    def inner(self) -> tuple[ResponseFit, ...]:
        return (self.direct or self.parts,)

    def mapped(self, change: Change) -> "ExtremeFit":
        return replace(self, parts=self.parts.mapped(change), direct=self.direct and change(self.direct))


def _edges(low: Array, high: Array, kind: Extreme) -> tuple[Array, Array]:
    if kind in ("max", "min"):
        return extreme(low, kind), extreme(high, kind)
    upward, downward = high.max(axis=1), -low.min(axis=1)
    least = np.maximum(np.maximum(low.max(axis=1), -high.min(axis=1)), 0)
    if kind == "max_abs":
        return least, np.maximum(upward, downward)
    # Where a place of either sign may be the greatest, the band spans both signs.
    return np.where(downward >= least, -downward, least), np.where(upward >= least, upward, -least)


def without_signs(values: Array, places: tuple[int, ...]) -> Array:
    return np.where(np.isin(np.arange(values.shape[1]), places), np.abs(values), values) if places else values


def opposite_place(values: Array, place: int) -> int | None:
    """The first place that has the opposite value in every run, as the far side of a beam in pure bending does."""
    own = values[:, place]
    peak = np.abs(own).argmax()
    allowed = TIE * abs(own[peak])
    candidates = np.flatnonzero(np.abs(values[peak] + own[peak]) <= allowed)
    return next((int(each) for each in candidates if np.abs(values[:, each] + own).max() <= allowed), None)


def governing_places(values: Array, kind: Extreme, rng: np.random.Generator) -> NDArray[np.intp]:
    """The places that are the extreme in some run, or could be in a run further out."""
    sizes = _sizes(values, kind)
    mean, spread = sizes.mean(axis=0), sizes.std(axis=0)
    distance = (np.median(sizes.max(axis=1)) - mean) / np.maximum(spread, 1e-300)
    votes = PILOTS * np.bincount(sizes.argmax(axis=1), minlength=len(mean))
    near = np.flatnonzero((distance < REACH) | (votes > 0))
    if len(near) <= MOST_PLACES:
        return near
    near = near[np.lexsort((distance[near], -votes[near]))[:MOST_PILOT_PLACES]]
    centre = values[:, near].mean(axis=0)
    departures = (values[:, near] - centre) * (PILOT_SPREAD / np.sqrt(len(values)))
    for mixes in np.split(rng.normal(size=(PILOTS, len(values))), 10):
        np.add.at(votes, near[_sizes(centre + mixes @ departures, kind).argmax(axis=1)], 1)
    chosen = near[np.argsort(-votes[near], kind="stable")[:MOST_PLACES]]
    return np.sort(chosen[votes[chosen] > 0])


def _sizes(values: Array, kind: Extreme) -> Array:
    """Values of which the extreme is the greatest."""
    return values if kind == "max" else -values if kind == "min" else np.abs(values)
