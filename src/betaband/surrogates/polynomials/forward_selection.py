"""Forward selection (orthogonal least squares) of the few polynomial terms that matter.

It stops by the risk inflation criterion, which charges 2 ln P for each term picked from P. scikit-learn's orthogonal
matching pursuit picks by correlation alone, and does not project the chosen terms out of the candidates.
"""

from dataclasses import dataclass

import numpy as np

from betaband.columns import Array
from betaband.surrogates.polynomials.least_squares import Basis, basis, basis_size, determines, least_squares
from betaband.surrogates.regression import rms

EXACT = 2e-5  # of the response's standard deviation: what a solver that prints six or seven digits leaves
SPARE_RUNS = 3  # so that an exact fit is no accident
MAX_TERMS = 300
MAX_DEGREE = 14
MAX_POOL = 1500
SEARCH_RUNS = 1000  # enough to tell which pool is best


@dataclass(frozen=True)
class Selection:
    terms: Basis
    pool: Basis  # what they were picked from
    score: float  # log of the residual variance, with the gain expected from picking among many terms undone
    exact: bool


def resolution(values: Array) -> float:
    """The error below which a prediction of a response with these values counts as exact."""
    values = values[np.isfinite(values)]
    return max(EXACT * float(np.std(values)), 1e-12 * float(np.max(np.abs(values))), 1e-300)


def select_terms(z: Array, y: Array, *, max_degree: int = MAX_DEGREE) -> Selection:
    """Try ever richer pools of terms, until one fits exactly or three degrees in a row bring nothing."""
    if len(y) > SEARCH_RUNS:
        some = np.linspace(0, len(y) - 1, SEARCH_RUNS).astype(int)
        return forward_selection(select_terms(z[some], y[some], max_degree=max_degree).pool, z, y)
    inputs = z.shape[1]
    best, idle = forward_selection(basis(inputs, 1, 1), z, y), 0
    for degree in range(2, max_degree + 1):
        if best.exact or idle == 3:
            break
        fitting = [k for k in range(1, min(degree, inputs, 4) + 1) if basis_size(inputs, degree, k) <= MAX_POOL]
        if not fitting and degree > 2:
            break
        idle += 1
        for order in sorted({1, *fitting[-1:]}):
            found = forward_selection(basis(inputs, degree, order), z, y)
            if found.exact:
                return found
            if found.score < best.score - 1e-9:
                best, idle = found, 0
    return best


def forward_selection(pool: Basis, z: Array, y: Array) -> Selection:
    """Add the term that lowers the residual most, again and again, and keep the best stage."""
    values, runs = pool(z).T, len(y)
    least = 1e-11 * np.einsum("ij,ij->i", values, values)
    values -= values.mean(axis=1, keepdims=True)
    residual = y - y.mean()
    # Each term's squared length and product with the residual, once the terms chosen are projected out of it.
    lengths, products = np.einsum("ij,ij->i", values, values), values @ residual
    most = max(min(runs - SPARE_RUNS, len(pool), MAX_TERMS), 1)
    chosen, directions, selection_bias = [0], np.zeros((most, runs)), 0.0
    scores = [_log_variance(residual, runs - 1)]
    whole = len(pool) <= runs - SPARE_RUNS  # then a late term may still complete an exact fit
    while len(chosen) < most and residual @ residual > runs * (EXACT / 10) ** 2:
        gains = np.divide(products**2, lengths, out=np.zeros(len(pool)), where=lengths > least)
        term = int(np.argmax(gains))
        if gains[term] == 0 or (not whole and len(chosen) > np.argmin(scores) + 12):
            break
        direction, earlier = values[term], directions[: len(chosen)]
        for _ in range(2):  # Gram-Schmidt loses orthogonality unless repeated
            direction = direction - (earlier @ direction) @ earlier
        directions[len(chosen)] = direction = direction / np.linalg.norm(direction)
        step, overlaps = direction @ residual, values @ direction
        residual, products, lengths = residual - step * direction, products - step * overlaps, lengths - overlaps**2
        # The best of P useless terms lowers the log of the residual by about 2 ln P / (degrees of freedom).
        selection_bias += 2 * np.log(len(pool) - len(chosen) + 1) / (runs - len(chosen) - 1)
        chosen.append(term)
        scores.append(_log_variance(residual, runs - len(chosen)) + selection_bias)
    if rms(residual) < EXACT and (terms := _exact_terms(Basis(pool.powers[chosen]), z, y, len(pool))):
        return Selection(terms, pool, -np.inf, exact=True)
    stage = int(np.argmin(scores))
    return Selection(Basis(pool.powers[chosen[: stage + 1]]), pool, scores[stage], exact=False)


def _log_variance(residual: Array, degrees_of_freedom: int) -> float:
    return float(np.log(max(float(residual @ residual), 1e-300) / max(degrees_of_freedom, 1)))


def _exact_terms(terms: Basis, z: Array, y: Array, pool: int) -> Basis | None:
    """Drop the terms picked on the way that the fit does not need; None if the fit may be exact by chance."""
    if not determines(terms(z)):
        return None
    fit, _ = least_squares(terms, z, y)
    needed = np.abs(fit.coefficients) > max(2 * fit.noise, 1e-11) * np.linalg.norm(fit.root, axis=1)
    needed[0] = True
    terms = Basis(terms.powers[needed])
    spare = len(y) - len(terms)
    if spare < 2 * SPARE_RUNS and pool > len(y) - SPARE_RUNS and len(terms) > spare:
        return None
    _, held_out = least_squares(terms, z, y)
    return terms if rms(held_out - y) < EXACT else None
