"""The surrogate's error, carried into the failure probability.

With the 95% band g_low <= g <= g_high of the margin, Pf lies between Pr{g_high <= 0} and Pr{g_low <= 0}. These are
the bounds that adaptive Kriging methods stop on. They take the surrogate to be wrong in one direction everywhere, so
they err on the wide side. Active learning and the reported interval both get them from `sample_band`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import scipy
from numpy.random import Generator

from betaband.columns import Array, Columns, join
from betaband.reliability.bounds.doubts import doubtful_values
from betaband.reliability.bounds.envelope import values_at
from betaband.reliability.errors.budget import NO_ERROR, OF_SURROGATE, Error, Errors, interval
from betaband.reliability.errors.limit_state_band import CENTRE, HIGH, LOW, edges
from betaband.reliability.errors.noise import coherence
from betaband.reliability.estimate import Estimate
from betaband.reliability.event import Event
from betaband.reliability.simulation.cross_entropy import adapt_density
from betaband.reliability.simulation.mixture import Mixture
from betaband.reliability.simulation.mixture_fit import find_centres
from betaband.reliability.simulation.subset_simulation import Margin
from betaband.uncertainty.normal_space import Z95
from betaband.uncertainty.random_variable import Values
from betaband.uncertainty.sample import Sample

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
    outer: Array
    """That edge, at those values. `low` and `high` are at the values where the extreme is predicted."""
    predicted: Mapping[str, Any]
    """Those values of the `per_sample` ranges."""


@dataclass(frozen=True)
class BandSample:
    """Samples of the margin's band, whose weights sum to the probability of the region that they cover."""

    band: MarginBand
    weights: Array
    errors: Errors
    """Of Pf."""
    doubts: Sequence[Values] = ()

    @property
    def pf(self) -> float:
        return min(float(self.weights[self.band.centre <= 0].sum()), 1.0)


def band_at(event: Event, points: Columns) -> Array:
    """Return three rows: the event's margin, and its low and high edges."""
    return np.array([event.combine(margins) for margins in edges(event.problem, points, event.unknown_fails)])


def margin_band(event: Event, sample: Sample, doubts: Sequence[Values] = (), *, rough: bool = False) -> MarginBand:
    """Return the band of the event's margin. `doubts` are further values of the ranges at which it may be extreme.

    A `rough` band, which need only show where failures may lie, takes the first of those for the predicted extreme.
    """
    predicted: dict[str, Any]
    if rough and doubts:
        predicted, doubts = dict(doubts[0]), doubts[1:]
    else:
        predicted = (
            dict(values_at(event.per_sample, event.envelope.extremes(sample, {})[1])) if event.per_sample else {}
        )
    points = [sample.points({**event.fixed, **values}) for values in (predicted, *doubts)]
    bands = np.stack(np.hsplit(band_at(event, join(points) if doubts else points[0]), len(points)))
    deciding = bands[:, LOW].argmin(axis=0) if event.upper else bands[:, HIGH].argmax(axis=0)
    outer = bands[deciding, LOW if event.upper else HIGH, np.arange(len(sample))]
    at = {name: np.choose(deciding, [each[name] for each in points]) for name in points[0]} if doubts else points[0]
    return MarginBand(bands[0, CENTRE], bands[0, LOW], bands[0, HIGH], at, outer, predicted)


def widest(band: MarginBand, upper: bool) -> MarginBand:
    """Return the band with its outer edge at the values that decide it."""
    return band._replace(low=band.outer) if upper else band._replace(high=band.outer)


def sample_band(
    event: Event, rng: Generator, *, regions: Sequence[Margin] = (), densities: Sequence[Mixture] = ()
) -> BandSample:
    """Sample all that may fail in one step, together with the further `regions` and wherever `densities` sample.

    The surrogate may be unsure where it predicts no failure at all, so the search follows the band's low edge.
    """
    dimension, doubts = max(event.dimension, 1), doubtful_values(event, rng)  # at least one, which nothing reads

    def band(u: Array, *, rough: bool = False) -> MarginBand:
        return margin_band(event, event.sample(u[:, : event.dimension]), doubts, rough=rough)

    margins = lambda u: widest(band(u, rough=True), event.upper).low, *regions
    found = [density_of_band(margin, dimension, rng, event.problem.least_probability) for margin in margins]
    density = Mixture.blend([*found, *densities], [1.0] * (len(found) + len(densities)))
    u = density.draw(_SAMPLES, rng)
    sampled, weights = band(u), density.weights(u) / _SAMPLES
    return BandSample(sampled, weights, _errors(event, sampled, weights), doubts)


def band_size(dimension: int) -> int:
    """About half the samples that an estimate gets for a step of adaptation: a band need only be known roughly."""
    return 900 + 30 * dimension


def density_of_band(edge: Margin, dimension: int, rng: Generator, least: float) -> Mixture:
    return adapt_density(edge, dimension, rng, band_size(dimension), least=least).density


def _errors(event: Event, band: MarginBand, weights: Array) -> Errors:
    assert event.problem.surrogate is not None
    surrogate = event.problem.surrogate.only(event.problem.names_read)
    fails, may_fail, must_fail, at_worst = (edge <= 0 for edge in (band.centre, band.low, band.high, band.outer))
    share = coherence(surrogate, band.points, weights * (may_fail & ~must_fail))
    elsewhere = float(weights @ (at_worst != (may_fail if event.upper else must_fail)))
    return {
        "surrogate": Error(share * float(weights @ (fails & ~must_fail)), share * float(weights @ (may_fail & ~fails))),
        "worst_value": Error(0.0, elsewhere) if event.upper else Error(elsewhere, 0.0),
        "noise": Error(0.0, _added_by_noise(event, band.points, weights)),
    }


def _added_by_noise(event: Event, points: Columns, weights: Array) -> float:
    """What the model's noise adds to the Pf of its noise-free mean. It is a bias, and so cancels with nothing.

    The noise of the margin is taken from the band of a single run, and so errs on the wide side as that does.
    """
    if (surrogate := event.problem.surrogate) is None or not surrogate.noise:
        return 0.0
    centre, low, high = band_at(event, points)
    _, run_low, run_high = band_at(replace(event, problem=event.problem.on(surrogate.of_single_runs())), points)
    with np.errstate(all="ignore"):
        noise = np.sqrt((run_high - run_low) ** 2 - (high - low) ** 2) / (2 * Z95)
        added = scipy.special.ndtr(-centre / noise) - (centre <= 0)
    return max(float(weights @ np.where(np.isfinite(noise), np.nan_to_num(added), 0.0)), 0.0)


def with_surrogate_error(event: Event, estimate: Estimate, rng: Generator, density: Mixture) -> Estimate:
    """Return the estimate with the errors of the event's surrogate, if it has one. `density` covers its failures."""
    if event.problem.surrogate is None:
        return estimate
    return with_errors(estimate, sample_band(event, rng, densities=[density]).errors)


def with_surrogate_error_near(event: Event, estimate: Estimate, rng: Generator, failures: Array) -> Estimate:
    """The same, for a method that has no sampling density, but unweighted samples of its failures."""
    if event.problem.surrogate is None:
        return estimate
    u = np.clip(failures, -40, 40)  # the end of a truncated variable is infinitely far out
    centres = find_centres(u, np.ones(len(u)), rng) if len(u) else np.zeros((1, event.dimension))
    return with_surrogate_error(event, estimate, rng, Mixture.around(centres))


def with_errors(estimate: Estimate, errors: Errors) -> Estimate:
    for source, error in errors.items():
        estimate = estimate.with_error(source, *error)
    return estimate


def warned_if_wide(estimate: Estimate) -> Estimate:
    """`estimate` is the final answer, and not one of the probabilities that it is made of."""
    if estimate.pf is None:
        return estimate
    lower, upper = interval(estimate.pf, {name: each for name, each in estimate.errors.items() if name in OF_SURROGATE})
    sampled = estimate.pf + estimate.errors.get("sampling", NO_ERROR).above
    if max(estimate.pf - lower, upper - estimate.pf) <= max(_WIDE * sampled, _IMMATERIAL):
        return estimate
    message = (
        f"the surrogate's own error could change Pf by more than {_WIDE:.0%}, so go by ci_lower and ci_upper. "
        "More runs narrow that interval, and adaptive ones do so fastest."
    )
    return estimate.warn("surrogate_error", message)
