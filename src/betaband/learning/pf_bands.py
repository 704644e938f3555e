"""The band of each failure probability that the surrogate's error leaves, and the samples that make it up.

A sample's chance of being on the wrong side is Phi(-U), where U = |g| / sigma is the U function of AK-MCS. Here it is
weighted by the sample's share of Pf.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy

from betaband.columns import Array, Columns, Mask, length, take
from betaband.learning.demands import Demands
from betaband.learning.scenarios import Bound, bounds
from betaband.reliability.case import Case, held_at
from betaband.reliability.problem import Problem
from betaband.reliability.surrogate_error import BORDER, MarginBand, sample_band
from betaband.surrogates.base import Surrogate
from betaband.uncertainty.normal_space import Z95

SMALLEST_PF = 1e-9  # a beta of 6, beyond any code's target: a smaller probability needs only to be shown small
NEGLIGIBLE = 1e-3  # and so does a limit state with less than this share of the system's probability
MOST_MODE_CASES = 24  # over all limit states together
PROBES = 5  # on each side of the border of failed runs
PROBED_FROM = 0.03  # of Pf: a region of failed runs that holds less cannot move it by a third of the usual tolerance
NEAREST_SHARE = 0.3  # of the failures, nearest the limit state, that are candidates even if their sign is sure
TOKEN_CHANCE = 1e-4  # given to those, far below that of any sample within the band, which has at least 0.025
WIDE = 1.0  # of Pf: with a wider band, a correction would take over 200 runs
_HUGE = 1e100  # stands for infinity, so that differences stay defined


@dataclass(frozen=True, eq=False)
class PfBand:
    bound: Bound
    pf: float
    lower: float
    upper: float
    noise: float  # the standard deviation of pf from sampling
    scale: float  # what the error is measured against
    error: float  # the half-width of the band, as a share of the scale
    candidates: Columns  # samples that may fail, and may be run
    misclassified: Array  # the share of the scale that each stands for, times its chance of being on the wrong side
    probes: Columns  # test the border of failed runs
    band_error: float  # the same, even where a corrected Pf has taken the band's place
    floor: float  # of the scale
    worth: Array  # of a run at each candidate: less where it can only tell on which side of a jump it lies
    drawn: int = 0  # the runs behind it, if this is the interval of a corrected Pf and not a band

    @property
    def gains_by_picking(self) -> bool:
        at_jump = self.misclassified[self.worth < 1].sum() > self.misclassified.sum() / 2
        return bool(at_jump) or self.band_error > WIDE

    @property
    def probed(self) -> bool:
        return length(self.probes) > 0

    @property
    def limit_state(self) -> str:
        return self.bound.event.limit_state


def pf_bands(problem: Problem, demands: Demands, seed: int) -> Iterator[PfBand]:
    """The system in every case, then each limit state in a few. `problem` is on the surrogate."""
    surrogate = problem.surrogate
    assert surrogate is not None

    def both(case: Case, floors: list[float], of: Problem = problem) -> list[PfBand]:
        rng = np.random.default_rng(seed)
        found = bounds(of, case, rng)
        least = demands.floor(case)
        return [_pf_band(bound, surrogate, max(floor, least), rng) for bound, floor in zip(found, floors, strict=False)]

    systems = []
    cases = demands.cases(problem.inputs)
    for case in cases if problem.limit_states else ():
        systems.append((case, both(case, [SMALLEST_PF, SMALLEST_PF])))
        yield from systems[-1][1]
    for further in demands.problems:
        held = further.evidence_at.get(next(iter(further.limit_states)), {})  # that is where its runs are needed
        places = (*cases[0].coordinates, *(held_at(name, name, value) for name, value in held.items()))
        yield from both(replace(cases[0], coordinates=places), [SMALLEST_PF, SMALLEST_PF], further)
    if len(problem.limit_states) <= 1:
        return
    for case, system in systems[: max(MOST_MODE_CASES // len(problem.limit_states), 2)]:
        for name in problem.limit_states:
            share = 0 if name in demands.targeted else NEGLIGIBLE
            yield from both(case.of(name), [max(share * each.pf, SMALLEST_PF) for each in system])


def _pf_band(bound: Bound, surrogate: Surrogate, floor: float, rng: np.random.Generator) -> PfBand:
    def before_border(u: Array) -> Array:
        return BORDER - surrogate.failed_run_position(bound.band(u).points)

    sampled = sample_band(bound.event, rng, bound.scenarios, regions=[before_border] * surrogate.has_border)
    band, weights = sampled.band, sampled.weights
    position = surrogate.failed_run_position(band.points)
    unknown, border = position > 0.5, np.abs(position - 0.5) < 0.5 - BORDER
    fails, may_fail = band.centre <= 0, band.low <= 0
    scale = max(sampled.pf, floor)
    # Where the structure surely stands, the border of failed runs moves only the bound that counts them as failures.
    shares = weights / np.where(may_fail, scale, max(weights[fails | unknown].sum(), floor))
    undecided = (may_fail & (band.high > 0) & ~unknown) | border
    runnable = (may_fail & ~unknown) | border
    from_jump = surrogate.border_score(band.points)
    chance = np.where(border, 0.5 - np.abs(position - 0.5), _chance_of_wrong_sign(band, from_jump, runnable))
    error = float(shares[undecided].sum()) / 2 * sampled.coherence
    probed = surrogate.has_border and weights[unknown].sum() > PROBED_FROM * scale
    return PfBand(
        bound,
        pf=sampled.pf,
        lower=max(sampled.pf - sampled.may_hold, 0.0),
        upper=min(sampled.pf + sampled.may_fail, 1.0),
        noise=float(np.sqrt(np.sum(weights[fails] ** 2))),
        scale=scale,
        error=error,
        candidates=take(band.points, runnable),
        misclassified=(shares * chance)[runnable],
        probes=take(band.points, _border_probes(position, weights, rng) if probed else []),
        band_error=error,
        floor=floor,
        worth=np.where(from_jump < Z95, np.exp(-(np.minimum(from_jump, Z95) ** 2)), 1)[runnable],
    )


def band_score(band: MarginBand, from_jump: Array, widening: float = 1) -> Array:
    """The U function, from a band that is wider than the 95% one by `widening`.

    Where the band spans a jump, its width says nothing of the chance, and the classifier's score is taken.
    """
    centre, low, high = np.clip([band.centre, band.low, band.high], -_HUGE, _HUGE)
    reach = np.maximum(np.where(centre <= 0, high - centre, centre - low), 1e-300)
    with np.errstate(over="ignore"):
        score = widening * Z95 * np.abs(centre) / reach
    return np.where(from_jump < widening * Z95, np.where(np.abs(centre) <= reach, from_jump, score), score)


def _chance_of_wrong_sign(band: MarginBand, from_jump: Array, runnable: Mask) -> Array:
    """Where every sign is sure, a token chance sends runs to the failures nearest the limit state, to confirm it."""
    chance, centre = scipy.special.ndtr(-band_score(band, from_jump)), np.clip(band.centre, -_HUGE, _HUGE)
    if runnable.any():
        chance += TOKEN_CHANCE * (np.abs(centre) <= np.quantile(np.abs(centre[runnable]), NEAREST_SHARE))
    return np.asarray(chance)


def _border_probes(position: Array, weights: Array, rng: np.random.Generator) -> list[int]:
    """Likely samples from beyond the border of failed runs, and as many from the same probability just inside it.

    A border can be narrow and yet wrong, as when one plane stands in for two.
    """
    order = np.argsort(-position)
    reached, beyond = np.cumsum(weights[order]), weights[position > 0.5].sum()
    shares = (np.arange(2 * PROBES) + rng.random(2 * PROBES)) / PROBES
    return np.unique(order[np.searchsorted(reached[:-1], shares * beyond)]).tolist()
