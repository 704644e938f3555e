"""One round of active learning: train, find the band of each Pf, and propose the next runs or stop."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from betaband.columns import Array, Columns, Notice, Runs, length, matrix, take
from betaband.learning import calibration, stopping
from betaband.learning.coarse import CoarseLevel
from betaband.learning.correction import Corrector
from betaband.learning.demands import Demands
from betaband.learning.learning_function import pick
from betaband.learning.pf_bands import PfBand, pf_bands
from betaband.learning.stalling import Progress, twins
from betaband.learning.start import near_sound_runs, starting_points, unserved
from betaband.learning.until_target import Decision, decided
from betaband.reliability.bounds.events import Bounds
from betaband.reliability.case import STEP
from betaband.reliability.problem import Correction, Problem
from betaband.reliability.results.row import Row
from betaband.study.sampling import Adaptive
from betaband.study.types import SYSTEM
from betaband.surrogates import train
from betaband.surrogates.arrays.training import can_learn
from betaband.surrogates.base import LEAST_RUNS, Surrogate, SurrogateOptions
from betaband.surrogates.coarse_runs import CoarseRuns, Fits
from betaband.surrogates.responses import with_reductions
from betaband.surrogates.trained import TrainedSurrogate

LEAST_BATCH = 4
BATCH_DIVISOR = 6  # a batch that grows with the runs keeps the rounds few, and wastes at most a sixth of them
LEAST_DRAWN, DRAWN_DIVISOR = 14, 4  # likewise for correcting runs, which gain less from a new surrogate
CLOSING, LEAST_HALVED = 3.0, 10  # within this many tolerances a whole batch mostly overshoots, so it is halved
WIDE_BATCH = 24  # from here on a round has runs to spare, and it is the rounds that are to be few
TIGHTENING = (0.3, 0.8)  # of the tolerance of the bands, each time that they meet it and the printed interval does not
BOX_MARGIN = 0.15  # of the runs' range: how far beyond them the failures on a bracketed limit state may lie


@dataclass(frozen=True)
class Proposal:
    points: Columns | None
    """The next runs of the model, or None when the study is over. A round may have only `coarse` ones."""
    state: dict[str, Any]
    """JSON data to pass to the next round."""
    surrogate: TrainedSurrogate | None
    """None only while there are too few sound runs to train one, and `points` are to mend that."""
    notices: list[Notice] = field(default_factory=list)
    """Of a study that is over. They hold for every row."""
    corrections: tuple[Correction, ...] = ()
    """Of a study that is over: the probabilities that runs of the model give more closely than the surrogate does."""
    coarse: Columns | None = None
    """The next runs of the coarse model, beside those that repeat fine ones."""


def first_state(reused: int = 0) -> dict[str, Any]:
    """`reused` runs come first, and do not count against the budget."""
    return {"history": [], "confirmed": 0, "errors": {}, "forecasts": {}, "fails": [], "progress": {}, "reused": reused}


@dataclass(frozen=True)
class Learner:
    problem: Problem
    surrogate_options: SurrogateOptions
    options: Adaptive
    demands: Callable[[Problem, dict[str, Any]], Demands]
    """Is given the problem on each round's surrogate, since an optimum moves with it, and its last notes."""
    seed: int
    may_collapse: bool = False
    bounds: Bounds = "envelope"
    coarse_cost: float | None = None
    rows: Callable[[Problem], list[Row]] = lambda problem: []
    """Those on which the verdict rests, as the report would have them."""
    _coarse_fits: Fits = field(default_factory=dict, init=False, compare=False)

    def propose(self, runs: Runs, state: dict[str, Any] | None, coarse: Runs | None = None) -> Proposal:
        """`runs` are the start and every proposal since, in order. The budget only ever cuts the last batch short."""
        state = state or first_state()
        tolerance, reused = state.get("tolerance", self.options.tolerance), state["reused"]
        names = [name for name in runs.points if name not in self.problem.inputs.constants]
        rng = np.random.default_rng([self.seed, len(runs), *[len(coarse or ())] * bool(coarse)])
        room = self.options.budget(len(names)) - len(runs) + reused
        inputs = self.problem.inputs
        if 0 < np.count_nonzero(~runs.failed & ~runs.collapsed) < LEAST_RUNS and room > 0:
            lost = (runs.failed | runs.collapsed).any()
            more = near_sound_runs(runs, names, rng) if lost else starting_points(inputs, tuple(names), self.seed)
            return Proposal(take(inputs.admissible(more), slice(room)), state, None)

        trained, level = self._trained(runs, coarse, state)
        observed = with_reductions(runs, self.problem.expressions, inputs.constants)[0]
        latest = calibration.standardised_errors(state["forecasts"], observed)
        errors = calibration.remember(state["errors"], latest)
        surrogate = trained.widened(calibration.widenings(errors))
        surrogate = surrogate.with_coarse_widened(level.widenings) if level else surrogate
        problem, corrector = self.problem.on(surrogate), Corrector(state, runs, tolerance)
        demands = self.demands(problem, state.get("notes", {}))
        if state["progress"].get("stalled"):  # single steps cannot be corrected, and the lifetime as a whole can
            demands = replace(demands, coordinates=tuple(each for each in demands.coordinates if each.axis != STEP))
        found = pf_bands(problem, self.bounds, demands, self.seed)
        found = (level.applied(each, surrogate) if level else each for each in found)
        bands = stopping.until_enough(map(corrector.applied, found), tolerance)
        corrections = tuple(((level.corrections if level else {}) | corrector.corrections).values())
        decision = self._decision(surrogate, corrections)

        unsurprised = (
            calibration.agrees(latest, calibration.widenings(state["errors"]))
            and calibration.fail_as_predicted(state["fails"], runs)
            and (decision is not None or stopping.is_steady(bands[0], state["history"], tolerance))
        )
        confirmed = state["confirmed"] if unsurprised else 0
        progress = Progress(**state["progress"])
        if len(runs) not in progress.runs:
            progress = progress.after(
                len(runs), max(each.band_error for each in bands), len(names), bool(surrogate.noise)
            )
        wide = (self.options.batch or 0) >= WIDE_BATCH and bool(state["history"])
        singly = self.may_collapse or bool(demands.targeted - {SYSTEM})
        systems = [each for each in bands if each.limit_state == SYSTEM]
        early = progress.stalled > 0 or bool(level and level.explores_for_both and level.is_roughly_known(systems))
        how = {"stalled": early, "wide": wide, "singly": singly, "screening": bool(level and level.explores_for_both)}
        left = stopping.remaining(bands, confirmed, surrogate, runs, tolerance, rng, decision=decision, **how)
        if (
            left.nothing
            and not decision
            and (excess := stopping.printed_error(bands, corrections, self.seed) / self.options.tolerance) > 1
        ):
            widest = max(left.systems, key=lambda each: each.error)
            tolerance = min(tolerance, widest.error or tolerance) * float(np.clip(1 / excess, *TIGHTENING))
            left = replace(left, wanting=[each for each in left.systems if each.error > tolerance] or [widest])
        first = bands[0]
        entry = {key: min(getattr(first, key) / first.evidence, 1.0) for key in ("pf", "lower", "upper")}
        history = [*state["history"], {"runs": len(runs)} | entry | ({"coarse": len(coarse)} if coarse else {})]
        state = first_state(reused) | {"history": history, "errors": errors, "progress": asdict(progress)}
        state |= {"tolerance": tolerance, "notes": demands.notes, "confirmed": confirmed}

        cheap, for_fine = np.empty((0, len(surrogate.inputs))), left
        if level:
            cheap, for_fine = level.shared(left, bands if singly else systems, decision, tolerance, rng)
            state["coarse"] = level.state
        finished = left.nothing and not len(cheap)
        futile = bool(left.wanting) and progress.is_futile and not any(map(corrector.serves, left.wanting))
        if not finished and not futile and (room > 0 or len(cheap)):
            rows, confirming = cheap[:0], 0
            if level and not level.is_used and len(lacking := self._rest_of_start(runs, surrogate.inputs)):
                rows = lacking
            elif room > 0 and not for_fine.nothing:
                made = len(runs) - reused
                rows, confirming = self._next_runs(surrogate, for_fine, runs, made, progress, corrector, tolerance, rng)
            if len(rows) or len(cheap):
                unvaried = {name: runs.points[name][0] for name in names}
                points, others = (
                    inputs.admissible(_columns(each, surrogate.inputs, unvaried)) for each in (rows[:room], cheap)
                )
                if len(rows):
                    state["confirmed"] = left.confirming.start + (confirming if len(rows) <= room else 0)
                    state["forecasts"] = calibration.forecast(trained, points)
                    state["fails"] = calibration.predict_failed_runs(trained, points)
                return Proposal(points, state | corrector.state, surrogate, coarse=others)
            finished = not left.wanting  # nothing may fail, and nowhere is left to look

        if finished:
            notices = [] if decision else stopping.minor_limit_states(bands, self.options.tolerance)
        elif futile:
            notices = [stopping.too_noisy(len(runs), surrogate.noise, left)]
        else:
            notices = [stopping.unfinished(len(runs), left, tolerance)]
        return Proposal(None, state, self._completed(surrogate, runs), notices, corrections)

    def _trained(
        self, runs: Runs, coarse: Runs | None, state: dict[str, Any]
    ) -> tuple[TrainedSurrogate, CoarseLevel | None]:
        problem, offered = self.problem, self.coarse_runs(coarse) if coarse else None
        asked = problem.expressions, problem.reported
        trained = train(self.surrogate_options, runs, problem.inputs, self.seed, *asked, only_read=True, coarse=offered)
        if not (offered and self.coarse_cost):
            return trained, None
        return trained, CoarseLevel(trained, offered.runs, self.coarse_cost, len(runs), state.get("coarse", {}))

    def coarse_runs(self, runs: Runs) -> CoarseRuns:
        inputs, expressions = self.problem.inputs, self.problem.expressions
        return CoarseRuns(runs, self.surrogate_options, inputs, self.seed, expressions, self._coarse_fits)

    def _rest_of_start(self, runs: Runs, names: tuple[str, ...]) -> Array:
        """Beside a coarse model the start is cut short. If that model does not help, the rest is needed after all."""
        start = self.problem.inputs.admissible(starting_points(self.problem.inputs, names, self.seed))
        return matrix(unserved(start, runs, names), names)[: max(length(start) - len(runs), 0)]

    def _decision(self, surrogate: TrainedSurrogate, corrections: tuple[Correction, ...]) -> Decision | None:
        if self.options.until != "target":
            return None
        problem = replace(self.problem.on(self._with_wider_box(surrogate)), corrections=corrections)
        return decided(self.rows(problem), len(problem.time.times) if problem.time else 1)

    def _next_runs(
        self,
        surrogate: Surrogate,
        left: stopping.Remaining,
        runs: Runs,
        made: int,
        progress: Progress,
        corrector: Corrector,
        tolerance: float,
        rng: np.random.Generator,
    ) -> tuple[Array, int]:
        """Rows of points, and how many of them are confirming runs. `made` counts the runs that are not reused."""
        names, extra = surrogate.inputs, left.exploring
        batch = self.options.batch
        if progress.stalled == len(runs) and left.wanting:
            extra = np.vstack([twins(runs.points, names, rng), extra])
        # A narrow band that new runs keep refuting is no better than a wide one.
        unsettled = left.wanting or [each for each in left.systems if left.confirming and not each.drawn]
        correcting = [
            each
            for each in unsettled
            if corrector.serves(each) and progress.calls_for_correction(each, len(names), tolerance)
        ]
        # Picked runs narrow a band faster than drawn ones do, which still pays where it is wide or spans a jump.
        refined = [each for each in left.wanting if each not in correcting or each.gains_by_picking]
        divisor = BATCH_DIVISOR * (2 if all(each in correcting for each in left.wanting) else 1)
        refining = max(LEAST_BATCH, made // divisor) if refined else 0
        drawing = max((self._to_draw(each, len(runs), tolerance) for each in correcting), default=0)
        if not batch and all(each.error <= CLOSING * tolerance for each in unsettled):
            refining, drawing = (max(min(size, LEAST_HALVED), size // 2) for size in (refining, drawing))
        reachable = [each for each in correcting if progress.is_within_reach(each, tolerance)]
        drawing = max(drawing, len(correcting) * max(map(corrector.lacking, reachable), default=0))
        count = max(len(left.confirming), refining)
        if batch:  # exploring gets half of it, or what the limit state leaves
            extra = extra[: max((batch + 1) // 2, batch - count - drawing)]
            drawing = (batch - len(extra)) * drawing // max(count + drawing, 1)
            count = batch - len(extra) - drawing
        confirming = [left.systems[turn % len(left.systems)] for turn in left.confirming[:count]]
        picked = pick(surrogate, confirming, refined or left.systems, count, runs.points, rng)
        drawn = corrector.draw(correcting, drawing, len(runs) + len(extra) + len(picked), rng)
        return np.vstack([extra, picked, *(matrix(points, names) for points in drawn)]), len(confirming)

    def _to_draw(self, band: PfBand, runs: int, tolerance: float) -> int:
        """No more than seem to be needed, as the interval narrows with the root of their number."""
        needed = band.drawn * ((band.error / tolerance) ** 2 - 1) if band.drawn else runs
        return int(np.clip(needed, LEAST_DRAWN, max(runs // DRAWN_DIVISOR, LEAST_DRAWN)))

    def _train(self, runs: Runs, responses: list[str]) -> TrainedSurrogate:
        chosen = replace(runs, responses={name: runs.responses[name] for name in responses})
        return train(self.surrogate_options, chosen, self.problem.inputs, self.seed)

    def _completed(self, surrogate: TrainedSurrogate, runs: Runs) -> TrainedSurrogate:
        """Add the responses that no limit state reads, and widen the box."""
        learnable = [name for name, column in runs.responses.items() if can_learn(self.surrogate_options, column)]
        if others := [name for name in learnable if name not in surrogate.responses]:
            surrogate = surrogate.extended(self._train(runs, others), runs.responses)
        return self._with_wider_box(surrogate)

    def _with_wider_box(self, surrogate: TrainedSurrogate) -> TrainedSurrogate:
        """Adaptive runs bracket the limit state and leave the depths of the failure region alone, as they should."""
        planned, box = self.problem.inputs.box(), {}
        for name, (lower, upper) in surrogate.box.items():
            beyond = BOX_MARGIN * (upper - lower)
            box[name] = (min(lower - beyond, planned[name][0]), max(upper + beyond, planned[name][1]))
        return surrogate.with_box(box)


def _columns(rows: Array, varied: tuple[str, ...], first: dict[str, float]) -> Columns:
    columns = dict(zip(varied, np.ascontiguousarray(rows.T), strict=True))
    return {name: columns.get(name, np.full(len(rows), value)) for name, value in first.items()}
