"""Choose the few polynomial terms that matter."""

from dataclasses import dataclass

import numpy as np

from betaband.columns import Array
from betaband.surrogates.polynomial import Basis, basis, basis_size, determines, least_squares
from betaband.surrogates.regression import rms

EXACT = 2e-5  # of the response's standard deviation: what a solver that prints six or seven digits leaves
SPARE_RUNS = 3  # so that an exact fit is no accident
MAX_TERMS = 250
MAX_DEGREE = 14


@dataclass(frozen=True)
class Selection:
    terms: Basis
    pool: Basis  # what they were picked from
    score: float  # log of the residual variance, with the gain expected from picking among many terms undone
    exact: bool


def select_terms(z: Array, y: Array, *, max_degree: int = MAX_DEGREE, max_pool: int = 1500) -> Selection:
    """Try ever richer pools of terms, until one fits exactly or three degrees in a row bring nothing."""
    inputs = z.shape[1]
    best, idle = forward_selection(basis(inputs, 1, 1), z, y), 0
    for degree in range(2, max_degree + 1):
        if best.exact or idle == 3:
            break
        fitting = [k for k in range(1, min(degree, inputs, 4) + 1) if basis_size(inputs, degree, k) <= max_pool]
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
    rest = np.array(pool(z))
    least = 1e-12 * np.einsum("ij,ij->j", rest, rest)
    rest -= rest.mean(axis=0)
    residual, runs = y - y.mean(), len(y)
    chosen, luck = [0], 0.0
    scores = [_log_variance(residual, runs - 1)]
    whole = len(pool) <= runs - SPARE_RUNS  # then a late term may still complete an exact fit
    while len(chosen) < min(runs - SPARE_RUNS, len(pool), MAX_TERMS) and rms(residual) > EXACT / 10:
        norms = np.einsum("ij,ij->j", rest, rest)
        gains = np.divide((residual @ rest) ** 2, norms, out=np.zeros(len(pool)), where=norms > least)
        term = int(np.argmax(gains))
        if gains[term] == 0 or (not whole and len(chosen) > np.argmin(scores) + 12):
            break
        direction = rest[:, term] / np.sqrt(norms[term])
        residual = residual - direction * (direction @ residual)
        rest -= np.outer(rest.T @ direction, direction).T
        # The best of P useless terms lowers the log of the residual by about 2 ln P / (degrees of freedom).
        luck += 2 * np.log(len(pool) - len(chosen) + 1) / (runs - len(chosen) - 1)
        chosen.append(term)
        scores.append(_log_variance(residual, runs - len(chosen)) + luck)
    if rms(residual) < EXACT and (terms := _exact_terms(Basis(pool.powers[chosen]), z, y, len(pool))):
        return Selection(terms, pool, -np.inf, exact=True)
    stage = int(np.argmin(scores))
    return Selection(Basis(pool.powers[chosen[: stage + 1]]), pool, scores[stage], exact=False)


def _log_variance(residual: Array, freedom: int) -> float:
    return float(np.log(max(residual @ residual, 1e-300) / max(freedom, 1)))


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
