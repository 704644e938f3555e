"""Find out whether a response jumps, and which runs lie beyond the jump.

Two kinds of split are tried: at a wide gap in the sorted response, as after snap-through or at a pole; and into the
two planes that fit best (clusterwise regression), for a jump that is small beside the response's range. A split
must pay for itself: it must shrink the errors by more than it costs to say on which side each run lies.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from betaband.columns import Array, Mask
from betaband.surrogates.fit import Fit, ResponseFit, all_training_sets
from betaband.surrogates.kriging.options import TREND_DEGREE
from betaband.surrogates.polynomials.forward_selection import select_terms
from betaband.surrogates.polynomials.least_squares import Polynomial, basis
from betaband.surrogates.polynomials.pce import selections
from betaband.surrogates.regimes.border import Border, fit_border
from betaband.surrogates.regimes.regime_fit import RegimeFit
from betaband.surrogates.scales import InputScale, ResponseScale

LEAST_RUNS = 16  # and twice the terms of a plane: among fewer, some split always looks good
LEAST_SIDE = 6  # runs for a fit of its own; a side with fewer is a constant
WIDE_GAP = 1.0  # of the range of the larger side, less its outermost tenths
LEAST_GAIN = 0.4  # in the mean logarithm of the errors, so they must shrink by a third
PLAIN_GAIN = 1.0  # from this gain by rough fits on, a split at a gap is taken without fitting all runs together
SMALLEST_ERROR = 1e-3  # of the response's scatter: smaller errors are no gain
ROUGHNESS = 1.0  # what Kriging may gain on a sparse quadratic, in the same measure
MOST_DEPTH = 2  # of splits within splits
STEPS = 8  # of clusterwise regression

Fitter = Callable[[Array, Array], ResponseFit]


def with_regimes(fitter: Fitter, x: Array, y: Array, scales: list[InputScale], depth: int = MOST_DEPTH) -> ResponseFit:
    """The fit of all runs together, unless two regimes predict them clearly better."""
    if not depth or len(y) < max(LEAST_RUNS, 2 * (x.shape[1] + 1)) or not np.ptp(y) > 0:
        return fitter(x, y)
    floor = SMALLEST_ERROR * float(np.median(np.abs(y - np.median(y))) or y.std())
    rough = partial(_rough_log_error, x, y, scales=scales, floor=floor)
    unsplit = rough(np.zeros(len(y), bool))

    def split(beyond: Mask, to_beat: float) -> tuple[RegimeFit, float] | None:
        """With the cost of the sides, for each run; None if a rough fit shows no gain."""
        if (found := rough(beyond)) > to_beat:
            return None
        border, evidence = fit_border(x, beyond, scales, y)
        if found - evidence / len(y) > to_beat:
            return None
        return _sides(fitter, x, y, scales, depth - 1, beyond, border), -evidence / len(y)

    gap = _at_gap(y)
    # A polynomial that fits exactly has no jump, however wide the gaps between its values are.
    plain = split(gap, unsplit - PLAIN_GAIN) if gap is not None and gap.sum() >= LEAST_SIDE else None
    if plain and not selections(all_training_sets(x, y, scales), TREND_DEGREE)[0][1].exact:
        return plain[0]
    whole = fitter(x, y)
    error = _log_error(whole.held_out, floor)
    if whole.exact or error < np.log(floor) + LEAST_GAIN:
        return whole
    planes = [mask for each in all_training_sets(x, y, scales) if (mask := _two_planes(each.z, each.t)) is not None]
    planes = list({mask.tobytes(): mask for mask in planes}.values())
    for beyond, gain in ((gap, 0), (min(planes, key=rough, default=None), LEAST_GAIN)):
        found = None if beyond is None else split(beyond, min(unsplit, error + ROUGHNESS) - LEAST_GAIN)
        if found and _log_error(found[0].held_out, floor) + found[1] < error - gain:
            return found[0]
    return whole


def _sides(
    fitter: Fitter, x: Array, y: Array, scales: list[InputScale], depth: int, beyond: Mask, border: Border
) -> RegimeFit:
    near, far = (
        with_regimes(fitter, x[side], y[side], scales, depth)
        if side.sum() >= LEAST_SIDE
        else _constant(y[side], y[~side], scales[0])
        for side in (~beyond, beyond)
    )
    held_out = np.hstack([near.held_out, far.held_out])
    if held_out.shape[1] == len(y):
        held_out = held_out[:, np.argsort(np.argsort(beyond, kind="stable"))]
    return RegimeFit(border, near, far, held_out)


def _log_error(held_out: Array, floor: float) -> float:
    """Each error counts as at least the median one, so that only the large ones tell fits apart beyond that."""
    errors = np.abs(held_out[0] - held_out[1])
    return float(np.mean(np.log(errors + np.median(errors) + floor)))


def _rough_log_error(x: Array, y: Array, beyond: Mask, scales: list[InputScale], floor: float) -> float:
    """As sparse quadratics on each side leave it."""
    total = 0.0
    for side in (beyond, ~beyond):
        if side.sum() >= LEAST_SIDE:
            sets = all_training_sets(x[side], y[side], scales)
            found = min(select_terms(each.z, each.t, max_degree=2).score / 2 + each.log_stretch for each in sets)
            total += side.sum() * max(found, np.log(floor))
        elif side.any():
            total += side.sum() * np.log(_guessed_spread(y[side], y[~side]))
    return total / len(y)


def _guessed_spread(few: Array, others: Array) -> float:
    """The band of a few runs reaches most of the way to the others."""
    return max(float(few.std()), float(abs(few.mean() - others.mean())) / 4, 1e-300)


def _constant(few: Array, others: Array, scale: InputScale) -> Fit:
    terms, mean = basis(len(scale.centre), 0, 0), few.mean()
    constant = Polynomial(terms, np.array([mean]), np.empty((1, 0)), _guessed_spread(few, others))
    return Fit(scale, ResponseScale(), constant, "constant", np.stack([few, np.full(len(few), mean)]))


def _smaller(side: Mask) -> Mask:
    return side if 2 * side.sum() <= len(side) else ~side


def _at_gap(y: Array) -> Mask | None:
    ordered, count = np.sort(y), len(y)
    below = np.arange(1, count)
    first, size = np.where(2 * below >= count, 0, below), np.maximum(below, count - below)
    ranges = ordered[first + size - 1 - size // 10] - ordered[first + size // 10]
    wide = np.flatnonzero(np.diff(ordered) > WIDE_GAP * ranges + 1e-9 * np.ptp(y))
    # Of several, the one that sets most runs apart: the further gaps of a heavy tail lie beyond it.
    return _smaller(y > ordered[wide[np.argmin(size[wide])]]) if len(wide) else None


def _two_planes(z: Array, t: Array) -> Mask | None:
    """Start from the best step along an input, the slope or the residual, then give each run to the nearer plane."""
    terms = np.column_stack([z, np.ones(len(t))])
    q = np.linalg.qr(terms)[0]
    residual = t - q @ (q.T @ t)
    results = []
    along = [_best_step(values, q, residual) for values in z.T]
    for _, side in (
        max(along, key=lambda pair: pair[0]),
        *(_best_step(v, q, residual) for v in (t - residual, residual)),
    ):
        for _ in range(STEPS):
            if not 0 < side.sum() < len(t):
                break
            # The second plane differs from the first by a free step, and by slopes that are held back.
            columns = np.column_stack([terms, terms * side[:, None]])
            held = np.diag(np.r_[np.full(terms.shape[1], 1e-9), np.ones(z.shape[1]), 1e-9])
            first, change = np.split(np.linalg.solve(columns.T @ columns + held, columns.T @ t), 2)
            misses = np.abs([t - terms @ first, t - terms @ (first + change)])
            side, before = misses[1] < misses[0], side
            if np.array_equal(side, before):
                results.append((float(np.sum(misses.min(axis=0) ** 2)), side))
                break
    return _smaller(min(results, key=lambda pair: pair[0])[1]) if results else None


def _best_step(values: Array, q: Array, residual: Array) -> tuple[float, Mask]:
    """The threshold on `values` at which a step takes most from the squared residual of the plane, and how much."""
    order = np.argsort(values, kind="stable")
    lengths = np.arange(1, len(order)) - np.sum(np.cumsum(q[order], axis=0)[:-1] ** 2, axis=1)
    gains = np.cumsum(residual[order])[:-1] ** 2 / np.maximum(lengths, 1e-9)
    return float(gains.max()), values > values[order[gains.argmax()]]
