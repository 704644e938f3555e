"""The last step of the analyses: what the runs cannot show goes into every row."""

from dataclasses import replace

import numpy as np

from betaband.analyses.base import Analysis, Answers, Means
from betaband.analyses.verification import is_verified
from betaband.columns import Notice, Runs
from betaband.learning.adequacy.examination import with_failure_rate
from betaband.learning.adequacy.findings import REMEDY
from betaband.reliability.assess import row_event
from betaband.reliability.problem import Problem
from betaband.reliability.results import Row


class BlindSpots(Analysis):
    def run(self, means: Means, answers: Answers) -> Answers:
        adequacy = means.adequacy
        answers = answers.adding({}, adequacy.notices)
        if rate := adequacy.failure_rate:
            answers = answers.with_rows(lambda row: with_failure_rate(row, rate))
        if runs := adequacy.roughly_fitted:
            answers = answers.with_rows(lambda row: row if _is_reached(means.problem, row, runs) else _unreached(row))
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


def _is_reached(problem: Problem, row: Row, runs: Runs) -> bool:
    """Whether any run fails, with the variables that the model does not read at their likeliest failing values."""
    if is_verified(row) or (row.pf_upper or 0) > 0.5:
        return True
    event = row_event(problem.without_evidence().only(row.limit_state), row, "pf_upper")
    u = np.zeros((1, event.dimension)) if row.failures is None else row.failures.u.astype(float)
    likeliest = u[np.full(len(runs), np.argmin(np.linalg.norm(u, axis=1)))]
    points = event.sample(likeliest).points(event.fixed) | runs.points
    return bool(np.any(event.combine(event.problem.margins(points, runs.responses)) <= 0))


def _unreached(row: Row) -> Row:
    message = f"no run reaches this limit state, and the fit is too rough to say how far off it is. {REMEDY}"
    return replace(_unbounded(row), notices=(*row.notices, Notice("unreached_limit_state", message, invalidates=True)))


def _unbounded(row: Row) -> Row:
    return replace(row, ci_lower=0.0, ci_upper=1.0)


def _unbounded_unless_verified(row: Row) -> Row:
    return row if is_verified(row) else replace(_unbounded(row), notices=(*row.notices, _UNVERIFIED))
