"""Check a surrogate's Pf with true runs on its limit state, and correct it by what they show.

Runs are drawn along the limit state in proportion to probability. Each gives the error of the margin there, and so
the Pf that would follow were that the error everywhere. The mean of these is the true Pf to first order in the error,
and their scatter gives its interval. Counting wrongly classed runs would need many times as many.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy
from pydantic import Field

from betaband.analyses.base import Analysis, Answers, Assessment
from betaband.columns import Array, Columns, Model, Notice, join, take
from betaband.reliability.case import QUANTILE, SURVIVED, TIME, Case
from betaband.reliability.estimate import Estimate
from betaband.reliability.event import Event
from betaband.reliability.questions.pool import Curve, Pool
from betaband.reliability.results.row import Row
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
    curve: Curve

    def factor(self, true_margins: Array) -> tuple[float, float]:
        """What to multiply Pf by, and the half-width of that factor's 95% interval."""
        thresholds = np.append(self.predicted - true_margins, 0.0)
        *shifted, unshifted = map(self.curve.probability, thresholds[np.isfinite(thresholds)])
        if len(shifted) < 2:
            return 1.0, math.inf
        ratios = np.array(shifted) / unshifted
        reach = scipy.special.stdtrit(len(ratios) - 1, 0.975) * ratios.std(ddof=1) / math.sqrt(len(ratios))
        return float(ratios.mean()), float(reach)


class Verify(Analysis):
    """True runs near the limit state that check and correct the estimate."""

    tests_surrogate = True

    runs: Count = Field(le=limits.TRAINING_RUNS)

    def run(self, assessment: Assessment, answers: Answers) -> Answers:
        if assessment.problem.surrogate is None:
            return answers
        prior = {id(row) for row in answers.fields.get("prior_results", [])}
        rows = [row for row in answers.rows if id(row) not in prior]
        listed = {id(row) for row in answers.fields["results"]} if assessment.study.design_points else set()
        ranks = [_rank(row, id(row) in listed) for row in rows]
        checked, notices = verify(assessment.model, rows, ranks, self.runs, assessment.study.seed)
        replacements = {id(old): new for old, new in zip(rows, checked, strict=True)}
        return answers.with_rows(lambda row: replacements.get(id(row), row)).adding({}, notices)


def _rank(row: Row, listed: bool) -> int:
    """Runs go first to the system at the designs that the study lists, then to what governs, then to the rest."""
    is_system = row.limit_state == SYSTEM
    return 0 if is_system and listed else 1 if row.governs or row.case.value_on(QUANTILE) else 2 if is_system else 3


def is_verified(row: Row) -> bool:
    """Whether true runs have checked each of the row's probabilities."""
    if "corrected" in row.details:  # by the last resort of active learning, whose runs are such a check
        return True
    checked = row.details.get("verified", {}).keys()
    return "pf" in checked or checked >= ({"pf_upper", "pf_lower"} if row.pf_lower else {"pf_upper"})


def verify(model: Model, rows: list[Row], ranks: list[int], runs: int, seed: int) -> tuple[list[Row], list[Notice]]:
    """Spend `runs` runs of `model` on the rows, lowest rank first."""
    rows, rng, checks = list(rows), np.random.default_rng([seed, runs]), {}
    chosen = _chosen(rows, ranks, max(runs // LEAST_RUNS, 1))
    for turn, (index, side) in enumerate(chosen):
        if check := _plan(rows[index], side, (runs + turn) // len(chosen), rng):
            checks[index, side] = check
    if not checks:
        message = "Nothing was verified: the surrogate shows no limit state on which to put the runs."
        return rows, [Notice("verify_partial", message)]

    points = join([check.points for check in checks.values()])
    responses = model(points)
    ends, faults = np.cumsum([len(check.predicted) for check in checks.values()]), []
    for ((index, side), check), part in zip(checks.items(), np.split(np.arange(ends[-1]), ends[:-1]), strict=True):
        true_margins = check.event.combine(check.event.problem.margins(check.points, take(responses, part)))
        factor, reach = check.factor(true_margins)
        if fault := _fault(factor, reach, true_margins):
            faults.append(fault)
        for twin in _twins(rows, index):
            rows[twin] = _corrected(rows[twin], side, factor, reach, len(part))

    rows = [row.warn(_UNCHECKED) if _is_unchecked(row) else row for row in rows]
    if not faults:
        return rows, []
    message = f"{faults[0]}. No row can be relied on. Train on more runs, best with `adaptive`."
    return rows, [Notice("verify_failed", message, invalidates=True)]


def _is_unchecked(row: Row) -> bool:
    return not is_verified(row) and any(0 < (_value(row, side) or 0) < 1 for side in _sides(row))


def _chosen(rows: list[Row], ranks: list[int], count: int) -> list[_Probability]:
    """Up to `count` probabilities, evenly spaced within the rank at which they run out."""
    first = {_question(row): index for index, row in reversed(list(enumerate(rows))) if row.case.value_on(TIME) is None}
    ranks = [
        min(ranks[twin] for twin in _twins(rows, index)) if index in first.values() else -1
        for index in range(len(rows))
    ]
    chosen: list[_Probability] = []
    for rank in sorted(set(ranks) - {-1}):
        offered = [
            (index, side)
            for index, row in enumerate(rows)
            if ranks[index] == rank
            for side in _sides(row)
            if 0 < (_value(row, side) or 0) < 1 and "corrected" not in row.details
        ]
        spaced = np.linspace(0, len(offered) - 1, min(len(offered), count - len(chosen))).round().astype(int)
        chosen += [offered[place] for place in spaced]
    return chosen


def _sides(row: Row) -> list[str]:
    return ["pf"] if row.lower is row.upper else ["pf_upper", "pf_lower"]


def _value(row: Row, side: str) -> float | None:
    return row.pf_lower if side == "pf_lower" else row.pf_upper


def _question(row: Row) -> Case:
    """With only one limit state, its row and the system's ask the same. So do the times of one lifetime."""
    return row.case.of(row.events[1].limit_state).without(TIME).without(SURVIVED)


def _twins(rows: list[Row], index: int) -> list[int]:
    asked = _question(rows[index])
    return [twin for twin, row in enumerate(rows) if _question(row) == asked]


def _plan(row: Row, side: str, runs: int, rng: np.random.Generator) -> _Check | None:
    """In a lifetime, each run is at the step in which its history comes nearest to failing."""
    event = row.event("pf_lower" if side == "pf_lower" else "pf_upper")
    pool = Pool(event, rng, max(SAMPLES, 100 * runs))
    pool.cover(event)
    curve = pool.curve(event, {})
    if not (known := curve.weights[np.isfinite(curve.margins) & (curve.margins <= 0)].sum()):
        return None
    distances = np.abs(curve.margins)
    width = -curve.quantile(curve.probability() - STRIP * known)
    strip = np.flatnonzero(distances <= max(width, np.sort(distances)[min(10 * runs, len(distances) - 1)]))
    drawn = rng.choice(strip, min(runs, len(strip)), replace=False, p=curve.weights[strip] / curve.weights[strip].sum())
    points = pool.sample.take(curve.rows[drawn]).points(event.fixed)
    return _Check(pool.parts(event)[0], points, curve.margins[drawn], curve)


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

    def change(old: Estimate) -> Estimate:
        error = (old.pf or 0.0) * reach
        return old.scaled(factor).with_error("verification", error, error).reaching(old.interval, "surrogate")

    found = {side: {"runs": runs, "factor": factor}}
    row = replace(row, details=row.details | {"verified": row.details.get("verified", {}) | found})
    if side == "pf":
        return row.changed(change)
    lower, upper = (change(row.lower), row.upper) if side == "pf_lower" else (row.lower, change(row.upper))
    is_crossed = (lower.pf or 0.0) > (upper.pf or 0.0) and row.case.value_on(QUANTILE) is None
    return replace(row, lower=lower.moved_to(upper.pf or 0.0, "verification") if is_crossed else lower, upper=upper)
