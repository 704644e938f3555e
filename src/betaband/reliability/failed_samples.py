"""What the failed samples tell beyond their probability: its causes, and whether a surrogate was trained there."""

from dataclasses import replace

import numpy as np

from betaband.columns import Array
from betaband.reliability.estimate import Estimate
from betaband.reliability.event import Event
from betaband.reliability.simulation.mixture import effective_size
from betaband.uncertainty.sample import Sample

_NOTABLE_SHARE = 0.1  # of Pf outside the training box
_LEAST_FAILURES = 20  # with fewer, the shares would be mostly sampling noise
_BOX_SLACK = 0.02  # of the box's width
_UNKNOWN_SHARE = 1e-3  # of Pf; less than this is lost in any sampling error


def explain(event: Event, estimate: Estimate, failures: Sample, weights: Array) -> Estimate:
    """Return the estimate with what its weighted failures show."""
    if not weights.sum() > 0:
        origin = event.sample(np.zeros((1, event.dimension)))
        return replace(estimate, attained=event.envelope.attained(origin) if event.per_sample else {})
    weights = weights / weights.sum()
    u = np.clip(failures.u, -40, 40)
    estimate = replace(estimate, importance=_importance(event, u, weights))
    if event.per_sample:
        likeliest = failures.take(np.argmin(np.einsum("ij,ij->i", u, u), keepdims=True))
        estimate = replace(estimate, attained=event.envelope.attained(likeliest))
    if estimate.rests_on_unknown is None:
        estimate = replace(estimate, rests_on_unknown=bool(weights @ event.fails_by_unknown(failures) > _UNKNOWN_SHARE))
    return check_extrapolation(event, estimate, failures, weights)


def check_extrapolation(event: Event, estimate: Estimate, failures: Sample, weights: Array) -> Estimate:
    """Warn if a notable share of Pf is predicted outside the surrogate's box."""
    if event.problem.surrogate is None:
        return estimate
    points = failures.points(event.fixed | estimate.attained)
    outside = {
        name: np.abs(points[name] - (lower + upper) / 2) > (0.5 + _BOX_SLACK) * (upper - lower)
        for name, (lower, upper) in event.problem.surrogate.box.items()
    }
    if not outside or weights @ np.any(list(outside.values()), axis=0) < _NOTABLE_SHARE * weights.sum():
        return estimate
    name = max(outside, key=lambda name: float(weights @ outside[name]))
    message = (
        f"more than {_NOTABLE_SHARE:.0%} of Pf is predicted outside the box in which the surrogate was trained, "
        f"mostly in {name}. Widen the range sampled for {name} (sample_range), or add `adaptive`."
    )
    return estimate.warn("extrapolation", message)


def shares(event: Event, strengths: Array) -> dict[str, float]:
    """Return each random variable's share of the total strength."""
    if not strengths.sum() > 0:
        return {}
    return dict(zip(event.problem.inputs.random, (strengths / strengths.sum()).tolist(), strict=True))


def _importance(event: Event, u: Array, weights: Array) -> dict[str, float]:
    """Measure how far failure moves each variable's mean and variance.

    For a plane both terms are proportional to FORM's importance factors; the second also sees symmetric regions.
    """
    size, inputs = effective_size(weights), event.problem.inputs
    if size < _LEAST_FAILURES:
        return {}
    scores = inputs.transform.influence(u, event.fixed)
    usual = np.sum(inputs.transform.influence(np.eye(event.dimension), event.fixed) ** 2, axis=0)
    mean = weights @ scores
    change = np.abs(weights @ (scores - mean) ** 2 - usual)
    # Each term is cut by its own sampling noise, which over many idle variables would add up.
    shift = mean**2 - 2**2 * usual / size  # less the square of two standard errors of a mean
    reshaping = change * (change > 2.5 * usual * np.sqrt(2 / size))  # if above 2.5 standard errors of a variance
    return shares(event, np.maximum(shift, 0) + reshaping)
