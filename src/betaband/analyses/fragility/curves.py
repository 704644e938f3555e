"""Fragility curves: each limit state's Pf with the intensity held at some values, all from one surrogate."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from betaband.analyses.base import Analysis, Answers, Assessment
from betaband.analyses.bounds_sweep import judged_rows
from betaband.analyses.fragility.lognormal_fit import fit_curve
from betaband.learning.demands import Demands
from betaband.reliability.case import INTENSITY, Case, Coordinate, held_at
from betaband.reliability.problem import Problem
from betaband.reliability.results.row import Row
from betaband.study.types import SYSTEM, Study

_MOST_SERVED = 6  # intensities; the others lie between these, and get their intervals from the same surrogate
_FLOOR = 1e-3  # a smaller Pf hardly moves a curve, so it need only be shown small. The total is served apart


class Fragility(Analysis):
    """Its key is the study's own `fragility`."""

    @classmethod
    def applies(cls, study: Study) -> bool:
        return study.fragility is not None

    def check_posed(self, study: Study, problem: Problem) -> None:
        if problem.survived:
            message = "survival was at intensities that nobody recorded, so it cannot be held against a curve."
            raise study.error(
                ["fragility"], f"{message} Remove `survived`, or state a load that was carried, with `holds`."
            )

    def pose(self, study: Study, problem: Problem) -> Problem:
        assert study.fragility is not None
        name, at = study.fragility.intensity, study.fragility.at
        lower, upper = problem.inputs.marginal(name).support if name in problem.inputs.random else (0, np.inf)
        if at[0] < lower or at[-1] > upper:
            message = f"the law of {name} ends at [{lower:g}, {upper:g}]. Stay within that, or widen the law."
            raise study.error(["fragility", "at"], message)
        if unlisted := [x for x in at if x not in problem.inputs.listed.get(name, at)]:
            raise study.error(["fragility", "at"], f"{unlisted[0]:g} is not among the values of {name}. Add it there.")
        return problem

    def check(self, study: Study, responses: Collection[str]) -> None:
        assert study.fragility is not None
        name = study.fragility.intensity
        readers = [*(g.names for g in study.limit_states.values())]
        readers += [getattr(kind, "reads", ()) for kind in study.variables.values()]
        if not responses and not any(name in names for names in readers):
            raise study.error(["fragility", "intensity"], f"no limit state reads {name}. Name one that is read.")

    def demands(self, assessment: Assessment) -> Demands:
        stripes = _stripes(study := assessment.study)
        served = np.unique(np.linspace(0, len(stripes) - 1, _MOST_SERVED).round().astype(int))
        coordinates = tuple(stripes[index] for index in served)
        return Demands((), coordinates, frozenset(study.limit_states), floors=((INTENSITY, _FLOOR),))

    def run(self, assessment: Assessment, answers: Answers) -> Answers:
        study = assessment.study
        places = [(stripe,) for stripe in _stripes(study)]
        rows = [
            replace(row, details={INTENSITY: row.case.value_on(INTENSITY)}, failures=None, governs=False, target=None)
            for row in judged_rows(assessment, assessment.problem, study.designs(), study.seed, places)
        ]
        return answers.adding({"fragility": rows})

    def conclude(self, study: Study, answers: Answers) -> Answers:
        curves: dict[Case, list[Row]] = defaultdict(list)
        for row in answers.fields["fragility"]:
            curves[row.case.without(INTENSITY)].append(row)
        fits = {case: fit_curve([row.details[INTENSITY] for row in rows], rows) for case, rows in curves.items()}
        notices = [
            replace(notice, message=f"{case}: {notice.message}")
            for case, (_, notice) in fits.items()
            if notice and (case.limit_state != SYSTEM or len(study.limit_states) > 1)
        ]
        return answers.adding({"fragility_fit": [fields for fields, _ in fits.values()]}, notices[:3])


def _stripes(study: Study) -> list[Coordinate]:
    assert study.fragility is not None
    return [held_at(INTENSITY, study.fragility.intensity, value) for value in study.fragility.at]
