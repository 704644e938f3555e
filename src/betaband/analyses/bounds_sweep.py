"""The analysis that every study has: the bounds on Pf at each design and alpha level, and at each swept width."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from betaband.analyses.base import Analysis, Answers, Assessment
from betaband.learning.demands import Demands
from betaband.reliability.assess import assess
from betaband.reliability.case import ALPHA, Coordinate
from betaband.reliability.problem import Problem
from betaband.reliability.results.row import Row
from betaband.study.types import SYSTEM, Study
from betaband.uncertainty.inputs import Inputs


class BoundsSweep(Analysis):
    """Its keys are the study's own `design_points` and `sweep`."""

    @classmethod
    def applies(cls, study: Study) -> bool:
        return study.time is None or not study.limit_states

    def demands(self, assessment: Assessment) -> Demands:
        study, problem = assessment.study, assessment.problem
        ends = [(name, width) for name, widths in study.sweep.items() for width in (max(widths), min(widths))]
        targeted = frozenset(governing_names(study)) - {SYSTEM}
        return Demands(tuple(study.designs()), tuple(_width(problem.inputs, *end) for end in ends), targeted)

    def run(self, assessment: Assessment, answers: Answers) -> Answers:
        return answers.adding(self._rows(assessment, {}))

    def _rows(self, assessment: Assessment, further: Mapping[tuple[Coordinate, ...], str]) -> dict[str, list[Row]]:
        """The rows by their result field. `further` gives the field of each further place."""
        study, inputs = assessment.study, assessment.problem.inputs
        swept = {
            _width(inputs, name, width): {"variable": name, "width": width}
            for name, widths in sorted(study.sweep.items())
            for width in sorted(set(widths))
        }
        places = [(), *((coordinate,) for coordinate in swept), *further]
        fields: dict[str, list[Row]] = {"results": []}
        for row in judged_rows(assessment, assessment.problem, study.designs(), study.seed, places):
            if labels := next((swept[each] for each in row.case.coordinates if each in swept), None):
                fields.setdefault("sweep", []).append(replace(row, details=labels | row.details, governs=False))
            else:
                place = tuple(each for each in row.case.coordinates if each.axis != ALPHA)
                fields.setdefault(further.get(place, "results"), []).append(row)
        return fields


def judged_rows(
    assessment: Assessment,
    problem: Problem,
    designs: Sequence[dict[str, float]],
    seed: int,
    places: Sequence[tuple[Coordinate, ...]] = ((),),
) -> list[Row]:
    """Return the rows with those that govern marked. At the lowest alpha level, they have their targets."""
    if not problem.limit_states:
        return []
    study, rows = assessment.study, assess(problem, assessment.estimator, designs, seed, places)
    targets, governing = {name: each.probability for name, each in study.targets.items()}, governing_names(study)
    widest = min(row.alpha or 0 for row in rows)
    if not has_system(study):
        rows = [row for row in rows if row.limit_state != SYSTEM]
    return [
        replace(row, governs=True, target=targets.get(row.limit_state) if (row.alpha or 0) == widest else None)
        if row.limit_state in governing
        else row
        for row in rows
    ]


def governing_names(study: Study) -> list[str]:
    """The rows that have targets. Without any, the system, or with no system every limit state."""
    return list(study.targets or ([SYSTEM] if has_system(study) else study.limit_states))


def has_system(study: Study) -> bool:
    return study.system != "none"


def _width(inputs: Inputs, name: str, width: float) -> Coordinate:
    return Coordinate(f"width of {name}", width, ((name, inputs.at_width(name, width)),), breadth=width)
