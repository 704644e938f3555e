"""A limit state at each place of a frame, and so for each member."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from betaband import surrogates
from betaband.analyses.base import Assessment
from betaband.backends.base import Location
from betaband.columns import Array, Columns, Rows, Runs, length, take
from betaband.errors import AnalysisError, InputError
from betaband.reliability.problem import margin_of
from betaband.study.expressions import Expression
from betaband.surrogates.training import MOST_SAMPLED_PLACES

_VALUES_AT_ONCE = 1_000_000
_TRIALS = 16  # points at which a free model shows whether the limit state is that of its worst place

Responses = Callable[[Columns], Columns]
"""Gives the responses that a limit state reads. Those with places have a column for each."""


@dataclass(frozen=True)
class MemberMargins:
    expression: Expression
    locations: list[Location]
    """Of the places, those of each member together."""
    centre: Responses
    band: Callable[[Columns], tuple[Columns, ...]] | None = None
    """The responses at the centre and at both edges of the band, if they are predicted."""

    @property
    def members(self) -> dict[str, int]:
        """The first place of each."""
        first = {each.member: place for place, each in reversed(list(enumerate(self.locations)))}
        return dict(reversed(first.items()))

    def at_places(self, points: Columns) -> Array:
        return _at_places(self.expression, points, self.centre(points))

    def __call__(self, points: Columns) -> Array:
        """Return the margins, a column for each member."""
        return np.concatenate([self._least(self.at_places(each)) for each in self._blocks(points)])

    def edges(self, points: Columns) -> Array:
        """Return the margins at the centre of the band, the lowest that it allows, and the highest."""
        if self.band is None:
            return np.stack([self(points)] * 3)
        found = []
        for block in self._blocks(points):
            margins = np.stack([_at_places(self.expression, block, each) for each in self.band(block)])
            found.append(self._least(np.stack([margins[0], margins.min(axis=0), margins.max(axis=0)])))
        return np.concatenate(found, axis=1)

    def _least(self, margins: Array) -> Array:
        return np.asarray(np.minimum.reduceat(margins, list(self.members.values()), axis=-1))

    def _blocks(self, points: Columns) -> list[Columns]:
        size = max(_VALUES_AT_ONCE // len(self.locations), 1)
        return [take(points, slice(start, start + size)) for start in range(0, length(points), size)]


def member_margins(assessment: Assessment, expression: Expression) -> MemberMargins | None:
    """None unless the limit state is the least of its values at the places of a frame's members.

    A free model is asked itself. The study's surrogate knows only the places that can be the worst of the whole frame,
    so for any other model the worst places of each member are learnt from the same runs.
    """
    inputs, free, locate = assessment.problem.inputs, assessment.free_runs, assessment.locate
    if not locate or not (read := sorted(expression.names - set(inputs.names))) or not (free or assessment.runs):
        return None
    count = len(assessment.runs) if assessment.runs and not free else _TRIALS
    points = inputs.points(np.random.default_rng(0).standard_normal((count, inputs.transform.dimension)))
    runs = free(points) if free else assessment.runs
    assert runs is not None
    points |= {name: column for name, column in runs.points.items() if not free}
    located = {tuple(locate(name, place) for place in runs.places[name]) for name in read if name in runs.places}
    if len(located) != 1 or not (locations := [each for each in located.pop() if each]):
        return None
    if (margins := _if_in_series(expression, points, runs, read)) is None or margins.shape[1] != len(locations):
        return None
    members = np.unique([each.member for each in locations], return_inverse=True)[1]
    kept = np.arange(len(members)) if free else _worst_of_each(margins, members)
    kept = kept[np.argsort(members[kept], kind="stable")]
    locations = [locations[place] for place in kept]
    if free:
        return MemberMargins(expression, locations, lambda points: _by_place(free(points), read, kept))
    learnt = replace(runs, responses=_by_place(runs, read, kept), parts={}, places={})
    try:
        fitted = surrogates.train(surrogates.SURROGATES["auto"](), learnt, inputs, assessment.study.seed, (), read)
    except AnalysisError:  # too few runs were stored with their places
        return None
    return MemberMargins(expression, locations, fitted.predict, fitted.band)


def _by_place(runs: Runs, names: list[str], kept: Rows | slice = slice(None)) -> Columns:
    """Each extreme is replaced by its parts."""
    found = {}
    for name in names:
        values = runs.responses[name]
        if parts := runs.parts.get(name):
            values = np.abs(parts.values) if parts.extreme == "max_abs" else parts.values
            values = np.where(runs.collapsed[:, None], np.inf, values)
        found[name] = values[:, kept] if values.ndim == 2 else values
    return found


def _at_places(expression: Expression, points: Columns, responses: Columns) -> Array:
    """Every place is taken for a point of its own, so that a reduction such as max(s) leaves it as it is."""
    places = max((column.shape[1] for column in responses.values() if column.ndim == 2), default=1)

    def spread(columns: Columns) -> Columns:
        return {name: x.ravel() if x.ndim == 2 else np.repeat(x, places) for name, x in columns.items()}

    values = spread(responses)
    variables = spread({name: points[name] for name in {next(iter(points)), *expression.names} if name in points})
    return margin_of(expression, variables, values).reshape(-1, places)


def _if_in_series(expression: Expression, points: Columns, runs: Runs, read: list[str]) -> Array | None:
    """Return the margins at the places in the sound runs, if their least is the limit state. That of a sum is not."""
    try:
        margins = _at_places(expression, points, _by_place(runs, read))
    except InputError:  # it picks a place by its index
        return None
    sound = np.isfinite(margins).all(axis=1)
    whole = margin_of(expression, points, runs.responses)[sound]
    agrees = sound.any() and np.allclose(margins[sound].min(axis=1), whole, atol=1e-6 * np.abs(whole).max())
    return margins[sound] if agrees else None


def _worst_of_each(margins: Array, members: Rows) -> Rows:
    """Return the places that are their member's worst in some run. Of too many, those that fail soonest are kept."""
    places = (np.flatnonzero(members == member) for member in range(members.max() + 1))
    worst = np.unique([own[margins[:, own].argmin(axis=1)] for own in places])
    return np.sort(worst[np.argsort(margins[:, worst].min(axis=0), kind="stable")[:MOST_SAMPLED_PLACES]])
