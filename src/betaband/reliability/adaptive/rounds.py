"""One adaptive round: train, survey what is still open, and propose the next runs or stop."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from betaband.columns import Array, Columns, Notice, Runs
from betaband.reliability.adaptive import agreement
from betaband.reliability.adaptive.cases import settings
from betaband.reliability.adaptive.exploration import explore
from betaband.reliability.adaptive.picking import pick
from betaband.reliability.adaptive.survey import FLOOR, Survey, surveys
from betaband.reliability.problem import Problem
from betaband.study.types import SYSTEM, Adaptive
from betaband.surrogates import train
from betaband.surrogates.base import SurrogateOptions
from betaband.surrogates.learned import Learned

MOST_SERVED = 4  # probabilities out of tolerance that one round works on
CHECKS = (3, 8)  # the fewest and the most runs that must confirm a band before it is believed
ROUGHLY_KNOWN = 0.5  # from this error down, a probability can say how far out to explore


@dataclass(frozen=True)
class Proposal:
    points: Columns | None
    """The next runs, or None when the study is over."""
    state: dict[str, Any]
    """JSON data to pass to the next round."""
    surrogate: Learned
    converged: bool
    notices: list[Notice]


def propose(
    problem: Problem,
    surrogate_options: SurrogateOptions,
    runs: Runs,
    state: dict[str, Any] | None,
    designs: Callable[[Problem], list[dict[str, float]]],
) -> Proposal:
    """`runs` are the start and every proposal since, in order. The budget only ever cuts the last batch short."""
    study, state = problem.study, state or {}
    options = study.adaptive or Adaptive()
    names = [name for name in runs.points if name not in problem.inputs.constants]
    rng = np.random.default_rng([study.seed, len(runs)])

    latest = agreement.score(state.get("forecasts", {}), runs)
    scores = agreement.remember(state.get("scores", {}), latest)
    read = {name for limit_state in study.limit_states.values() for name in limit_state.names}
    needed = [name for name in runs.responses if name in read] or list(runs.responses)
    trained = _train(problem, surrogate_options, runs, needed)
    surrogate = agreement.widened(trained, agreement.inflations(scores))
    served = settings(problem, designs(problem.on(surrogate)))
    found = _until_enough(surveys(problem, surrogate, served, study.seed), options.tolerance)

    error, first = max(each.error for each in found), found[0]
    systems = [each for each in found if each.case.target.name == SYSTEM]
    ready = max(each.error for each in systems) <= max(ROUGHLY_KNOWN, options.tolerance)
    unexplored = explore(systems, runs.points, rng) if ready else np.empty((0, len(surrogate.inputs)))
    agreed = agreement.agrees(latest, agreement.inflations(state.get("scores", {})))
    confirming = error <= 2 * options.tolerance
    checks = state["checks"] if state and confirming and agreed and _stable(first, state, options.tolerance) else 0
    # A band can be too narrow at a design point that no run has visited, so each gets a confirming run of its own.
    due = range(checks, int(np.clip(len(systems), *CHECKS)) if confirming else 0)
    converged = error <= options.tolerance and not due and not len(unexplored)

    entry = {"runs": len(runs), "pf": first.pf, "lower": first.lower, "upper": first.upper}
    state = {"history": [*state.get("history", []), entry], "checks": checks, "scores": scores}
    room = options.budget(len(names)) - len(runs)
    if not converged and room > 0:
        wanting = [each for each in found if each.error > options.tolerance]
        count = max(len(due), _batch(len(runs)) if wanting else 0)
        if options.batch:  # exploring gets half of it, or what the limit state leaves
            unexplored = unexplored[: max((options.batch + 1) // 2, options.batch - count)]
            count = options.batch - len(unexplored)
        visits = [systems[turn % len(systems)] for turn in due[:count]]
        rows = np.vstack([unexplored, pick(visits, wanting or systems, count, runs.points, rng)])
        if len(rows):
            state["checks"] += len(visits) if len(rows) <= room else 0
            points = _columns(rows[:room], surrogate.inputs, {name: runs.points[name][0] for name in names})
            return Proposal(points, state | {"forecasts": agreement.forecast(trained, points)}, surrogate, False, [])
        converged = error <= options.tolerance  # nothing may fail, and nowhere is left to look
    notices = _minor_modes(found, options) if converged else [_unfinished(len(runs), error, options, len(unexplored))]
    if others := [name for name in runs.responses if name not in needed]:
        fits = surrogate.fits | _train(problem, surrogate_options, runs, others).fits
        surrogate = replace(surrogate, fits={name: fits[name] for name in runs.responses})
    return Proposal(None, state, _with_box(surrogate, problem), converged, notices)


def _train(problem: Problem, options: SurrogateOptions, runs: Runs, responses: list[str]) -> Learned:
    chosen = replace(runs, responses={name: runs.responses[name] for name in responses})
    return train(options, chosen, problem.inputs, problem.study.seed)


def _until_enough(found: Iterable[Survey], tolerance: float) -> list[Survey]:
    taken = []
    for each in found:
        taken.append(each)
        if sum(other.error > tolerance for other in taken) == MOST_SERVED:
            break
    return taken


def _stable(first: Survey, state: dict[str, Any], tolerance: float) -> bool:
    return bool(abs(first.pf - state["history"][-1]["pf"]) <= tolerance * first.scale + 3 * first.noise)


def _batch(runs: int) -> int:
    """Growing with the runs made keeps the rounds few, at the price of a sixth more runs than needed at most."""
    return max(4, runs // 6)


def _columns(rows: Array, varied: tuple[str, ...], first: dict[str, float]) -> Columns:
    columns = dict(zip(varied, np.ascontiguousarray(rows.T), strict=True))
    return {name: columns.get(name, np.full(len(rows), value)) for name, value in first.items()}


def _with_box(surrogate: Learned, problem: Problem) -> Learned:
    """Adaptive runs bracket the limit state and leave the depths of the failure region alone, as they should."""
    planned, box = problem.inputs.box(), {}
    for name, (lower, upper) in surrogate.box.items():
        beyond = 0.15 * (upper - lower)
        box[name] = (min(lower - beyond, planned[name][0]), max(upper + beyond, planned[name][1]))
    return replace(surrogate, box=box)


def _unfinished(runs: int, error: float, options: Adaptive, unexplored: int) -> Notice:
    if error > options.tolerance:
        width = f"±{error:.0%} of Pf" if error < 1 else "wider than Pf itself"
        reason = f"the surrogate's band is still {width}, and ±{options.tolerance:.0%} was asked for"
    else:
        reason = "some directions are unexplored" if unexplored else "new runs have not yet confirmed the estimate"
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
