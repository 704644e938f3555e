"""How far the surrogate leaves each probability open, and which points are to blame."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from betaband.columns import Array, Columns, take
from betaband.reliability.adaptive.cases import MOST_MODE_SETTINGS, Case, Setting, Target, cases
from betaband.reliability.problem import Problem
from betaband.reliability.sampling.adapt import adapt
from betaband.study.types import SYSTEM
from betaband.surrogates.learned import Learned
from betaband.surrogates.regression import Z95

FLOOR = 1e-9  # a smaller probability needs only to be shown small
NEGLIGIBLE = 1e-3  # and so does a limit state with less than this share of the system's probability
SAMPLES = 4000
BORDER = 0.1  # of the way between a sound run and a failed one, from either: the border may lie anywhere between


@dataclass(frozen=True, eq=False)
class Survey:
    case: Case
    pf: float
    lower: float
    upper: float
    noise: float  # the standard deviation of pf from sampling
    scale: float  # what the error is measured against
    open_mass: float
    points: Columns  # samples that may fail, and may be run
    doubt: Array  # the probability that each stands for, times the chance that it is classed wrongly

    @property
    def error(self) -> float:
        """The half-width of the band, as a share of the probability."""
        return self.open_mass / 2 / self.scale


def surveys(
    problem: Problem, surrogate: Learned, settings: list[Setting], borders: bool, seed: int
) -> Iterator[Survey]:
    """The system in every setting, then each limit state in a few. `borders`: those of failed runs are in doubt too."""

    def each(name: str, setting: Setting, floors: list[float]) -> list[Survey]:
        rng = np.random.default_rng(seed)
        found = cases(Target(problem, surrogate, name), setting, rng)
        return [_survey(case, floor, borders, rng) for case, floor in zip(found, floors, strict=False)]

    study, systems = problem.study, []
    for setting in settings:
        systems.append(each(SYSTEM, setting, [FLOOR, FLOOR]))
        yield from systems[-1]
    modes = list(study.limit_states) if len(study.limit_states) > 1 else []
    for setting, system in list(zip(settings, systems, strict=True))[: max(MOST_MODE_SETTINGS // (len(modes) or 1), 2)]:
        for name in modes:
            share = 0 if study.optimize and name in study.optimize.subject_to else NEGLIGIBLE
            yield from each(name, setting, [max(share * bound.pf, FLOOR) for bound in system])


def _survey(case: Case, floor: float, borders: bool, rng: np.random.Generator) -> Survey:
    """Sample all that may fail. An unknown response counts as a failure here, which serves the upper bound."""
    surrogate, dimension = case.target.surrogate, case.target.dimension
    inner = BORDER if borders else 0.5

    def pessimistic(u: Array) -> Array:
        band, points = case.band(u)
        return np.where(surrogate.towards_failed_runs(points) > inner, -1.0, band[1])

    density = adapt(pessimistic, dimension, rng, size=900 + 30 * dimension).density
    u = density.draw(SAMPLES, rng)
    (centre, low, high), points = case.band(u)
    weights, position = density.weights(u) / SAMPLES, surrogate.towards_failed_runs(points)
    unknown, border = position > 0.5, (position > inner) & (position < 1 - inner)
    fails = (centre <= 0) | unknown
    may_fail, must_fail = (low <= 0) | (position > inner), (high <= 0) | (position > 1 - inner)
    pf, lower, upper = (min(float(weights[which].sum()), 1.0) for which in (fails, must_fail, may_fail))

    reach = np.maximum(np.where(centre > 0, centre - low, high - centre), 1e-300)
    with np.errstate(over="ignore"):
        chance = scipy.special.ndtr(-Z95 * np.abs(centre) / reach)
    runnable = may_fail & (~unknown | border)
    if runnable.any():
        # Where nothing is in doubt, runs go to the failures nearest the limit state, to confirm it.
        chance += 1e-4 * (np.abs(centre) <= np.quantile(np.abs(centre[runnable]), 0.3))
    chance = np.where(border, 0.5 - np.abs(position - 0.5), chance)
    open_mass = float(weights[(may_fail & ~must_fail) | border].sum())
    noise, scale = float(np.sqrt(np.sum(weights[fails] ** 2))), max(pf, floor)
    doubt = (weights * chance)[runnable]
    return Survey(case, pf, lower, upper, noise, scale, open_mass, take(points, runnable), doubt)
