"""Bounds with the `fixed` meaning: the extremes of the final answer over values y that are the same for all samples.

This is the double loop of imprecise reliability analysis, with one reweighted sample in place of the inner loop. What
is compared is the answer itself: Pf given the evidence, over the span of time that is asked about.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from betaband.columns import Array, Rows
from betaband.reliability.bounds.coordinate_search import Resolution, improve, minimise
from betaband.reliability.bounds.envelope import point_at
from betaband.reliability.errors.limit_state_band import CENTRE
from betaband.reliability.errors.surrogate import band_size
from betaband.reliability.event import Event, TimeSpan
from betaband.reliability.pending import together
from betaband.reliability.questions.pool import Pool
from betaband.uncertainty.inputs import OWN

_MOST_ROUNDS = 5
_SAME_PF = 0.02  # the half-width of the default interval
_SETTLED = 0.02  # of a range's width
_WINDOWS = 3  # of a lifetime, whose extremes stand for those of the steps in them
_ENOUGH = 200  # effective samples, which give a probability to 7%
_MOST_COVERED = 30
_DEAR = Resolution(grid=9, halvings=5, scatter=4)  # where a value takes a band, a lifetime or a density of its own
_MANY = Resolution(grid=9, halvings=7, scatter=8)  # for more than two ranges


class Extremes(NamedTuple):
    candidates: list[dict[str, float]]
    """Values of `event.overall`, among which the bound of each span is attained."""
    at_rest: bool = True
    shortfall: float = 0.0
    """The share of Pf by which noise in the search may have left them short of the extreme."""


def extreme_values(event: Event, rng: Generator, spans: Sequence[TimeSpan] = (), *, rough: bool = False) -> Extremes:
    """Search for the values that attain the event's bound, in its own span or in these.

    All values are compared on one weighted sample, so that noise does not reorder them. The sample sees only the
    failure regions that it was drawn for, so those of each new best value are added until the best stays put.
    """
    if not event.overall:
        return Extremes([{}])
    searched = _standing_for(spans) if spans else [event.span]
    search, dimension = _Search(event, searched, rng, rough), len(event.overall)
    shares, rows = np.full((len(searched), dimension), 0.5), np.arange(len(searched))
    resolution = event.effort.sampling.fixed_resolution
    if event.effort.is_free and (rough or event.edge or event.span or search.moves_evidence or dimension > 2):
        resolution = _DEAR if rough or event.edge or event.span or search.moves_evidence else _MANY
    for step in range(_MOST_ROUNDS):
        if step == 0:
            found = minimise(search.objective, len(rows), dimension, resolution)[1]
        else:
            found = improve(search.objective, rows, search.objective(rows, shares), shares, resolution)[1]
        before, shares = shares, found
        moved = np.abs(shares - before).max(axis=1) >= _SETTLED if step else np.ones(len(rows), dtype=bool)
        if not any([search.confirm(shares[row], row) for row in np.flatnonzero(moved).tolist()]):  # noqa: C419
            return search.extremes(shares, at_rest=True)
    is_level = np.allclose(search.objective(rows, shares), search.objective(rows, before), rtol=_SAME_PF, atol=0)
    return search.extremes(shares, at_rest=bool(is_level) or search.moves_evidence)


def _standing_for(spans: Sequence[TimeSpan]) -> list[TimeSpan | None]:
    """The whole lifetime, its first step, and a few windows for the others. It would be slow to search every step."""
    longest = max(spans, key=lambda span: span[1] - span[0])
    if len(set(spans)) == 1:
        return [longest]
    first, last = min(start for start, _ in spans), max(end for _, end in spans)
    edges = np.unique(np.linspace(first, last, _WINDOWS + 1).round().astype(int)).tolist()
    return list(dict.fromkeys([*[longest] * (longest == (first, last)), *pairwise(edges), (first, first + 1)]))


class _Search:
    """Values are points of the unit box."""

    def __init__(self, event: Event, spans: list[TimeSpan | None], rng: Generator, rough: bool) -> None:
        self._event, self._spans = event, spans
        self._adapting = band_size(event.dimension)
        self._known: dict[bytes, list[float]] = {}
        self._failures: dict[bytes, list[float]] = {}
        self._covered: set[tuple[bytes, TimeSpan | None, bool]] = set()
        self.moves_evidence = not event.problem.observed.isdisjoint(name.removesuffix(OWN) for name in event.overall)
        """Then each value has a posterior of its own, which the samples of another may not reach."""
        thinning = 3 if rough or event.edge else 2 if self.moves_evidence else 1  # as the densities may then be many
        self._pool = Pool(event, rng, event.effort.sampling.fixed_samples // thinning)
        self._enough = _ENOUGH // thinning**1.5
        # The envelope's failures include those of every value, which is where a greater Pf could hide.
        wide = event.upper and not self.moves_evidence
        start = replace(event, per_sample=event.ranges, overall={}, rough=True) if wide else event
        self._pool.cover(
            replace(start, edge=CENTRE, span=max(spans, key=lambda span: span[::-1] if span else ())), self._adapting
        )
        self._added = [(np.full(len(event.overall), 0.5), list(self._pool.densities))]

    def confirm(self, point: Array, row: int) -> bool:
        """Make sure of the best point of a span. Return whether that has taken further samples.

        A lower bound may owe its value to a region that no sample lies in, so it gets samples of its own in any case.
        """
        self._risk(row, point)
        is_searched = self._event.upper or any(point.tobytes() == key and afresh for key, _, afresh in self._covered)
        if is_searched and self._failures[point.tobytes()][row] >= self._enough:
            return False
        self._known.clear()
        return self._cover(point, self._spans[row], afresh=not is_searched or self.moves_evidence)

    def _cover(self, point: Array, span: TimeSpan | None, *, afresh: bool = False) -> bool:
        """Unless it searches `afresh`, it goes on from the densities of the nearest point that has some."""
        if (key := (point.tobytes(), span, afresh)) in self._covered:
            return False
        self._covered.add(key)
        event = replace(self._event.pinned(point_at(self._event.overall, point)), span=span)
        near = (
            []
            if afresh or not self._event.effort.is_free
            else min(self._added, key=lambda each: np.abs(each[0] - point).max())[1]
        )
        before = len(self._pool.densities)
        fails = self._pool.cover(event, self._adapting, with_evidence=self.moves_evidence, near=near)
        self._added.append((point.copy(), self._pool.densities[before:]))
        return fails

    def objective(self, rows: Rows, points: Array) -> Array:
        risks = together(partial(self._risk, row, point) for row, point in zip(rows.tolist(), points, strict=True))
        return np.nan_to_num(-np.array(risks) if self._event.upper else np.array(risks), nan=np.inf, posinf=1e300)

    def extremes(self, best: Array, *, at_rest: bool) -> Extremes:
        """The best point of each span, unless that of an earlier one does as well."""
        kept: list[Array] = []
        for row, point in enumerate(best):
            if not any(math.isclose(self._risk(row, each), self._risk(row, point), rel_tol=_SAME_PF) for each in kept):
                kept.append(point)
        if self.moves_evidence:  # no common samples then tell a point near the end of a range from that end
            kept += [np.where(np.abs(point - 0.5) > 0.4, point.round(), point) for point in kept]
        is_noisy = self.moves_evidence and (np.abs(best - 0.5) <= 0.4).any()
        candidates = [point_at(self._event.overall, point) for point in np.unique(kept, axis=0)]
        return Extremes(candidates, at_rest, _ENOUGH**-0.5 if is_noisy else 0.0)

    def _risk(self, row: int, point: Array) -> float:
        """Return Pf. Where no sample fails, a negative number still ranks the values. NaN rules the value out."""
        if (key := point.tobytes()) not in self._known:
            values = point_at(self._event.overall, point)
            curves = self._pool.curves(self._event, values, self._spans)
            is_lost = self.moves_evidence and min(curves[0].evidence, curves[0].failures()) < self._enough
            if is_lost and len(self._covered) < _MOST_COVERED:
                self._cover(point, self._spans[0])
                curves = self._pool.curves(self._event, values, self._spans)
            self._failures[key] = [each.failures() for each in curves]
            self._known[key] = [
                (c.probability() or -float(c.margins.min())) if len(c.margins) else math.nan for c in curves
            ]
        return self._known[key][row]
