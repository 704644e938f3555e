"""Any continuous distribution of scipy.stats, under its own name and shape parameters."""

import functools
from typing import Any, ClassVar

import numpy as np
import scipy

from betaband.columns import Array
from betaband.uncertainty.families.base import Family, Parameters, by_tail, positive, require
from betaband.uncertainty.normal_space import Number, from_tails

_TABLE_REACH = 7.0


class ScipyLaw(Family):
    location_scale = True
    law: ClassVar[Any]
    shape_names: ClassVar[list[str]]

    def __init__(self, given: Parameters) -> None:
        self.shapes = [given[name] for name in self.shape_names]
        lower, upper = self.law.support(*self.shapes)
        require(
            ~np.isnan(lower),
            next(iter(self.shape_names), None),
            f"scipy.stats.{self.law.name} is not defined for these values of {', '.join(self.shape_names)}",
        )
        if "mean" in given:
            mean, std = self._unit_moments()
            require(np.isfinite(std), "std", "this law has no finite std here; give location and scale instead")
            self.scale = positive(given, "std") / std
            self.location = given["mean"] - self.scale * mean
        else:
            self.scale = positive(given, "scale") if "scale" in given else 1.0
            self.location = given.get("location", given.get("loc", 0.0))
        self.support = (self.location + self.scale * lower, self.location + self.scale * upper)

    def from_normal(self, z: Array) -> Array:
        # A law without a quantile function of its own is inverted point by point, which is too slow for sampling.
        searched = type(self.law)._ppf is scipy.stats.rv_continuous._ppf
        if not searched or any(np.ndim(shape) for shape in self.shapes):
            return self.location + self.scale * self._quantiles(z)
        unit = np.array(_table(type(self), tuple(map(float, self.shapes)))(z))
        beyond = np.isnan(unit)
        unit[beyond] = self._quantiles(z[beyond])
        return self.location + self.scale * unit

    def _quantiles(self, z: Array) -> Array:
        def below(*values: Array) -> Array:
            return np.asarray(self.law.ppf(values[-1], *values[:-1]))

        def above(*values: Array) -> Array:
            return np.asarray(self.law.isf(values[-1], *values[:-1]))

        return by_tail(z, below, above, *self.shapes)

    def to_normal(self, x: Array) -> Array:
        unit = (x - self.location) / self.scale
        return from_tails(self.law.cdf(unit, *self.shapes), self.law.sf(unit, *self.shapes))

    def moments(self) -> tuple[Number, Number]:
        mean, std = self._unit_moments()
        return self.location + self.scale * mean, self.scale * std

    def _unit_moments(self) -> tuple[Number, Number]:
        mean, variance = self.law.stats(*self.shapes, moments="mv")
        return mean, np.sqrt(variance)


@functools.lru_cache(maxsize=256)
def _table(family: type[ScipyLaw], shapes: tuple[float, ...]) -> Any:
    """Return the unit law's quantiles as a monotone spline in z; it gives NaN beyond its ends."""
    z = np.linspace(-_TABLE_REACH, _TABLE_REACH, 701)
    x = family(dict(zip(family.shape_names, shapes, strict=True)))._quantiles(z)
    return scipy.interpolate.PchipInterpolator(z[np.isfinite(x)], x[np.isfinite(x)], extrapolate=False)


@functools.cache
def continuous_laws() -> dict[str, Any]:
    """Return the continuous laws of scipy.stats by name."""
    return {name: law for name, law in vars(scipy.stats).items() if isinstance(law, scipy.stats.rv_continuous)}


@functools.cache
def scipy_family(name: str) -> type[Family]:
    """Return the family of one of `continuous_laws`."""
    law = continuous_laws()[name]
    shapes = (law.shapes or "").replace(",", " ")
    forms = tuple(f"{shapes} {rest}" for rest in ("[location] [scale]", "loc [scale]", "mean std"))
    return type(name, (ScipyLaw,), {"law": law, "shape_names": shapes.split(), "forms": forms})
