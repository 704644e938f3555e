"""The first limit point of a step under load control, where CalculiX may have jumped across it.

Past a limit point Newton's method often converges on a distant branch, and the step goes on as if nothing had happened.
Such an increment is more flexible than its neighbours. It is divided and the step solved again: a smooth path shares
the displacement out among the parts, while a jump stays whole in one of them, however small that gets.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from betaband.backends.calculix.deck.cards import real, whole, written
from betaband.backends.calculix.deck.deck import Deck
from betaband.backends.calculix.deck.steps import Step
from betaband.backends.calculix.results.dat import Dat
from betaband.backends.calculix.results.log import Increment
from betaband.backends.calculix.results.tables import rows_of
from betaband.backends.calculix.solving.requests import Request, watched

_NODES = 300  # whose displacements trace the path
_PARTS = 8
_RESOLUTION = 3e-3  # of the load carried
_PEAK = 1.2  # times the flexibility of a later increment
_LAST_PEAK = 1.5  # times that of the one before, for an increment that ends the step
_UNEVEN, _WHOLE = 2 / _PARTS, 0.5  # shares of the displacement in one part: worth dividing again, and a jump
_FIRST_SHARE = 2e-3  # of the step; a structure that moves most in so small a first part only takes up slack
_MOST_JOBS = 8


class Leg(NamedTuple):
    """From one output to the next, in shares of the step, with the length of the change in displacements."""

    start: float
    end: float
    moved: float

    @property
    def flexibility(self) -> float:
        return self.moved / (self.end - self.start)


class LoadPath(NamedTuple):
    legs: list[Leg]
    reached: float
    """The share of the step at which equilibrium was last found."""


def may_snap(step: Step) -> bool:
    return step.procedure.name == "STATIC" and step.large_displacements


def ask(requests: Mapping[int, Request], deck: Deck, step: Step) -> None:
    """For the displacements in each increment, unless times are set, and at the end of the step before."""
    requests[step.number].every_increment |= not requests[step.number].times
    for each in [step, *_before(deck, step)]:
        requests[each.number].add("U", watched(deck, _NODES))


def read_path(dat: Dat, increments: Sequence[Increment], deck: Deck, step: Step) -> LoadPath:
    own = [each for each in increments if each.step == step.number and each.converged]
    outputs, nodes = dat.outputs.get(step.number, []) if own else [], watched(deck, _NODES)
    earlier = [output for each in _before(deck, step) for output in dat.outputs.get(each.number, [])[-1:]]
    tables = [dat.table(output, "U", nodes) for output in (*earlier, *outputs)]
    states = [table.values[rows_of(table.numbers, nodes, "U at node")] for table in tables]
    legs, start, state = [], 0.0, states[0] if earlier else 0.0
    reached = own[-1].time / step.period if own else 0.0
    for output, following in zip(outputs, states[len(earlier) :], strict=True):
        if start < (end := (output.time - own[0].start) / step.period) <= reached + 1e-5:
            legs.append(Leg(start, end, float(np.linalg.norm(following - state))))
            start, state = end, following
    return LoadPath(legs, reached)


def first_limit(path: LoadPath, solve: Callable[[list[float]], LoadPath]) -> tuple[float | None, bool]:
    """The share at a limit point that `path` crossed, if any, and whether the search settled.

    `solve` gives the path with increments that end at these shares.
    """
    reached, smooth_to, leg = path.reached, 0.0, None
    shares = [each.end for each in path.legs]
    for _ in range(_MOST_JOBS):
        if not (leg := leg or next((each for each in _suspects(path) if each.start >= smooth_to), None)):
            return path.reached if path.reached < (1 - _RESOLUTION) * reached else None, True
        shares = sorted({*shares, *np.linspace(leg.start, leg.end, _PARTS + 1)[1:-1].tolist()})
        path, near = solve(shares), (leg.end - leg.start) / _PARTS / 2
        if path.reached < leg.end - near:
            smooth_to, leg = leg.start - near, None
            continue
        parts = [each for each in path.legs if leg.start < (each.start + each.end) / 2 < leg.end] or [leg]
        steepest = max(parts, key=lambda each: each.moved)
        share = steepest.moved / (sum(each.moved for each in parts) or 1.0)
        is_fine = steepest.end - steepest.start <= _RESOLUTION * steepest.start
        if is_fine and share > _WHOLE:
            return steepest.start, True
        if is_fine or share <= _UNEVEN or (not steepest.start and steepest.end <= _FIRST_SHARE):
            smooth_to, leg = leg.end - near, None
        else:
            leg = steepest
    return path.reached if path.reached < reached else None, False


def refined(step: Step, shares: Sequence[float]) -> tuple[Step, dict[int, str]]:
    """The step with increments as small as these shares need, and its cards that change, by position."""
    head, given = step.cards[0], step.procedure.first_row
    procedure = step.procedure._replace(
        parameters={key: value for key, value in step.procedure.parameters.items() if key != "DIRECT"}
    )
    least = min(real(given, 2) or 1e-6 * step.period, step.period * shares[0] * _RESOLUTION / _PARTS)
    initial = min(real(given, 0) or step.period, shares[0] * step.period)
    most = real(given, 0 if step.fixed_increments else 3) or step.period
    row = [f"{value:.12e}" for value in (initial, step.period, least, most)]
    count = whole([head.parameters.get("INC", "")], 0, 100) + 4 * len(shares) + 100
    return replace(step, procedure=procedure, time_points=None), {
        head.position: written(head, head.parameters | {"INC": str(count)}),
        procedure.position: written(procedure, procedure.parameters, [row]),
    }


def _suspects(path: LoadPath) -> list[Leg]:
    """Those close to a divergence are left out, since they could not lower the limit by much."""
    found, slopes = [], [leg.flexibility for leg in path.legs]
    for at, leg in enumerate(path.legs):
        before, later = slopes[at - 1] if at else 0.0, slopes[at + 1 :]
        if later:
            is_peak = slopes[at] >= max(before, later[0]) and slopes[at] > _PEAK * min(later)
        else:
            is_peak = slopes[at] > _LAST_PEAK * before and path.reached > 1 - 1e-5
        if is_peak and leg.start < (1 - _RESOLUTION) * path.reached:
            found.append(leg)
    return found


def _before(deck: Deck, step: Step) -> list[Step]:
    return [each for each in deck.steps[: step.number - 1] if each.mechanical and not each.perturbation][-1:]
