"""CutCheck a surrogate's Pf with true runs on its limit state, and correct it by what they show.

Runs are drawn along the limit state in proportion to probability. Each gives the error of the margin there, and so
the Pf that would follow were that the error everywhere. The mean of these is the true Pf to first order in the error,
and their scatter gives its interval. Counting wrongly classed runs would need many times as many.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy
from pydantic import Field

from betaband.analyses.base import Analysis, Answers, Means
from betaband.columns import Array, Columns, Model, Notice, join
from betaband.reliability.event import Event
from betaband.reliability.problem import Problem
from betaband.reliability.results import Row
from betaband.reliability.simulation.cross_entropy import adapt_density
from betaband.study import limits
from betaband.study.options import Count
from betaband.study.types import SYSTEM

LEAST_RUNS = 6  # for one probability, where there are more of them than the runs can serve
SAMPLES = 40_000
STRIP = 0.05  # runs are drawn where the margin is so near zero that this share of Pf lies on the failing side
SMALL_CORRECTION = 0.25  # beyond this, the runs lay too far from the true limit state for a first-order correction

_Probability = tuple[int, str]
"""A row's position, and which of its probabilities: pf, pf_lower or pf_upper."""


@dataclass(frozen=True)
class _Check:
    event: Event
    points: Columns
    predicted: Array
    margins: Array  # of a sample, in rising order
    below: Array  # the probability of a margin below each of them, and then of any

    def factor(self, true_margins: Array) -> tuple[float, float]:
        """What to multiply Pf by, and the half-width of that factor's 95% interval."""
        thresholds = np.append(self.predicted - true_margins, 0.0)
        *shifted, unshifted = self.below[np.searchsorted(self.margins, thresholds[np.isfinite(thresholds)], "right")]
        if len(shifted) < 2:
            return 1.0, math.inf
        ratios = np.array(shifted) / unshifted
        reach = scipy.special.stdtrit(len(ratios) - 1, 0.975) * ratios.std(ddof=1) / math.sqrt(len(ratios))
        return float(ratios.mean()), float(reach)


class Verify(Analysis):
    """True runs near the limit state that check and correct the estimate."""

    tests_surrogate = True

    runs: Count = Field(le=limits.TRAINING_RUNS)

    def run(self, means: Means, answers: Answers) -> Answers:
        if means.problem.surrogate is None:
            return answers
        rows, notices = verify(means.problem, means.model, answers.fields["results"], self.runs, means.study.seed)
        return answers.adding({"results": rows}, notices)


def verify(problem: Problem, model: Model, rows: list[Row], runs: int, seed: int) -> tuple[list[Row], list[Notice]]:
    """Spend `runs` runs of `model` on the system's probabilities. `problem` is on the surrogate."""
    rows, bounds = list(rows), _bounds(rows)
    spaced = np.linspace(0, len(bounds) - 1, min(len(bounds), max(runs // LEAST_RUNS, 1))).round().astype(int)
    rng, checks = np.random.default_rng([seed, runs]), {}
    for turn, bound in enumerate(bounds[index] for index in spaced):
        if check := _plan(problem, rows[bound[0]], bound[1], (runs + turn) // len(spaced), rng):
            checks[bound] = check
    if not checks:
        notice = Notice(
            "verify_partial", "No runs were made to verify: the surrogate shows no limit state to put them on."
        )
        return rows, [notice]

    points = join([check.points for check in checks.values()])
    limit_states = problem.margins(points, model(points))
    ends, faults = np.cumsum([len(check.predicted) for check in checks.values()]), []
    for ((index, side), check), part in zip(checks.items(), np.split(limit_states, ends[:-1]), strict=True):
        true_margins = check.event.combine(part)
        factor, reach = check.factor(true_margins)
        fault = _fault(factor, true_margins)
        faults += [fault] if fault else []
        for twin in _twins(rows, index):
            rows[twin] = _corrected(rows[twin], side, factor, reach, len(part))

    notices = []
    if len(checks) < len(bounds):
        message = f"Only {len(checks)} of {len(bounds)} probabilities were verified: each needs {LEAST_RUNS} runs."
        notices.append(Notice("verify_partial", message))
    if faults:
        message = f"{faults[0]}. No row can be relied on: train on more runs, best with `adaptive`."
        notices.append(Notice("verify_failed", message, invalidates=True))
    return rows, notices


def _bounds(rows: list[Row]) -> list[_Probability]:
    found = []
    for index, row in enumerate(rows):
        sides = ["pf"] if row.pf_lower == row.pf_upper else ["pf_upper", "pf_lower"]
        found += [(index, side) for side in sides if row.limit_state == SYSTEM and 0 < (_value(row, side) or 0) < 1]
    return found


def _value(row: Row, side: str) -> float | None:
    return row.pf_lower if side == "pf_lower" else row.pf_upper


def _twins(rows: list[Row], index: int) -> list[int]:
    """The system's row, and that of the limit state if there is only one."""
    same = [i for i, row in enumerate(rows) if (row.design, row.alpha) == (rows[index].design, rows[index].alpha)]
    return same if len(same) == 2 else [index]


def _plan(problem: Problem, row: Row, side: str, runs: int, rng: np.random.Generator) -> _Check | None:
    """A bound is checked at the imprecise values that attain it."""
    middles = {name: (lower + upper) / 2 for name, (lower, upper) in problem.inputs.ranges(row.alpha).items()}
    attained = row.details.get("attained", {}).get("pf_lower" if side == "pf_lower" else "pf_upper", {})
    unknown_fails = side != "pf_lower" or problem.on_failure != "bound"
    event = Event(problem, SYSTEM, middles | attained | row.design, unknown_fails=unknown_fails)
    density = adapt_density(event, event.dimension, rng).density
    u = density.draw(max(SAMPLES, 100 * runs), rng)
    margins = event(u)
    order = np.argsort(margins)
    u, margins, weights = u[order], margins[order], density.weights(u)[order]
    below = np.append(0, np.cumsum(weights))
    known = np.isfinite(margins) & (margins <= 0)
    if not known.any():
        return None
    inside = below[np.searchsorted(margins, 0, "right")] - STRIP * weights[known].sum()
    width = -margins[np.searchsorted(below, inside, "right") - 1]
    strip = np.flatnonzero(np.abs(margins) <= max(width, np.partition(np.abs(margins), 10 * runs)[10 * runs]))
    drawn = rng.choice(strip, runs, replace=False, p=weights[strip] / weights[strip].sum())
    return _Check(event, event.sample(u[drawn]).points(event.fixed), margins[drawn], margins, below)


def _fault(factor: float, true_margins: Array) -> str | None:
    if failed := np.count_nonzero(~np.isfinite(true_margins)):
        return f"{failed} of {len(true_margins)} verifying runs failed, where the surrogate knows of no failed run"
    if abs(factor - 1) > SMALL_CORRECTION:
        return f"True runs on the limit state changed Pf by a factor of {factor:.2g}"
    return None


def _corrected(row: Row, side: str, factor: float, reach: float, runs: int) -> Row:
    """The interval only ever grows: runs on the known limit state cannot vouch for anywhere else."""
    old = _value(row, side) or 0.0
    pf = min(old * factor, 1.0)
    details = {key: value for key, value in row.details.items() if not key.startswith("beta_")}
    found = {"runs": runs, "factor": factor}
    row = replace(row, details=details | {"verified": details.get("verified", {}) | {side: found}})
    if side != "pf_lower":
        row = replace(row, pf_upper=pf, pf_lower=min(row.pf_lower or 0.0, pf))
        if row.ci_upper is not None:
            above = math.hypot((row.ci_upper - old) * factor, old * reach)
            row = replace(row, ci_upper=min(max(row.ci_upper, pf + above), 1.0))
    if side != "pf_upper":
        row = replace(row, pf_lower=min(pf, row.pf_upper or 0.0))
        if row.ci_lower is not None:
            below = math.hypot((old - row.ci_lower) * factor, old * reach)
            row = replace(row, ci_lower=max(min(row.ci_lower, pf - below), 0.0))
    return row
