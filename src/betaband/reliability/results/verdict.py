"""The one place that decides whether a row is converged, how far it can be trusted, and whether it meets its target.

Everything else only reports what it finds, as notices: of the sampling, the surrogate, the checks and the design.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from betaband.columns import Notice
from betaband.reliability.estimate import converged
from betaband.reliability.results.row import Row

Trust = Literal["trusted", "reservations", "use_upper_end", "approximation", "unreliable"]
Attainment = Literal["met", "not_met", "unproven"]

WIDE = 2.0  # a 95% interval that reaches this factor beyond a bound is too wide to size a structure by
_WORST_LAST: tuple[Trust, ...] = ("trusted", "reservations", "use_upper_end", "approximation", "unreliable")


class Verdict(NamedTuple):
    trust: Trust
    target: Attainment | None


def of_row(row: Row, of_study: Sequence[Notice] = ()) -> Verdict:
    """`of_study` are the notices that hold for every row."""
    notices = [*row.notices, *of_study]
    if not converged(notices) or row.pf_upper is None:
        trust: Trust = "unreliable"
    elif row.ci_lower is None or row.ci_upper is None:
        trust = "approximation"
    elif row.ci_upper > WIDE * row.pf_upper:
        trust = "use_upper_end"
    else:
        trust = "reservations" if notices else "trusted"
    return Verdict(trust, _attainment(row, trust))


def of_study(rows: Sequence[Row], notices: Sequence[Notice]) -> Verdict:
    """The worst trust among the rows that govern. The target is met if all of them meet it, and missed if one does."""
    verdicts = [of_row(row, notices) for row in rows if row.governs]
    elsewhere: Trust = "reservations" if notices or any(row.notices for row in rows) else "trusted"
    trusts = [elsewhere if converged(notices) else "unreliable", *(each.trust for each in verdicts)]
    targets = {each.target for each in verdicts}
    order: tuple[Attainment, ...] = ("not_met", "unproven", "met")
    return Verdict(max(trusts, key=_WORST_LAST.index), next((each for each in order if each in targets), None))


def _attainment(row: Row, trust: Trust) -> Attainment | None:
    """Only the whole of a converged interval meets a target, or misses it."""
    if row.target is None:
        return None
    if trust == "unreliable" or row.ci_lower is None or row.ci_upper is None:
        return "unproven"
    return "met" if row.ci_upper <= row.target else "not_met" if row.ci_lower > row.target else "unproven"
