"""A quantile, as the level at which an event has a given probability.

The extremes of a quantile over imprecise values are the levels at which the bounds on that probability reach it. So the
level is found roughly here, its probability is estimated like any other, and the estimate's errors are turned into
those of the quantile by the margin's distribution about that level.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from betaband.reliability.bounds.fixed import extreme_values
from betaband.reliability.errors.budget import Error, Errors
from betaband.reliability.estimate import Estimate
from betaband.reliability.event import Event, midpoints
from betaband.reliability.evidence.conditioning import impossible
from betaband.reliability.questions.failure_regions import find_regions
from betaband.reliability.questions.pool import Curve, Pool
from betaband.reliability.simulation.mixture import Mixture

_COMMON = 0.02  # of a sample: the deepest level that it has enough samples beyond to be sure of
_MOST_LEVELS = 15  # which reach a probability far below any that is asked for
_MOST_TURNS = 4  # between the level and the imprecise values


class Threshold(NamedTuple):
    event: Event
    """At a level whose probability is near the one that was asked for."""
    curve: Curve
    """Of the margin at the level zero, at the imprecise values that attain the bound."""


def locate(event: Event, probability: float, rng: Generator, samples: int) -> Threshold:
    """The values that are extreme at one level give a more extreme quantile, and that gives the next level."""
    values, best = midpoints(event.overall), None
    for _ in range(_MOST_TURNS):
        pinned = event.pinned(values)
        curve = tail_of(pinned, probability, Pool(pinned, rng, samples))
        if len(curve.margins):
            gain = curve.quantile(probability) - best.curve.quantile(probability) if best else 0.0
            if best and not (gain < 0 if event.upper else gain > 0):
                break
            best = Threshold(replace(event, level=_nearest(curve, probability)), curve)
        before, values = values, extreme_values(best.event if best else event, rng, rough=True).candidates[-1]
        if values == before:
            break
    if best is None:
        raise impossible(event.problem)
    return best


def tail_of(event: Event, probability: float, pool: Pool) -> Curve:
    """Fill the pool about the quantile. It steps down through common ones, as the cross-entropy method does."""
    if not pool.densities:
        is_conditional = event.problem.evidence and event.dimension
        pool.add(
            find_regions(event.evidence, pool.rng).density if is_conditional else Mixture.standard(event.dimension)
        )
    for _ in range(_MOST_LEVELS if event.dimension else 0):
        if not len((curve := pool.curve(event, {})).margins):
            return curve
        wanted = curve.quantile(probability)
        common = float(np.quantile(curve.margins, _COMMON / len(pool.densities), method="lower"))
        pool.cover(replace(event, level=_finite(curve, max(wanted, common))))
        if wanted >= common:
            break
    return pool.curve(event, {})


def in_units(level: Threshold, probability: float, estimate: Estimate) -> tuple[float, Errors]:
    """Return the quantile of the margin and its errors, given the estimate of the probability of `level.event`."""
    curve, at = level.curve, level.event.level
    if not estimate.pf or not (sampled := curve.probability(at)):
        return curve.quantile(probability), {"sampling": Error(math.inf, math.inf)}
    pf = estimate.pf
    wanted = probability * sampled / pf
    value, errors = curve.quantile(wanted), {}
    for source, (below, above) in estimate.errors.items():
        more, less = 1 + above / pf, max(1 - below / pf, 0.0)
        down, up = (
            _gap(value, curve.quantile(wanted / more)),
            _gap(curve.quantile(wanted / less) if less else math.inf, value),
        )
        if source in ("surrogate", "worst_value"):  # it moves the margin, which may thus leave the range of the sample
            down = max(down, _gap(curve.quantile(wanted * more), value)) if pf + above < 1 else math.inf
            up = min(
                up, _gap(value, curve.quantile(wanted * less)) if less else max(down, _gap(value, curve.quantile(0)))
            )
        elif more * probability >= 1 or (source == "extrapolation" and above >= pf):
            down = math.inf
        errors[source] = Error(down, up)
    return value, errors


def _gap(greater: float, lesser: float) -> float:
    return 0.0 if greater == lesser else greater - lesser


def _nearest(curve: Curve, probability: float) -> float:
    """Where a value has a probability of its own, a level just short of it may come nearer to the wanted one."""
    level = _finite(curve, curve.quantile(probability))
    short = curve.margins[(curve.margins < level) & np.isfinite(curve.margins)].max(initial=-math.inf)
    is_nearer = short > -math.inf and curve.probability(short) * curve.probability(level) > probability**2
    return float(short) if is_nearer else level


def _finite(curve: Curve, level: float) -> float:
    finite = curve.margins[np.isfinite(curve.margins)]
    return float(np.clip(level, finite.min(), finite.max())) if len(finite) else 0.0
