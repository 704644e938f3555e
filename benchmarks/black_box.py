"""Drive betaband's adaptive rounds in one process, on a model of which they see only the responses."""

import numpy as np

from betaband.columns import Runs, length
from betaband.learning.demands import Demands
from betaband.learning.rounds import Learner
from betaband.learning.start import starting_points
from betaband.reliability.effort import Effort
from betaband.reliability.problem import Problem
from betaband.study.expressions import Expression
from betaband.study.load import build_study
from betaband.study.types import Adaptive
from betaband.surrogates.auto import AutoSurrogate


def open_problem(case):
    study = build_study({"variables": case["variables"], "model": {}, "limit_states": {"g": "response"}})
    g, effort = Expression(case["g"]), Effort.of_model("costly")
    return Problem.of(study).with_model(lambda points: {"response": g(points)}, tuple(study.variables), effort)


def learn(problem, seed, designs=({},)):
    """The last proposal and all runs."""
    constants = problem.inputs.constants
    names = tuple(name for name in problem.inputs.names if name in problem.reads and name not in constants)
    learner = Learner(problem, AutoSurrogate(), Adaptive(), lambda _: Demands(tuple(designs)), seed)
    points, parts, state = starting_points(problem.inputs, names, seed), [], None
    while points is not None:
        filled = points | {name: np.full(length(points), value) for name, value in constants.items()}
        parts.append(Runs(points, problem.model(filled)))
        proposal = learner.propose(Runs.join(parts), state)
        points, state = proposal.points, proposal.state
    return proposal, Runs.join(parts)
