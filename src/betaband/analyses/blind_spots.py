"""The last step of the analyses: what the runs cannot show goes into every row."""

from dataclasses import replace

from betaband.analyses.base import Analysis, Answers, Means
from betaband.analyses.verification import is_verified
from betaband.columns import Notice
from betaband.learning.adequacy.examination import with_failure_rate
from betaband.reliability.results import Row


class BlindSpots(Analysis):
    def run(self, means: Means, answers: Answers) -> Answers:
        adequacy = means.adequacy
        answers = answers.adding({}, adequacy.notices)
        if rate := adequacy.failure_rate:
            answers = answers.with_rows(lambda row: with_failure_rate(row, rate))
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


def _unbounded(row: Row) -> Row:
    return replace(row, ci_lower=0.0, ci_upper=1.0)


def _unbounded_unless_verified(row: Row) -> Row:
    return row if is_verified(row) else replace(_unbounded(row), notices=(*row.notices, _UNVERIFIED))
