"""The `solve` fixture: a study's assessment, without the workflow."""

from dataclasses import replace

import numpy as np
import pytest

from betaband.analyses.base import Answers, Assessment
from betaband.analyses.bounds_sweep import BoundsSweep
from betaband.columns import Runs, length, take
from betaband.reliability.effort import Effort
from betaband.reliability.estimators import ESTIMATORS
from betaband.reliability.pending import Pending
from betaband.reliability.problem import Problem
from betaband.study.load import build_study
from betaband.surrogates import SURROGATES, train
from betaband.uncertainty.inputs import Inputs


class Solved:
    def __init__(self, answers, runs, rounds):
        self.answers, self.runs, self.rounds = answers, runs, rounds
        self.codes = {notice.code for row in answers.rows for notice in row.notices}
        self.system = answers.fields["results"][-1]
        self.pf = self.system.pf_upper
        self.bounds = (self.system.pf_lower, self.system.pf_upper)

    def rows(self, limit_state="system"):
        return [row for row in self.answers.fields["results"] if row.limit_state == limit_state]


def _solve(variables, g, *, y=None, cost="free", on_failure="bound", fit=None, seed=1, study=None, **reliability):
    """A variable given by name alone is standard normal. `y` is a model; `fit` is a surrogate's type and points."""
    if not isinstance(variables, dict):
        variables = dict.fromkeys(variables)
    variables = {
        name: {"distribution": "normal", "mean": 0, "std": 1} if v is None else v for name, v in variables.items()
    }
    keys = {
        "seed": seed,
        "variables": variables,
        "limit_states": g if isinstance(g, dict) else {"g": g},
        **(study or {}),
    }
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

    problem = Problem.of(built, inputs)
    if y or cost != "free":
        problem = problem.with_model(model, tuple(variables), Effort.of_model(cost), on_failure)
    problem = replace(problem, on_failure=on_failure)
    if fit:
        problem = problem.on(train(SURROGATES[fit[0]](), Runs(fit[1], model(fit[1])), inputs, seed))
    estimator = built.document.choose(ESTIMATORS, "reliability", reliability, "auto")
    for rounds in range(1000):
        try:
            answers = BoundsSweep().run(Assessment(built, problem, estimator, model), Answers())
            return Solved(answers, len(made) or runs, rounds)
        except Pending as pending:
            made.update(zip(*pending.points.values(), strict=True))
    pytest.fail("the rounds do not end")


@pytest.fixture
def solve():
    return _solve
