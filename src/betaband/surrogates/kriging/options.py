"""`type: kriging`: a Gaussian process about a trend, with scales, trend and kernel chosen by cross-validation."""

from functools import partial
from operator import attrgetter
from typing import Literal

import numpy as np
from pydantic import Field

from betaband.columns import Array, Mask
from betaband.surrogates.base import SurrogateOptions
from betaband.surrogates.fit import Fit, TrainingSet, all_training_sets
from betaband.surrogates.kriging import trends
from betaband.surrogates.kriging.active_subspace import best_ridge
from betaband.surrogates.kriging.candidate import Candidate
from betaband.surrogates.kriging.gaussian_process import Kernel
from betaband.surrogates.kriging.labelled import fit_labelled
from betaband.surrogates.kriging.noise import LEAST_PAIRS, NOISE_SHARE, close_pairs, noise_between
from betaband.surrogates.polynomials.pce import fit_chaos, selections
from betaband.surrogates.regression import folds
from betaband.surrogates.scales import InputScale

MOST_RUNS = 2000  # the band of one prediction costs the square of the number of runs
TREND_DEGREE = 6
MOST_TILTED = 20  # variables
VALIDATED_RUNS = 100  # folds are tuned from scratch until this many runs are kept out, which gives an error to 7%
AS_GOOD = 1.3  # times a validation error: the scatter of that error between two sets of folds

_loss = attrgetter("loss")


def _typical_error(fit: Fit) -> float:
    """A standard deviation from the median error, since the few runs far out make most of the root mean square."""
    return float(np.median(np.abs(fit.held_out[0] - fit.held_out[1]))) / 0.6745


class Kriging(SurrogateOptions):
    """Anisotropic Kriging. With the trend `pce` it is PC-Kriging."""

    trend: Literal["auto", "constant", "linear", "pce"] = Field("auto", description="The process's mean.")
    kernel: Literal["auto", "gaussian", "matern52", "matern32"] = Field("auto", description="From smooth to rough.")

    def refusal(self, runs: int, dimension: int, adaptive: bool) -> str | None:
        if runs > MOST_RUNS:
            return f"kriging handles {MOST_RUNS} runs at most. Use the type auto, pce or neural_network."
        return super().refusal(runs, dimension, adaptive)

    def shared_kernels(self) -> list[Kernel]:
        return ["matern52", "gaussian", "matern32"] if self.kernel == "auto" else [self.kernel]

    def fit(self, x: Array, y: Array, scales: list[InputScale], rng: np.random.Generator) -> Fit:
        """The fit that takes the runs as they are, unless close pairs of them show that its errors are noise."""
        if scales[0].labels:
            return fit_labelled(x, y, scales, rng)
        fit = self._best(x, y, scales, rng, noisy=False)
        if fit.exact or (pairs := close_pairs(z := scales[0](x))).shape[1] < LEAST_PAIRS:
            return fit
        terms, error = np.column_stack([z, np.ones(len(y))]), _typical_error(fit)
        if noise_between(pairs, y - terms @ np.linalg.lstsq(terms, y)[0]) < NOISE_SHARE**2 * error:
            return fit
        smooth = self._best(x, y, scales, rng, noisy=True)
        # A fit that chases noise has errors beyond it, so the noise is held against the better of the two.
        shown, least = noise_between(pairs, y - smooth.predict(x)), min(error, _typical_error(smooth))
        confirmed = shown >= NOISE_SHARE * smooth.noise and smooth.noise > NOISE_SHARE * least
        return smooth if confirmed and _typical_error(smooth) < AS_GOOD * error else fit

    def _best(self, x: Array, y: Array, scales: list[InputScale], rng: np.random.Generator, *, noisy: bool) -> Fit:
        """Quick leave-one-out losses narrow the field; folds tuned from scratch pick among the finalists."""
        training_sets, (runs, dimension) = all_training_sets(x, y, scales), x.shape
        found = selections(training_sets, TREND_DEGREE) if self.trend in ("auto", "pce") else []
        if found and found[0][1].exact:  # an exact trend leaves the process nothing to describe
            return fit_chaos(*found[0], rng)
        masks = folds(runs, 10 if runs < 150 else 5, rng)
        leaders = partial(self._leaders, masks=masks, noisy=noisy)
        picked = leaders(trends.chaos(found))
        plain = [] if picked and self.trend == "pce" else leaders(self._plain_trends(training_sets))
        finalists = [min(picked + plain, key=_loss)]
        rivals = leaders(trends.max_affine(training_sets)) if self.trend == "auto" else []
        straight = min(plain or picked, key=_loss)
        if 2 <= dimension <= MOST_TILTED and runs >= len(straight.trend.terms) + 10 + 2 * dimension:
            rivals.append(straight.refined(tilt=True).checked(masks))
        finalists += [rival for rival in rivals if rival.loss < finalists[0].loss]
        fresh = folds(runs, 5, rng)[: -(-5 * VALIDATED_RUNS // runs)]
        validated = [self._with_best_kernel(each, masks).validated(fresh) for each in finalists]
        best = min(validated, key=lambda pair: pair[0])
        ridge = (
            None
            if noisy or (self.trend, self.kernel) != ("auto", "auto")
            else best_ridge(straight.trend.training, fresh, best[0])
        )
        return ridge[1] if ridge and ridge[0] < best[0] else best[1]

    def _leaders(self, offered: list[trends.Trend], masks: list[Mask], noisy: bool) -> list[Candidate]:
        rough = [Candidate.roughly_tuned(each, self.shared_kernels()[0], noisy=noisy) for each in offered]
        return [each.refined().checked(masks) for each in sorted(rough, key=_loss)[:2]]

    def _with_best_kernel(self, best: Candidate, masks: list[Mask]) -> Candidate:
        others: list[Kernel] = ["gaussian", "matern32"] if self.kernel == "auto" else []
        return min([best, *(best.refined(kernel, best.tilted).checked(masks) for kernel in others)], key=_loss)

    def _plain_trends(self, training_sets: list[TrainingSet]) -> list[trends.Trend]:
        linear = [trend for trend in map(trends.linear, training_sets) if trend.usable and self.trend != "constant"]
        runs, dimension = training_sets[0].x.shape
        if linear and (self.trend == "linear" or runs >= 1.5 * (dimension + 1) + trends.SPARE_RUNS):
            return linear
        return [*linear, *map(trends.constant, training_sets)]
