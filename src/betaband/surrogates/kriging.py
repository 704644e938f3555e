"""`type: kriging`: a Gaussian process about a trend, with scales, trend and kernel chosen by cross-validation."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import Field

from betaband.columns import Array
from betaband.surrogates.base import SurrogateOptions
from betaband.surrogates.fit import Fit, Sample, all_samples
from betaband.surrogates.pce import fit_chaos, selections
from betaband.surrogates.polynomial import Basis, basis, determines
from betaband.surrogates.process import TUNING_RUNS, Kernel, Process, tuned, untuned
from betaband.surrogates.regression import Trained
from betaband.surrogates.scales import InputScale
from betaband.surrogates.sparse import Selection

MOST_RUNS = 2000  # the band of one prediction costs the square of the number of runs
TREND_DEGREE = 6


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
        if self.trend in ("constant", "linear"):
            return self._search([(sample, None) for sample in samples])
        found = selections(samples, TREND_DEGREE)
        # An exact trend leaves the process nothing to describe.
        return fit_chaos(*found[0], rng) if found[0][1].exact else self._search([*found])

    def _search(self, found: list[tuple[Sample, Selection | None]]) -> Fit:
        """Choose the scales and trend, then the kernel, each search starting from the best lengths so far."""
        kernel: Kernel = "matern52" if self.kernel == "auto" else self.kernel
        tried: list[_Candidate] = []
        for sample, selection in found:
            for trend, charge in self._trends(sample, selection):
                start = untuned(kernel, trend, sample.z, sample.t)
                tried.append(_Candidate(sample, tuned(start, steps=6), charge))
        leaders = [each.refined() for each in sorted(tried, key=_loss)[:3]]
        best = min(leaders, key=_loss)
        if self.kernel == "auto":
            best = min(best, best.refined(kernel="gaussian"), best.refined(kernel="matern32"), key=_loss)
        return best.fit()

    def _trends(self, sample: Sample, selection: Selection | None) -> list[tuple[Basis, float]]:
        """Trends to try, each with the charge for having picked its terms with every run in view."""
        runs, dimension = sample.x.shape
        constant, linear = basis(dimension, 0, 0), basis(dimension, 1, 1)

        def usable(terms: Basis) -> bool:
            return len(terms) <= min(runs - 4, TUNING_RUNS * 0.8) and determines(terms(sample.z))

        trends = []
        if self.trend in ("auto", "linear") and usable(linear):
            trends.append((linear, 0.0))
        if self.trend == "auto" and 1.5 * len(linear) > runs - 4:
            trends.append((constant, 0.0))
        if selection and len(selection.terms) > 1 and usable(selection.terms):
            picked = len(selection.terms) - 1
            trends.append((selection.terms, picked * np.log(len(selection.pool) / picked) / (runs - picked)))
        return trends or [(constant, 0.0)]


@dataclass(frozen=True)
class _Candidate:
    sample: Sample
    process: Process
    charge: float

    @cached_property
    def loss(self) -> float:
        """The mean negative log density of each run when predicted from the others, in the response's own units."""
        errors, shares = self.process.leave_one_out
        spread = 0.5 * np.log(max(np.mean(errors**2 / shares), 1e-300)) + 0.5 * np.mean(np.log(shares))
        return float(spread + self.sample.log_stretch + self.charge)

    def refined(self, kernel: Kernel | None = None) -> "_Candidate":
        return replace(self, process=tuned(replace(self.process, kernel=kernel or self.process.kernel)))

    def fit(self) -> Fit:
        process = self.process
        kind = f"Kriging, {process.kernel} kernel, {len(process.trend)}-term trend"
        return self.sample.fit(Trained(process, kind, process.y - process.leave_one_out[0]))


def _loss(candidate: _Candidate) -> float:
    return candidate.loss
