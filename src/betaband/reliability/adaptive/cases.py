"""The probabilities that one set of runs has to serve, each as a margin over standard normal space."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from betaband.columns import Array, Columns
from betaband.reliability.bounds.search import SPARING, minimise
from betaband.reliability.problem import Problem
from betaband.reliability.sampling.descent import descend
from betaband.study.types import SYSTEM
from betaband.surrogates.learned import Learned
from betaband.uncertainty.random_variable import Ranges

MOST_DESIGNS = 12
MOST_MODE_SETTINGS = 24  # over all limit states together
PROBES = 12
MOST_SCENARIOS = 4


@dataclass(frozen=True)
class Setting:
    """A design point, and the ranges of what is imprecise."""

    design: dict[str, float]
    ranges: Ranges


@dataclass(frozen=True)
class Target:
    """The system or one limit state, on the surrogate."""

    problem: Problem
    surrogate: Learned
    name: str

    @property
    def dimension(self) -> int:
        """Of the samples. A study with no random variable gets one that nothing reads."""
        return max(len(self.problem.inputs.random), 1)

    @cached_property
    def limit_states(self) -> list:
        states = self.problem.study.limit_states
        return list(states.values()) if self.name == SYSTEM else [states[self.name]]

    @cached_property
    def used(self) -> Learned:
        """The surrogate of only those responses that matter here."""
        names = {name for state in self.limit_states for name in state.names}
        return replace(self.surrogate, fits={name: fit for name, fit in self.surrogate.fits.items() if name in names})

    def points(self, u: Array, fixed: dict) -> Columns:
        return self.problem.inputs.points(u[:, : len(self.problem.inputs.random)], fixed)

    def margin(self, points: Columns) -> Array:
        values, size = points | self.used.predict(points), len(next(iter(points.values())))
        return self._combined(np.array([np.broadcast_to(state(values), size) for state in self.limit_states]))

    def band(self, points: Columns) -> Array:
        """Three rows: the margin, and the least and greatest that the responses' bands allow."""
        centre, low, high = self.used.band(points)
        values, size = points | centre, len(next(iter(points.values())))
        bands = np.empty((len(self.limit_states), 3, size))
        for band, state in zip(bands, self.limit_states, strict=True):
            band[:] = state(values)
            for name in sorted(state.names & centre.keys()):
                shifts = np.array([state(values | {name: edge[name]}) - band[0] for edge in (low, high)])
                band[1] += np.fmin.reduce(shifts, initial=0)
                band[2] += np.fmax.reduce(shifts, initial=0)
        return self._combined(bands)

    def _combined(self, margins: Array) -> Array:
        margins = np.nan_to_num(margins, nan=-1.0)  # undefined is never safe
        return self.problem.system_margin(np.moveaxis(margins, 0, -1)) if self.name == SYSTEM else margins[0]


@dataclass(frozen=True)
class Case:
    """One probability: that the target fails in any of the scenarios (an upper bound), or in all of them."""

    target: Target
    scenarios: list[dict[str, float]]
    upper: bool

    def band(self, u: Array) -> tuple[Array, Columns]:
        """The margin's band, and the points in the scenario that decides it."""
        points = [self.target.points(u, scenario) for scenario in self.scenarios]
        bands = np.array([self.target.band(each) for each in points])
        if len(points) == 1:
            return bands[0], points[0]
        deciding = bands[:, 1].argmin(axis=0) if self.upper else bands[:, 2].argmax(axis=0)
        chosen = {name: np.choose(deciding, [each[name] for each in points]) for name in points[0]}
        return bands.min(axis=0) if self.upper else bands.max(axis=0), chosen


def settings(problem: Problem, designs: list[dict[str, float]]) -> list[Setting]:
    """Design points and ranges, the most different first, so that any leading few stand for them all."""
    inputs = problem.inputs
    cuts = [inputs.ranges(alpha) for alpha in ((0.0, 1.0, 0.5) if inputs.fuzzy else (0.0,))]
    for name, widths in problem.study.sweep.items():
        cuts += [cuts[0] | {name: inputs.at_width(name, width)} for width in (max(widths), min(widths))]
    return [
        Setting(design, cut | inputs.parameter_ranges) for cut in cuts for design in _spread(designs, inputs.design)
    ]


def _spread(designs: list[dict[str, float]], ranges: Ranges) -> list[dict[str, float]]:
    """The first, the last (an optimum, if there is one), then ever the farthest from those taken."""
    places = np.array([[design[name] / (hi - lo) for name, (lo, hi) in ranges.items()] for design in designs])
    taken, nearest = [0], np.full(len(designs), np.inf)
    while len(taken) < min(len(designs), MOST_DESIGNS):
        nearest = np.minimum(nearest, np.linalg.norm(places - places[taken[-1]], axis=1))
        taken.append(len(designs) - 1 if len(taken) == 1 else int(nearest.argmax()))
    return [designs[index] for index in dict.fromkeys(taken)]


def cases(target: Target, setting: Setting, rng: np.random.Generator) -> list[Case]:
    """The upper bound and the lower, with the imprecise values that attain them near the limit state."""
    known = setting.design | {name: lower for name, (lower, upper) in setting.ranges.items() if lower == upper}
    spans = {name: span for name, span in setting.ranges.items() if name not in known}
    if not spans:
        return [Case(target, [known], upper=True)]
    lower, upper = np.array(list(spans.values())).T

    def margin(u: Array, shares: Array) -> Array:
        values = dict(zip(spans, (lower + shares * (upper - lower)).T, strict=True))
        return target.margin(target.points(u, known | values))

    # With the imprecise values drawn at random too, every region that fails for some of them shows up.
    count = target.dimension
    level = descend(lambda u: margin(u[:, :count], scipy.special.ndtr(u[:, count:])), count + len(spans), 600, rng, 6)
    probes = level.u[rng.choice(np.argsort(level.margins)[:100], PROBES, replace=False), :count]

    def bound(sign: int) -> Case:
        _, shares = minimise(lambda rows, at: sign * margin(probes[rows], at), PROBES, len(spans), SPARING)
        distinct, counts = np.unique(np.round(shares * 16) / 16, axis=0, return_counts=True)
        common = lower + distinct[np.argsort(-counts, kind="stable")[:MOST_SCENARIOS]] * (upper - lower)
        return Case(target, [known | dict(zip(spans, row, strict=True)) for row in common.tolist()], upper=sign > 0)

    return [bound(1), bound(-1)]
