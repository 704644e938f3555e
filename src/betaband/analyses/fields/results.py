"""The results in terms of fields, and not of the terms of their expansions."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from betaband.analyses.base import Analysis, Answers, Assessment
from betaband.analyses.design_values import REALISATION
from betaband.reliability.results.row import Row
from betaband.study.fields import TERM, field_of
from betaband.uncertainty.field import Field

LISTED_VALUES = 2000  # more would swell summary.json; critical.vtu holds them all


class FieldResults(Analysis):
    def run(self, assessment: Assessment, answers: Answers) -> Answers:
        if not (fields := assessment.problem.inputs.fields):
            return answers
        drawn = [row for row in answers.rows if REALISATION in row.details]
        worst = max(drawn, key=lambda row: (row.governs, row.pf_upper or 0.0), default=None)
        point = worst.details[REALISATION] if worst else None
        found: dict[str, Any] = {"fields": [_described(field, point) for field in fields.values()]}
        if worst is not None:
            found["critical_realisation"] = {"limit_state": worst.limit_state, "design": worst.design, "point": point}
        return answers.with_rows(_without_terms).adding(found)


def by_field(shares: Mapping[str, float]) -> dict[str, float]:
    """Return the shares with those of each field's terms added up."""
    totals: dict[str, float] = {}
    for name, share in shares.items():
        totals[field_of(name)] = totals.get(field_of(name), 0.0) + share
    return totals


def _described(field: Field, point: dict[str, float] | None) -> dict[str, Any]:
    found: dict[str, Any] = {"name": field.name, "points": len(field.sites), "terms": len(field.terms)}
    found["variance_left_out"] = field.expansion.left_out
    if point is not None and len(field.sites) <= LISTED_VALUES:
        found["critical_values"] = field.values(point)[0].tolist()
    return found


def _without_terms(row: Row) -> Row:
    details = {key: value for key, value in row.details.items() if key != REALISATION}
    if "importance" in details:
        details["importance"] = by_field(details["importance"])
    if "most_probable_point" in details:
        details["most_probable_point"] = {n: x for n, x in details["most_probable_point"].items() if TERM not in n}
    return replace(row, details=details)
