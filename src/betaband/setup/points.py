"""The points of a study's first design."""

from itertools import pairwise

import numpy as np

from betaband.columns import Columns, Notice, Runs, take
from betaband.learning.adequacy.layout import one_at_a_time, too_few_levels
from betaband.learning.rounds import Learner
from betaband.learning.start import starting_points, starting_size
from betaband.setup.checks import check, check_sampling
from betaband.setup.setup import Setup
from betaband.study.sampling import Adaptive
from betaband.study.types import Study
from betaband.surrogates.auto import AutoSurrogate


def planned_points(setup: Setup) -> Columns:
    study = setup.study
    if setup.backend.given is not None:
        return setup.backend.given.points
    if setup.own_design is not None:
        points = setup.own_design
    elif setup.sampling is not None:
        points = setup.sampled_points
    else:
        points = take(starting_points(setup.inputs, setup.varying, study.seed), slice(setup.planned_runs))
    return setup.model_points(points)


def exported_points(study: Study) -> Columns:
    """The planned points; for a table, whose file need not exist yet, those of `sampling` over all the variables."""
    words = [word for item in (study.model or {}).items() for word in item if isinstance(word, str)]
    elsewhere = ("backend", "table") in pairwise(word.lower() for word in words)
    setup = Setup(study, open_model=not elsewhere)
    if setup.surrogate is not None:
        check(setup)
        return planned_points(setup)
    if not setup.varying:
        raise study.error(["variables"], "nothing varies, so there is no design. Add a variable that is not constant.")
    check_sampling(setup)
    return setup.sampled_points


def advice(setup: Setup) -> list[Notice]:
    """Warnings that are worth having before any run. After the runs, their examination says more."""
    if setup.surrogate is None or setup.adaptive or setup.recentres or setup.own_design is not None:
        return []
    if setup.backend.given is None and setup.sampling and setup.sampling.method not in ("axial", "grid"):
        return []
    points, discrete = planned_points(setup), setup.inputs.discrete
    names = [name for name in setup.varying if name in setup.inputs.random and name not in discrete]
    varied = [name for name in setup.varying if np.ptp(points[name]) > 0]
    return list((one_at_a_time(points, varied) + too_few_levels(points, names)).blind_spots)


def next_points(setup: Setup, runs: Runs) -> Columns:
    """The runs that would do most to settle the result: one round of active learning, from the runs in hand."""
    assert setup.surrogate is not None
    batch = 2 * starting_size(len(setup.varying))  # half explore, and half go to the limit state
    options = Adaptive(max_evaluations=len(runs) + batch, batch=batch)
    learner = Learner(
        setup.problem(), AutoSurrogate(), options, setup.demands, setup.study.seed, bounds=setup.estimator.bounds
    )
    return setup.inputs.admissible(learner.propose(runs, None).points or {})
