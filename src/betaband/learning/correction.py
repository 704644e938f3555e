"""The last resort: an unbiased estimate of Pf from runs of the model, with the surrogate as a control variate.

With the surrogate's chance p(u) that a sample fails, the true indicator I(u), and n runs drawn from a density q,

    Pf = E[p] + (1/n) sum (I - p) phi / q

whatever p is. The variance is least for q proportional to phi sqrt(p (1 - p)). This is nearest to meta-model
importance sampling, which draws from phi p and has heavier weights. Here each round draws afresh, from the surrogate
that all earlier runs have trained, and the rounds' estimates are averaged with weights that are set beforehand. So a
run both corrects the estimate and improves the next surrogate, and the average stays unbiased.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from betaband.columns import Array, Columns, Runs, take
from betaband.learning.bounds import Bound
from betaband.learning.pf_bands import PfBand, band_score
from betaband.reliability.errors.correction import question
from betaband.reliability.errors.surrogate import density_of_band
from betaband.reliability.problem import Correction
from betaband.reliability.simulation.mixture import Mixture
from betaband.uncertainty.normal_space import Z95

POOL = 24_000  # samples from which a round's runs are drawn; they give E[p] to about 2%
LEAST_RUNS = 40  # before the scatter of the terms is believed
DEFENSIVE = 0.06  # the share of runs drawn from the pool with no regard to p, so that no sample is ruled out
LEAST_VARIANCE = 0.1  # is added to a run's relative variance, so that no overconfident round takes all the weight
BLUNDERS = 0.003  # the share of runs that may be on the wrong side whatever their score, when b is fitted
WIDER = 1.2  # times the calibrated spread, for q: too wide a q costs little, and too narrow a one a great deal
MOST_EXCESS = 1.5  # times Pf, that E[p] may be: a wide band far overstates the failures among the bulk of samples
NARROWING, MOST_NARROWINGS = 1.08, 20  # the steps by which a band that overstates them is narrowed
SHARPNESS = np.geomspace(0.3, 6, 60)  # the values tried for b in p = Phi(-b U), where U is the margin over its spread
SHARPNESS_PRIOR = (1.2, 0.35)  # its median and logarithmic scatter, as bands err on the wide side

Tally = dict[str, list[float]]
"""JSON data. For each run drawn: its `score` U, its `chance` p, its `ratio` phi / q, its probability of `inclusion`,
and whether it `failed`. For each round: its `count` of runs, the `mean` E[p] with its `pool_variance`, and the relative
`run_variance` of a run."""

Draw = dict[str, Any]
"""JSON data on runs that were drawn for one probability and are not yet made."""


def key_of(band: PfBand) -> str | None:
    """None if one run cannot tell whether a sample fails, or if the probability is only a part of one that it can."""
    event = band.bound.event
    is_one_step = event.problem.time is not None and event.problem.time.name in event.fixed
    if not band.precise or band.probed or not event.dimension or event.problem.reads_model_elsewhere or is_one_step:
        return None
    return repr((question(event), sorted(band.values.items()), event.level))


def draw(band: PfBand, tally: Tally, count: int, rng: np.random.Generator) -> tuple[Columns, Draw]:
    """Points to run, in random order so that any leading few are a fair sample, and what `settled` needs of them."""
    points, weights, scores = _pool(band, rng)
    sharpness = _sharpness(tally)
    scores, narrowing = _narrowed(scores, weights, sharpness, MOST_EXCESS * band.scale)
    chances, doubts = scipy.special.ndtr(-sharpness * scores), scipy.special.ndtr(-sharpness / WIDER * np.abs(scores))
    shares = weights * np.sqrt(doubts * (1 - doubts)) + 1e-300
    shares = _capped((1 - DEFENSIVE) * shares / shares.sum() + DEFENSIVE / POOL, count)
    left_out = np.maximum(1 - count * shares, 0)
    order = np.argsort(scores)  # systematic sampling along the score
    rows = order[np.searchsorted(np.cumsum(shares[order])[:-1], (rng.permutation(count) + rng.random()) / count)]
    chosen = take(points, rows)
    return chosen, {
        "points": {name: column.tolist() for name, column in chosen.items()},
        "score": scores[rows].tolist(),
        "chance": chances[rows].tolist(),
        "ratio": (weights / shares)[rows].tolist(),
        "share": shares[rows].tolist(),
        "mean": float(weights @ chances),
        "pool_variance": float(np.var(weights * chances) * POOL),
        # A band that had to be narrowed is no surer for that, so its round must not gain weight by it.
        "run_variance": float(weights**2 @ (chances * (1 - chances) * left_out / shares))
        * (narrowing / band.scale) ** 2,
    }


def _narrowed(scores: Array, weights: Array, sharpness: float, most: float) -> tuple[Array, float]:
    """The scores, with E[p] brought down towards `most`, and the factor that this took.

    Predicted failures keep their doubt: were they made to look sure, no run would test them.
    """
    for narrowing in NARROWING ** np.arange(MOST_NARROWINGS + 1):
        narrowed = np.where(scores > 0, narrowing * scores, scores)
        if weights @ scipy.special.ndtr(-sharpness * narrowed) <= most:
            break
    return narrowed, float(narrowing)


def _capped(shares: Array, count: int) -> Array:
    """A sample that would be drawn more than once is drawn once for certain, and the others share what is left."""
    certain = np.zeros(len(shares), dtype=bool)
    while (over := ~certain & (shares > 1 / count)).any():
        certain |= over
        shares = np.where(certain, 1 / count, shares * (1 - certain.sum() / count) / shares[~certain].sum())
    return shares


def _pool(served: PfBand, rng: np.random.Generator) -> tuple[Columns, Array, Array]:
    """Samples of what fails and of what may fail, with their weights and scores."""
    bound = replace(served.bound, event=(event := served.bound.event.pinned(served.values)))
    surrogate = event.problem.surrogate
    assert surrogate is not None
    single, doubled = (
        replace(bound, event=replace(event, problem=event.problem.on(each)))
        for each in (
            surrogate.of_single_runs(),
            surrogate.of_single_runs().widened(dict.fromkeys(surrogate.responses, 2)),
        )
    )
    margins = (event, lambda u: single.band(u).low)
    density = Mixture.blend(
        [density_of_band(margin, event.dimension, rng, event.problem.least_probability) for margin in margins], [3, 2]
    )
    u = density.draw(POOL, rng)
    # The band is doubled so that it also reaches across a jump that is up to four standard deviations away.
    band = doubled.band(u)
    scores = band_score(band, surrogate.border_score(band.points), widening=2)
    return band.points, density.weights(u) / POOL, np.where(band.centre <= 0, -1, 1) * np.minimum(scores, 40)


def _sharpness(tally: Tally) -> float:
    """The most probable, given the runs drawn so far."""
    signed = np.multiply(tally.get("score", []), 1 - 2 * np.array(tally.get("failed", [])))
    median, scatter = SHARPNESS_PRIOR
    likelihood = np.log(scipy.special.ndtr(np.outer(SHARPNESS, signed)) + BLUNDERS).sum(axis=1)
    return float(SHARPNESS[np.argmax(likelihood - 0.5 * (np.log(SHARPNESS / median) / scatter) ** 2)])


def settled(bound: Bound, tally: Tally, drawn: Draw, runs: Runs) -> Tally:
    """The tally with the round `drawn` added. Its runs begin at the row `first`, and the budget may have cut them."""
    made = runs.take(slice(drawn["first"], drawn["first"] + len(drawn["score"])))
    if not len(known := np.flatnonzero(~made.failed)):
        return tally
    points = {name: np.array(column)[known] for name, column in drawn["points"].items()}
    margins = bound.event.problem.margins(points, take(made.responses, known))
    added = {name: np.array(drawn[name])[known].tolist() for name in ("score", "chance", "ratio")}
    added["inclusion"] = np.minimum(len(known) * np.array(drawn["share"])[known], 1).tolist()
    added |= {name: [drawn[name]] for name in ("mean", "pool_variance", "run_variance")}
    added |= {"failed": (bound.event.combine(margins) <= 0).astype(float).tolist(), "count": [len(known)]}
    return {name: tally.get(name, []) + values for name, values in added.items()}


def estimate(tally: Tally) -> tuple[float, float, float] | None:
    """Return Pf and its interval, which is symmetric in ln Pf.

    Few runs are on the wrong side, so their scatter may understate the variance. It is therefore at least what the
    calibrated chances lead one to expect of the same runs.
    """
    if (count := len(tally.get("score", []))) < LEAST_RUNS:
        return None
    counts, variances = np.array(tally["count"], dtype=int), np.array(tally["run_variance"]) + LEAST_VARIANCE
    shares = counts / variances / np.sum(counts / variances)
    scores, chances, failed = (np.array(tally[name]) for name in ("score", "chance", "failed"))
    weights, calibrated = (
        np.repeat(shares / counts, counts) * tally["ratio"],
        scipy.special.ndtr(-_sharpness(tally) * scores),
    )
    pf = float(shares @ tally["mean"] + weights @ (failed - chances))
    expected = calibrated * (1 - calibrated) + (calibrated - chances) ** 2
    squares = (failed - chances) ** 2, expected * (1 - np.array(tally["inclusion"]))  # Hajek's finite-population factor
    variance = shares**2 @ tally["pool_variance"] + max(weights**2 @ each for each in squares)
    reach = scipy.special.stdtrit(count - 1, 0.975) * math.sqrt(variance)
    if not reach < pf * Z95:  # too rough to tell from zero
        return None
    return min(pf, 1), pf * math.exp(-reach / pf), min(pf * math.exp(reach / pf), 1)


class Corrector:
    """The corrections of one round: it settles the last round's draws, and makes the next."""

    def __init__(self, state: Mapping[str, Any], runs: Runs, tolerance: float) -> None:
        self._tallies: dict[str, Tally] = state.get("tallies", {})
        self._drawn: dict[str, Draw] = state.get("drawn", {})
        self._runs, self._tolerance = runs, tolerance
        self.state: dict[str, Any] = {"tallies": dict(self._tallies), "drawn": {}, "asked": []}
        self.corrections: dict[str, Correction] = {}
        self._asked_before = state.get("asked", [])

    def applied(self, band: PfBand) -> PfBand:
        """The band with the corrected probability, where that is known more closely, or closely enough."""
        if (key := key_of(band)) is None:
            return band
        self.state["asked"].append(key)
        tally = self._tallies.get(key, {})
        if key in self._drawn:
            tally = self.state["tallies"][key] = settled(band.bound, tally, self._drawn[key], self._runs)
        if (numbers := estimate(tally)) is None:
            return band
        event = band.bound.event
        found = Correction(question(event), band.values, event.level, *numbers, band.pf, len(tally["score"]))
        if (
            found.upper < band.lower - 2 * band.noise
        ):  # the surrogate has found a region that earlier rounds hardly drew
            self.state["tallies"][key] = {}
            return band
        scale = max(found.pf, band.floor)
        error = (found.upper - found.lower) / 2 / scale + band.elsewhere
        refutes_band = found.lower > band.upper + 2 * band.noise
        if error > max(band.error, self._tolerance) and not refutes_band:
            return band
        self.corrections[key] = found
        return replace(
            band, pf=found.pf, lower=found.lower, upper=found.upper, scale=scale, error=error, drawn=found.runs
        )

    def serves(self, band: PfBand) -> bool:
        """A probability that moves from round to round, as at an optimum, cannot collect runs."""
        return key_of(band) in self._asked_before

    def lacking(self, band: PfBand) -> int:
        """The runs still to be drawn before the correction counts at all."""
        return max(LEAST_RUNS - len(self.state["tallies"].get(key_of(band) or "", {}).get("score", [])), 0)

    def draw(self, bands: Sequence[PfBand], count: int, first: int, rng: np.random.Generator) -> list[Columns]:
        """About `count` points, shared among the bands, that will be the runs from the row `first` on."""
        points = []
        for turn, band in enumerate(bands):
            key, size = key_of(band), (count + turn) // len(bands)
            if key is not None and size and key not in self.state["drawn"]:
                chosen, drawn = draw(band, self.state["tallies"].get(key, {}), size, rng)
                self.state["drawn"][key] = drawn | {"first": first}
                points.append(chosen)
                first += size
        return points
