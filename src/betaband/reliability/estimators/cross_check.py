"""A second opinion on a method that can be wrong without noticing, where evaluations cost nothing."""

from dataclasses import replace

from numpy.random import Generator

from betaband.reliability.estimate import Estimate
from betaband.reliability.event import Event
from betaband.reliability.simulation.cross_entropy import adapt_density
from betaband.reliability.simulation.importance_sampling import integrate
from betaband.reliability.simulation.intervals import lognormal_interval

# Factors between an approximation and simulation. At a beta of 3 they are errors in beta of about 0.08 and 0.3.
_ROUGH, _WRONG = 1.3, 2.5
_INCONCLUSIVE = 0.2  # a check with this coefficient of variation cannot tell the first of those factors from 1


def cross_check(event: Event, estimate: Estimate, rng: Generator) -> Estimate:
    """Return the estimate, with a warning if adaptive importance sampling contradicts it."""
    if estimate.pf is None:
        return estimate
    regions = adapt_density(event, event.dimension, rng)
    if not len(regions.failures):
        return estimate
    check = integrate(event, regions.density, rng, cov=0.03, least=4000, most=100_000)
    if check.cov > _INCONCLUSIVE:
        return estimate
    lower, upper = lognormal_interval(check.pf, 2 * check.cov)
    claimed = estimate.interval or (estimate.pf, estimate.pf)
    if claimed[0] <= _ROUGH * upper and claimed[1] >= lower / _ROUGH:
        return estimate
    tolerable = estimate.interval is None and lower / _WRONG <= estimate.pf <= _WRONG * upper
    if estimate.interval is not None:
        estimate = replace(estimate, interval=(min(claimed[0], lower), max(claimed[1], upper)))
    message = (
        f"{estimate.method} gives Pf = {estimate.pf:.2g}, but a check by simulation gives {check.pf:.2g}, "
        "so the method does not suit this problem. Use `reliability: auto`."
    )
    return estimate.warn("method_unsuited", message, invalidates=not tolerable)
