"""What a family of distributions provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping

import numpy as np
import scipy

from betaband.columns import Array
from betaband.uncertainty.normal_space import Number

Parameters = Mapping[str, Number]


class ParameterError(ValueError):
    """A parameter that its distribution cannot have; `key` is None when the fault lies in their combination."""

    def __init__(self, key: str | None, message: str) -> None:
        super().__init__(message)
        self.key = key


class Family(ABC):
    """An untruncated distribution, as an increasing map from a standard normal variable.

    Parameters may be arrays, one value for each sample. `forms` lists the sets of parameters that define the law,
    optional ones in brackets; `cov` is accepted wherever `std` is. A constructor raises `ParameterError`.
    """

    forms: tuple[str, ...]
    support: tuple[Number, Number] = (-np.inf, np.inf)

    @abstractmethod
    def __init__(self, given: Parameters) -> None: ...

    @abstractmethod
    def from_normal(self, z: Array) -> Array:
        """Return the value at the quantile of z."""

    @abstractmethod
    def to_normal(self, x: Array) -> Array:
        """Invert `from_normal`, for x within the support."""

    def moments(self) -> tuple[Number, Number] | None:
        """Return the mean and standard deviation, or None to have them found by quadrature."""
        return None


def require(condition: bool | np.bool_ | np.ndarray, key: str | None, message: str) -> None:
    """Refuse a parameter unless the condition holds for each of its values."""
    if not np.all(condition):
        raise ParameterError(key, message)


def positive(given: Parameters, key: str) -> Number:
    """Return a parameter that must be above zero."""
    require(given[key] > 0, key, f"{key} must be above zero, but is {np.min(given[key]):g}")
    return given[key]


def ends(given: Parameters) -> tuple[Number, Number]:
    """Return `lower` and `upper`, which default to the unit interval."""
    lower, upper = given.get("lower", 0.0), given.get("upper", 1.0)
    require(lower < upper, "upper" if "upper" in given else "lower", "lower must be less than upper")
    return lower, upper


def mean_above_location(given: Parameters) -> Number:
    """Return the distance of the mean from the lower end of a law that starts at `location`."""
    distance = given["mean"] - given.get("location", 0.0)
    require(distance > 0, "mean", f"mean must be above {'location' if 'location' in given else 'zero'}")
    return distance


def by_tail(z: Array, below: Callable[..., Array], above: Callable[..., Array], *shapes: Number) -> Array:
    """Return quantiles from `below(*shapes, p)` in the lower half and `above(*shapes, 1 - p)` in the upper half."""
    z, *spread = np.broadcast_arrays(z, *shapes)
    found = np.empty(z.shape)
    for half, inverse in ((z <= 0, below), (~(z <= 0), above)):
        found[half] = inverse(*(shape[half] for shape in spread), scipy.special.ndtr(-np.abs(z[half])))
    return found
