"""Kriging of many places with one trend basis and one set of correlation lengths (parallel partial emulation).

Each place has its own coefficients and variance, but all share one factorisation, so a further place costs only a
product of a matrix and a vector. Unlike the usual model, places fall into up to three groups, by the scale on which
each is predicted best: as it is, its logarithm, or its square. A von Mises stress squared is quadratic in the loads.
"""

from dataclasses import dataclass, replace

import numpy as np

from betaband.columns import Array, Rows
from betaband.surrogates.arrays.array_fit import ArrayFit
from betaband.surrogates.arrays.reduced_basis import ReducedBasis, decomposed
from betaband.surrogates.fit import Fit, TrainingSet
from betaband.surrogates.kriging.gaussian_process import GaussianProcess, Kernel
from betaband.surrogates.kriging.likelihood import solvable, tuned, untuned
from betaband.surrogates.kriging.trends import SPARE_RUNS
from betaband.surrogates.polynomials.forward_selection import EXACT, MAX_TERMS
from betaband.surrogates.polynomials.least_squares import Basis, basis, basis_size, determines
from betaband.surrogates.regression import Regression, folds, inflation, small_sample_factor
from betaband.surrogates.scales import InputScale, place_scale

TUNING_PLACES = 32  # evenly spaced; their likelihoods together fix the lengths far better than one response's does
MOST_UNREDUCED = 512  # places; more get a reduced basis
CHECKED_RUNS = 60  # so many of them give the factor on the spread to 10%
CHUNK = 4096  # places that are scored at a time
_TRENDS = ("constant", "linear", "quadratic")


@dataclass(frozen=True)
class _Model:
    """A process, tuned on some places, with the scales that it is on."""

    inputs: InputScale
    response: str
    process: GaussianProcess

    def on(self, x: Array, y: Array) -> tuple[TrainingSet, GaussianProcess]:
        training = TrainingSet(x, y, self.inputs, place_scale(self.response, y))
        return training, solvable(replace(self.process, y=training.t))

    def losses(self, x: Array, y: Array) -> Array:
        """For each place, the logarithm of its leave-one-out error, in its own units."""
        found = []
        for start in range(0, y.shape[1], CHUNK):
            training, process = self.on(x, y[:, start : start + CHUNK])
            errors = np.maximum(np.sqrt(np.mean(process.leave_one_out[0] ** 2, axis=0)), EXACT / 10)
            found.append(np.log(errors) + np.mean(np.log(np.abs(training.response.slope(training.t))), axis=0))
        return np.concatenate(found)


def fit_shared(
    x: Array, y: Array, scales: list[InputScale], kernels: list[Kernel], rng: np.random.Generator
) -> tuple[ArrayFit, Array | None]:
    """The fit of every column of y; and each run's prediction from the others, unless the places are many."""
    lowest, highest = y.min(axis=0), y.max(axis=0)
    varies = highest - lowest > 1e-12 * np.maximum(np.abs(lowest), np.abs(highest))
    suited = {"plain": varies, "log": varies & ((lowest > 0) | (highest < 0)), "square": varies & (lowest >= 0)}
    suited = {name: mask for name, mask in suited.items() if mask.any()} or {"plain": ~varies}
    models = [
        _best_model(name, x, y[:, _spaced(np.flatnonzero(mask))], scales, kernels[0]) for name, mask in suited.items()
    ]
    losses = np.full((len(models), y.shape[1]), np.inf)
    for row, model, mask in zip(losses, models, suited.values(), strict=True):
        row[mask] = model.losses(x, y if mask.all() else y[:, mask])
    choice = losses.argmin(axis=0)  # a place that does not vary goes with the first, which is plain

    fits, groups, held_out = [], [], np.empty_like(y) if y.shape[1] <= MOST_UNREDUCED else None
    worst = np.zeros((3, len(y)))  # of each run: the greatest error, the value there and its prediction
    for index in np.unique(choice):
        places = np.flatnonzero(choice == index)
        sample = _spaced(places[varies[places]] if varies[places].any() else places)
        model = _refined(models[index], x, y[:, sample], kernels)
        checked = sample if held_out is None else places
        predicted, widening = _cross_validated(model, x, y[:, sample], y[:, checked], rng)
        fits.append(_fit(model, x, y[:, places], widening, reduce=held_out is None))
        groups.append(places)
        if held_out is not None:
            held_out[:, places] = predicted
        at = np.arange(len(y)), np.abs(predicted - y[:, checked]).argmax(axis=1)
        found = np.array([np.abs(predicted[at] - y[:, checked][at]), y[:, checked][at], predicted[at]])
        worst = np.where(found[0] >= worst[0], found, worst)
    description = fits[int(np.argmax([len(places) for places in groups]))].description
    return ArrayFit(tuple(fits), tuple(groups), worst[1:], description, scales[0].width), held_out


def _spaced(places: Rows) -> Rows:
    return places[np.unique(np.linspace(0, len(places) - 1, TUNING_PLACES).astype(int))]


def _trends(z: Array) -> list[Basis]:
    """The two richest that the runs determine; a quadratic one is left out where it has too many terms."""
    runs, inputs = z.shape
    most = min(runs - SPARE_RUNS, MAX_TERMS)
    offered = [basis(inputs, degree, degree) for degree in (1, 2) if basis_size(inputs, degree, degree) <= most]
    return [terms for terms in offered if determines(terms(z))] or [basis(inputs, 0, 0)]


def _best_model(response: str, x: Array, y: Array, scales: list[InputScale], kernel: Kernel) -> _Model:
    t = place_scale(response, y)(y)
    models = [
        _Model(scale, response, tuned(untuned(kernel, terms, scale(x), t), steps=6))
        for scale in scales
        for terms in _trends(scale(x))
    ]
    return min(models, key=lambda model: model.losses(x, y).mean())


def _refined(model: _Model, x: Array, y: Array, kernels: list[Kernel]) -> _Model:
    first = tuned(model.on(x, y)[1])
    others = [tuned(replace(first, kernel=kernel), steps=15) for kernel in kernels[1:]]
    return min((replace(model, process=each) for each in (first, *others)), key=lambda each: each.losses(x, y).mean())


def _cross_validated(model: _Model, x: Array, tuning: Array, y: Array, rng: np.random.Generator) -> tuple[Array, float]:
    """Leave-one-out predictions of y, and by how much lengths tuned on the same runs flatter their errors.

    That factor comes from fifths of the runs, each predicted by a process that was tuned from scratch without it.
    """
    whole, errors, spreads = model.on(x, tuning)[1], [], []
    for out in folds(len(x), 5, rng)[: -(-5 * CHECKED_RUNS // len(x))]:
        z, t = whole.z[~out], whole.y[~out]
        if len(t) > len(whole.trend) + 1 and determines(whole.trend(z)):
            centre, spread = tuned(untuned(whole.kernel, whole.trend, z, t)).predict_with_spread(whole.z[out])
            errors.append((centre - whole.y[out]).ravel())
            spreads.append(np.maximum(spread, EXACT).ravel())
    training, process = model.on(x, y)
    widening = inflation(np.concatenate(errors), np.concatenate(spreads)) if errors else 1.0
    widening *= small_sample_factor(len(x) - len(whole.trend))  # the places of one run err together
    return training.response.undo(training.t - process.leave_one_out[0]), widening


def _fit(model: _Model, x: Array, y: Array, widening: float, *, reduce: bool) -> Fit:
    training = TrainingSet(x, y, model.inputs, place_scale(model.response, y))
    coefficients, shapes, lost = decomposed(training.t) if reduce else (training.t, None, None)
    process = solvable(replace(model.process, y=coefficients))
    regression: Regression = process if shapes is None or lost is None else ReducedBasis(process, shapes, lost)
    trend = _TRENDS[int(process.trend.powers.sum(axis=1).max())]
    kind = f"Kriging with shared lengths, {trend} trend, {process.kernel} kernel"
    kind += "" if shapes is None else f", on {len(shapes)} shapes"
    exact = bool(np.sqrt(np.mean(model.process.leave_one_out[0] ** 2)) < EXACT)
    return Fit(model.inputs, training.response, regression, training.described(kind), np.empty((2, 0)), exact, widening)
