"""The surrogate's error, carried into the failure probability.

With the 95% band g_low <= g <= g_high of the margin, Pf lies between Pr{g_high <= 0} and Pr{g_low <= 0}. These are
the bounds that adaptive Kriging methods stop on. They take the surrogate to be wrong in one direction everywhere, so
they err on the wide side. Active learning and the reported interval both get them from `sample_band`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy
from numpy.random import Generator

from betaband.columns import Array, Columns
from betaband.reliability.estimate import Estimate
from betaband.reliability.event import Event
from betaband.reliability.limit_state_band import limit_state_band
from betaband.reliability.noise_averaging import coherence
from betaband.reliability.simulation.cross_entropy import adapt_density
from betaband.reliability.simulation.mixture import Mixture
from betaband.reliability.simulation.mixture_fit import find_centres
from betaband.reliability.simulation.subset_simulation import Margin
from betaband.uncertainty.normal_space import Z95
from betaband.uncertainty.random_variable import Values
from betaband.uncertainty.sample import Sample

BORDER = 0.1  # of the way between a sound run and a failed one, from either: the border may lie anywhere between
_SAMPLES = 4000  # they give the probability within the band to a few per cent of Pf
_WIDE = 0.5  # a band beyond this share of Pf gets a warning
_IMMATERIAL = 1e-12  # a probability far below any target in use


class MarginBand(NamedTuple):
    """An event's margin on the surrogate, and the two edges of its 95% band."""

    centre: Array
    low: Array
    high: Array
    points: Columns
    """Each sample, at the imprecise values that decide the outer edge of its band."""


@dataclass(frozen=True)
class BandSample:
    """Samples of the margin's band, whose weights sum to the probability of the region that they cover."""

    band: MarginBand
    weights: Array
    coherence: float = 1.0
    """The share of the band that counts. It is below one only where errors from noise average out."""

    @property
    def pf(self) -> float:
        return min(float(self.weights[self.band.centre <= 0].sum()), 1.0)

    @property
    def may_hold(self) -> float:
        """The probability of the predicted failures that may be safe."""
        return self.coherence * float(self.weights[(self.band.centre <= 0) & (self.band.high > 0)].sum())

    @property
    def may_fail(self) -> float:
        """The probability of the samples that are predicted to be safe but may fail."""
        return self.coherence * float(self.weights[(self.band.centre > 0) & (self.band.low <= 0)].sum())


def band_at(event: Event, points: Columns) -> Array:
    """Return three rows: the event's margin, and its low and high edges, which allow for the border of failed runs."""
    problem = event.problem
    assert problem.surrogate is not None
    centre, low, high = limit_state_band(problem, points)
    position = problem.surrogate.failed_run_position(points)[:, None]
    if (position > BORDER).any():
        reads = [not expression.names <= points.keys() for expression in problem.expressions]
        maybe, likely, surely = ((position > share) & reads for share in (BORDER, 0.5, 1 - BORDER))
        centre[likely] = np.nan
        low[maybe if event.unknown_fails else surely] = np.nan
        high[surely if event.unknown_fails else maybe] = np.nan
    return np.array([event.combine(margins) for margins in (centre, low, high)])


def margin_band(event: Event, sample: Sample, scenarios: Sequence[Values] = ()) -> MarginBand:
    """Return the band of the event's margin, at its extreme over some values of the ranges.

    Without `scenarios`, those are where the envelope predicts the extreme and where it most easily errs.
    """
    scenarios = scenarios or (event.envelope.contenders(sample) if event.per_sample else [{}])
    points = [sample.points({**event.fixed, **values}) for values in scenarios]
    bands = np.array([band_at(event, each) for each in points])
    centre, low, high = bands.min(axis=0) if event.upper else bands.max(axis=0)
    if len(points) == 1:
        return MarginBand(centre, low, high, points[0])
    deciding = bands[:, 1].argmin(axis=0) if event.upper else bands[:, 2].argmax(axis=0)
    return MarginBand(centre, low, high, {name: np.choose(deciding, [at[name] for at in points]) for name in points[0]})


def sample_band(
    event: Event,
    rng: Generator,
    scenarios: Sequence[Values] = (),
    *,
    regions: Sequence[Margin] = (),
    densities: Sequence[Mixture] = (),
) -> BandSample:
    """Sample all that may fail, together with the further `regions` and wherever `densities` sample.

    The surrogate may be unsure where it predicts no failure at all, so the search follows the band's low edge.
    """
    dimension = max(event.dimension, 1)  # with no random variable, one that nothing reads

    def band(u: Array) -> MarginBand:
        return margin_band(event, event.sample(u[:, : event.dimension]), scenarios)

    found = [density_of_band(margin, dimension, rng) for margin in (lambda u: band(u).low, *regions)]
    density = Mixture.blend([*found, *densities], [1.0] * (len(found) + len(densities)))
    u = density.draw(_SAMPLES, rng)
    return _band_sample(event, band(u), density.weights(u) / _SAMPLES)


def density_of_band(edge: Margin, dimension: int, rng: Generator) -> Mixture:
    """It takes about half the samples that an estimate gets: the band need only be known roughly."""
    return adapt_density(edge, dimension, rng, 900 + 30 * dimension).density


def _band_sample(event: Event, band: MarginBand, weights: Array) -> BandSample:
    assert event.problem.surrogate is not None
    surrogate = event.problem.surrogate.only(event.problem.names_read)
    return BandSample(band, weights, coherence(surrogate, band.points, weights * ((band.low <= 0) & (band.high > 0))))


def with_surrogate_error(event: Event, estimate: Estimate, rng: Generator, density: Mixture) -> Estimate:
    """Return the estimate with the error of the event's surrogate, if it has one. `density` covers its failures."""
    if event.problem.surrogate is None:
        return estimate
    sampled = sample_band(event, rng, densities=[density])
    return widened(estimate, sampled.may_hold, sampled.may_fail + _added_by_noise(event, sampled))


def _added_by_noise(event: Event, sampled: BandSample) -> float:
    """What the model's noise adds to the Pf of its noise-free mean. It is a bias, and so cancels with nothing.

    The noise of the margin is taken from the band of a single run, and so errs on the wide side as that does.
    """
    surrogate, points = event.problem.surrogate, sampled.band.points
    if surrogate is None or not surrogate.noise:
        return 0.0
    # Both events are new, so that both scale their modes by these points.
    (centre, low, high), (_, run_low, run_high) = (
        band_at(replace(event, problem=event.problem.on(each)), points)
        for each in (surrogate, surrogate.of_single_runs())
    )
    with np.errstate(all="ignore"):
        noise = np.sqrt((run_high - run_low) ** 2 - (high - low) ** 2) / (2 * Z95)
        added = scipy.special.ndtr(-centre / noise) - (centre <= 0)
    return max(float(sampled.weights @ np.where(np.isfinite(noise), np.nan_to_num(added), 0.0)), 0.0)


def with_surrogate_error_near(event: Event, estimate: Estimate, rng: Generator, failures: Array) -> Estimate:
    """The same, for a method that has no sampling density, but unweighted samples of its failures."""
    if event.problem.surrogate is None:
        return estimate
    u = np.clip(failures, -40, 40)  # the end of a truncated variable is infinitely far out
    centres = find_centres(u, np.ones(len(u)), rng) if len(u) else np.zeros((1, event.dimension))
    return with_surrogate_error(event, estimate, rng, Mixture.around(centres))


def widened(estimate: Estimate, may_hold: float, may_fail: float) -> Estimate:
    """Return the estimate with the band of Pf in its interval, as an error independent of sampling."""
    assert estimate.pf is not None and estimate.interval is not None
    pf, (lower, upper) = estimate.pf, estimate.interval
    below, above = math.hypot(pf - lower, may_hold), math.hypot(upper - pf, may_fail)
    share, probability = estimate.unvouched
    interval = max(pf - below - share * pf, 0.0), min(pf + above + probability, 1.0)
    estimate = replace(estimate, interval=interval)
    if max(may_hold, may_fail) <= max(_WIDE * upper, _IMMATERIAL):
        return estimate
    message = (
        f"the surrogate's own error could change Pf by more than {_WIDE:.0%}, so go by ci_lower and ci_upper. "
        "More runs narrow that interval, and adaptive ones do so fastest."
    )
    return estimate.warn("surrogate_error", message)
