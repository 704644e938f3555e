"""The band of a limit state, from the bands of the responses that it reads.

Each edge is the extreme of the limit state over the box of those bands, found by a coordinate search. That assumes
neither that the limit state is monotone in a response, nor that errors fitted on the same runs are independent.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Final, Literal, NamedTuple

import numpy as np

from betaband.columns import Array, Columns, length, take
from betaband.reliability.problem import Problem, margin_of
from betaband.surrogates.base import Surrogate

# Places in a band, from -1 at its low edge to 1 at its high one. The ends come first, so that they win ties, and the
# places just inside them reveal an extreme that lies between an end and the next place.
_PLACES = np.array([-1.0, 1.0, -0.999, 0.999, -0.5, 0.5, 0.0])
Edge = Literal[0, 1, 2]
CENTRE: Final = 0
LOW: Final = 1
HIGH: Final = 2
BORDER = 0.1  # of the way between a sound run and a failed one, from either: the border may lie anywhere between
_FINER, _REFINEMENTS = 4, 6  # of the step about an extreme inside the band, which places it to a ten-thousandth
_SEPARATE_PLACES = 8  # an array this short is searched place by place
_ROUNDING = 1e-12  # of a margin: a smaller gain inside the band is no extreme


class _Coordinate(NamedTuple):
    """One way in which a response may be wrong."""

    response: str
    direction: Array | float  # for each place of an array: 1 to follow the band, -1 to go against it, 0 to stay


def limit_state_band(problem: Problem, points: Columns) -> tuple[Array, Array, Array]:
    """Return the columns of `Problem.margins` on the surrogate, and the low and high edges of their 95% band."""
    assert problem.surrogate is not None
    found = np.empty((len(problem.expressions), 3, length(points)))
    for at, readers in problem.readers(points):
        band = problem.surrogate.only({name for each in readers for name in each.expression.names}).band(at)
        gaps = _gaps(problem.surrogate, at, *band[1:])
        for column, expression, on_collapse in readers:
            read = problem.surrogate.only(expression.names).responses
            search = _Search(
                partial(margin_of, expression, on_collapse=on_collapse),
                expression.names,
                at,
                gaps,
                *({name: edge[name] for name in read} for edge in band),
            )
            with np.errstate(invalid="ignore", over="ignore"):
                found[column] = search.band()
    return found[:, 0].T, found[:, 1].T, found[:, 2].T


def edges(problem: Problem, points: Columns, unknown_fails: bool) -> tuple[Array, Array, Array]:
    """The same, with NaN where runs fail. Each edge puts the border of that region where it is worst for itself."""
    assert problem.surrogate is not None
    centre, low, high = limit_state_band(problem, points)
    for at, readers in problem.readers(points):
        if ((position := problem.surrogate.failed_run_position(at)) > BORDER).any():
            maybe, likely, surely = (position > share for share in (BORDER, 0.5, 1 - BORDER))
            for column in (each.column for each in readers if not each.expression.names <= at.keys()):
                centre[likely, column] = np.nan
                low[maybe if unknown_fails else surely, column] = np.nan
                high[surely if unknown_fails else maybe, column] = np.nan
    return centre, low, high


def _gaps(surrogate: Surrogate, points: Columns, low: Columns, high: Columns) -> Columns:
    """The half-width of the gap about zero in a band, as where the greatest stress may be tension or compression."""
    gaps = {}
    for name in low:
        if low[name].ndim == 1 and (rows := (low[name] < 0) & (high[name] > 0)).any():
            gaps[name] = np.zeros(len(rows))
            gaps[name][rows] = surrogate.least_magnitude(name, take(points, rows))
    return {name: gap for name, gap in gaps.items() if gap.any()}


class _Search:
    def __init__(
        self,
        margin: Callable[[Columns, Columns], Array],
        names: frozenset[str],
        points: Columns,
        gaps: Columns,
        centre: Columns,
        low: Columns,
        high: Columns,
    ) -> None:
        self._margin, self._gaps, self._centre, self._low, self._high = margin, gaps, centre, low, high
        # Every column has the same length, and one of them must say what that is.
        self._points = {name: points[name] for name in (*names.intersection(points), next(iter(points)))}
        self._coordinates = list(self._each_coordinate())

    def band(self) -> list[Array]:
        margin = self._margin(self._points, self._centre)
        if len(self._coordinates) == 1:  # both edges then come from the same trials
            trial = self._along(self._coordinates[0], self._centre)
            table = np.array([trial(place, slice(None)) for place in _PLACES])
            return [margin, *(sign * _least(trial, table, sign)[0] for sign in (1, -1))]
        return [margin, self._edge(margin, 1), self._edge(margin, -1)]

    def _edge(self, margin: Array, sign: int) -> Array:
        """A second pass lets a response that did not govern at first take its turn."""
        responses, best = self._centre, sign * margin
        for coordinate in self._coordinates * 2:
            trial = self._along(coordinate, responses)
            found, places = _least(trial, np.array([trial(place, slice(None)) for place in _PLACES]), sign)
            moved, before = self._moved(coordinate, responses, places, slice(None)), responses[coordinate.response]
            responses = responses | {coordinate.response: np.where(found <= best, moved.T, before.T).T}
            best = np.fmin(best, found)
        return np.asarray(sign * best)

    def _each_coordinate(self) -> Iterator[_Coordinate]:
        """The places of a long array go up together, or away from zero together, or up and down in turn."""
        for name, centre in self._centre.items():
            if centre.ndim == 1:
                yield _Coordinate(name, 1.0)
            elif centre.shape[1] <= _SEPARATE_PLACES:
                yield from (_Coordinate(name, alone) for alone in np.eye(centre.shape[1]))
            else:
                yield _Coordinate(name, 1.0)
                yield _Coordinate(name, np.where(centre < 0, -1.0, 1.0))
                yield _Coordinate(name, np.resize([1.0, -1.0], centre.shape[1]))

    def _along(self, coordinate: _Coordinate, responses: Columns) -> Callable[[Array | float, Any], Array]:
        def trial(places: Array | float, rows: Any) -> Array:
            moved = take(responses, rows) | {coordinate.response: self._moved(coordinate, responses, places, rows)}
            return self._margin(take(self._points, rows), moved)

        return trial

    def _moved(self, coordinate: _Coordinate, responses: Columns, places: Array | float, rows: Any) -> Array:
        name, direction = coordinate
        centre, low, high, now = (each[name][rows] for each in (self._centre, self._low, self._high, responses))
        if centre.ndim == 2:
            direction = direction[rows] if isinstance(direction, np.ndarray) and direction.ndim == 2 else direction
            places = np.reshape(places, (-1, 1))
        share = places * direction
        edge = np.where(share < 0, low, high)
        inside = centre + np.abs(share) * (edge - centre)
        inside = np.where(np.isfinite(inside), inside, centre)  # between a collapse and a sound state there is nothing
        if name in self._gaps:
            inside = np.copysign(np.maximum(np.abs(inside), self._gaps[name][rows]), inside)
        return np.where(direction == 0, now, np.where(np.abs(share) == 1, edge, inside))


def _least(trial: Callable[[Array | float, Any], Array], table: Array, sign: int) -> tuple[Array, Array]:
    """Return the least signed margin along a band, and its place, given the margins at `_PLACES`."""
    unknown = np.isnan(table[-1])
    table = np.where(np.isnan(table), np.inf, sign * table)
    found, places = table.min(axis=0), _PLACES[table.argmin(axis=0)]
    at_ends = table[:2].min(axis=0)
    rows = np.flatnonzero(found < at_ends - _ROUNDING * np.abs(found))
    for step in 0.5 / _FINER ** np.arange(1, _REFINEMENTS + 1) if len(rows) else ():
        nearby = np.clip(places[rows, None] + step * np.arange(1 - _FINER, _FINER), -1, 1)
        values = sign * trial(nearby.ravel(), np.repeat(rows, nearby.shape[1])).reshape(nearby.shape)
        best = np.arange(len(rows)), np.nan_to_num(values, nan=np.inf).argmin(axis=1)
        better = values[best] < found[rows]
        found[rows[better]], places[rows[better]] = values[best][better], nearby[best][better]
    return np.where(unknown, np.nan, found), places
