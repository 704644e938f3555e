"""What the rounds start from and ask for, where a study reuses cached runs or has a coarse model."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from betaband.columns import Columns, Runs, join, length, take
from betaband.evaluation.observations import Observations, at_levels, no_runs
from betaband.evaluation.reuse import reusable
from betaband.learning.coarse import first_points
from betaband.setup.setup import Setup
from betaband.store.blocks import row_keys
from betaband.store.cache import distinct


def cached(setup: Setup, cache: Path | None) -> Observations:
    """The runs that `adaptive.reuse` starts from."""
    fine, coarse, constants = setup.backend, setup.coarse, setup.inputs.constants
    none = no_runs(fine.inputs, fine.responses)
    if cache is None:
        return Observations(none, none if coarse else None)
    found = reusable(fine, cache, setup.inputs, constants)
    # The runs of a coarse model cannot be found without a fingerprint, nor placed if it reads fewer variables.
    if coarse is None or coarse.backend.identity is None or not set(setup.varying) <= set(coarse.backend.inputs):
        return Observations(found, none if coarse else None)
    others = reusable(coarse.backend, cache, setup.inputs, coarse.held)
    points = setup.model_points({name: others.points[name] for name in setup.varying})
    return Observations(found, replace(others, points=points))


def asked(setup: Setup, observed: Observations, fine: Columns, coarse: Columns | None = None) -> Columns:
    """The points of a round as the model reads them. A coarse model starts at once, and repeats every fine run."""
    fine = setup.model_points(fine)
    if setup.coarse is None:
        return fine
    made = observed.coarse or no_runs(setup.backend.inputs, setup.backend.responses)
    if len(made) and made.failed.all():  # it is broken
        return at_levels(fine, take(fine, slice(0)))
    if coarse is None:
        coarse = first_points(setup.inputs, setup.varying, setup.study.seed, setup.coarse.cost, made)
    coarse, pairs = setup.model_points(coarse), join([observed.fine.points, fine])
    known = {*_keys(made, setup), *row_keys(coarse)}
    pairs = take(pairs, np.array([key not in known for key in row_keys(pairs)], dtype=bool))
    return at_levels(fine, join([coarse, take(pairs, distinct(pairs)[0]) if length(pairs) else pairs]))


def _keys(runs: Runs, setup: Setup) -> list[bytes]:
    return list(row_keys({name: runs.points[name] for name in setup.backend.inputs}))
