"""The surrogate's error over a lifetime: the first failures of the two edges of its band, on the same histories."""

import numpy as np
from numpy.random import Generator

from betaband.columns import Array
from betaband.reliability.event import Event
from betaband.reliability.lifetime.density import StepDensities
from betaband.reliability.lifetime.histories import Histories, Rows
from betaband.reliability.lifetime.sums import Sums
from betaband.reliability.simulation.mixture import Mixture
from betaband.reliability.surrogate_error import density_of_band, margin_band

_SAMPLES = 4000  # they give the probability within the band to a few per cent of Pf


def surrogate_band(
    event: Event, histories: Histories, densities: StepDensities, spans: Rows, pf: Array, rng: Generator
) -> tuple[Array, Array]:
    """Return, for each span, the probability of the predicted failures that may be safe, and of the converse."""

    def edges(u: Array) -> Array:
        return np.array(margin_band(event, event.sample(u))[:3])

    doubts = [
        density_of_band(lambda z, step=step: edges(histories.at(z, step))[1], event.dimension, rng)  # type: ignore[misc]
        for step in densities.adapted
    ]
    density = Mixture.blend([densities.density, *doubts], [len(doubts), *[1.0] * len(doubts)])
    sums = Sums(histories, lambda u: edges(u) <= 0, density, spans).extend(_SAMPLES, rng)
    # A span that starts late holds a thin slice of the failures, whose two edges may err alike or not. So it gets at
    # least the relative band of its last step. One step alone has too few samples for more.
    centre, low, high = sums.failing[:, spans[:, 1] - 1]
    scale = np.divide(pf, centre, out=np.ones(len(pf)), where=centre > 0) * (spans[:, 0] > 0)
    several = (spans[:, 0] == 0) | (spans[:, 1] - spans[:, 0] > 1)
    may_hold, may_fail = sums.pf[0] - sums.pf.min(axis=0), sums.pf.max(axis=0) - sums.pf[0]
    return np.maximum(several * may_hold, scale * (centre - high)), np.maximum(
        several * may_fail, scale * (low - centre)
    )
