"""Where the model is free, the model itself checks what its surrogate has answered."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from betaband.columns import Notice
from betaband.reliability.assess import bounds_of
from betaband.reliability.estimate import Estimate
from betaband.reliability.estimators.auto import simulation_for
from betaband.reliability.problem import Problem
from betaband.reliability.results.row import Row

_COV = 0.025
_SLACK = 1.5  # times the check's own 95% reach, by which chance makes a false alarm in one of 600 checks
_MOST_ROWS = 12


def contradiction(rows: Sequence[Row], exact: Problem, seed: int) -> Notice | None:
    """Ask the model the questions of some rows. `exact` is the problem on it."""
    spaced = np.unique(np.linspace(0, len(rows) - 1, min(len(rows), _MOST_ROWS)).round().astype(int))
    for row in (rows[index] for index in spaced):
        sides = [(row.events[1], row.upper), (row.events[0], row.lower)][: 1 if row.lower is row.upper else 2]
        for event, claimed in sides:
            if claimed.interval is None or event.problem.surrogate is None:
                continue
            problem = replace(event.problem, model=exact.model, effort=exact.effort, surrogate=None, corrections=())
            estimator = simulation_for(problem, target_cov=_COV)
            (found,) = bounds_of(estimator, [replace(event, problem=problem)], seed + 2).values()
            if _contradicts(found, claimed.interval):
                message = (
                    f"For {row.case}, the surrogate gave a probability of {claimed.pf:.2g}, and the model itself gives "
                    f"{found.pf:.2g}. So all results are from the model itself, as with surrogate: none."
                )
                return Notice("surrogate_overruled", message)
    return None


def _contradicts(found: Estimate, claimed: tuple[float, float]) -> bool:
    if found.pf is None or found.interval is None or not found.converged:
        return False
    lower, upper = (found.pf + _SLACK * (end - found.pf) for end in found.interval)
    return lower > claimed[1] or upper < claimed[0]
