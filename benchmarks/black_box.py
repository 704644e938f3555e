"""Drive betaband's adaptive rounds in one process, on a model of which they see only the responses."""

import numpy as np

from betaband.columns import Runs, length
from betaband.learning.rounds import propose
from betaband.learning.start import starting_points
from betaband.reliability.problem import Problem
from betaband.study.expressions import Expression
from betaband.study.load import build_study
from betaband.surrogates.auto import AutoSurrogate
from betaband.uncertainty.inputs import Inputs


def open_problem(case, seed):
    keys = {"seed": seed, "variables": case["variables"], "model": {}, "limit_states": {"g": "response"}}
    study, g = build_study(keys), Expression(case["g"])
    return Problem(study, Inputs(study), lambda points: {"response": g(points)}, tuple(study.variables), "costly")


def learn(problem):
    """The last proposal and all runs."""
    constants = problem.inputs.constants
    names = tuple(name for name in problem.study.variables if name in problem.reads and name not in constants)
    points, parts, state = starting_points(problem.inputs, names, problem.study.seed), [], None
    while points is not None:
        parts.append(
            Runs(points, problem.model(points | {n: np.full(length(points), v) for n, v in constants.items()}))
        )
        proposal = propose(problem, AutoSurrogate(), Runs.join(parts), state, lambda _: problem.study.designs())
        points, state = proposal.points, proposal.state
    return proposal, Runs.join(parts)
