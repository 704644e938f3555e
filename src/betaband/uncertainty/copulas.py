"""Copulas of two variables, as Rosenblatt's transform between normal scores.

The first variable keeps its score z1 = u1. The second's z2 solves h(Phi(z2) | Phi(z1)) = Phi(u2), where h = dC/du is
the conditional distribution. Libraries work on probabilities, which round to 1 from 8.3 standard deviations; these
formulae work on their logarithms, and keep both tails.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
import scipy

from betaband.columns import Array
from betaband.study.dependence import Dependence
from betaband.uncertainty.families.student_t import t_from_normal, t_to_normal
from betaband.uncertainty.normal_space import from_log_hazard, from_tails, hazard, log_hazard

_REACH = 20.0  # scores are held within this, where the probabilities are still far from underflow
_NEWTON_STEPS = 10  # they solve Gumbel's equation for any tau and scores up to 10, as the tests check


class Copula(ABC):
    def __init__(self, tau: float) -> None:
        self.normal_correlation = math.sin(math.pi * tau / 2)
        """That of the Gaussian copula with the same tau."""

    def second(self, z1: Array, u2: Array) -> Array:
        """Return the second variable's score."""
        with np.errstate(all="ignore"):
            return self._second(np.clip(z1, -_REACH, _REACH), np.clip(u2, -_REACH, _REACH))

    def independent(self, z1: Array, z2: Array) -> Array:
        """Invert `second`."""
        with np.errstate(all="ignore"):
            return self._independent(np.clip(z1, -_REACH, _REACH), np.clip(z2, -_REACH, _REACH))

    @abstractmethod
    def _second(self, z1: Array, u2: Array) -> Array: ...

    @abstractmethod
    def _independent(self, z1: Array, z2: Array) -> Array: ...


class Gumbel(Copula):
    """C = exp(-A), with A^theta = x^theta + y^theta, x = -log u and y = -log v. It ties the upper tails.

    With d = log(A / x), -log h = x (exp(d) - 1) + (theta - 1) d.
    """

    def __init__(self, tau: float) -> None:
        super().__init__(tau)
        self.theta = 1 / (1 - tau)

    def _second(self, z1: Array, u2: Array) -> Array:
        x, wanted, slope = hazard(-z1), hazard(-u2), self.theta - 1
        d = np.minimum(wanted / (x + slope), np.log1p(wanted / x))  # both lie above the root of a convex function
        for _ in range(_NEWTON_STEPS):
            d = d - (x * np.expm1(d) + slope * d - wanted) / (x * np.exp(d) + slope)
        return -from_log_hazard(np.log(x) + _log_expm1(self.theta * d) / self.theta)

    def _independent(self, z1: Array, z2: Array) -> Array:
        d = np.logaddexp(0, self.theta * (log_hazard(-z2) - log_hazard(-z1))) / self.theta
        return -from_log_hazard(np.log(hazard(-z1) * np.expm1(d) + (self.theta - 1) * d))


class Clayton(Copula):
    """C = (u^-theta + v^-theta - 1)^(-1 / theta). It ties the lower tails."""

    def __init__(self, tau: float) -> None:
        super().__init__(tau)
        self.theta = 2 * tau / (1 - tau)

    def _second(self, z1: Array, u2: Array) -> Array:
        theta = self.theta
        y = np.logaddexp(0, theta * hazard(-z1) + _log_expm1(hazard(-u2) * theta / (1 + theta))) / theta
        return -from_log_hazard(np.log(y))

    def _independent(self, z1: Array, z2: Array) -> Array:
        theta = self.theta
        minus_log_h = (1 + 1 / theta) * np.logaddexp(0, _log_expm1(theta * hazard(-z2)) - theta * hazard(-z1))
        return -from_log_hazard(np.log(minus_log_h))


class Frank(Copula):
    """exp(-theta C) - 1 = (exp(-theta u) - 1) (exp(-theta v) - 1) / (exp(-theta) - 1). It ties neither tail.

    A negative tau mirrors the first variable.
    """

    def __init__(self, tau: float) -> None:
        super().__init__(tau)
        self._sign = math.copysign(1, tau)
        self.theta = float(scipy.optimize.brentq(lambda theta: _frank_tau(theta) - abs(tau), 0, 1000, rtol=1e-12))

    def _second(self, z1: Array, u2: Array) -> Array:
        z1 = self._sign * z1
        return from_tails(self._below(z1, u2), self._below(-z1, -u2))  # the copula is radially symmetric

    def _below(self, z1: Array, u2: Array) -> Array:
        theta, odds = self.theta, scipy.special.log_ndtr(-u2) - scipy.special.log_ndtr(u2)
        denominator = np.logaddexp(-theta, odds - theta * scipy.special.ndtr(z1))
        return np.asarray(np.logaddexp(0, np.log(-np.expm1(-theta)) - denominator) / theta)

    def _independent(self, z1: Array, z2: Array) -> Array:
        u, v, rest = (self.theta * scipy.special.ndtr(z) for z in (self._sign * z1, z2, -z2))
        odds = _log_expm1(v) - u - np.log(-np.expm1(-rest))
        return from_tails(scipy.special.expit(odds), scipy.special.expit(-odds))


class StudentT(Copula):
    """The copula of the bivariate t law, with the correlation sin(pi tau / 2). It ties both tails."""

    def __init__(self, tau: float, df: float) -> None:
        super().__init__(tau)
        self.df = df

    def _second(self, z1: Array, u2: Array) -> Array:
        centre, scale = self._given(z1)
        return t_to_normal(self.df, centre + scale * t_from_normal(self.df + 1, u2))

    def _independent(self, z1: Array, z2: Array) -> Array:
        centre, scale = self._given(z1)
        return t_to_normal(self.df + 1, (t_from_normal(self.df, z2) - centre) / scale)

    def _given(self, z1: Array) -> tuple[Array, Array]:
        t, rho = t_from_normal(self.df, z1), self.normal_correlation
        return rho * t, np.sqrt((self.df + t**2) * (1 - rho**2) / (self.df + 1))


def copula(link: Dependence) -> Copula:
    """Return the copula of an entry that names one other than the Gaussian."""
    tau = link.tau or 0.0
    if link.df is not None:
        return StudentT(tau, link.df)
    kinds: dict[str, type[Gumbel | Clayton | Frank]] = {"gumbel": Gumbel, "clayton": Clayton, "frank": Frank}
    return kinds[link.copula](tau)


def normal_correlation(link: Dependence) -> float:
    """Return the correlation of the normal scores that gives a Gaussian copula this rank correlation."""
    if link.spearman is not None:
        return 2 * math.sin(math.pi * link.spearman / 6)
    return math.sin(math.pi * (link.tau or 0.0) / 2)


def _frank_tau(theta: float) -> float:
    """Return 1 - 4 (1 - D(theta)) / theta, with Debye's function D; near zero, the start of its series."""
    if theta < 0.01:
        return theta / 9 - theta**3 / 900
    integral = math.pi**2 / 6 + theta * math.log(-math.expm1(-theta)) - scipy.special.spence(-math.expm1(-theta))
    return float(1 - 4 / theta * (1 - integral / theta))


def _log_expm1(x: Array) -> Array:
    return np.asarray(x + np.log(-np.expm1(-x)))
