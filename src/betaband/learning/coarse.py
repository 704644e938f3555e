"""The runs of a coarse model in the rounds: what they would remove of the error, at what cost, and where to make them.

With n runs of a level, each costing c, one more unit of cost removes about e^2 / (n c) of the squared error, where e is
that level's part of the band. A level is run while its offer is about as good as the other's, as in multilevel Monte
Carlo. Coarse runs first refine the coarse model's fit. Where that is rough, they are drawn at random and correct Pf, as
in `correction`, with the link's prediction from each in place of a fine run.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from betaband.columns import Array, Columns, Runs, matrix, take
from betaband.learning import calibration, correction
from betaband.learning.exploration import explore, scan_ranges
from betaband.learning.learning_function import pick
from betaband.learning.pf_bands import SMALLEST_PF, PfBand
from betaband.learning.start import starting_points, starting_size, unserved
from betaband.learning.stopping import ROUGHLY_KNOWN, Remaining
from betaband.learning.until_target import Decision
from betaband.reliability.errors.budget import Error
from betaband.reliability.errors.correction import question
from betaband.reliability.errors.surrogate import band_at
from betaband.reliability.problem import Correction
from betaband.study.types import SYSTEM
from betaband.surrogates.coarse_runs import MOST_RUNS as MOST_FITTED
from betaband.surrogates.trained import TrainedSurrogate
from betaband.uncertainty.inputs import Inputs

START_COST, MOST_STARTS = 1.0, 4  # the coarse start costs about so many fine runs, and is at most so many usual starts
MOST_RUNS = 2000
GROWTH = 0.5  # of the coarse runs so far, in a round
LEAST_BATCH = 24
ENOUGH = 0.4  # of the tolerance: an error this small adds under a tenth to the other level's, as they join by squares
FINE_SHARE = 0.8  # of the tolerance: with the link this close, coarse runs alone can meet it
DRAWN_FROM = 100  # coarse runs, by which a smooth response is known and a rough one gains more by a correction
MOST_LOST = 0.02  # of the drawn runs that may fail or collapse, before their correction is not believed


def first_points(inputs: Inputs, names: tuple[str, ...], seed: int, cost: float, made: Runs) -> Columns:
    """Some usual starts together, each but the first without its centre; or what the runs `made` leave of them."""
    count = int(np.clip(START_COST / cost // starting_size(len(names)), 1, MOST_STARTS))
    starts = [matrix(starting_points(inputs, names, seed + 1 + turn), names)[1:] for turn in range(count)]
    return unserved(inputs.admissible(dict(zip(names, np.vstack(starts).T, strict=True))), made, names)


class CoarseLevel:
    """Its part in one round. `runs` have the reductions of their arrays."""

    def __init__(self, trained: TrainedSurrogate, runs: Runs, cost: float, fine: int, state: Mapping[str, Any]) -> None:
        self._runs, self._cost, self._fine = runs, cost, fine
        self._own = replace(trained, fits={name: fit.coarse for name, fit in trained.two_level.items()}, failures=None)
        made = runs.take(slice(state.get("forecast_to", 0)))
        errors = calibration.remember(
            state.get("errors", {}), calibration.standardised_errors(state.get("forecasts", {}), made)
        )
        following = [name for name, fit in trained.two_level.items() if fit.follows]
        self.explores_for_both = len(following) == len(trained.responses)
        self.widenings = calibration.widenings(errors)
        self.state: dict[str, Any] = {"errors": errors, "draws": dict(state.get("draws", {})), "asked": []}
        self.corrections: dict[str, Correction] = {}
        self._asked_before, self._tallies = state.get("asked", []), dict[str, correction.Tally]()
        # It never costs more than the fine runs do, or would at their start.
        self._room = min(MOST_RUNS, int(max(fine, starting_size(len(trained.inputs))) / cost)) - len(runs)

    @property
    def is_used(self) -> bool:
        return bool(self._own.fits)

    def applied(self, band: PfBand, surrogate: TrainedSurrogate) -> PfBand:
        """The band with its error shared between the levels, and corrected where drawn runs know Pf more closely."""
        if not self.is_used:
            return band
        band = _shared(band, surrogate)
        if (key := correction.key_of(band)) is not None and not surrogate.noise:
            self.state["asked"].append(key)
            band = self._corrected(band, key, surrogate)
        return replace(band, band_error=band.fine_error) if self._can_narrow(band) else band

    def _corrected(self, band: PfBand, key: str, surrogate: TrainedSurrogate) -> PfBand:
        tally: correction.Tally = {}
        for drawn in self.state["draws"].get(key, []):  # all again, as the link has changed
            made = self._runs.take(slice(drawn["first"], drawn["first"] + len(drawn["score"])))
            lost = made.failed | made.collapsed
            if lost.mean() > MOST_LOST or not made.responses.keys() >= self._own.fits.keys():
                self.state["asked"].remove(key)
                return band
            fine = Runs(made.points, surrogate.given_coarse(made.points, made.responses))
            fine = replace(fine, failures=dict.fromkeys(np.flatnonzero(lost).tolist(), ""))
            tally = correction.settled(band.bound, tally, drawn | {"first": 0}, fine)
        self._tallies[key] = tally
        if (numbers := correction.estimate(tally)) is None:
            return band
        (pf, least, most), event = numbers, band.bound.event
        scale = max(pf, band.floor)
        below, above = (each * scale / band.scale for each in band.of_fine)
        lower, upper = max(pf - math.hypot(pf - least, below), 0), min(pf + math.hypot(most - pf, above), 1)
        error = (upper - lower) / 2 / scale + band.elsewhere
        if error > band.error and least <= band.upper + 2 * band.noise:
            return band
        found = Correction(question(event), band.values, event.level, pf, lower, upper, band.pf, len(tally["score"]))
        self.corrections[key] = found
        parts = {"of_fine": Error(below, above), "of_coarse": (most - least) / 2 / scale}
        return replace(band, pf=pf, lower=lower, upper=upper, scale=scale, error=error, **parts)  # type: ignore[arg-type]

    def _draws_for(self, band: PfBand) -> bool:
        key = correction.key_of(band)
        is_ready = len(self._runs) >= DRAWN_FROM and band.error <= 1 and band.pf > 0
        return is_ready and key in self._asked_before and key in self.state["asked"]

    def _can_narrow(self, band: PfBand) -> bool:
        return self._room >= LEAST_BATCH // 2 and (len(self._runs) < MOST_FITTED or self._draws_for(band))

    def shared(
        self,
        left: Remaining,
        bands: list[PfBand],
        decision: Decision | None,
        tolerance: float,
        rng: np.random.Generator,
    ) -> tuple[Array, Remaining]:
        """Rows of points for the coarse model, and what is left to the fine one. `bands` say how far to explore."""
        refined, wanting = self._offers(left.wanting, tolerance)
        rows = self._next_runs(refined, self._unexplored(bands, decision, rng), rng)
        return rows, replace(left, wanting=wanting) if len(rows) else left

    def _offers(self, wanting: list[PfBand], tolerance: float) -> tuple[list[PfBand], list[PfBand]]:
        """Those of the bands on which coarse runs are worth their cost, and those on which fine runs are."""
        coarse, fine = [], []
        for band in wanting:
            of_coarse = band.of_coarse**2 / (len(self._runs) * self._cost)
            is_known = band.fine_error <= FINE_SHARE * tolerance
            pays = band.of_coarse > ENOUGH * tolerance and (is_known or of_coarse > band.fine_error**2 / self._fine / 2)
            if pays := pays and self._can_narrow(band):
                coarse.append(band)
            if not pays or not (is_known or band.fine_error < band.of_coarse / 2):
                fine.append(band)
        return coarse, fine

    def _unexplored(self, bands: list[PfBand], decision: Decision | None, rng: np.random.Generator) -> Array:
        systems = [each for each in bands if each.limit_state == SYSTEM]
        harmless, is_time = (
            (decision.harmless, decision.explores) if decision else (0.0, self.is_roughly_known(systems))
        )
        if not self.is_used or len(self._runs) >= MOST_RUNS or not is_time:
            return np.empty((0, len(self._own.inputs)))
        far = explore(bands, self._own.inputs, self._runs.points, rng, harmless=harmless, failed=self._runs.failed)
        return np.vstack([far, scan_ranges(systems, self._own, self._runs.points)])

    def is_roughly_known(self, systems: list[PfBand]) -> bool:
        """Where nothing seems to fail, the coarse part of a band is nil however little is known."""
        errors = (each.of_coarse if each.pf > SMALLEST_PF else each.error for each in systems)
        return self.is_used and max(errors) <= ROUGHLY_KNOWN

    def _next_runs(self, wanting: list[PfBand], exploring: Array, rng: np.random.Generator) -> Array:
        """Rows of points. They are to follow the runs so far, before any that repeat fine runs."""
        names, size = self._own.inputs, min(max(int(GROWTH * len(self._runs)), LEAST_BATCH), self._room)
        drawing = list({correction.key_of(each): each for each in wanting if self._draws_for(each)}.items())
        refining = [each for each in wanting if not self._draws_for(each)]
        count = min(size, MOST_FITTED - len(self._runs)) if refining else 0
        rows = np.vstack([exploring, pick(self._own, [], refining, max(count, 0), self._runs.points, rng)])
        for key, band in drawing:
            tally = self._tallies.get(key or "", {})
            points, drawn = correction.draw(band, tally, max(size // len(drawing), correction.LEAST_RUNS), rng)
            drawn |= {"first": len(self._runs) + len(rows)}
            self.state["draws"][key] = [*self.state["draws"].get(key, []), drawn]
            rows = np.vstack([rows, matrix(points, names)])
        if len(rows):
            self.state["forecasts"] = calibration.forecast(self._own, dict(zip(names, rows.T, strict=True)))
            self.state["forecast_to"] = len(self._runs) + len(rows)
        return rows


def _shared(band: PfBand, surrogate: TrainedSurrogate) -> PfBand:
    """Each level's error alone gives a band, at the samples of the whole one."""
    event = band.bound.event
    inside = band.masses > 0
    points, masses, reaches = take(band.candidates, inside), band.masses[inside], []
    for level in ((1, 0), (0, 1)):
        alone = surrogate.by_level(*level).ignoring_failed_runs().only(event.problem.names_read)
        centre, low, high = band_at(replace(event, problem=event.problem.on(alone)), points) <= 0
        reaches.append(np.array([masses @ (centre & ~high), masses @ (low & ~centre)]))
    fine, coarse = reaches
    # What neither explains, such as the border of failed runs, is left to the fine runs.
    lacking = max(band.error**2 - (coarse.sum() / 2 / band.scale) ** 2 - (fine.sum() / 2 / band.scale) ** 2, 0)
    unexplained = math.sqrt(lacking) * band.scale if surrogate.failures or surrogate.noise else 0.0
    return replace(band, of_fine=Error(*np.hypot(fine, unexplained).tolist()), of_coarse=coarse.sum() / 2 / band.scale)
