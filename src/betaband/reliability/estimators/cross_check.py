"""A second opinion, by adaptive importance sampling, on a method that can be wrong without noticing."""

from dataclasses import replace

from numpy.random import Generator

from betaband.reliability.errors.surrogate import with_surrogate_error
from betaband.reliability.estimate import Estimate
from betaband.reliability.event import Event
from betaband.reliability.questions.failure_regions import find_regions
from betaband.reliability.results.failed_samples import check_extrapolation, explain
from betaband.reliability.simulation.importance_sampling import Integral, integrate
from betaband.reliability.simulation.intervals import lognormal_interval
from betaband.reliability.simulation.mixture import Mixture

# Factors between an approximation and simulation. At a beta of 3 they are errors in beta of about 0.08 and 0.3.
_ROUGH, _WRONG = 1.3, 2.5
_INCONCLUSIVE = 0.2  # a check with this coefficient of variation cannot tell the first of those factors from 1
_COV, _SAMPLES = 0.03, (4000, 100_000)


def check_simulation(event: Event, estimate: Estimate, rng: Generator) -> Estimate:
    """Return an estimate that has an interval of its own, with a warning if the check contradicts it."""
    assert estimate.interval is not None
    regions = find_regions(event, rng)
    if not len(regions.failures):
        return _inconclusive(estimate) if estimate.pf else estimate
    check = integrate(event, regions.density, rng, _COV, *_SAMPLES)
    if check.cov > _INCONCLUSIVE:
        return _inconclusive(estimate)
    lower, upper = estimate.interval
    least, most = lognormal_interval(check.pf, 2 * check.cov)
    if lower <= _ROUGH * most and upper >= least / _ROUGH:
        return estimate
    return _contradicted(estimate.reaching((least, most), "method"), check, invalidates=True)


def check_approximation(event: Event, estimate: Estimate, rng: Generator) -> Estimate:
    """Return an approximation with an interval: that of the check, taken out to the approximation's own Pf."""
    if estimate.pf is None:
        return estimate
    regions = find_regions(event, rng)
    if not len(regions.failures):
        if estimate.pf > regions.ceiling or regions.stalled:
            return _inconclusive(estimate)
        checked = Estimate.sampled("", 0.0, (0.0, regions.ceiling))
        checked = explain(event, checked, event.sample(regions.failures), regions.weights)
        return _with_interval(event, estimate, checked, rng, regions.density)
    check = integrate(event, regions.density, rng, _COV, *_SAMPLES)
    if check.cov > _INCONCLUSIVE:
        return _inconclusive(estimate)
    least, most = lognormal_interval(check.pf, 2 * check.cov)
    if not least / _ROUGH <= estimate.pf <= _ROUGH * most:
        estimate = _contradicted(estimate, check, invalidates=not least / _WRONG <= estimate.pf <= _WRONG * most)
    checked = Estimate.sampled("", check.pf, check.interval, attained=estimate.attained)
    u, weights = check.first_failures
    checked = check_extrapolation(event, checked, event.sample(u), weights)
    return _with_interval(event, estimate, checked, rng, regions.density)


def _with_interval(event: Event, estimate: Estimate, checked: Estimate, rng: Generator, density: Mixture) -> Estimate:
    checked = with_surrogate_error(event, checked, rng, density)
    assert checked.interval is not None and estimate.pf is not None
    errors = checked.moved_to(estimate.pf, "method").errors
    return replace(estimate, errors=errors, notices=tuple(dict.fromkeys([*estimate.notices, *checked.notices])))


def _contradicted(estimate: Estimate, check: Integral, invalidates: bool) -> Estimate:
    message = (
        f"{estimate.method} gives Pf = {estimate.pf:.2g}, but a check by simulation gives {check.pf:.2g}, "
        "so the method does not suit this problem. Use `reliability: auto`."
    )
    return estimate.warn("method_unsuited", message, invalidates=invalidates)


def _inconclusive(estimate: Estimate) -> Estimate:
    message = (
        f"the check of {estimate.method} by importance sampling was inconclusive, so nothing confirms this result. "
        "Compare it with `reliability: monte_carlo`."
    )
    return estimate.warn("check_inconclusive", message)
