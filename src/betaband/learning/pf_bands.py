"""The band of each failure probability that the surrogate's error leaves, and the samples that make it up.

A sample's chance of being on the wrong side is Phi(-U), where U = |g| / sigma is the U function of AK-MCS. Here it is
weighted by the sample's share of Pf.
"""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import scipy

from betaband.columns import Array, Columns, Mask, length, matrix, take
from betaband.learning.bounds import Bound, served
from betaband.learning.demands import Demands
from betaband.reliability.bounds.events import Bounds, bound_event
from betaband.reliability.case import STEP, Case
from betaband.reliability.errors.budget import NO_ERROR, Error, interval
from betaband.reliability.errors.limit_state_band import BORDER, limit_state_band
from betaband.reliability.errors.surrogate import MarginBand, sample_band, widest
from betaband.reliability.event import Event
from betaband.reliability.problem import Problem
from betaband.study.types import SYSTEM
from betaband.surrogates.base import Surrogate
from betaband.uncertainty.inputs import OWN
from betaband.uncertainty.normal_space import Z95

SMALLEST_PF = 1e-9  # a beta of 6, beyond any code's target: a smaller probability needs only to be shown small
NEGLIGIBLE = 1e-3  # and so does a limit state with less than this share of the system's probability
MOST_MODE_CASES = 24  # over all limit states together
PROBES = 5  # on each side of the border of failed runs
PROBED_FROM = 0.03  # of Pf: a region of failed runs that holds less cannot move it by a third of the usual tolerance
NEAREST_SHARE = 0.3  # of the failures, nearest the limit state, that are candidates even if their sign is sure
TOKEN_CHANCE = 1e-4  # given to those, far below that of any sample within the band, which has at least 0.025
_ALIKE = 0.98  # of the failures: if the same imprecise values decide so many, the bound is a probability at those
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
    masses: Array  # the probability that each stands for, if it lies within the band
    probes: Columns  # test the border of failed runs
    band_error: float  # the same, even where a corrected Pf has taken the band's place
    floor: float  # of the scale
    worth: Array  # of a run at each candidate: less where it can only tell on which side of a jump it lies
    values: dict[str, float]  # the design, and the imprecise values that decide the likeliest failure
    precise: bool  # whether those decide the other failures too
    elsewhere: float  # the part of `error` that other imprecise values add
    evidence: float = 1.0  # the probability of the evidence, which `pf` includes
    drawn: int = 0  # the runs behind it, if this is the interval of a corrected Pf and not a band
    of_fine: Error = NO_ERROR  # with a coarse model, how far the band would reach if that were known everywhere
    of_coarse: float = 0.0  # the part of `error` that runs of the coarse model can remove

    @property
    def fine_error(self) -> float:
        return sum(self.of_fine) / 2 / self.scale

    @property
    def gains_by_picking(self) -> bool:
        at_jump = self.misclassified[self.worth < 1].sum() > self.misclassified.sum() / 2
        return bool(at_jump) or self.band_error > WIDE

    @property
    def probed(self) -> bool:
        return length(self.probes) > 0

    @property
    def limit_state(self) -> str:
        return self.bound.limit_state


def pf_bands(problem: Problem, bounds: Bounds, demands: Demands, seed: int) -> Iterator[PfBand]:
    """The system in every case, then each limit state in a few. `problem` is on the surrogate."""
    surrogate = problem.surrogate
    assert surrogate is not None
    of_evidence: dict[Hashable, PfBand] = {}

    def serve(asked: Event, limit_state: str, floor: float) -> list[PfBand]:
        """The band of its probability, and that of its evidence where this is new."""
        rng = np.random.default_rng(seed)
        bound = served(asked, limit_state, rng)
        if not problem.evidence:
            return [_pf_band(bound, surrogate, floor, rng)]
        event, new = bound.event.evidence, []
        observed = tuple(each for each in event.fixed.items() if each[0].removesuffix(OWN) in problem.observed)
        if observed not in of_evidence:
            new.append(_pf_band(Bound(SYSTEM, event), surrogate, problem.least_probability, rng))
            of_evidence[observed] = new[0]
        evidence = of_evidence[observed].pf or 1.0
        return [replace(_pf_band(bound, surrogate, floor * evidence, rng), evidence=evidence), *new]

    def both(case: Case, floors: list[float]) -> list[list[PfBand]]:
        events = [bound_event(problem, case, bounds, upper) for upper in (True, False)]
        sides = zip(events[: 1 + bool(events[0].ranges and case.value_on(STEP) is None)], floors, strict=False)
        return [serve(event, case.limit_state, max(floor, demands.floor(case))) for event, floor in sides]

    systems = []
    for case in demands.cases(problem.inputs) if problem.limit_states else ():
        found = both(case, [SMALLEST_PF, SMALLEST_PF])
        systems.append((case, [each[0].pf / each[0].evidence for each in found]))
        yield from chain(*found)
    for event in demands.events:
        yield from serve(event, SYSTEM, SMALLEST_PF)
    if len(problem.limit_states) <= 1:
        return
    for case, system in systems[: max(MOST_MODE_CASES // len(problem.limit_states), 2)]:
        for name in problem.limit_states:
            share = 0 if name in demands.targeted else NEGLIGIBLE
            yield from chain(*both(case.of(name), [max(share * pf, SMALLEST_PF) for pf in system]))


def _pf_band(bound: Bound, surrogate: Surrogate, floor: float, rng: np.random.Generator) -> PfBand:
    def before_border(u: Array) -> Array:
        return BORDER - surrogate.failed_run_position(bound.band(u).points)

    sampled = sample_band(bound.event, rng, regions=[before_border] * surrogate.has_border)
    band, weights = widest(sampled.band, bound.event.upper), sampled.weights
    values, precise = _deciding_values(bound.event, band, weights)
    band = band._replace(points=_deciding_runs(bound.event.problem, band.points))
    position = surrogate.failed_run_position(band.points)
    unknown, border = position > 0.5, np.abs(position - 0.5) < 0.5 - BORDER
    fails, may_fail = band.centre <= 0, band.low <= 0
    scale = max(sampled.pf, floor)
    # Where the structure surely stands, the border of failed runs moves only the bound that counts them as failures.
    shares = weights / np.where(may_fail, scale, max(weights[fails | unknown].sum(), floor))
    runnable = (may_fail & ~unknown) | border
    from_jump = surrogate.border_score(band.points)
    chance = np.where(border, 0.5 - np.abs(position - 0.5), _chance_of_wrong_sign(band, from_jump, runnable))
    # As the report prints it, and with the border of failed runs, which the band here is blind to.
    lower, upper = interval(sampled.pf, sampled.errors, most=math.inf)
    in_band = may_fail & (band.high > 0)
    known = 1 - weights[in_band & (unknown | border)].sum() / max(weights[in_band].sum(), 1e-300)
    error = float((upper - lower) / scale * known + shares[border].sum()) / 2
    probed = surrogate.has_border and weights[unknown].sum() > PROBED_FROM * scale
    candidates, moved = bound.scattered(take(band.points, runnable), rng)
    return PfBand(
        bound,
        pf=sampled.pf,
        lower=lower,
        upper=min(upper, 1.0),
        noise=float(np.sqrt(np.sum(weights[fails] ** 2))),
        scale=scale,
        error=error,
        candidates=candidates,
        misclassified=(shares * chance)[runnable],
        masses=(weights * in_band)[runnable],
        probes=take(band.points, _border_probes(position, weights, rng) if probed else []),
        band_error=error,
        floor=floor,
        worth=np.where(from_jump < Z95, np.exp(-(np.minimum(from_jump, Z95) ** 2)), 1)[runnable] / (1 + moved),
        values=values,
        precise=precise,
        elsewhere=sum(sampled.errors["worst_value"]) / 2 / scale,
    )


def _deciding_values(event: Event, band: MarginBand, weights: Array) -> tuple[dict[str, float], bool]:
    if not event.per_sample:
        return event.fixed, True
    failing = weights * (band.centre <= max(band.centre.min(), 0))
    distinct, rows = np.unique(matrix(band.predicted, event.per_sample), axis=0, return_inverse=True)
    shares = np.bincount(rows.ravel(), failing) / failing.sum()
    return event.fixed | dict(zip(event.per_sample, distinct[shares.argmax()].tolist(), strict=True)), bool(
        shares.max() > _ALIKE
    )


def _deciding_runs(problem: Problem, points: Columns) -> Columns:
    """Evidence may read the model in conditions of its own. A sample is run where its sign is least sure."""
    if not problem.reads_model_elsewhere:
        return points
    centre, low, high = np.clip(limit_state_band(problem, points), -_HUGE, _HUGE)
    with np.errstate(all="ignore"):
        sureness = np.nan_to_num(np.abs(centre) / (high - low), nan=np.inf, posinf=np.inf)
    groups = list(problem.readers(points))
    chosen = np.argmin([sureness[:, [each.column for each in readers]].min(axis=1) for _, readers in groups], axis=0)
    return {name: np.array([at[name] for at, _ in groups])[chosen, np.arange(len(chosen))] for name in points}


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
