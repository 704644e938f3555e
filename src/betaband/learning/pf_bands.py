"""How far the surrogate leaves each probability open, and which points are to blame."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from betaband.columns import Array, Columns, take
from betaband.learning.scenarios import MOST_MODE_SETTINGS, Case, Setting, Target, cases
from betaband.reliability.problem import Problem
from betaband.reliability.simulation.cross_entropy import adapt_density
from betaband.reliability.simulation.mixture import Mixture
from betaband.study.types import SYSTEM
from betaband.surrogates.regression import Z95
from betaband.surrogates.trained import TrainedSurrogate

FLOOR = 1e-9  # a smaller probability needs only to be shown small
NEGLIGIBLE = 1e-3  # and so does a limit state with less than this share of the system's probability
SAMPLES = 4000
PROBES = 5  # on each side of the border of failed runs
BORDER = 0.1  # of the way between a sound run and a failed one, from either: the border may lie anywhere between


@dataclass(frozen=True, eq=False)
class Survey:
    case: Case
    pf: float
    lower: float
    upper: float
    noise: float  # the standard deviation of pf from sampling
    scale: float  # what the error is measured against
    error: float  # the half-width of the band, as a share of the scale
    points: Columns  # samples that may fail, and may be run
    doubt: Array  # the share of the scale that each stands for, times the chance that it is classed wrongly
    probes: Columns  # test the border of failed runs


def surveys(problem: Problem, surrogate: TrainedSurrogate, settings: list[Setting], seed: int) -> Iterator[Survey]:
    """The system in every setting, then each limit state in a few."""

    def each(name: str, setting: Setting, floors: list[float]) -> list[Survey]:
        rng = np.random.default_rng(seed)
        found = cases(Target(problem, surrogate, name), setting, rng)
        return [_survey(case, floor, rng) for case, floor in zip(found, floors, strict=False)]

    study, systems = problem.study, []
    for setting in settings:
        systems.append(each(SYSTEM, setting, [FLOOR, FLOOR]))
        yield from systems[-1]
    modes = list(study.limit_states) if len(study.limit_states) > 1 else []
    for setting, system in list(zip(settings, systems, strict=True))[: max(MOST_MODE_SETTINGS // (len(modes) or 1), 2)]:
        for name in modes:
            share = 0 if study.optimize and name in study.optimize.subject_to else NEGLIGIBLE
            yield from each(name, setting, [max(share * bound.pf, FLOOR) for bound in system])


def _survey(case: Case, floor: float, rng: np.random.Generator) -> Survey:
    surrogate = case.target.surrogate
    u, weights = _sample(case, rng)
    (centre, low, high), points = case.band(u)
    position = surrogate.failed_run_position(points)
    unknown, border = position > 0.5, np.abs(position - 0.5) < 0.5 - BORDER
    fails, may_fail = centre <= 0, low <= 0
    pf, lower, upper = (min(float(weights[which].sum()), 1.0) for which in (fails, high <= 0, may_fail))
    scale = max(pf, floor)
    # Where the structure surely stands, the border of failed runs moves only the bound that counts them as failures.
    shares = weights / np.where(may_fail, scale, max(weights[fails | unknown].sum(), floor))
    in_doubt = (may_fail & (high > 0) & ~unknown) | border

    reach = np.maximum(np.where(fails, high - centre, centre - low), 1e-300)
    with np.errstate(over="ignore"):
        chance = scipy.special.ndtr(-Z95 * np.abs(centre) / reach)
    runnable = (may_fail & ~unknown) | border
    if runnable.any():  # where nothing is in doubt, runs go to the failures nearest the limit state, to confirm it
        chance += 1e-4 * (np.abs(centre) <= np.quantile(np.abs(centre[runnable]), 0.3))
    doubt = shares * np.where(border, 0.5 - np.abs(position - 0.5), chance)
    error, noise = float(shares[in_doubt].sum()) / 2, float(np.sqrt(np.sum(weights[fails] ** 2)))
    fenced = surrogate.failures is not None and len(surrogate.failures.planes) > 0
    probes = _probes(position, weights, rng) if fenced and weights[unknown].sum() > 0.03 * scale else []
    return Survey(
        case, pf, lower, upper, noise, scale, error, take(points, runnable), doubt[runnable], take(points, probes)
    )


def _probes(position: Array, weights: Array, rng: np.random.Generator) -> list[int]:
    """Likely samples from beyond the border of failed runs, and as many from the same probability just inside it.

    A border can be narrow and yet wrong, as when one plane stands in for two.
    """
    order = np.argsort(-position)
    reached, beyond = np.cumsum(weights[order]), weights[position > 0.5].sum()
    shares = (np.arange(2 * PROBES) + rng.random(2 * PROBES)) / PROBES
    return np.unique(order[np.searchsorted(reached[:-1], shares * beyond)]).tolist()


def _sample(case: Case, rng: np.random.Generator) -> tuple[Array, Array]:
    """Weighted samples of all that may fail, and of where runs may."""
    surrogate, dimension = case.target.surrogate, case.target.dimension
    margins = [lambda u: case.band(u)[0][1]]
    if surrogate.failures and len(surrogate.failures.planes):
        margins.append(lambda u: BORDER - surrogate.failed_run_position(case.band(u)[1]))
    densities = [adapt_density(margin, dimension, rng, size=900 + 30 * dimension).density for margin in margins]
    density = Mixture.blend(densities, [1.0] * len(densities))
    u = density.draw(SAMPLES, rng)
    return u, density.weights(u) / SAMPLES
