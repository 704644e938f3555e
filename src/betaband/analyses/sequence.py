"""The analyses that a study asks for, taken together."""

from collections.abc import Collection, Iterator

from betaband.analyses.base import Analysis, Answers, Assessment
from betaband.learning.demands import Demands
from betaband.registry import Registry
from betaband.reliability.problem import Problem
from betaband.study.analyses import ANALYSES, FIRST, LAST
from betaband.study.types import Study


class Analyses:
    """Raises InputError for a section that is wrong."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self.asked: dict[str, Analysis] = {
            key: study.document.parse(ANALYSES[key], (key,), section) for key, section in study.analyses.items()
        }

    def __iter__(self) -> Iterator[Analysis]:
        return iter([*self._applying(FIRST), *self.asked.values(), *self._applying(LAST)])

    def _applying(self, registry: Registry[Analysis]) -> list[Analysis]:
        return [registry[name]() for name in registry.built_in if registry[name].applies(self._study)]

    @property
    def testing_surrogate(self) -> list[str]:
        """The keys of those that run the model itself beside a surrogate."""
        return [key for key, analysis in self.asked.items() if analysis.tests_surrogate]

    def pose(self, problem: Problem) -> Problem:
        for analysis in self:
            problem = analysis.pose(self._study, problem)
        return problem

    def check(self, responses: Collection[str]) -> None:
        for analysis in self:
            analysis.check(self._study, responses)

    def check_posed(self, problem: Problem) -> None:
        for analysis in self:
            analysis.check_posed(self._study, problem)

    def demands(self, assessment: Assessment) -> Demands:
        return sum((analysis.demands(assessment) for analysis in self), Demands())

    def run(self, assessment: Assessment, answers: Answers) -> Answers:
        for analysis in self:
            answers = analysis.run(assessment, answers)
        return answers

    def conclude(self, answers: Answers) -> Answers:
        for analysis in self:
            answers = analysis.conclude(self._study, answers)
        return answers
