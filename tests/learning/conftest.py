import json
from dataclasses import dataclass, replace

import numpy as np
import pytest

from betaband.analyses.sequence import Analyses
from betaband.columns import Runs, matrix
from betaband.learning.rounds import Learner, Proposal
from betaband.learning.start import starting_points
from betaband.reliability import verdict
from betaband.reliability.assess import assess
from betaband.reliability.estimators.auto import Auto
from betaband.reliability.problem import Problem
from betaband.study.expressions import Expression
from betaband.study.load import build_study
from betaband.study.types import Adaptive
from betaband.surrogates import SURROGATES


@dataclass
class Learnt:
    problem: Problem
    designs: list
    last: Proposal
    runs: Runs
    learner: Learner

    @property
    def converged(self):
        return verdict.converged(self.last.notices)

    def rows(self, seed=1):
        problem = replace(self.problem.on(self.last.surrogate), corrections=self.last.corrections)
        return assess(problem, Auto(), self.designs, seed)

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
    study = build_study({"variables": variables, "model": {}, "limit_states": limit_states or {"g": "y"}} | keys)
    reads = tuple(name for name in study.variables if any(name in each.names for each in formulas.values()))
    problem = Problem.of(study)
    learner = Learner(problem, SURROGATES[kind](), study.adaptive or Adaptive(), Analyses(study).demands, study.seed)
    points, parts, state = starting_points(problem.inputs, reads, study.seed), [], None
    while points is not None:
        values = {name: formula(points) for name, formula in formulas.items()}
        failed = np.flatnonzero(np.isnan(matrix(values, values)).any(axis=1))
        parts.append(Runs(points, values, dict.fromkeys(failed.tolist(), "crashed")))
        proposal = learner.propose(Runs.join(parts), state)
        points, state = proposal.points, json.loads(json.dumps(proposal.state, allow_nan=False))
    return Learnt(problem, study.designs(), proposal, Runs.join(parts), learner)


@pytest.fixture
def learn():
    return run_rounds
