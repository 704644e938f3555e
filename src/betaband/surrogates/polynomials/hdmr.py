"""`type: hdmr`: cut-HDMR, y ~ y_0 + sum_i y_i(x_i) + sum_(i<j) y_ij(x_i, x_j), on cuts through the nominal point.

Each component interpolates runs on its cut, as in Balu and Rao 2010. Runs off the cuts are added to measure the error.
"""

from itertools import combinations, product
from typing import Literal

import numpy as np
from pydantic import Field

from betaband.columns import Array, Columns
from betaband.doe.designs import latin_strata
from betaband.errors import AnalysisError
from betaband.surrogates.base import SurrogateOptions
from betaband.surrogates.fit import Fit, plain_training_set
from betaband.surrogates.polynomials.least_squares import Polynomial, basis, determines
from betaband.surrogates.regression import CrossValidated, rms, small_sample_factor
from betaband.surrogates.scales import InputScale
from betaband.uncertainty.inputs import Inputs

CHECKS = 12  # runs off the cuts; those on the cuts are interpolated, and say nothing of the error
CHECK_REACH = 0.7  # of the way to the box's faces, about three standard deviations: where limit states usually lie
MOST_RUNS = 5000


class CutHdmr(SurrogateOptions):
    """High-dimensional model representation about the nominal point. It makes its own design."""

    order: Literal[1, 2] = Field(1, description="The most variables that act together in one component.")
    points: Literal[3, 5, 7, 9] = Field(5, description="Runs along each cut, the nominal point included.")

    def refusal(self, runs: int, dimension: int, adaptive: bool) -> str | None:
        if adaptive:
            return "hdmr takes runs on its own cuts only. Remove `adaptive`, or use the type auto."
        if runs > MOST_RUNS:
            return f"hdmr handles {MOST_RUNS} runs at most. Lower `order` or `points`, or use the type auto."
        return super().refusal(runs, dimension, adaptive)

    def design(self, inputs: Inputs, names: tuple[str, ...]) -> Columns:
        box, nominal = inputs.box(), inputs.nominal()
        lower, upper = np.array([box[name] for name in names]).T
        centre = np.array([nominal[name] for name in names])
        cramped = np.minimum(centre - lower, upper - centre) < 0.05 * (upper - lower)
        centre = np.where(cramped, (lower + upper) / 2, centre)
        shares = np.arange(1, self.points // 2 + 1)[:, None] / (self.points // 2)
        levels = np.vstack([(1 - shares) * centre + shares * end for end in (lower, upper)])
        rows, varying = [centre], np.flatnonzero(upper > lower)
        for count in range(1, self.order + 1):
            for moved, level in product(combinations(varying, count), product(range(len(levels)), repeat=count)):
                rows.append(centre.copy())
                rows[-1][list(moved)] = levels[level, moved]
        strata = np.linspace(-CHECK_REACH, CHECK_REACH, CHECKS)[
            latin_strata(CHECKS, len(names), np.random.default_rng(0))
        ]
        checks = centre + strata * np.where(strata < 0, centre - lower, upper - centre)
        return dict(zip(names, np.vstack([rows, checks]).T, strict=True))

    def fit(self, x: Array, y: Array, scales: list[InputScale], rng: np.random.Generator) -> Fit:
        training = plain_training_set(x, y, scales)
        z, t = training.z, training.t
        terms = basis(x.shape[1], self.points - 1, self.order, tensor=True)
        moved = np.count_nonzero(x != x[0], axis=1)
        on_cuts = np.arange(len(y)) < len(terms)
        if len(y) < len(terms) + 2 or moved[on_cuts].max() > self.order or not determines(terms(z[on_cuts])):
            raise AnalysisError(
                "hdmr needs a sound run at every point of its own design, and some are missing or failed. "
                "Use the surrogate type auto, which takes any runs."
            )
        coefficients = np.linalg.solve(terms(z[on_cuts]), t[on_cuts]).astype(float)
        held_out = np.where(on_cuts, np.nan, terms(z) @ coefficients)
        errors = (held_out - t)[~on_cuts]
        noise = rms(errors) * small_sample_factor(len(errors))
        polynomial = Polynomial(terms, coefficients, np.zeros((len(terms), 0)), noise)
        return training.fit(
            CrossValidated(polynomial, f"cut-HDMR of order {self.order} on {self.points} points", held_out)
        )
