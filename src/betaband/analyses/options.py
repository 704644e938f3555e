"""The names of the options that a study compares."""

from dataclasses import replace

from betaband.analyses.base import Analysis, Answers, Assessment
from betaband.reliability.results.row import Row
from betaband.study.types import Study


class OptionNames(Analysis):
    """Its key is the study's own `design_points`. Every row at the design of an option gets its `name`."""

    @classmethod
    def applies(cls, study: Study) -> bool:
        return bool(study.options)

    def run(self, assessment: Assessment, answers: Answers) -> Answers:
        return answers.adding({"options": assessment.study.options})

    def conclude(self, study: Study, answers: Answers) -> Answers:
        names = {frozenset(design.items()): name for name, design in study.options.items()}

        def named(row: Row) -> Row:
            name = names.get(frozenset(row.case.design))
            return row if name is None else replace(row, details={"name": name} | row.details)

        return answers.with_rows(named)
