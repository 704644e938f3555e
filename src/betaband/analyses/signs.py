"""A hint where a limit state cannot fail because a load effect has the other sign than the one that it expects."""

import numpy as np

from betaband.analyses.base import Analysis, Answers, Assessment
from betaband.columns import Columns
from betaband.reliability.problem import margin_of
from betaband.reliability.results.row import Row
from betaband.study.expressions import Expression
from betaband.study.types import SYSTEM

_NEVER = 1e-9  # a Pf, at a beta of 6 and beyond any code's target


class Signs(Analysis):
    """At the median, the quantity adds to a margin that is safe without it, and with the other sign it would take away.

    A resistance does so too where another stands beside it. So a variable, unlike a response, must be negative.
    """

    def run(self, assessment: Assessment, answers: Answers) -> Answers:
        if not assessment.problem.effort.is_free:  # the median would take a run of its own
            return answers
        by_name: dict[str, list[Row]] = {}
        for row in answers.fields.get("results", []):
            by_name.setdefault(row.limit_state, []).append(row)
        safe = [rows[0] for name, rows in by_name.items() if name != SYSTEM and all(map(_never_fails, rows))]
        hints = [hint for row in safe if (hint := _hint(row))]
        return answers.adding({"hints": [*answers.fields.get("hints", []), *hints]}) if hints else answers


def _never_fails(row: Row) -> bool:
    return row.pf_upper is not None and row.pf_upper < _NEVER


def _hint(row: Row) -> str | None:
    event = row.likeliest_step()
    problem, expression = event.problem, event.problem.limit_states[row.limit_state]
    points = event.sample(np.zeros((1, event.dimension))).points(event.fixed)
    responses = {} if expression.names <= points.keys() else problem.model(points)
    values = points | responses
    for name in sorted(expression.names_given(values) & {*responses, *problem.inputs.random}):
        value = float(values[name].flat[np.abs(values[name]).argmax()])
        as_it_is, without, reversed_ = (_margin(expression, values, name, factor) for factor in (1, 0, -1))
        if (name in responses or value < 0) and as_it_is > without > max(reversed_, 0):
            shown = name if name.isidentifier() else " and ".join(sorted(Expression(name).names - points.keys()))
            return (
                f"The limit state {row.limit_state} does not fail, and its margin grows with the size of {shown}, "
                f"which is {'negative' if value < 0 else 'positive'} ({value:.4g} at the median). If that is a load "
                f"effect, a sign or an abs is missing: take abs({shown}) from the resistance."
            )
    return None


def _margin(expression: Expression, values: Columns, name: str, factor: float) -> float:
    return float(margin_of(expression, values | {name: factor * values[name]}, {})[0])
