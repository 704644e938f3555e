"""Where an event fails, found at an expense that suits the model."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from betaband.reliability.approximations.limit_state_function import LimitStateFunction
from betaband.reliability.approximations.most_probable_points import most_probable_points
from betaband.reliability.event import Event
from betaband.reliability.problem import together
from betaband.reliability.simulation.cross_entropy import AdaptedDensity, adapt_density
from betaband.study.types import SYSTEM

_RARE = 1.0  # below this beta, the first plain sample finds the failures


def find_regions(event: Event, rng: Generator) -> AdaptedDensity:
    """Return a sampling density for the event.

    Where runs are paid for, most probable points take the place of the subset levels, at a tenth of the cost.
    """
    if event.is_free:
        return adapt_density(event, event.dimension, rng)
    size, centres = 60 + 12 * event.dimension, None
    if event.limit_state != SYSTEM or event.problem.study.system == "series":
        found = together(
            lambda mode=mode: most_probable_points(LimitStateFunction(replace(mode, overall={})))
            for mode in event.modes()
        )
        points = [point for each in found for point in (each.nearest, *each.others) if point.beta != np.inf]
        if points and all(point.found and point.beta > _RARE for point in points):
            nearest = min(point.beta for point in points)
            centres = np.array([point.u for point in points if point.beta < nearest + 2])
    return adapt_density(event, event.dimension, rng, size, centres)
