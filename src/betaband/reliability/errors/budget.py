"""The error budget of an answer, and the one function that makes an interval of it.

Errors that come about by chance are independent of one another, and are joined as the root of their squares. The others
are biases, or stand for what nothing is known of, and are added in full.
"""

import math
import operator
from collections.abc import Mapping
from typing import Literal, NamedTuple

Source = Literal[
    "sampling",
    "surrogate",
    "correction",
    "verification",
    "field_remainder",
    "noise",
    "extrapolation",
    "worst_value",
    "search",
    "failed_runs",
    "method",
    "design_of_experiments",
]
BY_CHANCE = frozenset({"sampling", "surrogate", "correction", "verification", "field_remainder"})
OF_SURROGATE = frozenset({"surrogate", "correction", "noise", "worst_value"})
"""The sources that further runs reduce, and on which adaptive rounds therefore stop."""


class Error(NamedTuple):
    """How far one source alone moves the ends of the 95% interval, in units of the answer."""

    below: float
    above: float


Errors = Mapping[Source, Error]
NO_ERROR = Error(0.0, 0.0)


def interval(value: float, errors: Errors, least: float = 0.0, most: float = 1.0) -> tuple[float, float]:
    """Return the 95% interval of an answer that cannot lie beyond `least` and `most`."""
    # In this order, an infinite error of an infinite answer leaves that end open.
    return max(least, value - _reach(errors, 0)), min(most, value + _reach(errors, 1))


def added(errors: Errors, source: Source, error: Error) -> Errors:
    """Return the errors with a further term, which may be of a source that has one already."""
    join = math.hypot if source in BY_CHANCE else operator.add
    below, above = map(join, errors.get(source, NO_ERROR), error)
    return {**errors, source: Error(below, above)} if below or above or source in BY_CHANCE else errors


def lacking(errors: Errors, source: Source, wanted: Error) -> Error:
    """Return the term of this source with which the errors reach as far as `wanted`."""

    def term(side: int) -> float:
        if (short := wanted[side] - _reach(errors, side)) <= 0:
            return 0.0
        return math.sqrt(short * (short + 2 * _by_chance(errors, side))) if source in BY_CHANCE else short

    return Error(term(0), term(1))


def _reach(errors: Errors, side: int) -> float:
    return _by_chance(errors, side) + sum(error[side] for source, error in errors.items() if source not in BY_CHANCE)


def _by_chance(errors: Errors, side: int) -> float:
    return math.hypot(*(error[side] for source, error in errors.items() if source in BY_CHANCE))
