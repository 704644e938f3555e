"""Gaussian mixtures as sampling densities in standard normal space."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from betaband.columns import Array


@dataclass(frozen=True)
class Gaussian:
    """A normal density with standard deviations `scales` along orthonormal `axes`, and `bulk` across them."""

    mean: Array
    bulk: float
    axes: Array  # (dimension, rank)
    scales: Array

    @classmethod
    def unit(cls, mean: Array) -> "Gaussian":
        return cls(mean, 1.0, np.empty((len(mean), 0)), np.empty(0))

    def widened(self) -> "Gaussian":
        """Return this density, nowhere narrower than the standard normal: its weights have a finite variance."""
        return Gaussian(self.mean, max(self.bulk, 1.0), self.axes, np.maximum(1.1 * self.scales, 1.0))

    def transform(self, z: Array) -> Array:
        return self.mean + self.bulk * z + ((z @ self.axes) * (self.scales - self.bulk)) @ self.axes.T

    def log_ratio(self, u: Array, squares: Array, along_mean: Array) -> Array:
        """Return the logarithm of this density over the standard normal one, given |u|^2 and u . mean."""
        distance = (squares - 2 * along_mean + self.mean @ self.mean) / self.bulk**2
        if self.scales.size:
            distance += (u @ self.axes - self.mean @ self.axes) ** 2 @ (self.scales**-2.0 - self.bulk**-2)
        log_volume = len(self.mean) * np.log(self.bulk) + np.sum(np.log(self.scales / self.bulk))
        return np.asarray((squares - distance) / 2 - log_volume)


@dataclass(frozen=True)
class Mixture:
    """A weighted sum of Gaussian densities."""

    components: tuple[Gaussian, ...]
    shares: Array

    @classmethod
    def around(cls, centres: Array) -> "Mixture":
        """Return equal unit Gaussians at the rows of `centres`."""
        return cls(tuple(map(Gaussian.unit, centres)), np.full(len(centres), 1 / len(centres)))

    @classmethod
    def standard(cls, dimension: int) -> "Mixture":
        return cls.around(np.zeros((1, dimension)))

    @classmethod
    def blend(cls, parts: Sequence["Mixture"], shares: Sequence[float]) -> "Mixture":
        """Return the mixture of mixtures; the shares need not sum to one."""
        combined = np.concatenate([part.shares * share for part, share in zip(parts, shares, strict=True)])
        return cls(tuple(c for part in parts for c in part.components), combined / combined.sum())

    @property
    def dimension(self) -> int:
        return len(self.components[0].mean)

    @property
    def is_standard(self) -> bool:
        return all(c.bulk == 1 and not c.mean.any() and not c.scales.size for c in self.components)

    def draw(self, count: int, rng: Generator) -> Array:
        """Return independent samples, one a row."""
        u = rng.standard_normal((count, self.dimension))
        chosen = rng.choice(len(self.components), size=count, p=self.shares)
        for index, component in enumerate(self.components):
            rows = np.flatnonzero(chosen == index)
            u[rows] = component.transform(u[rows])
        return u

    def weights(self, u: Array) -> Array:
        """Return the importance weights of samples from this density."""
        squares = np.einsum("ij,ij->i", u, u)
        ratio = np.zeros(len(u))
        products = np.array([component.mean for component in self.components]) @ u.T
        for component, share, along_mean in zip(self.components, self.shares, products, strict=True):
            ratio += share * np.exp(np.clip(component.log_ratio(u, squares, along_mean), -600, 600))
        return 1 / ratio


def effective_size(weights: Array) -> float:
    """Return how many unweighted samples the weighted ones are worth."""
    total = np.sum(weights)
    return float(1 / np.sum((weights / total) ** 2)) if total > 0 else 0.0
