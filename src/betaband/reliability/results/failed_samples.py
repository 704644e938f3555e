"""What the failed samples tell beyond their probability: its causes, and whether a surrogate was trained there."""

from dataclasses import replace

import numpy as np

from betaband.columns import Array
from betaband.reliability.errors.coverage import Coverage
from betaband.reliability.estimate import Estimate, FailurePoints
from betaband.reliability.event import Event
from betaband.reliability.simulation.mixture import effective_size
from betaband.uncertainty.sample import Sample

_NOTABLE_SHARE = 0.1  # of Pf outside the runs: the default tolerance of adaptive rounds
_KEPT = 1000  # failures for each row: they give a share of Pf to a few per cent
_LEAST_FAILURES = 20  # with fewer, the shares would be mostly sampling noise
_UNKNOWN_SHARE = 1e-3  # of Pf; less than this is lost in any sampling error


def explain(event: Event, estimate: Estimate, failures: Sample, weights: Array) -> Estimate:
    """Return the estimate with what its weighted failures show."""
    if not weights.sum() > 0:
        origin = event.sample(np.zeros((1, event.dimension)))
        estimate = replace(estimate, attained=event.envelope.attained(origin) if event.per_sample else {})
        return check_extrapolation(event, estimate, origin, weights[:0])
    weights = weights / weights.sum()
    u = np.clip(failures.u, -40, 40)
    estimate = replace(estimate, importance=_importance(event, u, weights), failures=_kept(u, weights))
    if event.per_sample:
        likeliest = failures.take(np.argmin(np.einsum("ij,ij->i", u, u), keepdims=True))
        estimate = replace(estimate, attained=event.envelope.attained(likeliest))
    if estimate.rests_on_unknown is None:
        estimate = replace(estimate, rests_on_unknown=bool(weights @ event.fails_by_unknown(failures) > _UNKNOWN_SHARE))
    return check_extrapolation(event, estimate, failures, weights)


def check_extrapolation(event: Event, estimate: Estimate, failures: Sample, weights: Array) -> Estimate:
    """Note a notable share of Pf that is predicted outside the runs, for the interval to allow for."""
    problem, fixed = event.problem, event.fixed | estimate.attained
    if problem.surrogate is None or estimate.pf is None:
        return estimate
    coverage = problem.coverage or Coverage(problem.surrogate.box)
    if not len(weights):  # no failure is predicted, but one may lie wherever no run has been
        ways = list(coverage.outside(failures.points(fixed)))
        return estimate.with_error("extrapolation", 0.0, coverage.probability_outside(problem.inputs, fixed, ways))
    weights, outside = weights / weights.sum(), coverage.outside(failures.points(fixed))
    share = float(weights @ np.any(list(outside.values()), axis=0)) if outside else 0.0
    if share < _NOTABLE_SHARE:
        return estimate
    ways = [name for name in outside if weights @ outside[name] > 0]
    anywhere = coverage.probability_outside(problem.inputs, fixed, ways)
    estimate = estimate.with_error("extrapolation", share * estimate.pf, anywhere)
    name = max(ways, key=lambda name: float(weights @ outside[name]))
    where = f"mostly in {name}" if name else "at combinations of the inputs that no run comes near"
    message = (
        f"more than {_NOTABLE_SHARE:.0%} of Pf is predicted outside the runs, {where}. Nothing is known of the model "
        "there, so the interval allows for anything from no failure to certain failure in that region. Add `adaptive`, "
        "widen `sample_range`, or make the runs that `betaband points --next` exports."
    )
    return estimate.warn("extrapolation", message)


def _kept(u: Array, weights: Array) -> FailurePoints:
    """The samples come in random order, so the first stand for them all. The likeliest is kept in any case."""
    rows = np.union1d(np.arange(min(len(u), _KEPT)), [np.argmin(np.einsum("ij,ij->i", u, u))])
    return FailurePoints(u[rows].astype(np.float32), weights[rows] / weights[rows].sum())


def shares(event: Event, strengths: Array) -> dict[str, float]:
    """Return each random variable's share of the total strength."""
    names = event.problem.random_variables
    strengths = strengths[np.isin(event.problem.inputs.random, names)]
    return dict(zip(names, (strengths / strengths.sum()).tolist(), strict=True)) if strengths.sum() > 0 else {}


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
