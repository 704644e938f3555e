"""One weighted sample on which a question is asked again and again: at other imprecise values, designs or levels.

The answers then differ by no noise, so a search can compare them. A sample is a history of steps, of which a study
without time has one. It is drawn so that a step picked at random follows one of the densities. Its density, over the
standard normal one, is then the mean of that ratio over its steps, as in importance sampling by elementary events.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from numpy.random import Generator

from betaband.columns import Array, Rows
from betaband.reliability.event import Event, TimeSpan
from betaband.reliability.pending import together
from betaband.reliability.questions.failure_regions import find_regions
from betaband.reliability.questions.first_passage.histories import Histories
from betaband.reliability.simulation.cross_entropy import AdaptedDensity, default_size, refine
from betaband.reliability.simulation.mixture import Mixture, effective_size

_MOST_VALUES = 1_500_000  # drawn from one density, over all steps and variables
_LEAST_SAMPLES = 300
_BLUR = 0.06  # of log p, over which a smooth quantile is averaged to iron out the steps between samples


@dataclass(frozen=True, eq=False)
class Curve:
    """The distribution of an event's margin, given the evidence. It is well known only where the densities lie."""

    margins: Array
    weights: Array
    rows: Rows
    """Of the pool's steps: the one in which each sample has its margin."""
    evidence: float = math.inf
    """How many unweighted samples those that meet the evidence are worth."""

    def probability(self, level: float = 0.0) -> float:
        return float(self.weights[self.margins <= level].sum())

    def failures(self, level: float = 0.0) -> float:
        """How many unweighted failures the weighted ones are worth."""
        return effective_size(self.weights[self.margins <= level])

    @cached_property
    def cumulative(self) -> tuple[Array, Array]:
        """The margins in rising order, and the probability up to each."""
        order = np.argsort(self.margins, kind="stable")
        return self.margins[order], np.cumsum(self.weights[order])

    def quantile(self, probability: float) -> float:
        """inf{x: F(x) >= p}, within the values of the sample."""
        margins, below = self.cumulative
        return float(margins[min(int(np.searchsorted(below, probability)), len(margins) - 1)])

    def smooth_quantile(self, probability: float, least_reach: float) -> float:
        """Infinite margins are put as far out as the farthest of the others, so that they can be averaged."""
        margins, below = self.cumulative
        reach = np.abs(margins[np.isfinite(margins)]).max(initial=least_reach)
        levels = probability * np.exp(_BLUR * (1 - probability) * np.linspace(-1, 1, 41))
        middles = below - np.diff(below, prepend=0) / 2
        return float(np.interp(levels, middles, np.clip(margins, -reach, reach)).mean())


class Pool:
    """It serves the events that differ from `event` in their values, level and edge, and within its span."""

    def __init__(self, event: Event, rng: Generator, size: int) -> None:
        """`size` is the number of samples to draw from each density."""
        inputs, time = event.problem.inputs, event.problem.time
        self._event, self.rng = event, rng
        self._histories = Histories(inputs, time) if time and event.span else None
        self._steps = self._histories.steps if self._histories else 1
        most = max(_MOST_VALUES // (self._steps * max(event.dimension, 1)), _LEAST_SAMPLES)
        self._size = min(size, most) if event.dimension else 1
        self._split: dict[Event, tuple[Event, Event | None]] = {}
        self.densities: list[Mixture] = []
        self._u, self._ratios = np.empty((0, event.dimension)), np.empty(0)

    def cover(
        self, event: Event, size: int | None = None, *, with_evidence: bool = True, near: Sequence[Mixture] = ()
    ) -> bool:
        """Add samples where this event fails, and where its evidence holds. Return whether it fails anywhere.

        `near` are densities that were added for an event much like it. To go on from them is quicker than a search.
        """
        if not event.dimension:
            self.add(Mixture.standard(0))
            return True

        def adapted(each: Event, start: Sequence[Mixture]) -> AdaptedDensity:
            found = refine(each, start[0], size or default_size(each.dimension), self.rng) if start else None
            return found if found and len(found.failures) else find_regions(each, self.rng, size)

        events = [event]
        if event.span and event.span[0] and (time := event.problem.time):  # most failures may lie before the span
            events = [event.pinned({time.name: time.times[step]}) for step in (event.span[0] - 1, event.span[1] - 1)]
        found = together(partial(adapted, each, near[:1]) for each in events)
        self.add(Mixture.blend([each.density for each in found], [1.0] * len(found)))
        if event.problem.evidence and with_evidence:
            self.add(adapted(event.evidence, near[1:]).density)
        return len(found[-1].failures) > 0

    def add(self, density: Mixture) -> None:
        u = density.draw(self._size, self.rng)
        u = self._histories.through(u, self.rng) if self._histories else u
        self.densities.append(density)
        new = sum(self._ratio(each, u) for each in self.densities)
        self._ratios = np.append(self._ratios + self._ratio(density, self._u), new)
        self._u = np.concatenate([self._u, u])
        self.sample = self._event.sample(self._u)
        """Every step of every history, in order."""

    def curve(self, event: Event, values: dict[str, float]) -> Curve:
        return self.curves(event, values, [event.span])[0]

    def curves(self, event: Event, values: dict[str, float], spans: Sequence[TimeSpan | None]) -> list[Curve]:
        """Return the least margin within each span, given the evidence and survival until the span starts."""
        first, weights = np.arange(len(self._ratios)) * self._steps, 1 / (self._size * self._ratios)
        failure, evidence = self.parts(event)
        worth = math.inf
        if evidence is not None:
            holds = evidence.margin(self.sample.take(first), values) <= 0
            first, weights, worth = first[holds], weights[holds] / weights[holds].sum(), effective_size(weights[holds])
        rows = first[:, None] + np.arange(self._steps)
        sample = self.sample if evidence is None else self.sample.take(rows.ravel())
        table = (failure.margin(sample, values) if len(sample) else np.empty(0)).reshape(rows.shape)
        found = []
        for start, end in (span or (0, 1) for span in spans):
            stood = (table[:, :start] > 0).all(axis=1)
            step, survival = start + table[stood, start:end].argmin(axis=1), 1 - weights[~stood].sum()
            survival = survival if survival > 0.5 else weights[stood].sum()  # the smaller of the two has the digits
            found.append(Curve(table[stood, step], weights[stood] / survival, first[stood] + step, worth))
        return found

    def parts(self, event: Event) -> tuple[Event, Event | None]:
        """Return the failure and the evidence. They are kept, as an event finds its scales and envelope once."""
        if event not in self._split:
            evidence = replace(event.evidence, unknown_fails=False) if event.problem.evidence else None
            self._split[event] = event.unconditional, evidence
        return self._split[event]

    def _ratio(self, density: Mixture, u: Array) -> Array:
        return np.asarray((1 / density.weights(u)).reshape(-1, self._steps).mean(axis=1))
