"""The `solve` fixture: a study's assessment, without the workflow."""

import numpy as np
import pytest

from betaband.columns import Runs, length, take
from betaband.reliability.assess import assess
from betaband.reliability.estimators import ESTIMATORS
from betaband.reliability.problem import Pending, Problem
from betaband.study.load import build_study
from betaband.surrogates import SURROGATES, train
from betaband.uncertainty.inputs import Inputs


class Solved:
    def __init__(self, assessment, runs, rounds):
        self.assessment, self.runs, self.rounds = assessment, runs, rounds
        self.codes = {notice.code for notice in assessment.notices}
        self.system = assessment.rows[-1]
        self.pf = self.system.pf_upper
        self.bounds = (self.system.pf_lower, self.system.pf_upper)

    def rows(self, limit_state="system"):
        return [row for row in self.assessment.rows if row.limit_state == limit_state]


def _solve(variables, g, *, y=None, cost="free", on_failure="bound", fit=None, seed=1, study=None, **reliability):
    """A variable given by name alone is standard normal. `y` is a model; `fit` is a surrogate's type and points."""
    if not isinstance(variables, dict):
        variables = dict.fromkeys(variables)
    variables = {
        name: {"distribution": "normal", "mean": 0, "std": 1} if v is None else v for name, v in variables.items()
    }
    keys = {"variables": variables, "limit_states": g if isinstance(g, dict) else {"g": g}, **(study or {})}
    built = build_study(keys | ({"model": {}} if y else {}))
    inputs, made, runs = Inputs(built), set(), 0

    def model(points):
        nonlocal runs
        if cost == "costly":
            rows = zip(*points.values(), strict=True)
            if missing := [index for index, row in enumerate(rows) if row not in made]:
                raise Pending(take(points, missing))
        runs += length(points)
        with np.errstate(all="ignore"):
            return {"y": y(**points)} if y else {}

    problem = Problem(built, inputs, model, tuple(variables), cost, on_failure=on_failure)
    if fit:
        problem = problem.on(train(SURROGATES[fit[0]](), Runs(fit[1], model(fit[1])), inputs, seed))
    estimator = built.document.choose(ESTIMATORS, "reliability", reliability, "auto")
    for rounds in range(1000):
        try:
            assessment = assess(problem, estimator, built.designs(), seed)
            return Solved(assessment, len(made) or runs, rounds)
        except Pending as pending:
            made.update(zip(*pending.points.values(), strict=True))
    pytest.fail("the rounds do not end")


@pytest.fixture
def solve():
    return _solve
