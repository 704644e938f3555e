"""Where an event fails, found at an expense that suits the model."""

from numpy.random import Generator

from betaband.reliability.event import Event
from betaband.reliability.sampling.adapt import Adapted, adapt


def find_regions(event: Event, rng: Generator) -> Adapted:
    """Return a sampling density for the event."""
    return adapt(event, event.dimension, rng, None if event.is_free else 100 + 10 * event.dimension)
