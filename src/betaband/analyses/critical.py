"""Where the structure fails: for each place, the share of a row's failures in which that place is the worst."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from betaband.analyses.base import Analysis, Answers, Assessment
from betaband.columns import Array, Columns, Parts, length, place_of_extreme
from betaband.reliability.problem import Problem, margin_of
from betaband.reliability.results.row import Row
from betaband.study.expressions import Expression
from betaband.surrogates.responses import with_reductions

LEFT_OUT = 0.01  # of the failures: the rarest places are left out, up to this much in all
_LONGEST_NAME = 24  # characters; a longer reduction, with its steps written out, goes by the name of its limit state

_Places = dict[str, tuple[Parts, tuple[str, ...]]]
"""For each response that is an extreme, its parts and their names."""


class Critical(Analysis):
    def run(self, assessment: Assessment, answers: Answers) -> Answers:
        def completed(row: Row) -> Row:
            if row.failures is None or not row.pf_upper or not (shares := _shares(assessment, row)):
                return row
            return replace(row, details=row.details | {"critical": shares})

        return answers.with_rows(completed) if _has_places(assessment) else answers


def _has_places(assessment: Assessment) -> bool:
    origin = np.zeros((1, assessment.problem.inputs.transform.dimension))
    return bool(_responses_and_places(assessment, assessment.problem, assessment.problem.inputs.points(origin))[1])


def _shares(assessment: Assessment, row: Row) -> dict[str, float]:
    """A failure of a limit state that has no places counts under the name of that limit state."""
    assert row.failures is not None
    event = row.likeliest_step()
    problem = event.problem
    points = event.sample(np.vstack([row.failures.u, np.zeros(event.dimension)])).points(event.fixed)
    responses, places = _responses_and_places(assessment, problem, points)
    if not places:
        return {}
    margins = event.resolve(problem.margins(points, responses))[:, : len(problem.limit_states)]
    with np.errstate(all="ignore"):  # each mode in units of its margin at the median, which is the last point
        governing = np.nan_to_num(margins / np.abs(margins[-1])).argmin(axis=1)
    several = len({source for name in places for source in Expression(name).names.difference(points)}) > 1
    labels = np.empty(length(points), dtype=object)
    for number, (mode, expression) in enumerate(problem.limit_states.items()):
        own = _labels(mode, expression, points, responses, places, several)
        labels[governing == number] = mode if own is None else own[governing == number]
    return _largest(labels[:-1], row.failures.weights)


def _labels(
    mode: str, expression: Expression, points: Columns, responses: Columns, places: _Places, several: bool
) -> Array | None:
    """Of several responses, the one to blame is that whose return to its median would add most to the margin."""
    offered = {*points, *(name for name, column in responses.items() if column.ndim == 1)}
    read = sorted(expression.names_given(offered) & places.keys())
    if not read:
        return None
    at_median = ({name: np.full(length(points), responses[name][-1])} for name in read)
    blamed = np.argmax([margin_of(expression, points, responses | each) for each in at_median], axis=0)
    options = []
    for name in read:
        parts, names = places[name]
        worst = place_of_extreme(parts.values, parts.extreme).tolist()
        owner = f"{name if name.isidentifier() or len(name) <= _LONGEST_NAME else mode}: " * several
        options.append([f"{owner}{names[place] if names else place}" for place in worst])
    return np.array(options, dtype=object)[blamed, np.arange(len(blamed))]


def _responses_and_places(assessment: Assessment, problem: Problem, points: Columns) -> tuple[Columns, _Places]:
    if (surrogate := problem.surrogate) is not None:
        found = {name: surrogate.parts(name, points) for name in surrogate.responses}
        return problem.model(points), {name: (each, surrogate.places(name)) for name, each in found.items() if each}
    if assessment.free_runs is None:
        return {}, {}
    runs, _ = with_reductions(replace(assessment.free_runs(points), points=points), problem.expressions, {})
    read = {name: parts for name, parts in runs.parts.items() if Expression(name).names & problem.names_read}
    return runs.responses, {name: (parts, runs.places.get(name, ())) for name, parts in read.items()}


def _largest(labels: Array, weights: Array) -> dict[str, float]:
    totals: dict[str, float] = defaultdict(float)
    for label, weight in zip(labels.tolist(), weights.tolist(), strict=True):
        totals[label] += weight
    kept, left = {}, 1.0
    for label, share in sorted(totals.items(), key=lambda item: (-item[1], item[0])):
        if left <= LEFT_OUT:
            break
        kept[label], left = share, left - share
    return kept
