"""First-order cut-HDMR about a most probable point c, in rotated Gaussian space (Balu and Rao 2010).

g(v, y) ~ sum_i g(c_1, ..., v_i, ..., c_n) - (n - 1) g(c) + sum_j s_j(y_j), where each term is a line or a parabola
and s_j is the change that the imprecise value y_j makes at c. The paper interpolates; here each term is fitted by least
squares.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from betaband.columns import Array
from betaband.reliability.approximations.convolution import probability_below
from betaband.reliability.approximations.hlrf import MostProbablePoint
from betaband.reliability.approximations.limit_state_function import LimitStateFunction
from betaband.reliability.pending import together
from betaband.uncertainty.normal_space import Number
from betaband.uncertainty.random_variable import Ranges, Values


def rotation(alpha: Array) -> Array:
    """Return orthonormal axes, one a row, of which the last is alpha."""
    others = np.delete(np.eye(len(alpha)), np.argmax(np.abs(alpha)), axis=0)
    return np.vstack([np.linalg.qr(np.vstack([alpha, others]).T)[0].T[1:], alpha])


@dataclass(frozen=True)
class CutHdmrFit:
    """constant + sum(linear v + square v^2) over the rotated variables v, plus a shift for each imprecise value."""

    point: MostProbablePoint
    axes: Array
    constant: float
    linear: Array
    square: Array
    shifts: dict[str, Polynomial]

    def __call__(self, u: Array, at: Values) -> Array:
        v = u @ self.axes.T
        return np.asarray(self.constant + v @ self.linear + v**2 @ self.square + self.shift(at))

    def gradient(self, u: Array) -> Array:
        return np.asarray((self.linear + 2 * self.square * (u @ self.axes.T)) @ self.axes)

    def shift(self, at: Values) -> Number:
        return sum(polynomial(at[name]) for name, polynomial in self.shifts.items() if name in at)

    def extreme(self, ranges: Ranges, least: bool) -> dict[str, float]:
        """Return the values at which the shift is least or greatest; being a sum, it is so in each on its own."""
        found = {}
        for name, (lower, upper) in ranges.items():
            values = [lower, upper, *np.clip(self.shifts[name].trim().deriv().roots(), lower, upper)]
            found[name] = float((min if least else max)(values, key=self.shifts[name]))
        return found

    def probability(self, at: Values) -> float:
        return probability_below(-self.constant - float(self.shift(at)), self.linear, self.square)


def build_cut(
    function: LimitStateFunction, point: MostProbablePoint, ranges: Ranges, degree: int, count: int
) -> CutHdmrFit | None:
    """Fit each component to `count` runs along its axis through the point; None if any of them failed."""
    axes, offsets = rotation(point.alpha), np.arange(count) - count // 2
    lines = point.u + offsets[None, :, None] * axes[:, None, :]
    stations = {name: _stations(*span, point.at[name], count) for name, span in ranges.items()}
    tasks: list[tuple[Array, Values]] = [(lines.reshape(-1, len(axes)), point.at)]
    tasks += [(np.tile(point.u, (len(at), 1)), {**point.at, name: at}) for name, at in stations.items()]
    random, *imprecise = together(lambda task=task: function.values(*task) for task in tasks)
    if not np.isfinite(np.concatenate([random, *imprecise])).all():
        return None
    random = random.reshape(len(axes), count)
    terms = np.zeros((len(axes), 3))
    for row, centre, values in zip(terms, axes @ point.u, random, strict=True):
        row[: degree + 1] = np.polynomial.polynomial.polyfit(centre + offsets, values, degree)
    shifts = {}
    for (name, at), values in zip(stations.items(), imprecise, strict=True):
        fitted = Polynomial.fit(at, values, degree)
        shifts[name] = fitted - fitted(point.at[name])
    constant = terms[:, 0].sum() - (len(axes) - 1) * random[0, count // 2]
    return CutHdmrFit(point, axes, float(constant), terms[:, 1], terms[:, 2], shifts)


def _stations(lower: float, upper: float, nominal: float, count: int) -> Array:
    if not lower < nominal < upper:
        return np.linspace(lower, upper, count)
    return np.union1d(np.linspace(lower, nominal, count // 2 + 1), np.linspace(nominal, upper, count // 2 + 1))
