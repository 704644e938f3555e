"""The analyses that a study asks for, taken together."""

from collections.abc import Collection, Iterator

from betaband.analyses.base import Analysis, Answers, Means
from betaband.analyses.blind_spots import BlindSpots
from betaband.analyses.bounds_sweep import BoundsSweep
from betaband.analyses.critical import Critical
from betaband.analyses.design_values import DesignValues
from betaband.analyses.fields.remainder import Remainder
from betaband.analyses.fields.results import FieldResults
from betaband.analyses.fragility.curves import Fragility
from betaband.analyses.lifetime import Lifetime
from betaband.learning.demands import Demands
from betaband.reliability.problem import Problem
from betaband.study.analyses import ANALYSES
from betaband.study.types import Study


class Analyses:
    """Raises InputError for a section that is wrong."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self.asked: dict[str, Analysis] = {
            key: study.document.parse(ANALYSES[key], (key,), section) for key, section in study.analyses.items()
        }

    def __iter__(self) -> Iterator[Analysis]:
        first: list[Analysis] = [Lifetime() if self._study.time else BoundsSweep()]
        first += [Fragility()] if self._study.fragility else []
        last = [DesignValues(), Critical(), Remainder(), FieldResults(), BlindSpots()]
        return iter([*first, *self.asked.values(), *last])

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

    def demands(self, problem: Problem) -> Demands:
        return sum((analysis.demands(self._study, problem) for analysis in self), Demands())

    def run(self, means: Means, answers: Answers) -> Answers:
        for analysis in self:
            answers = analysis.run(means, answers)
        for analysis in self:
            answers = analysis.conclude(self._study, answers)
        return answers
