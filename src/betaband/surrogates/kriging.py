"""`type: kriging`: a Gaussian process about a trend, with scales, trend and kernel chosen by cross-validation."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import Field

from betaband.columns import Array, Mask
from betaband.surrogates.base import SurrogateOptions
from betaband.surrogates.fit import Fit, Sample, all_samples
from betaband.surrogates.likelihood import solvable, tuned, untuned
from betaband.surrogates.pce import fit_chaos, selections
from betaband.surrogates.polynomial import Basis, basis, determines
from betaband.surrogates.process import Kernel, Process
from betaband.surrogates.regression import Trained, folds, inflation
from betaband.surrogates.scales import InputScale
from betaband.surrogates.sparse import Selection, forward_selection

MOST_RUNS = 2000  # the band of one prediction costs the square of the number of runs
TREND_DEGREE = 6
SPARE_RUNS = 4  # beyond the trend's terms
TILT_STEPS = 50
MOST_TILTED = 20  # variables


class Kriging(SurrogateOptions):
    """Anisotropic Kriging. With the trend `pce` it is PC-Kriging."""

    trend: Literal["auto", "constant", "linear", "pce"] = Field("auto", description="The process's mean.")
    kernel: Literal["auto", "gaussian", "matern52", "matern32"] = Field("auto", description="From smooth to rough.")

    def refusal(self, runs: int, dimension: int, adaptive: bool) -> str | None:
        if runs > MOST_RUNS:
            return f"kriging handles {MOST_RUNS} runs at most. Use the type auto, pce or neural_network."
        return super().refusal(runs, dimension, adaptive)

    def fit(self, x: Array, y: Array, scales: list[InputScale], rng: np.random.Generator) -> Fit:
        samples = all_samples(x, y, scales)
        found = [] if self.trend in ("constant", "linear") else selections(samples, TREND_DEGREE)
        if found and found[0][1].exact:  # an exact trend leaves the process nothing to describe
            return fit_chaos(*found[0], rng)
        kernel: Kernel = "matern52" if self.kernel == "auto" else self.kernel
        groups = [
            [
                _Candidate.first(sample, kernel, pick.terms, pick.pool)
                for sample, pick in found
                if _usable(pick, sample)
            ],
            [_Candidate.first(sample, kernel, trend) for sample in samples for trend in self._plain_trends(sample)],
        ]
        if self.trend == "pce" and groups[0]:
            del groups[1]
        masks = folds(len(y), 10 if len(y) < 150 else 5, rng)
        leaders = [each.refined().checked(masks) for group in groups for each in sorted(group, key=_loss)[:2]]
        finalists = [self._with_best_kernel(min(leaders, key=_loss), masks)]
        runs, dimension = x.shape
        plain = min((each for each in leaders if each.pool is None), key=_loss, default=finalists[0])
        if 2 <= dimension <= MOST_TILTED and runs >= len(plain.process.trend) + 10 + 2 * dimension:
            tilted = plain.refined(tilt=True).checked(masks)
            if tilted.loss < min(map(_loss, leaders)):
                finalists.append(self._with_best_kernel(tilted, masks))
        masks = folds(runs, 5, rng)
        return min((each.validated(masks) for each in finalists), key=lambda pair: pair[0])[1]

    def _with_best_kernel(self, best: "_Candidate", masks: list[Mask]) -> "_Candidate":
        others: list[Kernel] = ["gaussian", "matern32"] if self.kernel == "auto" else []
        return min([best, *(best.refined(kernel, best.tilted).checked(masks) for kernel in others)], key=_loss)

    def _plain_trends(self, sample: Sample) -> list[Basis]:
        runs, dimension = sample.x.shape
        constant, linear = basis(dimension, 0, 0), basis(dimension, 1, 1)
        if self.trend == "constant" or len(linear) > runs - SPARE_RUNS or not determines(linear(sample.z)):
            return [constant]
        return [linear, constant] if self.trend == "auto" and 1.5 * len(linear) > runs - SPARE_RUNS else [linear]


def _usable(selection: Selection, sample: Sample) -> bool:
    return 1 < len(selection.terms) <= len(sample.y) - SPARE_RUNS and determines(selection.terms(sample.z))


@dataclass(frozen=True)
class _Candidate:
    sample: Sample
    process: Process
    pool: Basis | None  # from which the trend's terms were picked

    @classmethod
    def first(cls, sample: Sample, kernel: Kernel, trend: Basis, pool: Basis | None = None) -> "_Candidate":
        return cls(sample, tuned(untuned(kernel, trend, sample.z, sample.t), steps=6), pool)

    @property
    def tilted(self) -> bool:
        return bool(np.count_nonzero(self.process.axes) > len(self.process.axes))

    @cached_property
    def loss(self) -> float:
        """The mean negative log density of each run when predicted from the others, in the response's own units."""
        process = self.process
        spread = np.log(max(process.variances_seen.mean(), 1e-300)) + np.mean(np.log(process.leave_one_out[1]))
        runs, dimension = process.z.shape
        charge = dimension * (dimension - 1) / 2 / runs if self.tilted else 0  # Akaike's, for the tuned directions
        return float(0.5 * spread + self.sample.log_stretch + charge)

    def refined(self, kernel: Kernel | None = None, tilt: bool = False) -> "_Candidate":
        start = replace(self.process, kernel=kernel or self.process.kernel, misses=None)
        return _Candidate(self.sample, tuned(start, TILT_STEPS if tilt else 30, tilt=tilt), self.pool)

    def checked(self, masks: list[Mask]) -> "_Candidate":
        """Cross-validate with the trend picked afresh in each fold.

        Otherwise a term of high degree can swallow the one run that hints at another failure mode, and vouch for it.
        """
        if self.pool is None:
            return self
        z, t = self.process.z, self.process.y
        held_out, shares = np.empty(len(t)), np.empty(len(t))
        for out in masks:
            fold = solvable(replace(self.process, trend=self._trend_without(out), z=z[~out], y=t[~out]))
            held_out[out], shares[out] = fold.predict_with_share(z[out])
        return replace(self, process=replace(self.process, misses=(held_out - t) ** 2 / shares))

    def validated(self, masks: list[Mask]) -> tuple[float, Fit]:
        """The loss and the fit, by folds tuned from scratch: lengths tuned on a run flatter its leave-one-out error."""
        process, z, t = self.process, self.process.z, self.process.y
        held_out, spread = np.full(len(t), np.nan), np.ones(len(t))
        for out in masks:
            trend = self._trend_without(out)
            fold = tuned(untuned(process.kernel, trend, z[~out], t[~out]))
            if self.tilted:
                fold = tuned(fold, TILT_STEPS, tilt=True)
            held_out[out], spread[out] = fold.predict_with_spread(z[out])
        errors, shares = process.leave_one_out
        # The process is wider than these folds already, by what picking its trend costs.
        spread *= np.sqrt(process.variances_seen.mean() / max(np.mean(errors**2 / shares), 1e-300))
        kind = f"{'Kriging' if self.pool is None else 'PC-Kriging'}, {process.kernel} kernel"
        kind += f"{' on tilted axes' * self.tilted}, {len(process.trend)}-term trend"
        widen = inflation(held_out - t, spread)
        loss = float(np.mean(np.log(widen * spread))) + self.sample.log_stretch
        return loss, replace(self.sample.fit(Trained(process, kind, held_out)), inflation=widen)

    def _trend_without(self, out: Mask) -> Basis:
        z, t, trend = self.process.z[~out], self.process.y[~out], self.process.trend
        if self.pool is None and len(trend) < len(t) and determines(trend(z)):
            return trend
        return forward_selection(self.pool or trend, z, t).terms


def _loss(candidate: _Candidate) -> float:
    return candidate.loss
