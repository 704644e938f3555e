"""The normal distribution."""

from betaband.columns import Array
from betaband.uncertainty.families.base import Family, Parameters, positive
from betaband.uncertainty.normal_space import Number


class Normal(Family):
    forms = ("mean std",)
    location_scale = True

    def __init__(self, given: Parameters) -> None:
        self.mean, self.std = given["mean"], positive(given, "std")

    def from_normal(self, z: Array) -> Array:
        return self.mean + self.std * z

    def to_normal(self, x: Array) -> Array:
        return (x - self.mean) / self.std

    def moments(self) -> tuple[Number, Number]:
        return self.mean, self.std
