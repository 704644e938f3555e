"""`type: quadratic`: the classical response surface, y ~ a + b' z + z' C z, by least squares."""

import numpy as np

from betaband.columns import Array
from betaband.errors import AnalysisError
from betaband.surrogates.base import SurrogateOptions
from betaband.surrogates.fit import Fit, plain_training_set
from betaband.surrogates.polynomials.least_squares import basis, basis_size, determines, fit_polynomial
from betaband.surrogates.scales import InputScale

MOST_TERMS = 3000


class Quadratic(SurrogateOptions):
    """A polynomial of degree two by least squares. It has cross terms if the runs determine them."""

    def refusal(self, runs: int, dimension: int, adaptive: bool) -> str | None:
        if adaptive:
            return "a quadratic cannot bend to new runs near the limit state. Give `sampling`, or use the type auto."
        if runs < (least := 2 * dimension + 2):
            return (
                f"a quadratic in {dimension} variables needs {least} runs: one for each coefficient, and one at "
                "least to measure its error. Allow more runs, or use the type auto."
            )
        return super().refusal(runs, dimension, adaptive)

    def fit(self, x: Array, y: Array, scales: list[InputScale], rng: np.random.Generator) -> Fit:
        training, dimension = plain_training_set(x, y, scales), x.shape[1]
        for order in (2, 1):
            if basis_size(dimension, 2, order) < min(len(y), MOST_TERMS):
                terms = basis(dimension, 2, order)
                if determines(terms(training.z)):
                    return training.fit(fit_polynomial(terms, training.z, training.t))
        raise AnalysisError(
            "The runs do not determine a quadratic: each variable must take three values or more, independently of "
            "the others. Use a sobol design, or the surrogate type auto."
        )
