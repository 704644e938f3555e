"""Exploration: look for failure regions that the surrogate does not suspect, as far out as they could matter.

Runs go along fixed directions to the radius -Phi^-1(share * Pf), as the rays of directional simulation would.
"""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np
import scipy

from betaband.columns import Array, Columns, Mask, length, matrix, take
from betaband.learning.pf_bands import SMALLEST_PF, PfBand
from betaband.learning.start import starting_size
from betaband.reliability.errors.limit_state_band import CENTRE, HIGH
from betaband.surrogates.base import Surrogate
from betaband.surrogates.regression import squared_distances
from betaband.surrogates.scales import SCORE_LIMIT
from betaband.uncertainty.inputs import Inputs
from betaband.uncertainty.random_variable import Ranges

UNSEEN_SHARE = 0.03  # of the probability: what a plane limit state beyond the explored radius would add
REACHED = 0.88  # a direction is explored once a run has gone this share of the radius along it
CORNER = 0.6  # of the radius, in every variable at once
THOROUGH = 4  # times the start: the runs on which a claim that nothing fails must rest
NEAR_BOUND = 0.1  # of the way from a bound to the median: a run this near has reached the bound
LEAST_GAPS = 10  # between the runs along a range: a resonance with 5% damping shows at half such a gap from its peak
ROUGH = (0.15, 0.4)  # the greatest validation error over the response's scatter. Each that is passed halves those gaps
MOST_GROUPS = 5  # with more variables than this, one run takes several to their extremes
SCREENING_GROUPS = 2


def explore(
    found: list[PfBand],
    names: tuple[str, ...],
    made: Columns,
    rng: np.random.Generator,
    *,
    harmless: float = 0.0,
    screening: bool = False,
    failed: Mask | None = None,
) -> Array:
    """Rows of points in the directions that no run has yet followed and that are not known to fail.

    A region need not be found if its probability is `harmless`. `screening` is for a model whose coarse version has
    followed every direction: fewer runs then take each variable to both ends, and every two to all four corners.
    With either, a corner may take an axis over. If such a run has `failed`, the axis is run alone, to show the cause.
    """
    rarest = min((each for each in found if each.bound.event.upper), key=lambda each: each.scale)
    inputs = rarest.bound.event.problem.inputs
    random = [name for name in names if name in inputs.random]
    if not random:
        return np.empty((0, len(names)))
    radius = -float(scipy.special.ndtri(max(UNSEEN_SHARE * max(rarest.scale, SMALLEST_PF), harmless * rarest.evidence)))
    # A random variable that a case holds, such as the time, is explored like any other.
    scenario = {name: x for name, x in rarest.values.items() if name not in inputs.random}
    directions = _directions(len(random), screening)
    ends = _place(radius * directions, random, inputs, scenario)

    seen, wanted = (_scores(points, random, inputs, scenario) for points in (made, ends))
    reaches = seen @ wanted.T >= REACHED * np.sum(wanted**2, axis=1)
    joins, has_failed = screening or harmless > 0, failed is not None and failed.any()
    if joins and has_failed and len(random) > 1:
        at_corner = failed & (np.abs(seen).min(axis=1) > CORNER * radius / 4)
        reaches[np.ix_(at_corner, (np.count_nonzero(directions, axis=1) == 1) & (reaches.sum(axis=0) == 1))] = False
    reached = reaches.any(axis=0)
    pending = rng.permutation(np.flatnonzero(~reached & (rarest.bound.band_at(ends)[HIGH] > 0)))

    def margins(rows: Array) -> Array:
        return rarest.bound.band_at(_place(radius * rows, random, inputs, scenario))[CENTRE]

    ways = _joined(directions[pending], margins, screening) if joins and not has_failed else directions[pending]
    scores = _grouped(
        ways,
        int(np.ceil(len(random) / (SCREENING_GROUPS if screening else MOST_GROUPS))),
    )
    scores *= radius
    if max(each.pf for each in found) < SMALLEST_PF and len(seen) < (thorough := THOROUGH * starting_size(len(random))):
        scores = np.vstack([scores, _scattered(np.vstack([seen, scores]), thorough, radius, rng)])
    points = _place(scores, random, inputs, scenario)
    # The same runs can tour the design points and the imprecise values.
    tour = [found[turn % len(found)].values for turn in range(len(scores))]
    points |= {name: np.array([stop.get(name, scenario[name]) for stop in tour]) for name in scenario if name in points}
    return np.vstack([matrix(points, names), _at_unrun_values(inputs, names, made)])


def scan_ranges(found: list[PfBand], surrogate: Surrogate, made: Columns) -> Array:
    """Rows of points that fill the gaps between the runs along each range, where a peak or a jump could hide.

    They lie on the limit state of an upper bound, and each serves all ranges at once.
    """
    ranged = [each for each in found if each.bound.asked and each.bound.asked.upper and length(each.candidates)]
    spans: Ranges = {}
    for ranges in (each.bound.asked.ranges for each in ranged if each.bound.asked):
        for name in ranges.keys() & set(surrogate.inputs):
            spans[name] = (
                min(ranges[name][0], spans.get(name, ranges[name])[0]),
                max(ranges[name][1], spans.get(name, ranges[name])[1]),
            )
    if not spans:
        return np.empty((0, len(surrogate.inputs)))
    worst = max((_roughness(*map(np.array, each)) for each in surrogate.held_out.values()), default=0.0)
    gaps = LEAST_GAPS * 2 ** int(np.searchsorted(ROUGH, worst))
    wanted = {name: _in_gaps(made[name], *span, gaps) for name, span in sorted(spans.items())}
    first = ranged[0]
    base = take(first.candidates, np.full(max(map(len, wanted.values())), first.misclassified.argmax()))
    for turn, (name, values) in enumerate(
        wanted.items()
    ):  # in different orders, so that their effects can be told apart
        base[name][: len(values)] = np.random.default_rng(turn).permutation(values)
    return matrix(base, surrogate.inputs)


def _roughness(actual: Array, predicted: Array) -> float:
    return float(np.abs(predicted - actual).max() / actual.std()) if actual.size and np.ptp(actual) > 0 else 0.0


def _in_gaps(made: Array, lower: float, upper: float, gaps: int) -> Array:
    """The values that leave no gap wider than that share of the range, and none of half of it at an end."""
    widest = (upper - lower) / gaps * (1 + 1e-9)
    inside = np.sort(made[(made >= lower) & (made <= upper)])
    ends = [end for end in (lower, upper) if np.abs(inside - end).min(initial=np.inf) > widest / 2]
    between = [np.linspace(a, b, math.ceil((b - a) / widest) + 1)[1:-1] for a, b in pairwise(np.union1d(inside, ends))]
    return np.concatenate([ends, *between])


def _at_unrun_values(inputs: Inputs, names: tuple[str, ...], made: Columns) -> Array:
    """The first run again at each listed value of a discrete variable that no run has had."""
    first = {name: made[name][0] for name in names}
    moved = [first | {name: value} for name, values in inputs.unrun(made).items() for value in values]
    return np.reshape([[point[name] for name in names] for point in moved], (-1, len(names)))


def _scattered(seen: Array, total: int, radius: float, rng: np.random.Generator) -> Array:
    """Fill the gaps between the runs, as a claim that nothing fails should not rest on the outskirts alone."""
    dimension, taken = seen.shape[1], seen
    while len(taken) < total:
        offers = np.clip(rng.normal(size=(6, dimension)) * max(2.6 / np.sqrt(dimension), 1.5), -radius, radius)
        taken = np.vstack([taken, offers[squared_distances(offers, taken).min(axis=1).argmax()]])
    return taken[len(seen) :]


def _directions(dimension: int, screening: bool) -> Array:
    """Both ways along every axis, and up to 16 corners.

    The corners are the rows of a Hadamard matrix and their opposites. With up to eight variables, one of them goes
    CORNER or more along any direction whatever, and usually half as far again, though no variable leaves its range.
    For `screening` they are the eight rows alone, an orthogonal array of strength two.
    """
    columns = np.resize([0, 1, 2, 4, 7, 3, 5, 6][screening:], dimension)
    corners = scipy.linalg.hadamard(8)[:, columns] * max(CORNER, dimension**-0.5)
    corners[:, 8:] *= np.random.default_rng(0).choice([-1, 1], corners[:, 8:].shape)
    return np.unique(np.vstack([np.eye(dimension), -np.eye(dimension), corners, *[-corners] * (not screening)]), axis=0)


def _joined(directions: Array, margins: Callable[[Array], Array], screening: bool) -> Array:
    """The directions, with axes taken over by corners that go on to the end of that axis.

    The corner must still be safe, or it could not show another failure. Unless `screening`, it must be no safer than
    the axis alone, where low loads or high strengths could mask one.
    """
    is_axis = np.count_nonzero(directions, axis=1) == 1
    axes, corners = directions[is_axis], directions[~is_axis]
    if not len(axes) or not len(corners):
        return directions
    room, left = np.full(len(corners), math.ceil(directions.shape[1] / MOST_GROUPS) + screening), []
    for axis, alone in zip(axes, margins(axes), strict=True):
        offered = np.flatnonzero((corners @ axis > 0) & (room > 0))
        longer = np.where(axis != 0, axis, corners[offered])
        found = margins(longer) if len(offered) else np.empty(0)
        found = np.where((found > 0) & ((found <= alone) | screening), found, np.inf)
        if np.isfinite(found).any():
            corners[offered[found.argmin()]] = longer[found.argmin()]
            room[offered[found.argmin()]] -= 1
        else:
            left.append(axis)
    return np.vstack([corners, *left])


def _grouped(directions: Array, size: int) -> Array:
    """Sums of up to `size` directions that have no variable in common."""
    groups: list[Array] = []
    for direction in directions:
        room = (group for group in groups if np.count_nonzero(group) < size and not np.any(group * direction))
        if (group := next(room, None)) is None:
            groups.append(direction.copy())
        else:
            group += direction
    return np.reshape(groups, (-1, directions.shape[1]))


def _place(scores: Array, random: list[str], inputs: Inputs, scenario: dict[str, float]) -> Columns:
    """Points with these normal scores in the variables that the model reads."""
    columns = [inputs.random.index(name) for name in random]
    u = np.zeros((len(scores), len(inputs.random)))
    u[:, columns] = scores
    points, box = inputs.points(u, scenario), inputs.box()
    for name in random:
        lower, upper = box[name]
        # A size or a stiffness keeps its sign, though a normal law for it does not.
        points[name] = np.clip(points[name], lower / 4 if lower > 0 else -np.inf, upper / 4 if upper < 0 else np.inf)
    return points


def _scores(points: Columns, random: list[str], inputs: Inputs, scenario: dict[str, float]) -> Array:
    """Normal scores that stop growing close to a bound, where the values themselves hardly change any more."""
    scores = []
    for name in random:
        conditions = {other: points[other] for other in inputs.variables[name].conditions if other in points}
        law = inputs.marginal(name, scenario | conditions)
        lower, upper = law.support
        median = law.from_normal(0.0)
        with np.errstate(invalid="ignore"):
            least = np.where(np.isfinite(lower), lower + NEAR_BOUND * (median - lower), lower)
            most = np.where(np.isfinite(upper), upper - NEAR_BOUND * (upper - median), upper)
        scores.append(np.clip(law.to_normal(np.clip(points[name], least, most)), -SCORE_LIMIT, SCORE_LIMIT))
    return np.column_stack(scores)
