"""The region that a surrogate's runs cover. What it predicts outside is extrapolation, which no run vouches for."""

from dataclasses import dataclass

import numpy as np

from betaband.columns import Array, Columns, Mask, matrix
from betaband.uncertainty.inputs import Inputs
from betaband.uncertainty.normal_space import failure_probability
from betaband.uncertainty.random_variable import Ranges, Values

BOX_SLACK = 0.02  # of the box's width
_FLAT = 1e-6  # the least variance of standardised runs in any direction, so that inputs moved together have an inverse
_SAMPLES = 20_000  # for the probability outside the ellipsoid, which is about one over the number of runs or more
_NONE_SEEN = 3.0  # the count at the upper end of a one-sided 95% interval, when none was seen


@dataclass(frozen=True)
class Ellipsoid:
    """The regressor variable hull of regression analysis: no run has a greater Mahalanobis distance from their mean."""

    names: tuple[str, ...]
    centre: Array
    whitening: Array  # maps the ellipsoid onto the unit ball

    @staticmethod
    def around(points: Columns, names: tuple[str, ...]) -> "Ellipsoid":
        x = matrix(points, names)
        centre, width = x.mean(axis=0), x.std(axis=0)
        z = (x - centre) / width
        variances, axes = np.linalg.eigh(z.T @ z / len(z))
        whitening = axes / np.sqrt(np.maximum(variances, _FLAT)) / width[:, None]
        return Ellipsoid(names, centre, whitening / np.linalg.norm((x - centre) @ whitening, axis=1).max())

    def outside(self, points: Columns) -> Mask:
        distance = np.linalg.norm((matrix(points, self.names) - self.centre) @ self.whitening, axis=1)
        return np.asarray(distance > 1 + 2 * BOX_SLACK)


@dataclass(frozen=True)
class Coverage:
    box: Ranges
    ellipsoid: Ellipsoid | None = None
    """For runs that were not laid out to fill their box, as those of a table."""

    def outside(self, points: Columns) -> dict[str, Mask]:
        """Return which points lie outside, by the variable in which they do or under "" for their combination."""
        found = {
            name: np.abs(points[name] - (lower + upper) / 2) > (0.5 + BOX_SLACK) * (upper - lower)
            for name, (lower, upper) in self.box.items()
        }
        if self.ellipsoid is not None:
            found[""] = self.ellipsoid.outside(points) & ~np.any(list(found.values()), axis=0)
        return found

    def probability_outside(self, inputs: Inputs, fixed: Values, names: list[str]) -> float:
        """Return a bound on the probability of lying outside in any of these ways, named as by `outside`."""
        points = inputs.points(np.random.default_rng(0).normal(size=(_SAMPLES, inputs.transform.dimension)), fixed)
        outside, total = self.outside(points), 0.0
        for name in names:
            total += max(float(outside[name].mean()), self._tails(inputs, fixed, name))
        return min(total, 1.0)

    def _tails(self, inputs: Inputs, fixed: Values, name: str) -> float:
        """The part that is too small for sampling to see."""
        if name not in inputs.random or name in fixed:
            return 0.0 if name else _NONE_SEEN / _SAMPLES
        lower, upper = self.box[name]
        slack = BOX_SLACK * (upper - lower)
        law = inputs.marginal(name, fixed)
        below, above = (float(law.to_normal(end)) for end in (lower - slack, upper + slack))
        tails = [(lower - slack > law.support[0], -below), (upper + slack < law.support[1], above)]
        return sum(failure_probability(beta) for possible, beta in tails if possible)
