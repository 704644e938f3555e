"""A few true runs that show how far a cut-HDMR can be trusted."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy
from numpy.random import Generator

from betaband.columns import Array
from betaband.reliability.approximations.cut_hdmr import CutHdmrFit
from betaband.reliability.approximations.hlrf import SAME_POINT
from betaband.reliability.approximations.limit_state_function import LimitStateFunction
from betaband.reliability.approximations.most_probable_points import probe_points
from betaband.reliability.pending import together
from betaband.reliability.simulation.cross_entropy import adapt_density
from betaband.uncertainty.random_variable import Ranges

_AT_NOMINAL, _AT_SHIFT = 10, 5  # runs
_UNCHECKED = math.log(10.0)  # where the check cannot be made: an error that no tolerance lets pass


@dataclass(frozen=True)
class CutCheck:
    """The factor by which the HDMR's Pf seems to be off, at some shifts."""

    shifts: Array
    log_factors: Array
    missed_region: bool

    def factor(self, shift: float) -> float:
        """Return the error at a shift, as a factor of at least one."""
        return math.exp(np.interp(shift, self.shifts, self.log_factors))


def check_cut(function: LimitStateFunction, cut: CutHdmrFit, ranges: Ranges, rng: Generator) -> CutCheck:
    """Run the model on the HDMR's own limit state, off the axes that it was fitted on, and at probes far from it.

    The places are fixed by the full ranges, so that the number of alpha levels does not change the number of runs.
    """
    nominal = cut.point.at
    places = [nominal]
    for share in (0.5, 1.0) if ranges else ():
        narrowed = {
            name: (nominal[name] + share * (lower - nominal[name]), nominal[name] + share * (upper - nominal[name]))
            for name, (lower, upper) in ranges.items()
        }
        places += [cut.extreme(narrowed, least) for least in (True, False)]
    places.sort(key=lambda at: float(cut.shift(at)))
    spots = [_on_limit_state(cut, at, _AT_NOMINAL if at is nominal else _AT_SHIFT, rng) for at in places]
    probes = probe_points(cut.point, function.budget)
    tasks = [partial(_log_factor, function, cut, at, u) for at, u in zip(places, spots, strict=True)]
    *log_factors, missed = together([*tasks, partial(_misses_region, function, cut, probes)])
    return CutCheck(np.array([cut.shift(at) for at in places]), np.array(log_factors), bool(missed))


def _on_limit_state(cut: CutHdmrFit, at: dict[str, float], count: int, rng: Generator) -> Array:
    """Return points that each stand for an equal share of the HDMR's failures, moved onto its limit state."""
    side = 1 if cut.probability(at) < 0.5 else -1
    found = adapt_density(lambda u: side * cut(u, at), len(cut.axes), rng)
    if not len(found.failures):
        return cut.point.u[None][:0]
    order = np.argsort(found.failures @ cut.point.alpha)
    passed = np.cumsum(found.weights[order]) / found.pf
    u = found.failures[order[np.searchsorted(passed, (np.arange(count) + 0.5) / count)]]
    for _ in range(8):
        gradient = cut.gradient(u)
        slope = np.linalg.norm(gradient, axis=1)
        u = u - gradient * (np.clip(cut(u, at) / slope, -1, 1) / slope)[:, None]
    return u


def _log_factor(function: LimitStateFunction, cut: CutHdmrFit, at: dict[str, float], u: Array) -> float:
    """Turn the true margins on the HDMR's limit state into distances, and those into an error in log Pf."""
    if not len(u):  # it sees no limit state here, which a run at the cut point can hardly confirm
        return _UNCHECKED
    # A poor fit can be far steeper than the model, and would make any error look like a short distance.
    slopes = np.minimum(np.linalg.norm(cut.gradient(u), axis=1), 2 * cut.point.slope)
    distances = (function.values(u, at) - cut(u, at)) / slopes
    if np.isnan(distances).any():
        return _UNCHECKED
    beta = -scipy.special.ndtri(np.clip(cut.probability(at), 1e-300, 1 - 1e-16))
    factors = np.exp(np.clip(scipy.special.log_ndtr(-beta - distances) - scipy.special.log_ndtr(-beta), -10, 10))
    # With so few runs, their own scatter counts against the HDMR.
    scatter = factors.std() / factors.mean() / math.sqrt(len(u)) if len(u) <= _AT_SHIFT else 0.0
    return abs(math.log(factors.mean())) + float(scatter)


def _misses_region(function: LimitStateFunction, cut: CutHdmrFit, probes: Array) -> float:
    side = math.copysign(1, cut.point.beta)
    beyond = side * function.values(probes, cut.point.at) <= 0
    return bool(np.any(beyond & (side * cut(probes, cut.point.at) > SAME_POINT * cut.point.slope)))
