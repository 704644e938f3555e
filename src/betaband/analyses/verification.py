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
from betaband.reliability.assess import row_event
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

_UNCHECKED = Notice(
    "verify_partial", f"not verified, since each probability takes {LEAST_RUNS} runs. Raise verify.runs to cover it."
)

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
        prior = {id(row) for row in answers.fields.get("prior_results", [])}
        rows = [row for row in answers.rows if id(row) not in prior]
        listed = {id(row) for row in answers.fields["results"]} if means.study.design_points else set()
        ranks = [_rank(row, id(row) in listed) for row in rows]
        checked, notices = verify(means.problem, means.model, rows, ranks, self.runs, means.study.seed)
        replacements = {id(old): new for old, new in zip(rows, checked, strict=True)}
        return answers.with_rows(lambda row: replacements.get(id(row), row)).adding({}, notices)


def _rank(row: Row, listed: bool) -> int:
    """Runs go first to the system at the designs that the study lists, then to what governs, then to the rest."""
    is_system = row.limit_state == SYSTEM
    return 0 if is_system and listed else 1 if row.governs else 2 if is_system else 3


def is_verified(row: Row) -> bool:
    """Whether true runs have checked each of the row's probabilities."""
    if "corrected" in row.details:  # by the last resort of active learning, whose runs are such a check
        return True
    checked = row.details.get("verified", {}).keys()
    return "pf" in checked or checked >= ({"pf_upper", "pf_lower"} if row.pf_lower else {"pf_upper"})


def verify(
    problem: Problem, model: Model, rows: list[Row], ranks: list[int], runs: int, seed: int
) -> tuple[list[Row], list[Notice]]:
    """Spend `runs` runs of `model` on the rows, lowest rank first. `problem` is on the surrogate."""
    rows, rng, checks = list(rows), np.random.default_rng([seed, runs]), {}
    chosen = _chosen(rows, ranks, max(runs // LEAST_RUNS, 1), alone=len(problem.limit_states) == 1)
    for turn, (index, side) in enumerate(chosen):
        if check := _plan(problem, rows[index], side, (runs + turn) // len(chosen), rng):
            checks[index, side] = check
    if not checks:
        message = "Nothing was verified: the surrogate shows no limit state on which to put the runs."
        return rows, [Notice("verify_partial", message)]

    points = join([check.points for check in checks.values()])
    limit_states = problem.margins(points, model(points))
    ends, faults = np.cumsum([len(check.predicted) for check in checks.values()]), []
    for ((index, side), check), part in zip(checks.items(), np.split(limit_states, ends[:-1]), strict=True):
        true_margins = check.event.combine(part)
        factor, reach = check.factor(true_margins)
        if fault := _fault(factor, reach, true_margins):
            faults.append(fault)
        for twin in _twins(rows, index, alone=len(problem.limit_states) == 1):
            rows[twin] = _corrected(rows[twin], side, factor, reach, len(part))

    rows = [replace(row, notices=(*row.notices, _UNCHECKED)) if _is_unchecked(row) else row for row in rows]
    if not faults:
        return rows, []
    message = f"{faults[0]}. No row can be relied on. Train on more runs, best with `adaptive`."
    return rows, [Notice("verify_failed", message, invalidates=True)]


def _is_unchecked(row: Row) -> bool:
    return not is_verified(row) and any(0 < (_value(row, side) or 0) < 1 for side in _sides(row))


def _chosen(rows: list[Row], ranks: list[int], count: int, alone: bool) -> list[_Probability]:
    """Up to `count` probabilities, evenly spaced within the rank at which they run out."""
    has_system = any(row.limit_state == SYSTEM for row in rows)
    chosen: list[_Probability] = []
    for rank in sorted(set(ranks)):
        offered = [
            (index, side)
            for index, row in enumerate(rows)
            if ranks[index] == rank and (row.limit_state == SYSTEM or not (alone and has_system))
            for side in _sides(row)
            if 0 < (_value(row, side) or 0) < 1 and "corrected" not in row.details
        ]
        spaced = np.linspace(0, len(offered) - 1, min(len(offered), count - len(chosen))).round().astype(int)
        chosen += [offered[place] for place in spaced]
    return chosen


def _sides(row: Row) -> list[str]:
    return ["pf"] if row.pf_lower == row.pf_upper else ["pf_upper", "pf_lower"]


def _value(row: Row, side: str) -> float | None:
    return row.pf_lower if side == "pf_lower" else row.pf_upper


def _twins(rows: list[Row], index: int, alone: bool) -> list[int]:
    """The row itself; and with only one limit state, that row and the system's are the same."""
    place = rows[index].case.of(SYSTEM)
    return [i for i, row in enumerate(rows) if row.case.of(SYSTEM) == place] if alone else [index]


def _plan(problem: Problem, row: Row, side: str, runs: int, rng: np.random.Generator) -> _Check | None:
    event = row_event(problem, row, "pf_lower" if side == "pf_lower" else "pf_upper")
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


def _fault(factor: float, reach: float, true_margins: Array) -> str | None:
    if failed := np.count_nonzero(~np.isfinite(true_margins)):
        return (
            f"{failed} of {len(true_margins)} verifying runs failed or collapsed, where the surrogate foresaw neither"
        )
    if math.isinf(reach):
        return "One verifying run cannot show its own scatter; give verify.runs at least 2"
    if abs(factor - 1) > SMALL_CORRECTION:
        return f"True runs on the limit state changed Pf by a factor of {factor:.2g}"
    return None


def _corrected(row: Row, side: str, factor: float, reach: float, runs: int) -> Row:
    """The interval only ever grows: runs on the known limit state cannot vouch for anywhere else."""
    old = _value(row, side) or 0.0
    pf = min(old * factor, 1.0)
    details = row.details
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
