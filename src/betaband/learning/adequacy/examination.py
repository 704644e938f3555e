"""Examine the runs on which a surrogate rests, and carry what is found into the problem and its rows."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from betaband.columns import Runs
from betaband.learning.adequacy.findings import Adequacy, blind_spot
from betaband.learning.adequacy.layout import empty_middle, few_levels, one_at_a_time, repeated_runs
from betaband.learning.adequacy.scattered_failures import scattered_failures
from betaband.reliability.errors.coverage import Coverage, Ellipsoid
from betaband.reliability.problem import Problem
from betaband.surrogates import train
from betaband.surrogates.auto import AutoSurrogate
from betaband.surrogates.base import Surrogate
from betaband.surrogates.responses import with_reductions
from betaband.uncertainty.inputs import MOST_KINDS

_SMOOTH_FIT = 0.99  # of Q2: below it the error is over a tenth of the response's scatter, so its shape is not known
_SPREAD_SAMPLES = 500  # of the inputs, at which two fits' spreads are compared


def examine(
    problem: Problem, runs: Runs, designs: Sequence[dict[str, float]] | None, seed: int, *, fixed: bool, given: bool
) -> Adequacy:
    """`problem` is on the surrogate, and is asked about at `designs` or, if None, at any design.

    Only a `fixed` design can fool validation, since adaptive rounds test their forecasts on new runs. `given` runs were
    laid out by someone else, and need not fill their box.
    """
    assert problem.surrogate is not None
    found = scattered_failures(runs, problem.surrogate.inputs)
    surrogate, inputs = problem.surrogate.only(problem.names_read), problem.inputs
    if not fixed or not surrogate.responses:
        return found
    learnt, _ = with_reductions(runs, problem.expressions, inputs.constants)
    learnt = replace(learnt, responses={name: learnt.responses[name] for name in surrogate.responses})
    sound = learnt.take(~runs.failed & ~runs.collapsed)

    def refit(some: Runs) -> Surrogate:
        return train(AutoSurrogate(), some, inputs, seed)

    if any(float(errors["q2"]) < _SMOOTH_FIT for errors in surrogate.validation.values()):
        found += Adequacy(roughly_fitted=learnt.take(~runs.failed))
    if given:
        found += Adequacy(ellipsoid=Ellipsoid.around(runs.points, surrogate.inputs))
    found += one_at_a_time(runs.take(~runs.failed).points, list(surrogate.inputs))
    for name, values in inputs.unrun(runs.points).items():
        found += blind_spot("few_levels", f"No run has {name} = {values[0]:g}, and the other values say nothing of it.")
    if not found.blind_spots:
        between = [name for name in surrogate.box if _asked_between_levels(name, problem, sound, designs)]
        found += few_levels(surrogate, sound, between, refit)
    if not found.blind_spots:
        rng = np.random.default_rng(seed)
        likely = inputs.points(rng.normal(size=(_SPREAD_SAMPLES, inputs.transform.dimension)))
        found += repeated_runs(surrogate, sound, likely, refit) + empty_middle(surrogate, sound, likely, rng)
    return found


def _asked_between_levels(name: str, problem: Problem, runs: Runs, designs: Sequence[dict[str, float]] | None) -> bool:
    if name in problem.inputs.design and designs is not None:
        return not all(np.isclose(runs.points[name], design[name]).any() for design in designs)
    lower, upper = problem.inputs.box()[name]
    return lower < upper and not 0 < len(problem.inputs.listed.get(name, ())) <= MOST_KINDS


def allowing_for(adequacy: Adequacy, problem: Problem) -> Problem:
    """Return the problem on a surrogate whose band and coverage are what the runs can show."""
    assert problem.surrogate is not None
    surrogate = problem.surrogate.widened(adequacy.widenings)
    return replace(problem.on(surrogate), coverage=Coverage(surrogate.box, adequacy.ellipsoid))
