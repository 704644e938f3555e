"""Kriging where some inputs are labels, such as the number of a ground-motion record, and have no order.

The response is a part that all labels share, plus an offset and a function of each label's own:

    R = w0 k(d) + [same label] (w1 + w2 k(c d)),

where d is the distance in the other inputs. That is a mixed-effects model, with an exchangeable kernel on the labels.
A label that has no run is thus predicted by the shared part, with the whole scatter between labels as its error.
"""

from dataclasses import dataclass, field, replace

import numpy as np
import scipy

from betaband.columns import Array
from betaband.surrogates.fit import Fit, TrainingSet, all_training_sets, central_differences
from betaband.surrogates.kriging.gaussian_process import GaussianProcess, correlation
from betaband.surrogates.kriging.likelihood import LOG_NUGGET, LOG_RATES, NUGGET_STRIDE, TUNING_RUNS, solvable
from betaband.surrogates.kriging.trends import SPARE_RUNS
from betaband.surrogates.polynomials.least_squares import Basis, basis, determines
from betaband.surrogates.regression import CrossValidated, folds, inflation, squared_distances
from betaband.surrogates.scales import InputScale

_OTHER_LABEL = 1.0  # the squared distance at which another label's errors count towards the local variance
_PRIOR_SCATTER = 2.5  # of the logarithms of the rates and shares about their starting values: few runs fix few of them
_STEPS = (4, 25)  # of the search, to compare scales and to finish the best


@dataclass(frozen=True)
class LabelledProcess(GaussianProcess):
    labels: tuple[int, ...] = ()
    """The columns of the inputs that are labels. `axes` has no part in them."""
    own: Array = field(default_factory=lambda: np.zeros(3))
    """The logarithms of w1 / w0, w2 / w0 and c."""

    def between(self, z: Array, others: Array | None = None) -> tuple[Array, Array]:
        others, labels = self.z if others is None else others, list(self.labels)
        squares = squared_distances(z @ self._metric, others @ self._metric)
        same = np.nonzero((np.abs(z[:, None, labels] - others[None, :, labels]) < 1e-9).all(axis=2))
        offset, function, rate = np.exp(self.own)
        near = correlation(self.kernel, squares)
        near[same] += offset + function * correlation(self.kernel, rate**2 * squares[same])
        squares += _OTHER_LABEL
        squares[same] -= _OTHER_LABEL
        return near / (1 + offset + function), squares

    def gradient(self, z: Array) -> Array:
        slopes = central_differences(self.predict, z, np.ones(z.shape[1]))
        slopes[:, list(self.labels)] = 0
        return slopes


def fit_labelled(x: Array, y: Array, scales: list[InputScale], rng: np.random.Generator) -> Fit:
    """The scales are chosen by leave-one-out density, and the band is checked on folds that are tuned without them."""

    def loss(pair: tuple[TrainingSet, LabelledProcess]) -> float:
        training, process = pair
        spread = np.log(max(process.variances_seen.mean(), 1e-300)) + np.mean(np.log(process.leave_one_out[1]))
        return float(0.5 * spread + training.log_stretch)

    rough = [(each, _tuned(_untuned(each, scales[0].labels), _STEPS[0])) for each in all_training_sets(x, y, scales)]
    training, process = min(((each, _tuned(start, _STEPS[1])) for each, start in sorted(rough, key=loss)[:2]), key=loss)
    held_out, spread = np.empty(len(y)), np.empty(len(y))
    for out in folds(len(y), 5, rng):
        z, t = process.z[~out], process.y[~out]
        fold = _tuned(replace(process, trend=_trend(z, process.labels), z=z, y=t), _STEPS[0])
        held_out[out], spread[out] = fold.predict_with_spread(process.z[out])
    fit = training.fit(CrossValidated(process, "Kriging with a part for each label", held_out))
    return replace(fit, inflation=inflation(held_out - process.y, spread))


def _trend(z: Array, labels: tuple[int, ...]) -> Basis:
    """A plane in the other inputs, if the runs fix one."""
    powers = basis(z.shape[1], 1, 1).powers
    plane = Basis(powers[~powers[:, list(labels)].any(axis=1)])
    return plane if len(plane) <= len(z) - SPARE_RUNS and determines(plane(z)) else basis(z.shape[1], 0, 0)


def _untuned(training: TrainingSet, labels: tuple[int, ...]) -> LabelledProcess:
    z, count = training.z, training.z.shape[1]
    axes = np.delete(np.eye(count), labels, axis=1)
    rates = np.full(axes.shape[1], -0.5 * np.log(2 * count))
    return LabelledProcess("matern52", _trend(z, labels), axes, rates, np.log(1e-5), z, training.t, labels=labels)


def _tuned(start: LabelledProcess, steps: int) -> LabelledProcess:
    count = len(start.log_rates)
    kept = np.arange(len(start.y))[-TUNING_RUNS:]
    small = replace(start, trend=_trend(start.z[kept], start.labels), z=start.z[kept], y=start.y[kept])
    usual = np.append(np.full(count, -0.5 * np.log(2 * start.z.shape[1])), np.zeros(3))

    def unpack(process: LabelledProcess, values: Array) -> LabelledProcess:
        return replace(process, log_rates=values[:count], own=values[count:-1], log_nugget=NUGGET_STRIDE * values[-1])

    def objective(values: Array) -> float:
        try:
            deviance = unpack(small, values).deviance
        except np.linalg.LinAlgError:
            return 1e3
        return 4 / len(kept) * (deviance + 0.5 * float(np.sum(((values[:-1] - usual) / _PRIOR_SCATTER) ** 2)))

    found = scipy.optimize.minimize(
        objective,
        np.concatenate([start.log_rates, start.own, [start.log_nugget / NUGGET_STRIDE]]),
        method="L-BFGS-B",
        bounds=[LOG_RATES] * count + [(-20, 20), (-20, 20), (-3, 3), np.divide(LOG_NUGGET, NUGGET_STRIDE)],
        options={"maxiter": steps, "ftol": 1e-4, "gtol": 1e-2, "eps": 1e-4},
    )
    process = solvable(unpack(start, found.x))
    assert isinstance(process, LabelledProcess)
    return process
