"""What a family of distributions provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import scipy

from betaband.columns import Array
from betaband.uncertainty.normal_space import Number

Parameters = Mapping[str, Number]
Lists = Mapping[str, Sequence[float]]
"""What defines a law in place of parameters: `data`, or `values` and `probabilities`."""


class ParameterError(ValueError):
    """A parameter that its distribution cannot have; `key` is None when the fault lies in their combination."""

    def __init__(self, key: str | None, message: str) -> None:
        super().__init__(message)
        self.key = key


class Law(ABC):
    """A distribution, as a map from a standard normal variable that never decreases."""

    support: tuple[Number, Number] = (-np.inf, np.inf)

    @abstractmethod
    def from_normal(self, z: Array) -> Array:
        """Return the value at the quantile of z."""

    @abstractmethod
    def to_normal(self, x: Array) -> Array:
        """Invert `from_normal`, for x within the support."""

    def moments(self) -> tuple[Number, Number] | None:
        """Return the mean and standard deviation, or None to have them found by quadrature."""
        return None


class Family(Law):
    """A law that is given by parameters, which may be arrays with one value for each sample.

    `forms` lists the sets of parameters that define the law, optional ones in brackets; `cov` is accepted wherever
    `std` is. A constructor raises `ParameterError`.
    """

    forms: tuple[str, ...]
    location_scale = False
    """Whether `mean` and `std` only shift and stretch the law."""

    @abstractmethod
    def __init__(self, given: Parameters) -> None: ...

    @classmethod
    def takes(cls, keys: set[str]) -> bool:
        """Return whether these parameters make one of the forms."""
        forms = (form.split() for form in cls.forms)
        return any({k for k in form if k[0] != "["} <= keys <= {k.strip("[]") for k in form} for form in forms)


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


def bisect(rising: Callable[[Array], Number], lower: Number, upper: Number) -> Array:
    """Return, to rounding, the roots of a function that is negative at `lower` and positive at `upper`."""
    middle, step = np.asarray((lower + upper) / 2), (upper - lower) / 4
    for _ in range(52):
        middle, step = middle - step * np.sign(rising(middle)), step / 2
    return middle


def by_tail(z: Array, below: Callable[..., Array], above: Callable[..., Array], *shapes: Number) -> Array:
    """Return quantiles from `below(*shapes, p)` in the lower half and `above(*shapes, 1 - p)` in the upper half."""
    z, *spread = np.broadcast_arrays(z, *shapes)
    found = np.empty(z.shape)
    for half, inverse in ((z <= 0, below), (~(z <= 0), above)):
        found[half] = inverse(*(shape[half] for shape in spread), scipy.special.ndtr(-np.abs(z[half])))
    return found
