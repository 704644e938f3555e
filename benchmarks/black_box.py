"""Drive betaband's adaptive rounds in one process, on a model of which they see only the runs."""

from dataclasses import replace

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
    """A case whose formula `g` is the model's one response."""
    g = Expression(case["g"])
    return open_function(case["variables"], lambda points: {"response": g(points)}, "response")


def open_function(variables, model, limit_state):
    study = build_study({"variables": variables, "model": {}, "limit_states": {"g": limit_state}})
    return Problem.of(study).with_model(model, tuple(study.variables), Effort.of_model("costly"))


def learn(problem, seed, designs=({},), run=None, **adaptive):
    """The last proposal and all runs. `run` makes runs with their parts and failures, in place of the model."""
    constants = problem.inputs.constants
    names = tuple(name for name in problem.inputs.names if name in problem.reads and name not in constants)
    learner = Learner(problem, AutoSurrogate(), Adaptive(**adaptive), lambda _: Demands(tuple(designs)), seed)
    points, lots, state = starting_points(problem.inputs, names, seed), [], None
    while points is not None:
        filled = points | {name: np.full(length(points), value) for name, value in constants.items()}
        lots.append(run(filled) if run else Runs(points, problem.model(filled)))
        proposal = learner.propose(Runs.join(lots), state)
        points, state = proposal.points, proposal.state
    return proposal, Runs.join(lots)


def learnt(problem, proposal):
    """The problem as the estimate stage sees it."""
    return replace(problem.on(proposal.surrogate), corrections=proposal.corrections)
