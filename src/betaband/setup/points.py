"""The points of a study's first design."""

from itertools import pairwise

from betaband.columns import Columns, take
from betaband.doe.designs import design_points
from betaband.learning.start import starting_points
from betaband.setup.checks import check, check_sampling
from betaband.setup.setup import Setup
from betaband.study.types import Sampling, Study


def planned_points(setup: Setup) -> Columns:
    study = setup.study
    if setup.backend.given is not None:
        return setup.backend.given.points
    if setup.own_design is not None:
        points = setup.own_design
    elif setup.sampling is not None:
        points = design_points(setup.sampling, setup.inputs, setup.varying, study.seed)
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
    return design_points(study.sampling or Sampling(), setup.inputs, setup.varying, study.seed)
