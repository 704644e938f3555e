"""Find out whether a response jumps, and which runs lie beyond the jump.

Two kinds of split are tried: at a wide gap in the sorted response, as after snap-through or at a pole; and into the
two planes that fit best (clusterwise regression), for a jump that is small beside the response's range. A split
must pay for itself: it must shrink the errors by more than it costs to say on which side each run lies.
"""

from collections.abc import Callable, Iterator

import numpy as np

from betaband.columns import Array, Mask
from betaband.surrogates.fit import Fit, ResponseFit, all_training_sets
from betaband.surrogates.polynomials.forward_selection import select_terms
from betaband.surrogates.polynomials.least_squares import Polynomial, basis
from betaband.surrogates.regimes.border import fit_border
from betaband.surrogates.regimes.regime_fit import RegimeFit
from betaband.surrogates.scales import InputScale, ResponseScale

LEAST_RUNS = 16  # and twice the terms of a plane: among fewer, some split always looks good
LEAST_SIDE = 6  # runs for a fit of its own; a side with fewer is a constant
WIDE_GAP = 0.5  # of the range of the larger side, less its outermost tenths
LEAST_GAIN = 0.4  # in the mean logarithm of the errors, so they must shrink by a third
SMALLEST_ERROR = 1e-3  # of the response's scatter: smaller errors are no gain
MOST_DEPTH = 2  # of splits within splits
STEPS = 8  # of clusterwise regression

Fitter = Callable[[Array, Array], ResponseFit]


def with_regimes(fitter: Fitter, x: Array, y: Array, scales: list[InputScale], depth: int = MOST_DEPTH) -> ResponseFit:
    """The fit of all runs together, unless two regimes predict them clearly better."""
    whole = fitter(x, y)
    if whole.exact or not depth or len(y) < max(LEAST_RUNS, 2 * (x.shape[1] + 1)):
        return whole
    floor = SMALLEST_ERROR * float(np.median(np.abs(y - np.median(y))) or y.std())
    to_beat = _log_error(whole.held_out, floor) - LEAST_GAIN
    splits = [(_rough_log_error(x, y, beyond, scales, floor), beyond) for beyond in _splits(x, y, scales)]
    if not splits:
        return whole
    rough, beyond = min(splits, key=lambda pair: pair[0])
    if rough > min(_rough_log_error(x, y, np.zeros(len(y), bool), scales, floor) - LEAST_GAIN, to_beat + 1):
        return whole
    border, evidence = fit_border(x, beyond, scales, y)
    if rough - evidence / len(y) > to_beat + 1:
        return whole
    near, far = (
        with_regimes(fitter, x[side], y[side], scales, depth - 1)
        if side.sum() >= LEAST_SIDE
        else _constant(y[side], y[~side], scales[0])
        for side in (~beyond, beyond)
    )
    held_out = np.hstack([near.held_out, far.held_out])
    if held_out.shape[1] == len(y):
        held_out = held_out[:, np.argsort(np.argsort(beyond, kind="stable"))]
    gains = _log_error(held_out, floor) - evidence / len(y) < to_beat
    return RegimeFit(border, near, far, held_out) if gains else whole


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


def _splits(x: Array, y: Array, scales: list[InputScale]) -> Iterator[Mask]:
    """Masks of the smaller side."""
    found = [_at_gap(y), *(_two_planes(each.z, each.t) for each in all_training_sets(x, y, scales))]
    smaller = [mask if 2 * mask.sum() <= len(y) else ~mask for mask in found if mask is not None]
    yield from {mask.tobytes(): mask for mask in smaller if mask.any()}.values()


def _at_gap(y: Array) -> Mask | None:
    ordered, count = np.sort(y), len(y)
    below = np.arange(1, count)
    first, size = np.where(2 * below >= count, 0, below), np.maximum(below, count - below)
    ranges = ordered[first + size - 1 - size // 10] - ordered[first + size // 10]
    wide = np.flatnonzero(np.diff(ordered) > WIDE_GAP * ranges + 1e-9 * np.ptp(y))
    # Of several, the one that sets most runs apart: the further gaps of a heavy tail lie beyond it.
    return y > ordered[wide[np.argmin(size[wide])]] if len(wide) else None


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
    return min(results, key=lambda pair: pair[0])[1] if results else None


def _best_step(values: Array, q: Array, residual: Array) -> tuple[float, Mask]:
    """The threshold on `values` at which a step takes most from the squared residual of the plane, and how much."""
    order = np.argsort(values, kind="stable")
    lengths = np.arange(1, len(order)) - np.sum(np.cumsum(q[order], axis=0)[:-1] ** 2, axis=1)
    gains = np.cumsum(residual[order])[:-1] ** 2 / np.maximum(lengths, 1e-9)
    return float(gains.max()), values > values[order[gains.argmax()]]
