"""A random variable whose parameters may depend on the design or on other variables, or be known only as ranges."""

import itertools
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property

import numpy as np
import scipy

from betaband.columns import Array, Columns
from betaband.study.expressions import Expression
from betaband.study.variables import DataFile, Discrete, Random
from betaband.uncertainty.families import family_name, parameter_names
from betaband.uncertainty.families.base import Lists, ParameterError, require
from betaband.uncertainty.families.fractiles import PROBABILITY
from betaband.uncertainty.families.predictive import Predictive
from betaband.uncertainty.marginal import Marginal
from betaband.uncertainty.normal_space import Number

Values = Mapping[str, Number]
Ranges = dict[str, tuple[float, float]]

BOX_REACH = 4.5  # the sampled box of an unbounded variable, in standard normal space
_LEAST_REACH = 2.5  # the box of a law with very heavy tails, or of one that is seldom present, holds 99% of it
_MOST_TRIALS = 729
# A conditional law must exist while the variables that it reads lie within the last of these normal scores, which
# leaves out a probability of 2e-9. Beyond the furthest at which it does, it stays as it is there.
_CONDITION_REACHES = (12.0, 9.0, 8.0, 7.0, 6.0)


class RandomVariable:
    """Raises `ParameterError` unless the law exists wherever the values that it depends on may lie.

    `others` holds the random variables that its parameters may read. `middles` are the usual values of the design
    variables, where those are not their midpoints.
    """

    def __init__(
        self,
        name: str,
        declared: Random,
        design: Ranges,
        constants: Mapping[str, float],
        others: Mapping[str, "RandomVariable"] | None = None,
        middles: Mapping[str, float] | None = None,
    ) -> None:
        self.name, self.declared, self._constants = name, declared, constants
        self.family = "discrete" if isinstance(declared, Discrete) else family_name(declared.distribution)
        self._lists = _lists(declared)
        keys = parameter_names(self.family, list(declared.parameters), from_data="data" in self._lists)
        self._parameters = dict(sorted(zip(keys, declared.parameters.values(), strict=True)))
        self.parameter_ranges: Ranges = {
            f"{name}.{key}": value for key, value in self._parameters.items() if isinstance(value, tuple)
        }
        self.depends_on: Ranges = self.parameter_ranges | {n: s for n, s in design.items() if n in declared.reads}
        midpoints = {name: (lower + upper) / 2 for name, (lower, upper) in self.depends_on.items()}
        self._middles = {name: (middles or {}).get(name, midpoint) for name, midpoint in midpoints.items()}
        self.conditions = {n: other for n, other in sorted((others or {}).items()) if n in declared.reads}
        """The random variables on which its law is conditional."""
        self._held_within: Ranges = {}
        self._tried: dict[float, Marginal] = {}
        for reach in _CONDITION_REACHES[:-1] if self.conditions else ():
            with suppress(ParameterError):
                self._try_out(reach)
                break
        else:
            self._try_out(_CONDITION_REACHES[-1])

    @cached_property
    def nominal(self) -> Marginal:
        """The law with every range and design variable at its midpoint, and its conditions at their nominal values."""
        return self._build({})

    @property
    def identity(self) -> list[object]:
        """JSON data of all that decides the law, beside the variables that it depends on."""
        keys = self.declared.model_dump(mode="json", include={"fractile", "truncate"})
        parameters = {key: getattr(value, "canonical", value) for key, value in self._parameters.items()}
        constants = {name: value for name, value in self._constants.items() if name in self.declared.reads}
        return [self.family, parameters, str(keys), self._lists, constants, self._held_within]

    def marginal(self, fixed: Values) -> Marginal:
        """Return the law at these values. Those of its `conditions` may be among them, and are otherwise nominal."""
        return self._build(fixed) if self.conditions or any(n in fixed for n in self.depends_on) else self.nominal

    def characteristic(self, fixed: Values) -> tuple[float | None, float] | None:
        """Return the probability of the characteristic fractile and its value. A nominal value has no probability."""
        if self.declared.nominal is not None:
            return None, float(self.declared.nominal({**self._constants, **self._middles, **fixed}))
        if (probability := self.declared.characteristic) is None:
            return None
        return probability, float(self.marginal(fixed).single.from_normal(scipy.special.ndtri(probability)))

    def box(self) -> tuple[float, float]:
        """Return the range that a design of experiments covers."""
        law = self._everywhere(BOX_REACH)
        lower, upper = float(np.min(law.support[0])), float(np.max(law.support[1]))
        if self.declared.sample_range is not None:
            low, high = self.declared.sample_range
            return (max(low, lower), min(high, upper)) if low < upper and high > lower else (low, high)
        if np.isfinite([lower, upper]).all():
            return lower, upper
        low, high = _within(law, BOX_REACH)
        if isinstance(tested := law.single.parent, Predictive):
            (least, most), (near_low, near_high) = tested.plausible(), _within(law, _LEAST_REACH)
            low, high = max(low, min(least, near_low)), min(high, max(most, near_high))
        if law.has_atoms:  # a load that is seldom present must still be run over its own range
            near_low, near_high = _within(law.single, _LEAST_REACH)
            low, high = min(low, near_low, 0), max(high, near_high, 0)
        return (
            lower if np.isfinite(lower) and lower == law.truncate[0] else low,
            upper if np.isfinite(upper) and upper == law.truncate[1] else high,
        )

    def spread(self, reach: float) -> Array:
        """Return values, in ascending order, that span all that the variable takes within this normal score."""
        values = np.sort(self._everywhere(reach).tabulate(np.linspace(-reach, reach, 97)), axis=None)
        is_cut_short = reach <= BOX_REACH and "data" in self._lists
        return np.asarray(np.clip(values, *self.box()) if is_cut_short else values, dtype=float)

    def _try_out(self, reach: float) -> None:
        spreads = {name: other.spread(reach) for name, other in self.conditions.items()}
        self._held_within = {name: (values[0], values[-1]) for name, values in spreads.items()}
        if (law := self._everywhere(reach).single).truncated:
            _ = law.window

    def _everywhere(self, reach: float) -> Marginal:
        """Return the law at trial values of all that it depends on, with its conditions within this normal score."""
        reach = reach if self.conditions else 0.0
        if reach not in self._tried:
            tried = trials(self.depends_on | dict.fromkeys(self.conditions, (0.0, 1.0)))
            for name, other in self.conditions.items():
                tried[name] = np.quantile(other.spread(reach), tried[name], method="nearest")
            self._tried[reach] = self._build(tried)
        return self._tried[reach]

    def _build(self, fixed: Values) -> Marginal:
        values = {name: fixed.get(name, middle) for name, middle in self._middles.items()}
        for name, other in self.conditions.items():
            value = fixed[name] if name in fixed else other.marginal(fixed).typical
            values[name] = np.clip(value, *self._held_within[name])
        parameters: dict[str, Number] = {PROBABILITY: self.declared.fractile[0]} if self.declared.fractile else {}
        for key, given in self._parameters.items():
            if isinstance(given, Expression):
                parameters[key] = given({**self._constants, **values})
            else:
                parameters[key] = values[f"{self.name}.{key}"] if isinstance(given, tuple) else given
        return Marginal(self.family, parameters, self.declared.truncate, self._lists)


def where_valid(conditions: Iterable[str]) -> str:
    """Return a sentence on the values for which a law must exist."""
    if not (names := " and ".join(conditions)):
        return "This must hold for every value that its ranges and design variables allow."
    return f"This must hold for every value of {names}, far into the tails. Truncate {names}, or change the formula."


def _within(law: Marginal, reach: float) -> tuple[float, float]:
    lows, _, highs = law.tabulate(np.array([-reach, 0, reach]))
    return float(np.min(lows)), float(np.max(highs))


def _lists(declared: Random) -> Lists:
    if isinstance(declared, Discrete):
        return {"values": tuple(declared.masses), "probabilities": tuple(declared.masses.values())}
    require(not isinstance(declared.data, DataFile), "data", "test results cannot come from a file here; list them")
    return {"data": tuple(sorted(declared.data))} if isinstance(declared.data, tuple) else {}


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
