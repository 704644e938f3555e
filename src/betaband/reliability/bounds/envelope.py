"""The envelope: the least or greatest margin of each sample over a box of imprecise values y.

The bounds are Pr{max_y g(x, y) <= 0} and Pr{min_y g(x, y) <= 0}, as in interval Monte Carlo simulation and the theory
of random sets. Those search or enumerate the box for every sample; here only the samples whose sign is open are.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from betaband.columns import Array, Columns
from betaband.reliability.bounds.coordinate_search import Objective, Rows, improve, minimise
from betaband.reliability.effort import EnvelopeBudget
from betaband.reliability.pending import together
from betaband.uncertainty.inputs import Inputs
from betaband.uncertainty.random_variable import Ranges, Values, between
from betaband.uncertainty.sample import Sample

_MOST_CANDIDATES = 8
_MOST_SPOT_CHECKS = 32
_MISSED_PEAK = 0.05  # of a typical margin: a finer search that gains this much has found a peak of its own
_COVERED = 1e-3  # of a typical margin: candidates that come this close to each pilot sample's extreme are enough
_ROWS_AT_ONCE = 1 << 12  # rows searched together; each takes about ten evaluations at a time


def values_at(ranges: Ranges, shares: Array) -> Columns:
    """Return the values at points of the unit box, one a row."""
    return {name: between(*span, shares[..., axis]) for axis, (name, span) in enumerate(ranges.items())}


def point_at(ranges: Ranges, shares: Array) -> dict[str, float]:
    """Return the values at one point of the unit box."""
    return {name: float(value) for name, value in values_at(ranges, shares).items()}


class Envelope:
    """Finds extremes well enough to give each sample's margin its right sign.

    A full search of every sample would be wasted, since most attain their extreme at one of a few points. A pilot
    finds those candidates. Only samples whose sign a search could still change are searched: those within `reach` of
    zero, which is twice the most that a search has gained so far. Spot checks beyond it keep the reach honest.
    """

    def __init__(
        self,
        margin: Callable[[Sample, Values, Any], Array],
        inputs: Inputs,
        ranges: Ranges,
        least: bool,
        budget: EnvelopeBudget,
        *,
        searches: bool = True,
    ) -> None:
        """Unless it `searches`, it tries the candidates alone."""
        self._searches = searches
        self._margin, self._ranges, self._budget = margin, ranges, budget
        self._sign = 1.0 if least else -1.0  # everything below minimises the signed margin
        self._resolution = budget.resolution
        self._reach = 0.0
        self._candidates = self._pilot(inputs)

    def extremes(self, sample: Sample, values: dict[str, float], shared: Any = None) -> tuple[Array, Array]:
        """Return each sample's margin, and the point of the unit box at which it has it."""
        table = self._table(sample, self._candidates, values, shared)
        found, shares = table.min(axis=0), self._candidates[table.argmin(axis=0)]
        undecided = np.flatnonzero((found >= 0) & self._searches)
        checks = self._spot_checks(found, undecided)
        while len(rows := np.union1d(checks, undecided[found[undecided] < self._reach])):
            for part in np.array_split(rows, 1 + len(rows) // _ROWS_AT_ONCE):
                before = found[part]
                found[part], shares[part] = improve(
                    self._objective(sample, values), part, before, shares[part], self._resolution
                )
                self._reach = max(self._reach, 2 * float(_gain(before, found[part]).max()))
            undecided, checks = np.setdiff1d(undecided, rows, assume_unique=True), checks[:0]
        return self._sign * found, shares

    def attained(self, sample: Sample) -> dict[str, float]:
        """Return where the first sample has its extreme, searched in full."""
        table = self._table(sample, self._candidates, {}, None)[:, 0]
        start = self._candidates[[table.argmin()]]
        shares = improve(self._objective(sample, {}), np.array([0]), table.min(keepdims=True), start, self._resolution)[
            1
        ]
        return point_at(self._ranges, shares[0])

    def _pilot(self, inputs: Inputs) -> Array:
        """Search a few samples in full, some of them far out, and return the points that serve them best."""
        count, dimension = self._budget.pilot_samples, len(self._ranges)
        scales = np.resize(self._budget.pilot_spreads, count)
        half = np.random.default_rng(0).standard_normal((count // 2, len(inputs.random)))
        sample = Sample.at(inputs, np.concatenate([half, -half]) * scales[:, None])
        objective = self._objective(sample, {})
        best, shares = minimise(objective, count, dimension, self._resolution)
        if fine := self._budget.finer_resolution:
            finer, finer_shares = minimise(objective, count // 4, dimension, fine)
            missed = _gain(best[: len(finer)], finer) > _MISSED_PEAK * _typical(best)
            if missed.sum() > 1:  # the margin has features narrower than the usual grid
                self._resolution = fine
                best, shares = minimise(objective, count, dimension, fine)
            elif missed.any():
                shares = np.concatenate([shares, finer_shares[missed]])
        points = np.unique(shares, axis=0)
        table = self._table(sample, points, {}, None)
        chosen = serving_all(table, best, _MOST_CANDIDATES)
        reached = table[chosen].min(axis=0)
        # Far out, a gain counts only as far as it changes a sign.
        needed = np.where(scales == 1, _gain(reached, best), np.where((best <= 0) & (reached > 0), reached, 0))
        self._reach = 2 * float(needed.max())
        return np.asarray(points[chosen])

    def _spot_checks(self, found: Array, undecided: Rows) -> Rows:
        """Return the rows just beyond the reach and some others, as many as cost about half the candidates."""
        beyond = undecided[found[undecided] >= self._reach]
        one_search = (self._resolution.grid + 2) * len(self._ranges)
        count = min(len(found) // (self._budget.spot_check_interval * one_search), _MOST_SPOT_CHECKS)
        if count == 0 or len(beyond) <= 2 * count:
            return np.asarray(beyond[: 2 * count])
        return np.union1d(beyond[np.argpartition(found[beyond], count)[:count]], beyond[:count])

    def _table(self, sample: Sample, points: Array, values: dict[str, float], shared: Any) -> Array:
        tasks = (lambda p=p: self._margin(sample, values | point_at(self._ranges, p), shared) for p in points)
        return self._sign * np.array(together(tasks))

    def _objective(self, sample: Sample, values: dict[str, float]) -> Objective:
        def objective(rows: Rows, shares: Array) -> Array:
            return self._sign * self._margin(sample.take(rows), {**values, **values_at(self._ranges, shares)}, None)

        return objective


def _gain(before: Array, after: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return np.where(before > after, before - after, 0.0)


def _typical(values: Array) -> float:
    finite = np.abs(values[np.isfinite(values)])
    return float(np.median(finite) or 1.0) if len(finite) else 1.0


def serving_all(table: Array, best: Array, most: int) -> list[int]:
    """Pick rows of the table, greedily, whose least in each column falls least short of the `best`."""
    shortfalls, tolerance = np.minimum(_gain(table, best), 1e6 * _typical(best)), _COVERED * _typical(best)
    chosen: list[int] = []
    left = np.full(shortfalls.shape[1], np.inf)
    while len(chosen) < most and left.max() > tolerance:
        totals = np.minimum(shortfalls, left).sum(axis=1)
        if totals.min() >= left.sum():
            break
        chosen.append(int(totals.argmin()))
        left = np.minimum(left, shortfalls[chosen[-1]])
    return chosen
