import json
from copy import copy
from dataclasses import dataclass
from functools import partial

import pytest

from betaband import pipeline
from betaband.backends.function import Function
from betaband.columns import Notice
from betaband.reliability.estimate import converged
from betaband.setup.setup import Setup
from betaband.study.expressions import Expression
from betaband.study.load import build_study


@dataclass
class Learnt:
    setup: Setup
    trained: pipeline.Trained

    @property
    def runs(self):
        return self.trained.runs

    @property
    def problem(self):
        return self.setup.problem()

    @property
    def notices(self):
        return [Notice(**each) for each in self.trained.learning["notices"]]

    @property
    def converged(self):
        return converged(self.notices)

    def rows(self, seed=1):
        setup = copy(self.setup)
        setup.study = setup.study.model_copy(update={"seed": seed})
        return pipeline.answer(setup, self.trained, None).answers.fields["results"]

    def is_right(self, lower, upper=None, row=None):
        """Converged, within 10%, and with an interval that holds the truth. A miss by chance does not recur."""
        row, upper = row or self.rows()[-1], upper or lower
        assert self.converged
        assert (row.pf_lower, row.pf_upper) == pytest.approx((lower, upper), rel=0.1)
        again = (other for seed in (2, 3) for other in self.rows(seed) if other.case == row.case)
        assert (row.ci_lower <= lower and upper <= row.ci_upper) or all(
            other.ci_lower <= lower and upper <= other.ci_upper for other in again
        )
        return True


def run_rounds(variables, responses, limit_states=None, kind="auto", **keys):
    """`variables` may be a number of standard normals, and `responses` one formula. NaN is a failed run."""
    if isinstance(variables, int):
        variables = {f"x{i + 1}": {"distribution": "normal", "mean": 0, "std": 1} for i in range(variables)}
    formulas = {
        name: text if callable(text) else Expression(text)
        for name, text in ({"y": responses} if isinstance(responses, str) else responses).items()
    }
    keys = {"variables": variables, "model": {}, "limit_states": limit_states or {"g": "y"}, "surrogate": kind} | keys
    study = build_study({"adaptive": {}} | keys)
    reads = tuple(name for name in study.variables if any(name in each.names for each in formulas.values()))

    def model(points):
        return {name: formula(points) for name, formula in formulas.items()}

    setup = Setup(study, model=Function(function=model, inputs=reads, responses=tuple(formulas), may_collapse=True))
    trained = pipeline.train(setup, partial(pipeline.uncached, setup))
    json.dumps(trained.learning, allow_nan=False)
    return Learnt(setup, trained)


@pytest.fixture
def learn():
    return run_rounds
