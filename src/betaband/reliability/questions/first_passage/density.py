"""One sampling density for all steps: a mixture of those that are adapted to a few of them."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from betaband.columns import Array
from betaband.reliability.event import Event
from betaband.reliability.questions.first_passage.histories import Histories
from betaband.reliability.questions.first_passage.sums import Sums
from betaband.reliability.simulation.cross_entropy import AdaptedDensity, adapt_density
from betaband.reliability.simulation.mixture import Mixture

_MOST_ADAPTED = 12  # steps
_PILOT = 300  # samples for each adapted step
_SERVED = 15  # effective failures in the pilot; a step that has its own density gets about 60
_LEAST_SHARE = 0.1  # of an equal share of the samples
_BALANCING_ROUNDS = 12


@dataclass(frozen=True)
class StepDensities:
    adapted: dict[int, AdaptedDensity]
    """By step, in ascending order."""
    density: Mixture


def adapt_to_steps(margin: Event, histories: Histories, rng: Generator) -> StepDensities:
    """Begin with the ends and the step that fails most, and add the steps that those serve badly."""

    dimension, least = margin.dimension, margin.problem.least_probability

    def adapt(step: int) -> AdaptedDensity:
        return adapt_density(lambda z: margin(histories.at(z, step)), dimension, rng, least=least)

    steps = {0, histories.steps - 1}
    if len((anywhen := adapt_density(margin, dimension, rng, least=least)).failures):
        shares = np.bincount(histories.step_of(anywhen.failures), anywhen.weights, histories.steps)
        steps |= {int(shares.argmax())} if shares.max() > 2 * max(shares[0], shares[-1]) else set()
    adapted = {step: adapt(step) for step in sorted(steps)}
    while True:
        adapted = dict(sorted(adapted.items()))
        reached = {step: each.density for step, each in adapted.items() if len(each.failures)}
        if not reached:
            return StepDensities(adapted, Mixture.standard(dimension))
        parts, spans = list(reached.values()), np.array([(0, step + 1) for step in reached])
        pilot = Sums(histories, lambda u: margin(u)[None] <= 0, Mixture.blend(parts, [1.0] * len(parts)), spans)
        pilot.extend(_PILOT * len(parts), rng)
        step = _worst_served(adapted, pilot.effective_failures[0])
        if step is None or len(adapted) == _MOST_ADAPTED:
            return StepDensities(adapted, Mixture.blend(parts, _balanced(parts, *pilot.scores()).tolist()))
        adapted[step] = adapt(step)


def _worst_served(adapted: dict[int, AdaptedDensity], effective_failures: Array) -> int | None:
    """Of the steps with too few failures, the farthest from an adapted one. Between two that cannot fail, none can."""
    known, steps = np.array(list(adapted)), np.arange(len(effective_failures))
    can_fail = np.interp(steps, known, [len(each.failures) for each in adapted.values()]) > 0
    distance = np.abs(steps[:, None] - known).min(axis=1) * (can_fail & (effective_failures < _SERVED))
    return int(distance.argmax()) if distance.any() else None


def _balanced(parts: list[Mixture], z: Array, weights: Array, scores: Array) -> Array:
    """Return the shares that give the cumulative Pf about the same coefficient of variation at each adapted step."""
    ratios, shares = np.array([1 / part.weights(z) for part in parts]), np.full(len(parts), 1 / len(parts))
    scores = scores / np.maximum(weights @ scores / len(z), 1e-100)
    for _ in range(_BALANCING_ROUNDS):
        variances = np.maximum((weights / (shares @ ratios)) @ scores**2 / len(z) - 1, 1e-3)
        shares = shares * np.sqrt(variances)
        shares = np.maximum(shares / shares.sum(), _LEAST_SHARE / len(parts))
    return shares
