"""The distribution of one random variable, truncated or not."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from betaband.columns import Array
from betaband.uncertainty import normal_space
from betaband.uncertainty.families import build
from betaband.uncertainty.families.base import Law, Lists, Parameters, require
from betaband.uncertainty.families.periods import PERIOD_KEYS, over_periods
from betaband.uncertainty.normal_space import Number

UNTRUNCATED = (-math.inf, math.inf)


class Marginal:
    """A law and its map to standard normal space. Parameters are the parent's, before truncation.

    Truncation is done on the parent's own standard normal variable, so one piece of tail arithmetic serves all laws.
    `present` applies after it, and `maximum_of` or `minimum_of` last.
    """

    def __init__(
        self,
        family: str,
        parameters: Parameters,
        truncate: tuple[float, float] | None = None,
        lists: Lists | None = None,
    ) -> None:
        self.family, self.parameters, self.truncate = family, parameters, truncate or UNTRUNCATED
        self.lists = lists or {}
        self.has_atoms = "values" in self.lists or "present" in parameters
        """Whether some value has a probability of its own."""
        self._single: Marginal | None = None
        own = {key: value for key, value in parameters.items() if key not in PERIOD_KEYS}
        if len(own) < len(parameters):
            self._single = Marginal(family, own, truncate, lists)
            self.parent = over_periods(_AsLaw(self._single), parameters)
            self.support, self.truncated = self.parent.support, False
            return
        self.parent = build(family, parameters, self.lists)
        lower, upper = self.parent.support
        self.support = (np.maximum(lower, self.truncate[0]), np.minimum(upper, self.truncate[1]))
        self.truncated = bool(np.any(self.support[0] > lower) or np.any(self.support[1] < upper))
        require(
            (self.support[0] < self.support[1]) | (not self.truncated),  # a lifetime of one step has one time
            "truncate",
            f"truncate leaves nothing of this {family} law, which runs from {np.max(lower):g} to {np.min(upper):g}",
        )

    @property
    def single(self) -> "Marginal":
        """The law of one period in which the variable is present: before `maximum_of`, `minimum_of` and `present`."""
        return self._single or self

    @cached_property
    def window(self) -> tuple[Array, Array]:
        """The ends of the support, as values of the parent's standard normal variable."""
        with np.errstate(all="ignore"):
            lower, upper = (self.parent.to_normal(np.asarray(end)) for end in self.support)
        lower = np.where(self.support[0] > self.parent.support[0], lower, -np.inf)
        upper = np.where(self.support[1] < self.parent.support[1], upper, np.inf)
        require(lower < upper, "truncate", "truncate keeps too little probability to compute with; check its units")
        return lower, upper

    @cached_property
    def kept(self) -> float:
        """The share of the parent's probability that truncation keeps."""
        return math.exp(normal_space.log_mass(*self.window)) if self.truncated else 1.0

    def from_normal(self, u: Number) -> Array:
        """Return the values at the quantiles of the standard normal values u."""
        z = normal_space.confine(u, *self.window) if self.truncated else np.asarray(u, dtype=float)
        return self.from_parent_normal(z)

    def from_parent_normal(self, z: Array) -> Array:
        """Return the values of the parent's standard normal variable z, which lies within `window`."""
        with np.errstate(over="ignore", divide="ignore"):
            x = self.parent.from_normal(z)
        return np.clip(x, *self.support) if self.truncated else x

    def to_normal(self, x: Number) -> Array:
        """Invert `from_normal`; a value at or beyond an end of the support is infinitely far out."""
        with np.errstate(over="ignore", divide="ignore", invalid="ignore"):
            z = self.parent.to_normal(np.asarray(np.clip(x, *self.support), dtype=float))
            return normal_space.release(z, *self.window) if self.truncated else z

    @cached_property
    def moments(self) -> tuple[Number, Number]:
        """Mean and standard deviation after truncation; the median and its like for a law that has none."""
        known = self.parent.moments() if not self.truncated or self._has_heavy_tail else None
        if self.truncated and known is not None:
            known = (np.nan, np.nan)
        if known is not None and np.all(np.isfinite(known[0])) and np.all(np.isfinite(known[1])):
            return known
        shape = np.broadcast(0.0, *self.parameters.values()).shape
        if known is not None:
            low, median, high = (self.from_normal(np.full(shape, u)) for u in (-1.0, 0.0, 1.0))
            return np.where(np.isfinite(known[0]), known[0], median), (high - low) / 2
        nodes, weights = normal_space.quadrature()
        values = self.tabulate(nodes)
        median = values[len(nodes) // 2]
        # Summing mirrored nodes first keeps the mean of a symmetric law exact.
        mean = median + np.tensordot(weights, (values + values[::-1]) / 2 - median, 1)
        return mean, np.sqrt(np.tensordot(weights, (values - mean) ** 2, 1))

    @property
    def _has_heavy_tail(self) -> bool:
        """Whether test results leave the law without a variance, which truncation on one side does not cure."""
        return "data" in self.lists and not self.has_moments

    @property
    def has_moments(self) -> bool:
        """Whether the mean and the variance exist, so that `moments` are what their names say."""
        if np.isfinite(self.support[0]).all() and np.isfinite(self.support[1]).all():
            return True
        return all(np.isfinite(moment).all() for moment in self.parent.moments() or ())

    @property
    def typical(self) -> Number:
        """The nominal value: the mean; but the most probable of listed values, and the median after test results."""
        if "values" in self.lists:
            return self.lists["values"][int(np.argmax(self.lists["probabilities"]))]
        if "data" in self.lists:
            return self.tabulate(np.zeros(1))[0]
        return self.moments[0]

    @property
    def mean(self) -> float:
        return float(self.moments[0])

    @property
    def std(self) -> float:
        return float(self.moments[1])

    def tabulate(self, nodes: Array) -> Array:
        """Return `from_normal` at each node (first axis) for each set of parameters (other axes)."""
        axes = np.broadcast(0.0, *self.parameters.values()).ndim
        values = self.from_normal(nodes.reshape(-1, *[1] * axes))
        # Some laws of scipy.stats lose their far tails to rounding; those nodes carry no weight.
        return np.where(np.isfinite(values), values, values[len(nodes) // 2])

    def state(self) -> dict[str, Any]:
        """Return strict JSON from which `marginal_from_state` rebuilds this law."""
        return {
            "distribution": self.family,
            "parameters": {key: float(value) for key, value in self.parameters.items()},
            "truncate": [end if math.isfinite(end) else None for end in self.truncate],
        } | ({"lists": {key: list(values) for key, values in self.lists.items()}} if self.lists else {})


class _AsLaw(Law):
    """A marginal, truncated as it may be, as the law from which another is derived."""

    def __init__(self, marginal: Marginal) -> None:
        self._marginal, self.support = marginal, marginal.support

    def from_normal(self, z: Array) -> Array:
        return self._marginal.from_normal(z)

    def to_normal(self, x: Array) -> Array:
        return self._marginal.to_normal(x)

    def moments(self) -> tuple[Number, Number]:
        return self._marginal.moments if self._marginal.has_moments else (np.nan, np.nan)


def marginal_from_state(state: dict[str, Any]) -> Marginal:
    """Rebuild a law from `Marginal.state`."""
    lower, upper = state["truncate"]
    truncate = (-math.inf if lower is None else lower, math.inf if upper is None else upper)
    return Marginal(state["distribution"], state["parameters"], truncate, state.get("lists"))
