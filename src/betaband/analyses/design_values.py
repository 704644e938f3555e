"""Design values, the factors alpha and partial factors, at each row's most probable point, as in EN 1990 Annex C.

alpha = -Phi^-1(F(x)) / beta, where x is the variable's value at that point and beta the point's distance from the
origin of standard normal space. It is positive for a resistance. A field is shown by its place that lies furthest from
its median.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from betaband.analyses.base import Analysis, Answers, Assessment
from betaband.columns import Array
from betaband.reliability.event import Event
from betaband.reliability.problem import AUXILIARY
from betaband.reliability.results.failure_modes import regions
from betaband.reliability.results.row import Row
from betaband.study.fields import field_of

REALISATION = "realisation"
"""In a study with fields, a row's whole most probable point, terms included. `FieldResults` takes it out again."""


class DesignValues(Analysis):
    def run(self, assessment: Assessment, answers: Answers) -> Answers:
        found: dict[int, dict[str, Any]] = {}  # the system and its only limit state share their failures

        def completed(row: Row) -> Row:
            if row.failures is None or not row.pf_upper:
                return row
            if id(row.failures) not in found:
                found[id(row.failures)] = _fields(row)
            return replace(row, details=row.details | found[id(row.failures)])

        return answers.with_rows(completed)


def _fields(row: Row) -> dict[str, Any]:
    assert row.failures is not None
    event = row.likeliest_step()
    problem, inputs = event.problem, event.problem.inputs
    searchable = problem.effort.is_free
    found = regions(row.failures, event.conditions if searchable else None, np.isin(inputs.random, inputs.discrete))
    sign = -1 if (row.pf_upper or 0) > 0.5 and not problem.evidence else 1
    described: list[dict[str, Any]] = [{"share": each.share} | _at_point(event, each.u, sign) for each in found]
    values = described[0]["design_values"]
    fields = {"design_values": values, "most_probable_point": {name: each["value"] for name, each in values.items()}}
    if inputs.fields:
        point = inputs.points(found[0].u[None], event.fixed)
        fields[REALISATION] = {name: float(point[name][0]) for name in inputs.names if not name.startswith(AUXILIARY)}
    return fields | {"failure_regions": described} if len(described) > 1 else fields


def _at_point(event: Event, u: Array, sign: int) -> dict[str, Any]:
    inputs, names = event.problem.inputs, event.problem.random_variables
    beta = sign * float(np.linalg.norm(u[np.isin(inputs.random, names)]))
    points, scores = inputs.points(u[None], event.fixed), inputs.transform.scores(u[None], event.fixed)
    values: dict[str, dict[str, Any]] = {}
    for name in dict.fromkeys(map(field_of, names)):
        if field := inputs.fields.get(name):
            place = int(np.abs(at_places := field.scores(points)[0]).argmax())
            value, score, variable = float(field.values(points)[0, place]), at_places[place], field.variable
        else:
            value, score, variable = float(points[name][0]), scores[name][0], inputs.variables[name]
        values[name] = {"value": value, "alpha": -float(score) / beta + 0.0 if beta else 0.0}
        if field:
            values[name]["place"] = field.sites.name(place)
        if characteristic := variable.characteristic(event.fixed):
            probability, fractile = characteristic
            resists = values[name]["alpha"] > 0 if probability is None else probability < 0.5
            above, below = (fractile, value) if resists else (value, fractile)
            values[name] |= {"characteristic": fractile, "partial_factor": above / below if below else np.nan}
    return {"beta": beta, "design_values": values}
