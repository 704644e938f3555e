"""One round of active learning: train, find the band of each Pf, and propose the next runs or stop."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from betaband.columns import Array, Columns, Notice, Runs, take
from betaband.learning import calibration, stopping
from betaband.learning.demands import Demands
from betaband.learning.learning_function import pick
from betaband.learning.pf_bands import pf_bands
from betaband.learning.start import near_sound_runs
from betaband.reliability.problem import Problem
from betaband.study.types import Adaptive
from betaband.surrogates import train
from betaband.surrogates.base import LEAST_RUNS, Surrogate, SurrogateOptions
from betaband.surrogates.responses import with_reductions

LEAST_BATCH = 4
BATCH_DIVISOR = 6  # a batch that grows with the runs keeps the rounds few, and wastes at most a sixth of them
BOX_MARGIN = 0.15  # of the runs' range: how far beyond them the failures on a bracketed limit state may lie
_FIRST_STATE: dict[str, Any] = {"history": [], "confirmed": 0, "errors": {}, "forecasts": {}, "fails": []}


@dataclass(frozen=True)
class Proposal:
    points: Columns | None
    """The next runs, or None when the study is over."""
    state: dict[str, Any]
    """JSON data to pass to the next round."""
    surrogate: Surrogate | None
    """None only while there are too few sound runs to train one, and `points` are to mend that."""
    notices: list[Notice] = field(default_factory=list)
    """Of a study that is over. They hold for every row."""


@dataclass(frozen=True)
class Learner:
    problem: Problem
    surrogate_options: SurrogateOptions
    options: Adaptive
    demands: Callable[[Problem], Demands]
    """Is given the problem on each round's surrogate, since an optimum moves with it."""
    seed: int

    def propose(self, runs: Runs, state: dict[str, Any] | None) -> Proposal:
        """`runs` are the start and every proposal since, in order. The budget only ever cuts the last batch short."""
        state, tolerance = state or _FIRST_STATE, self.options.tolerance
        names = [name for name in runs.points if name not in self.problem.inputs.constants]
        rng = np.random.default_rng([self.seed, len(runs)])
        room = self.options.budget(len(names)) - len(runs)
        if 0 < np.count_nonzero(~runs.failed & ~runs.collapsed) < LEAST_RUNS and room > 0:
            return Proposal(take(near_sound_runs(runs, names, rng), slice(room)), state, None)

        limit_states, inputs = self.problem.expressions, self.problem.inputs
        trained = train(self.surrogate_options, runs, inputs, self.seed, limit_states, only_read=True)
        observed = with_reductions(runs, limit_states, inputs.constants)[0]
        latest = calibration.standardised_errors(trained, state["forecasts"], observed)
        errors = calibration.remember(state["errors"], latest)
        surrogate = trained.widened(calibration.widenings(errors))
        problem = self.problem.on(surrogate)
        bands = stopping.until_enough(pf_bands(problem, self.demands(problem), self.seed), tolerance)

        unsurprised = (
            calibration.agrees(latest, calibration.widenings(state["errors"]))
            and calibration.fail_as_predicted(state["fails"], runs)
            and stopping.is_steady(bands[0], state["history"], tolerance)
        )
        confirmed = state["confirmed"] if unsurprised else 0
        left = stopping.remaining(bands, confirmed, surrogate.inputs, runs.points, tolerance, rng)
        entry = {"runs": len(runs), "pf": bands[0].pf, "lower": bands[0].lower, "upper": bands[0].upper}
        state = {"history": [*state["history"], entry], "errors": errors}
        finished = left.nothing
        if not finished and room > 0:
            rows, confirming = self._next_runs(surrogate, left, runs, rng)
            if len(rows):
                points = _columns(rows[:room], surrogate.inputs, {name: runs.points[name][0] for name in names})
                state["confirmed"] = left.confirming.start + (confirming if len(rows) <= room else 0)
                state["forecasts"] = calibration.forecast(trained, points)
                state["fails"] = calibration.predict_failed_runs(trained, points)
                return Proposal(points, state, surrogate)
            finished = not left.wanting  # nothing may fail, and nowhere is left to look

        if finished:
            notices = stopping.minor_limit_states(bands, tolerance)
        else:
            notices = [stopping.unfinished(len(runs), left, tolerance)]
        return Proposal(None, state, self._completed(surrogate, runs), notices)

    def _next_runs(
        self, surrogate: Surrogate, left: stopping.Remaining, runs: Runs, rng: np.random.Generator
    ) -> tuple[Array, int]:
        """Rows of points, and how many of them are confirming runs."""
        exploring, batch = left.exploring, self.options.batch
        refining = max(LEAST_BATCH, len(runs) // BATCH_DIVISOR) if left.wanting else 0
        count = max(len(left.confirming), refining)
        if batch:  # exploring gets half of it, or what the limit state leaves
            exploring = exploring[: max((batch + 1) // 2, batch - count)]
            count = batch - len(exploring)
        confirming = [left.systems[turn % len(left.systems)] for turn in left.confirming[:count]]
        picked = pick(surrogate, confirming, left.wanting or left.systems, count, runs.points, rng)
        return np.vstack([exploring, picked]), len(confirming)

    def _train(self, runs: Runs, responses: list[str]) -> Surrogate:
        chosen = replace(runs, responses={name: runs.responses[name] for name in responses})
        return train(self.surrogate_options, chosen, self.problem.inputs, self.seed)

    def _completed(self, surrogate: Surrogate, runs: Runs) -> Surrogate:
        """Add the responses that no limit state reads, and widen the box.

        Adaptive runs bracket the limit state and leave the depths of the failure region alone, as they should.
        """
        if others := [name for name in runs.responses if name not in surrogate.responses]:
            surrogate = surrogate.extended(self._train(runs, others), runs.responses)
        planned, box = self.problem.inputs.box(), {}
        for name, (lower, upper) in surrogate.box.items():
            beyond = BOX_MARGIN * (upper - lower)
            box[name] = (min(lower - beyond, planned[name][0]), max(upper + beyond, planned[name][1]))
        return surrogate.with_box(box)


def _columns(rows: Array, varied: tuple[str, ...], first: dict[str, float]) -> Columns:
    columns = dict(zip(varied, np.ascontiguousarray(rows.T), strict=True))
    return {name: columns.get(name, np.full(len(rows), value)) for name, value in first.items()}
