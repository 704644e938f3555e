"""`type: pce`: a sparse polynomial chaos expansion, y ~ sum_a c_a H_a(z), in products of Hermite polynomials.

The terms are picked by forward selection, where least-angle regression is usual, and z is standardised on the runs.
"""

from dataclasses import replace

import numpy as np
from pydantic import Field

from betaband.columns import Array
from betaband.study.options import Count
from betaband.surrogates.base import SurrogateOptions
from betaband.surrogates.fit import Fit, TrainingSet, all_training_sets
from betaband.surrogates.polynomials.forward_selection import MAX_DEGREE, Selection, forward_selection, select_terms
from betaband.surrogates.polynomials.least_squares import describe, fit_polynomial, least_squares
from betaband.surrogates.regression import CrossValidated, folds, rms
from betaband.surrogates.scales import InputScale


class PolynomialChaos(SurrogateOptions):
    """A few Hermite polynomials picked from many, on the scales that suit the response best."""

    degree: Count = Field(MAX_DEGREE, le=20, description="The highest total degree that is tried.")

    def fit(self, x: Array, y: Array, scales: list[InputScale], rng: np.random.Generator) -> Fit:
        return fit_chaos(*best_selection(selections(all_training_sets(x, y, scales), self.degree)), rng)


def selections(training_sets: list[TrainingSet], degree: int = MAX_DEGREE) -> list[tuple[TrainingSet, Selection]]:
    """Sparse terms for each training set; or only for the first that a polynomial fits exactly."""
    found = []
    for training in training_sets:
        selection = select_terms(training.z, training.t, max_degree=degree)
        if selection.exact:
            return [(training, selection)]
        found.append((training, selection))
    return found


def best_selection(found: list[tuple[TrainingSet, Selection]]) -> tuple[TrainingSet, Selection]:
    return min(found, key=lambda pair: pair[1].score / 2 + pair[0].log_stretch)


def fit_chaos(training: TrainingSet, selection: Selection, rng: np.random.Generator) -> Fit:
    z, t = training.z, training.t
    if selection.exact:
        return training.fit(fit_polynomial(selection.terms, z, t), exact=True)
    # Leaving one run out flatters terms that were picked with all runs in view, so each fold picks its own.
    held_out = np.empty(len(t))
    for out in folds(len(t), 10 if len(t) < 200 else 5, rng):
        terms = forward_selection(selection.pool, z[~out], t[~out]).terms
        held_out[out] = least_squares(terms, z[~out], t[~out])[0].predict(z[out])
    polynomial, left_out = least_squares(selection.terms, z, t)
    inflation = max(rms(held_out - t) / max(rms(np.nan_to_num(left_out - t)), 1e-300), 1)
    return replace(training.fit(CrossValidated(polynomial, describe(selection.terms), held_out)), inflation=inflation)
