"""A random variable whose parameters may depend on the design, or be known only as ranges."""

import itertools
from collections.abc import Mapping
from functools import cached_property

import numpy as np
import scipy

from betaband.columns import Columns
from betaband.study.expressions import Expression
from betaband.study.variables import Random
from betaband.uncertainty.families import family_name, parameter_names
from betaband.uncertainty.marginal import Marginal
from betaband.uncertainty.normal_space import Number

Values = Mapping[str, Number]
Ranges = dict[str, tuple[float, float]]

BOX_REACH = 4.5  # the sampled box of an unbounded variable, in standard normal space
_MOST_TRIALS = 729


class RandomVariable:
    """Raises `ParameterError` unless the law exists wherever its ranges and design variables may lie."""

    def __init__(self, name: str, declared: Random, design: Ranges, constants: Mapping[str, float]) -> None:
        self.name, self._declared, self._constants = name, declared, constants
        self._family = family_name(declared.distribution)
        keys = parameter_names(self._family, list(declared.parameters))
        self._parameters = dict(sorted(zip(keys, declared.parameters.values(), strict=True)))
        self.parameter_ranges: Ranges = {
            f"{name}.{key}": value for key, value in self._parameters.items() if isinstance(value, tuple)
        }
        named = {n for value in self._parameters.values() if isinstance(value, Expression) for n in value.names}
        self.depends_on: Ranges = self.parameter_ranges | {n: span for n, span in design.items() if n in named}
        self._everywhere = self._build(trials(self.depends_on))
        if self._everywhere.truncated:
            _ = self._everywhere.window

    @cached_property
    def nominal(self) -> Marginal:
        """The law with every range and design variable at its midpoint."""
        return self._build({})

    def marginal(self, fixed: Values) -> Marginal:
        return self._build(fixed) if any(name in fixed for name in self.depends_on) else self.nominal

    def characteristic(self, fixed: Values) -> tuple[float, float] | None:
        """Return the probability of the characteristic fractile and its value, if the study gives one."""
        if (probability := self._declared.characteristic) is None:
            return None
        return probability, float(self.marginal(fixed).from_normal(scipy.special.ndtri(probability)))

    def box(self) -> tuple[float, float]:
        """Return the range that a design of experiments covers."""
        law = self._everywhere
        lower, upper = float(np.min(law.support[0])), float(np.max(law.support[1]))
        if self._declared.sample_range is not None:
            low, high = self._declared.sample_range
            return (max(low, lower), min(high, upper)) if low < upper and high > lower else (low, high)
        if np.isfinite([lower, upper]).all():
            return lower, upper
        low, high = np.asarray(law.tabulate(np.array([-BOX_REACH, 0, BOX_REACH])))[[0, 2]]
        return (
            lower if np.isfinite(lower) and lower == law.truncate[0] else float(np.min(low)),
            upper if np.isfinite(upper) and upper == law.truncate[1] else float(np.max(high)),
        )

    def _build(self, fixed: Values) -> Marginal:
        values = {name: fixed.get(name, (lower + upper) / 2) for name, (lower, upper) in self.depends_on.items()}
        parameters: dict[str, Number] = {}
        for key, value in self._parameters.items():
            if isinstance(value, Expression):
                parameters[key] = value({**self._constants, **values})
            else:
                parameters[key] = values[f"{self.name}.{key}"] if isinstance(value, tuple) else value
        return Marginal(self._family, parameters, self._declared.truncate)


def trials(ranges: Ranges) -> Columns:
    """Return a grid over the ranges, corners included; for very many, a fixed choice of its corners."""
    if 2 ** len(ranges) > _MOST_TRIALS:
        shares = np.random.default_rng(0).integers(2, size=(_MOST_TRIALS, len(ranges))).astype(float)
        shares[:2] = [[0.0], [1.0]]
    else:
        count = next(count for count in (9, 5, 3, 2) if count ** len(ranges) <= _MOST_TRIALS)
        shares = np.array(list(itertools.product(np.linspace(0, 1, count), repeat=len(ranges))))
    return {name: between(*span, shares[:, i]) for i, (name, span) in enumerate(ranges.items())}


def between(lower: float, upper: float, share: Number) -> np.ndarray:
    """Return the value that lies this share of the way through a range; the ends are met exactly."""
    return np.where(np.less(share, 1), lower + share * (upper - lower), upper)
