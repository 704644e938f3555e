"""One adaptive round: train, survey what is still open, and propose the next runs or stop."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from betaband.columns import Array, Columns, Notice, Runs, matrix, take
from betaband.learning.exploration import explore
from betaband.learning.learning_function import pick
from betaband.learning.pf_bands import FLOOR, Survey, surveys
from betaband.learning.scenarios import settings
from betaband.learning.start import near_sound_runs
from betaband.learning import calibration as agreement
from betaband.reliability.problem import Problem
from betaband.study.types import SYSTEM, Adaptive
from betaband.surrogates import train
from betaband.surrogates.base import LEAST_RUNS, SurrogateOptions
from betaband.surrogates.trained import TrainedSurrogate

MOST_SERVED = 4  # probabilities out of tolerance that one round works on
CHECKS = (3, 8)  # the fewest and the most runs that must confirm a band before it is believed
ROUGHLY_KNOWN = 0.5  # from this error down, a probability can say how far out to explore


@dataclass(frozen=True)
class Proposal:
    points: Columns | None
    """The next runs, or None when the study is over."""
    state: dict[str, Any]
    """JSON data to pass to the next round."""
    surrogate: TrainedSurrogate | None
    """None only while there are too few sound runs to train one, and `points` are to mend that."""
    converged: bool
    notices: list[Notice]


@dataclass(frozen=True)
class _Standing:
    """What is left to do."""

    systems: list[Survey]
    wanting: list[Survey]  # those out of tolerance
    due: range  # the numbers of the confirming runs still to make
    further: Array  # rows of exploring runs

    @property
    def converged(self) -> bool:
        return not (self.wanting or self.due or len(self.further))


def propose(
    problem: Problem,
    surrogate_options: SurrogateOptions,
    runs: Runs,
    state: dict[str, Any] | None,
    designs: Callable[[Problem], list[dict[str, float]]],
) -> Proposal:
    """`runs` are the start and every proposal since, in order. The budget only ever cuts the last batch short."""
    study, options = problem.study, problem.study.adaptive or Adaptive()
    state = state or {"history": [], "checks": 0, "scores": {}, "forecasts": {}, "fails": []}
    names = [name for name in runs.points if name not in problem.inputs.constants]
    rng, room = np.random.default_rng([study.seed, len(runs)]), options.budget(len(names)) - len(runs)
    if 0 < len(runs) - len(runs.failures) < LEAST_RUNS and room > 0:
        return Proposal(take(near_sound_runs(runs, names, rng), slice(room)), state, None, False, [])

    latest = agreement.score(state["forecasts"], runs)
    scores = agreement.remember(state["scores"], latest)
    read = {name for limit_state in study.limit_states.values() for name in limit_state.names}
    needed = [name for name in runs.responses if name in read] or list(runs.responses)
    trained = _train(problem, surrogate_options, runs, needed)
    surrogate = agreement.widened(trained, agreement.inflations(scores))
    served = settings(problem, designs(problem.on(surrogate)))
    found = _until_enough(surveys(problem, surrogate, served, study.seed), options.tolerance)

    agreed = agreement.agrees(latest, agreement.inflations(state["scores"])) and agreement.fail_as_predicted(
        state["fails"], runs
    )
    steady = agreed and _stable(found[0], state["history"], options.tolerance)
    standing = _standing(found, state["checks"] if steady else 0, runs, options.tolerance, rng)
    entry = {"runs": len(runs), "pf": found[0].pf, "lower": found[0].lower, "upper": found[0].upper}
    state = {"history": [*state["history"], entry], "scores": scores}
    converged = standing.converged
    if not converged and room > 0:
        rows, visits = _next_runs(standing, runs, options.batch, rng)
        if len(rows):
            points = _columns(rows[:room], surrogate.inputs, {name: runs.points[name][0] for name in names})
            state["checks"] = standing.due.start + (visits if len(rows) <= room else 0)
            state |= {
                "forecasts": agreement.forecast(trained, points),
                "fails": agreement.predict_failed_runs(trained, points),
            }
            return Proposal(points, state, surrogate, False, [])
        converged = not standing.wanting  # nothing may fail, and nowhere is left to look

    notices = _minor_modes(found, options) if converged else [_unfinished(len(runs), standing, options)]
    if others := [name for name in runs.responses if name not in needed]:
        fits = surrogate.fits | _train(problem, surrogate_options, runs, others).fits
        surrogate = replace(surrogate, fits={name: fits[name] for name in runs.responses})
    return Proposal(None, state, _with_box(surrogate, problem), converged, notices)


def _standing(found: list[Survey], checks: int, runs: Runs, tolerance: float, rng: np.random.Generator) -> _Standing:
    """`checks` is the number of confirming runs made since the last surprise."""
    systems = [each for each in found if each.case.target.name == SYSTEM]
    names = systems[0].case.target.surrogate.inputs
    further, due = np.empty((0, len(names))), range(0)
    if max(each.error for each in systems) <= max(ROUGHLY_KNOWN, tolerance):
        further = explore(systems, runs.points, rng)
    if max(each.error for each in found) <= 2 * tolerance:
        # A band can be too narrow at a design point that no run has visited, so each gets a confirming run of its own.
        due = range(checks, int(np.clip(len(systems), *CHECKS)))
        if checks == 0:
            further = np.vstack([further, matrix(systems[0].probes, names)])
    return _Standing(systems, [each for each in found if each.error > tolerance], due, further)


def _next_runs(standing: _Standing, runs: Runs, batch: int | None, rng: np.random.Generator) -> tuple[Array, int]:
    """Rows of points, and how many of them are confirming runs."""
    systems, further = standing.systems, standing.further
    # Growing with the runs made keeps the rounds few, at the price of a sixth more runs than needed at most.
    count = max(len(standing.due), max(4, len(runs) // 6) if standing.wanting else 0)
    if batch:  # exploring gets half of it, or what the limit state leaves
        further = further[: max((batch + 1) // 2, batch - count)]
        count = batch - len(further)
    visits = [systems[turn % len(systems)] for turn in standing.due[:count]]
    return np.vstack([further, pick(visits, standing.wanting or systems, count, runs.points, rng)]), len(visits)


def _train(problem: Problem, options: SurrogateOptions, runs: Runs, responses: list[str]) -> TrainedSurrogate:
    chosen = replace(runs, responses={name: runs.responses[name] for name in responses})
    return train(options, chosen, problem.inputs, problem.study.seed)


def _until_enough(found: Iterable[Survey], tolerance: float) -> list[Survey]:
    taken = []
    for each in found:
        taken.append(each)
        if sum(other.error > tolerance for other in taken) == MOST_SERVED:
            break
    return taken


def _stable(first: Survey, history: list[dict[str, float]], tolerance: float) -> bool:
    return bool(history) and abs(first.pf - history[-1]["pf"]) <= tolerance * first.scale + 3 * first.noise


def _columns(rows: Array, varied: tuple[str, ...], first: dict[str, float]) -> Columns:
    columns = dict(zip(varied, np.ascontiguousarray(rows.T), strict=True))
    return {name: columns.get(name, np.full(len(rows), value)) for name, value in first.items()}


def _with_box(surrogate: TrainedSurrogate, problem: Problem) -> TrainedSurrogate:
    """Adaptive runs bracket the limit state and leave the depths of the failure region alone, as they should."""
    planned, box = problem.inputs.box(), {}
    for name, (lower, upper) in surrogate.box.items():
        beyond = 0.15 * (upper - lower)
        box[name] = (min(lower - beyond, planned[name][0]), max(upper + beyond, planned[name][1]))
    return replace(surrogate, box=box)


def _unfinished(runs: int, standing: _Standing, options: Adaptive) -> Notice:
    if standing.wanting:
        error = max(each.error for each in standing.wanting)
        width = f"±{error:.0%} of Pf" if error < 1 else "wider than Pf itself"
        reason = f"the surrogate's band is still {width}, and ±{options.tolerance:.0%} was asked for"
    else:
        reason = (
            "some directions are unexplored"
            if len(standing.further)
            else "new runs have not yet confirmed the estimate"
        )
    message = (
        f"The adaptive rounds stopped unfinished after {runs} runs: {reason}. The interval does not allow for failure "
        "regions that no run has hinted at. Raise adaptive.max_evaluations and run again: no run is repeated."
    )
    return Notice("adaptive_unfinished", message)


def _minor_modes(found: list[Survey], options: Adaptive) -> list[Notice]:
    wide = [each for each in found if each.error * each.scale > options.tolerance * max(each.pf, FLOOR)]
    if not wide:
        return []
    names = ", ".join(dict.fromkeys(each.case.target.name for each in wide))
    message = (
        f"No runs were spent on {names}, which add next to nothing to the system's Pf, so read their intervals and not "
        "their estimates. To narrow one, run a study with that limit state alone."
    )
    return [Notice("minor_limit_state", message)]
