"""Kriging in the few directions that matter: y(z) ~ f(A' z), where A has one to three columns.

The directions start from the slope and from the principal Hessian directions of what the slope leaves. They are then
tuned by the same likelihood as correlation lengths are, so no gradients of the model are needed. The nugget takes up
what the other directions add.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from betaband.columns import Array, Mask
from betaband.surrogates.fit import Fit, TrainingSet
from betaband.surrogates.kriging import trends
from betaband.surrogates.kriging.candidate import Candidate
from betaband.surrogates.kriging.gaussian_process import GaussianProcess
from betaband.surrogates.kriging.likelihood import (
    LOG_NUGGET,
    NUGGET_STRIDE,
    TUNING_RUNS,
    restricted_likelihood,
    solvable,
)
from betaband.surrogates.polynomials.least_squares import Basis

LEAST_INPUTS = 13  # with fewer, tilted axes do as well
MOST_DIRECTIONS = 3
SPARE_RUNS = 8  # in each fold, beyond one for each entry of A
FIRST_RATE = 0.4  # the inverse correlation length along a direction, at the start
AXIS_SCATTER = 0.3  # prior standard deviation of an entry of A
STEPS = 150


@dataclass(frozen=True)
class Ridge(Candidate):
    @property
    def tilted(self) -> bool:
        return False

    @property
    def axes_description(self) -> str:
        count = self.process.axes.shape[1]
        return f" in {count} direction{'s' * (count > 1)}"

    def tuned_afresh(self, trend: Basis, z: Array, t: Array) -> GaussianProcess:
        return _tuned(trend, z, t, self.process.axes.shape[1])


def best_ridge(training: TrainingSet, masks: list[Mask], to_beat: float) -> tuple[float, Fit] | None:
    """The validated loss and fit, with as many directions as pay. None if the runs are too few for it."""
    (runs, inputs), trend, best = training.x.shape, trends.constant(training), None
    for count in range(1, MOST_DIRECTIONS + 1):
        if inputs < LEAST_INPUTS or 0.8 * runs < count * inputs + SPARE_RUNS:
            break
        ridge = Ridge(trend, _tuned(trend.terms, training.z, training.t, count))
        if ridge.loss < (best[0] if best else to_beat):  # that loss is flattered, so one above the best has no chance
            found = ridge.validated(masks)
            best = found if best is None or found[0] < best[0] else best
    return best


def _tuned(trend: Basis, z: Array, t: Array, count: int) -> GaussianProcess:
    """One direction is added at a time, each from what the earlier ones leave."""
    inputs = z.shape[1]
    centred = z - z.mean(axis=0)
    direction = np.linalg.solve(centred.T @ centred + np.eye(inputs), centred.T @ t)
    axes = np.empty((inputs, 0))
    while True:
        axes = np.column_stack([axes, FIRST_RATE * direction / max(float(np.linalg.norm(direction)), 1e-300)])
        process = _polished(GaussianProcess("matern52", trend, axes, np.zeros(axes.shape[1]), np.log(0.03), z, t))
        if (axes := process.axes).shape[1] == count:
            return process
        across = centred - centred @ axes @ np.linalg.pinv(axes)
        curvatures, directions = np.linalg.eigh(across.T * process.leave_one_out[0] @ across)
        direction = directions[:, np.abs(curvatures).argmax()]


def _polished(start: GaussianProcess) -> GaussianProcess:
    kept = np.unique(np.linspace(0, len(start.y) - 1, max(TUNING_RUNS, 2 * start.axes.size)).astype(int))
    z, terms, y = start.z[kept], start.trend(start.z[kept]), start.y[kept]
    stride = FIRST_RATE / 10  # of the entries of A, on which the likelihood depends far more sharply than on the nugget

    def unpack(parameters: Array) -> GaussianProcess:
        axes = stride * parameters[1:].reshape(start.axes.shape)
        return replace(start, axes=axes, log_nugget=NUGGET_STRIDE * float(parameters[0]))

    def objective(parameters: Array) -> tuple[float, Array]:
        process = unpack(parameters)
        try:
            value, by_nugget, by_axes = restricted_likelihood(process, z, terms, y)
        except np.linalg.LinAlgError:
            return 1e3, np.zeros(len(parameters))
        value += 0.5 * np.sum(process.axes**2) / AXIS_SCATTER**2
        by_axes += process.axes / AXIS_SCATTER**2
        return value / len(y), np.append(NUGGET_STRIDE * by_nugget, stride * by_axes) / len(y)

    found = scipy.optimize.minimize(
        objective,
        np.append(start.log_nugget / NUGGET_STRIDE, start.axes / stride),
        jac=True,
        method="L-BFGS-B",
        bounds=[np.divide(LOG_NUGGET, NUGGET_STRIDE)] + [(None, None)] * start.axes.size,
        options={"maxfun": STEPS, "maxiter": STEPS, "ftol": 1e-4, "maxcor": 30},
    )
    return solvable(unpack(found.x))
