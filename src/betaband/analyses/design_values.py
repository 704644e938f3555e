"""Design values, the factors alpha and partial factors, at each row's most probable point, as in EN 1990 Annex C.

alpha = -Phi^-1(F(x)) / beta, where x is the variable's value at that point and beta the point's distance from the
origin of standard normal space. It is positive for a resistance.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from betaband.analyses.base import Analysis, Answers, Means
from betaband.columns import Array
from betaband.reliability.assess import row_event
from betaband.reliability.event import Event
from betaband.reliability.failure_modes import regions
from betaband.reliability.problem import Problem
from betaband.reliability.results import Row


class DesignValues(Analysis):
    def run(self, means: Means, answers: Answers) -> Answers:
        found: dict[int, dict[str, Any]] = {}  # the system and its only limit state share their failures

        def completed(row: Row) -> Row:
            if row.failures is None or not row.pf_upper:
                return row
            if id(row.failures) not in found:
                found[id(row.failures)] = _fields(means.problem, row)
            return replace(row, details=row.details | found[id(row.failures)])

        return answers.with_rows(completed)


def _fields(problem: Problem, row: Row) -> dict[str, Any]:
    assert row.failures is not None
    event = row_event(problem.only(row.limit_state), row, "pf_upper")
    inputs = problem.inputs
    searchable = problem.effort.sampling.second_opinion
    found = regions(row.failures, event.conditions if searchable else None, np.isin(inputs.random, inputs.discrete))
    sign = -1 if (row.pf_upper or 0) > 0.5 and not problem.evidence else 1
    described: list[dict[str, Any]] = [{"share": each.share} | _at_point(event, each.u, sign) for each in found]
    values = described[0]["design_values"]
    fields = {"design_values": values, "most_probable_point": {name: each["value"] for name, each in values.items()}}
    return fields | {"failure_regions": described} if len(described) > 1 else fields


def _at_point(event: Event, u: Array, sign: int) -> dict[str, Any]:
    inputs, names = event.problem.inputs, event.problem.random_variables
    beta = sign * float(np.linalg.norm(u[: len(names)]))
    points, scores = inputs.points(u[None], event.fixed), inputs.transform.scores(u[None], event.fixed)
    values = {}
    for name in names:
        value = float(points[name][0])
        values[name] = {"value": value, "alpha": -float(scores[name][0]) / beta + 0.0 if beta else 0.0}
        if characteristic := inputs.variables[name].characteristic(event.fixed):
            probability, fractile = characteristic
            above, below = (fractile, value) if probability < 0.5 else (value, fractile)
            values[name] |= {"characteristic": fractile, "partial_factor": above / below if below else np.nan}
    return {"beta": beta, "design_values": values}
