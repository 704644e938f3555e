"""95% confidence intervals of a probability that was estimated by sampling."""

import math

import scipy

from betaband.uncertainty.normal_space import Z95

_MOST_ALLOWANCE = 0.3  # reached at a coefficient of variation of 0.15


def binomial_interval(failures: int, samples: int) -> tuple[float, float]:
    """Return the Clopper-Pearson 95% interval, which keeps its level at any count, zero included."""
    lower = scipy.special.betaincinv(failures, samples - failures + 1, 0.025) if failures else 0.0
    upper = scipy.special.betaincinv(failures + 1, samples - failures, 0.975) if failures < samples else 1.0
    return float(lower), float(upper)


def lognormal_interval(pf: float, cov: float) -> tuple[float, float]:
    """Return pf exp(+-1.96 cov): the error of a weighted sum is skewed upwards, so it is taken to be a factor.

    A large cov rests on few heavy weights, and is itself known only to a relative error of about its own size. So it is
    raised by two such errors. The coverage that results is in docs/validation.md.
    """
    allowance = min(2 * cov, _MOST_ALLOWANCE)
    factor = math.exp(Z95 * cov * (1 + allowance))
    return pf / factor, min(pf * factor, 1.0)
