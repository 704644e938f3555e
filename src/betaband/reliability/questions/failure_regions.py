"""Where an event fails, found at an expense that suits the model."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from betaband.reliability.approximations.limit_state_function import LimitStateFunction
from betaband.reliability.approximations.most_probable_points import most_probable_points
from betaband.reliability.event import Event
from betaband.reliability.pending import together
from betaband.reliability.simulation.cross_entropy import AdaptedDensity, adapt_density
from betaband.study.types import SYSTEM

_FAR = 2.0  # in beta: a plane this much farther than the nearest has under 1% of its probability
# Between a limit state and evidence, chains mix slowly, and their levels understate a probability by up to this factor.
_SLOW_MIXING = 1e-25
_RARE = 1.0  # below this beta, the first plain sample finds the failures


def find_regions(event: Event, rng: Generator, size: int | None = None) -> AdaptedDensity:
    """Return a sampling density for the event.

    Where runs are paid for, most probable points take the place of the subset levels, at a tenth of the cost.
    """
    if not event.effort.sampling.starts_from_form:
        least = event.problem.least_probability * (_SLOW_MIXING if event.problem.evidence and size is None else 1)
        return adapt_density(event, event.dimension, rng, size, least=least)
    size = 60 + 12 * event.dimension  # a dozen samples for each variable place a mean; fewer fit only noise
    centres = None
    if event.limit_state != SYSTEM or event.problem.system.rule == "series":
        found = together(
            lambda mode=mode: most_probable_points(LimitStateFunction(replace(mode, overall={})))
            for mode in event.modes()
        )
        points = [point for each in found for point in (each.nearest, *each.others) if point.beta != np.inf]
        if points and all(point.found and point.beta > _RARE for point in points):
            nearest = min(point.beta for point in points)
            centres = np.array([point.u for point in points if point.beta < nearest + _FAR])
    return adapt_density(event, event.dimension, rng, size, centres)
