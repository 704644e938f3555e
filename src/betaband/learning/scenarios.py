"""The probabilities that one set of runs has to serve, each as a margin over standard normal space."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from betaband.columns import Array, Columns
from betaband.reliability.bounds.coordinate_search import COARSE, minimise
from betaband.reliability.problem import Problem
from betaband.reliability.simulation.subset_simulation import subset_simulation
from betaband.reliability.surrogate_error import limit_state_band
from betaband.study.types import SYSTEM
from betaband.surrogates.trained import TrainedSurrogate
from betaband.uncertainty.random_variable import Ranges, Values

MOST_DESIGNS = 12
MOST_MODE_SETTINGS = 24  # over all limit states together
PROBES = 12
MOST_SCENARIOS = 3


@dataclass(frozen=True)
class Setting:
    """A design point, and the ranges of what is imprecise."""

    design: dict[str, float]
    ranges: Ranges


class Target:
    """The system or one limit state, on the surrogate."""

    def __init__(self, problem: Problem, surrogate: TrainedSurrogate, name: str) -> None:
        self.name, self.inputs, self.surrogate = name, problem.inputs, surrogate
        self.dimension = max(len(self.inputs.random), 1)  # with no random variable, one that nothing reads
        study = problem.study
        if name != SYSTEM:
            study = study.model_copy(update={"limit_states": {name: study.limit_states[name]}, "system": "series"})
        read = {name for state in study.limit_states.values() for name in state.names}
        self.fits = {name: fit for name, fit in surrogate.fits.items() if name in read}
        self._problem = replace(problem, study=study).on(replace(surrogate, fits=self.fits, failures=None))
        # On a common scale, the system's margin leads a search towards every mode, whatever their units.
        pilot = self._problem.margins(self.points(np.random.default_rng(0).normal(size=(64, self.dimension)), {}))
        spread = np.median(np.abs(np.nan_to_num(pilot)), axis=0)
        self._units = np.where(spread > 0, spread, 1)

    def points(self, u: Array, fixed: Values) -> Columns:
        return self.inputs.points(u[:, : len(self.inputs.random)], fixed)

    def margin(self, points: Columns) -> Array:
        return self._combined(self._problem.margins(points))

    def band(self, points: Columns) -> Array:
        """Three rows: the margin, and the least and greatest that the responses' bands allow."""
        return self._combined(np.array(limit_state_band(self._problem, points)))

    def _combined(self, margins: Array) -> Array:
        scaled = np.nan_to_num(margins / self._units, nan=-1.0, posinf=1e100, neginf=-1e100)  # undefined is never safe
        return self._problem.system_margin(scaled)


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

    def points(u: Array, shares: Array) -> Columns:
        return target.points(u, known | dict(zip(spans, (lower + shares * (upper - lower)).T, strict=True)))

    # With the imprecise values drawn at random too, every region that fails for some of them shows up.
    count = target.dimension
    level = subset_simulation(
        lambda u: target.margin(points(u[:, :count], scipy.special.ndtr(u[:, count:]))), count + len(spans), 600, rng, 6
    )
    probes = level.u[rng.choice(np.argsort(level.margins)[:100], PROBES, replace=False), :count]

    def attaining(sign: int, edge: int) -> Array:
        """The commonest places of the extreme of this row of the band."""
        _, shares = minimise(
            lambda rows, at: sign * target.band(points(probes[rows], at))[edge], PROBES, len(spans), COARSE
        )
        distinct, counts = np.unique(np.round(shares * 16) / 16, axis=0, return_counts=True)
        return distinct[np.argsort(-counts, kind="stable")[:MOST_SCENARIOS]]

    def bound(sign: int, outer_edge: int) -> Case:
        # The true extreme may lie where the surrogate is unsure, and not where it predicts it.
        shares = np.unique(np.vstack([attaining(sign, 0), attaining(sign, outer_edge)]), axis=0)
        values = (lower + shares * (upper - lower)).tolist()
        return Case(target, [known | dict(zip(spans, row, strict=True)) for row in values], upper=sign > 0)

    return [bound(1, 1), bound(-1, 2)]
