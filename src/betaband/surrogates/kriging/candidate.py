"""One way to krige a response, and how well it predicts runs that are kept from it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from betaband.columns import Array, Mask
from betaband.surrogates.fit import Fit
from betaband.surrogates.kriging.gaussian_process import GLOBAL_SHARE, GaussianProcess, Kernel
from betaband.surrogates.kriging.likelihood import solvable, tuned, untuned
from betaband.surrogates.kriging.trends import Trend
from betaband.surrogates.polynomials.least_squares import Basis
from betaband.surrogates.regression import CrossValidated, inflation


@dataclass(frozen=True)
class Candidate:
    trend: Trend
    process: GaussianProcess

    @classmethod
    def roughly_tuned(cls, trend: Trend, kernel: Kernel, *, noisy: bool = False) -> "Candidate":
        return cls(trend, tuned(untuned(kernel, trend.terms, trend.training.z, trend.training.t, noisy=noisy), steps=6))

    @property
    def tilted(self) -> bool:
        return bool(np.count_nonzero(self.process.axes) > len(self.process.axes))

    @property
    def axes_description(self) -> str:
        return " on tilted axes" * self.tilted

    @cached_property
    def loss(self) -> float:
        """The mean negative log density of each run when predicted from the others, in the response's own units."""
        process = self.process
        spread = np.log(max(process.variances_seen.mean(), 1e-300)) + np.mean(np.log(process.leave_one_out[1]))
        runs, dimension = process.z.shape
        charge = dimension * (dimension - 1) / 2 / runs if self.tilted else 0  # Akaike's, for the tuned directions
        return float(0.5 * spread + self.trend.training.log_stretch + charge)

    def refined(self, kernel: Kernel | None = None, tilt: bool = False) -> "Candidate":
        start = replace(self.process, kernel=kernel or self.process.kernel, misses=None)
        return Candidate(self.trend, tuned(start, tilt=tilt))

    def checked(self, masks: list[Mask]) -> "Candidate":
        """Cross-validate with the trend picked afresh in each fold.

        Otherwise a term of high degree can swallow the one run that hints at another failure mode, and vouch for it.
        """
        if self.trend.pick is None:
            return self
        z, t = self.process.z, self.process.y
        held_out, shares = np.empty(len(t)), np.empty(len(t))
        for out in masks:
            fold = solvable(replace(self.process, trend=self.trend.without(out), z=z[~out], y=t[~out]))
            held_out[out], shares[out] = fold.predict_with_share(z[out])
        return replace(self, process=replace(self.process, misses=(held_out - t) ** 2 / shares))

    def tuned_afresh(self, trend: Basis, z: Array, t: Array) -> GaussianProcess:
        process = tuned(untuned(self.process.kernel, trend, z, t, noisy=self.process.noisy))
        return tuned(process, tilt=True) if self.tilted else process

    def validated(self, masks: list[Mask]) -> tuple[float, Fit]:
        """The loss and the fit, by folds tuned from scratch: lengths tuned on a run flatter its leave-one-out error."""
        process, z, t = self.process, self.process.z, self.process.y
        held_out, spread = np.full(len(t), np.nan), np.ones(len(t))
        for out in masks:
            fold = self.tuned_afresh(self.trend.without(out), z[~out], t[~out])
            held_out[out], spread[out] = replace(fold, noisy=False).predict_with_spread(z[out])
        errors, shares = process.leave_one_out
        checked = np.isfinite(held_out)
        # The process is wider than these folds already, by what picking its trend costs.
        spread *= np.sqrt(process.variances_seen.mean() / max(np.mean(errors**2 / shares), 1e-300))
        # A fold that happens to be exact says nothing of the whole, whose spread is never below this.
        spread = np.maximum(spread, np.sqrt(GLOBAL_SHARE * process.variances_seen.mean() * shares))
        kind = f"Kriging, {self.trend.description} trend, {process.kernel} kernel{self.axes_description}"
        widen = inflation((held_out - t)[checked], spread[checked])
        loss = float(np.mean(np.log(widen * spread[checked]))) + self.trend.training.log_stretch
        return loss, replace(self.trend.training.fit(CrossValidated(process, kind, held_out)), inflation=widen)
