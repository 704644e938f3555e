"""The analysis that every study has: the bounds on Pf at each design and alpha level, and at each swept width."""

from dataclasses import replace

from betaband.analyses.base import Analysis, Answers, Means
from betaband.learning.demands import Demands
from betaband.reliability.assess import assess
from betaband.reliability.case import Coordinate
from betaband.reliability.problem import Problem
from betaband.study.types import Study
from betaband.uncertainty.inputs import Inputs


class BoundsSweep(Analysis):
    """Its keys are the study's own `design_points` and `sweep`."""

    def demands(self, study: Study, problem: Problem) -> Demands:
        ends = [(name, width) for name, widths in study.sweep.items() for width in (max(widths), min(widths))]
        return Demands(tuple(study.designs()), tuple(_width(problem.inputs, *end) for end in ends))

    def run(self, means: Means, answers: Answers) -> Answers:
        study, inputs = means.study, means.problem.inputs
        swept = {
            _width(inputs, name, width): {"variable": name, "width": width}
            for name, widths in sorted(study.sweep.items())
            for width in sorted(set(widths))
        }
        places = [(), *((coordinate,) for coordinate in swept)]
        found = assess(means.problem, means.estimator, study.designs(), study.seed, places)
        fields: dict[str, list[object]] = {"results": []}
        for row in found.rows:
            if labels := next((swept[each] for each in row.case.coordinates if each in swept), None):
                fields.setdefault("sweep", []).append(replace(row, details=labels | row.details))
            else:
                fields["results"].append(row)
        return answers.adding(fields, found.warnings)


def _width(inputs: Inputs, name: str, width: float) -> Coordinate:
    return Coordinate(f"width of {name}", width, ((name, inputs.at_width(name, width)),), breadth=width)
