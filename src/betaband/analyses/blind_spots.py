"""The last step of the analyses: what the runs cannot show goes into every row."""

from functools import partial

import numpy as np

from betaband.analyses.base import Analysis, Answers, Assessment
from betaband.analyses.verification import is_verified
from betaband.columns import Notice, Runs
from betaband.learning.adequacy.findings import REMEDY
from betaband.reliability.estimate import Estimate
from betaband.reliability.results.row import Row


class BlindSpots(Analysis):
    def run(self, assessment: Assessment, answers: Answers) -> Answers:
        adequacy = assessment.adequacy
        answers = answers.adding({}, adequacy.notices)
        if rate := adequacy.failure_rate:
            answers = answers.with_rows(lambda row: row.changed(partial(_with_failure_rate, rate)))
        if runs := adequacy.roughly_fitted:
            answers = answers.with_rows(lambda row: row if _is_reached(row, runs) else _unreached(row))
        if not adequacy.blind_spots:
            return answers
        if not any(map(is_verified, answers.rows)):
            return answers.with_rows(_unbounded).adding({}, adequacy.blind_spots)
        notices = [Notice(spot.code, f"{spot.message} {_BUT_VERIFIED}") for spot in adequacy.blind_spots]
        return answers.with_rows(_unbounded_unless_verified).adding({}, notices)


_BUT_VERIFIED = "The rows that were verified keep their intervals, which hold for the known limit state alone."
_UNVERIFIED = Notice(
    "verify_partial", "no run verified this row, and the design cannot vouch for it.", invalidates=True
)


def _with_failure_rate(rate: tuple[float, float], estimate: Estimate) -> Estimate:
    """A share of all runs may fail, wherever they lie, and count either way."""
    if estimate.pf is None or (ends := estimate.interval) is None:
        return estimate
    least, most = rate
    return estimate.with_error("failed_runs", max(ends[0] * most, ends[0] - least), most)


def _is_reached(row: Row, runs: Runs) -> bool:
    """Whether any run fails, with the variables that the model does not read at their likeliest failing values."""
    if is_verified(row) or (row.pf_upper or 0) > 0.5:
        return True
    event = row.likeliest_step().unconditional
    u = np.zeros((1, event.dimension)) if row.upper.failures is None else row.upper.failures.u.astype(float)
    likeliest = u[np.full(len(runs), np.argmin(np.linalg.norm(u, axis=1)))]
    points = event.sample(likeliest).points(event.fixed) | runs.points
    return bool(np.any(event.combine(event.problem.margins(points, runs.responses)) <= 0))


def _unreached(row: Row) -> Row:
    message = f"no run reaches this limit state, and the fit is too rough to say how far off it is. {REMEDY}"
    return _unbounded(row).warn(Notice("unreached_limit_state", message, invalidates=True))


def _unbounded(row: Row) -> Row:
    return row.changed(lambda estimate: estimate.unbounded("design_of_experiments"))


def _unbounded_unless_verified(row: Row) -> Row:
    return row if is_verified(row) else _unbounded(row).warn(_UNVERIFIED)
