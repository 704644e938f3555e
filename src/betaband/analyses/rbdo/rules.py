"""Rules without scatter: `optimize.constraints`, and limit states that no random variable reaches.

Such a limit state has a Pf of 0 or 1, and its optimum lies just where one turns into the other. So it is taken out of
the system, and kept as an ordinary constraint that is met with a little to spare.
"""

from collections.abc import Callable, Mapping

import numpy as np

from betaband.columns import Array
from betaband.reliability.event import Event
from betaband.reliability.problem import Problem
from betaband.study.expressions import Expression
from betaband.study.types import SYSTEM
from betaband.uncertainty.random_variable import trials

Rule = Callable[[dict[str, float]], float]
"""Is above zero at a design that keeps to it."""


def constraint_rule(problem: Problem, excess: Expression) -> Rule:
    return lambda design: -float(excess(problem.inputs.constants | design))


def split_off_rules(problem: Problem, targets: Mapping[str, float]) -> tuple[Problem, dict[str, float], list[Rule]]:
    """Return the problem and the targets that are left, and the rules."""
    certain = [name for name in problem.limit_states if _has_no_scatter(problem, name)]
    in_series = SYSTEM in targets and problem.system.rule == "series"
    ruled = [name for name in certain if in_series or name in targets]
    if not ruled:
        return problem, dict(targets), []
    rules = [_limit_state_rule(problem.only(name), name) for name in ruled]
    left = {name: pf for name, pf in targets.items() if name not in ruled}
    others = {name: state for name, state in problem.limit_states.items() if name not in ruled}
    if in_series and not others:
        del left[SYSTEM]
    return problem.asking(others) if in_series and others else problem, left, rules


def _has_no_scatter(problem: Problem, name: str) -> bool:
    return problem.reached_by(problem.limit_states[name]).isdisjoint(problem.inputs.random)


def _limit_state_rule(problem: Problem, name: str) -> Rule:
    """It must hold for all imprecise values, which are tried on a grid."""
    inputs = problem.inputs
    grid = trials(inputs.ranges()) if inputs.ranges() else {}
    event = Event(problem.without_evidence(), name, {})
    origin: Array = np.zeros((max(map(len, grid.values()), default=1), event.dimension))
    return lambda design: float(event.margin_at(event.sample(origin), {**grid, **design}).min())
