"""The surrogate's errors over spans of time: the first failures of the edges of its band, on the same histories."""

from functools import partial

import numpy as np
from numpy.random import Generator

from betaband.columns import Array, Rows
from betaband.reliability.errors.budget import Error, Errors
from betaband.reliability.errors.surrogate import density_of_band, margin_band, sample_band
from betaband.reliability.event import Event
from betaband.reliability.questions.first_passage.density import StepDensities
from betaband.reliability.questions.first_passage.histories import Histories
from betaband.reliability.questions.first_passage.sums import Sums
from betaband.reliability.simulation.mixture import Mixture

_SAMPLES = 4000  # they give the probability within the band to a few per cent of Pf


def errors_in_spans(
    event: Event, histories: Histories, densities: StepDensities, spans: Rows, pf: Array, rng: Generator
) -> list[Errors]:
    """What noise adds, and how far errors average out, is taken to be as in a step picked at random."""
    one_step = sample_band(event, rng, densities=[densities.density])

    def versions(u: Array, *, rough: bool = False) -> Array:
        band = margin_band(event, event.sample(u), one_step.doubts, rough=rough)
        return np.array([band.centre, band.low, band.high, band.outer])

    def may_fail(z: Array, step: int) -> Array:
        return np.asarray(versions(histories.at(z, step), rough=True).min(axis=0))

    least = event.problem.least_probability
    doubts = [density_of_band(partial(may_fail, step=step), event.dimension, rng, least) for step in densities.adapted]
    density = Mixture.blend([densities.density, *doubts], [len(doubts), *[1.0] * len(doubts)])
    sums = Sums(histories, lambda u: versions(u) <= 0, density, spans).extend(_SAMPLES, rng)
    # A span that starts late holds a thin slice of the failures, whose two edges may err alike or not. So it gets at
    # least the relative band of its last step. One step alone has too few samples for more.
    last = sums.failing[:, spans[:, 1] - 1]
    scale = np.divide(pf, last[0], out=np.ones(len(pf)), where=last[0] > 0) * (spans[:, 0] > 0)
    several = (spans[:, 0] == 0) | (spans[:, 1] - spans[:, 0] > 1)
    below, above, elsewhere = np.maximum(several * _gaps(sums.pf, event.upper), scale * _gaps(last, event.upper))
    band = one_step.band
    whole = float(one_step.weights @ ((band.low <= 0) & (band.high > 0)))
    share = sum(one_step.errors["surrogate"]) / whole if whole else 1.0
    noise = one_step.errors["noise"].above / one_step.pf if one_step.pf else 0.0
    return [
        {
            "surrogate": Error(share * down, share * up),
            "worst_value": Error(0.0, beyond) if event.upper else Error(beyond, 0.0),
            "noise": Error(0.0, noise * own),
        }
        for down, up, beyond, own in np.array([below, above, elsewhere, pf]).T.tolist()
    ]


def _gaps(probabilities: Array, upper: bool) -> Array:
    """From the probabilities of the four versions: how far the band reaches down and up, and other values beyond it."""
    centre, least, most, outer = (
        probabilities[0],
        probabilities[:3].min(axis=0),
        probabilities[:3].max(axis=0),
        probabilities[3],
    )
    return np.array([centre - least, most - centre, np.maximum(outer - most if upper else least - outer, 0)])
