"""Student's t distribution, shifted to `location` and stretched by `scale`."""

import numpy as np
import scipy

from betaband.columns import Array
from betaband.uncertainty.families.base import Family, Parameters, positive, require
from betaband.uncertainty.normal_space import Number

_LEAST_TAIL = 1e-100  # SciPy's quantile is not to be trusted much further out


class StudentT(Family):
    forms = ("df [location] [scale]", "df mean std")
    location_scale = True
    scale: Number

    def __init__(self, given: Parameters) -> None:
        self.df = positive(given, "df")
        if "mean" in given:
            require(self.df > 2, "df", "up to df = 2 there is no finite std; give location and scale instead")
            self.location, self.scale = given["mean"], positive(given, "std") * np.sqrt(1 - 2 / self.df)
        else:
            self.location = given.get("location", 0.0)
            self.scale = positive(given, "scale") if "scale" in given else 1.0

    def from_normal(self, z: Array) -> Array:
        return self.location + self.scale * t_from_normal(self.df, z)

    def to_normal(self, x: Array) -> Array:
        return t_to_normal(self.df, (x - self.location) / self.scale)

    def moments(self) -> tuple[Number, Number]:
        with np.errstate(divide="ignore"):
            std = self.scale * np.sqrt(self.df / np.maximum(self.df - 2, 0))
        return np.where(self.df > 1, self.location, np.nan), std


def t_from_normal(df: Number, z: Array) -> Array:
    """Return the value of Student's t at the quantile of z."""
    tail = np.maximum(scipy.special.ndtr(-np.abs(z)), _LEAST_TAIL)
    return np.asarray(-np.sign(z) * scipy.special.stdtrit(df, tail))


def t_to_normal(df: Number, t: Array) -> Array:
    """Invert `t_from_normal`."""
    return np.asarray(-np.sign(t) * scipy.special.ndtri(scipy.special.stdtr(df, -np.abs(t))))
