"""The Nataf model: correlated standard normal variables that give the stated Pearson correlations.

With X_i = F_i^-1(Phi(Z_i)) expanded in orthonormal Hermite polynomials, Mehler's formula gives the Pearson correlation
as a power series in that of the normal scores: rho = sum_k a_ik a_jk r^k. It is solved for r by bisection, where the
textbooks give fitted formulae for pairs of families or a double integral.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from betaband.columns import Array
from betaband.uncertainty.marginal import Marginal
from betaband.uncertainty.normal_space import hermite, quadrature

_TERMS = 48  # of Mehler's series; the rest is of the order of the correlation to this power


class Pair(NamedTuple):
    first: str
    second: str
    correlation: float
    of_scores: bool = False
    """Whether it is already that of the normal scores, as follows from a rank correlation."""


class UnattainableError(ValueError):
    """No Nataf model has these correlations; `pair` is the index of the one at fault, if it is one alone."""

    def __init__(self, pair: int | None, message: str) -> None:
        super().__init__(message)
        self.pair = pair


def normal_factor(marginals: Mapping[str, Marginal], pairs: Sequence[Pair]) -> Array:
    """Return the Cholesky factor of the underlying normal correlation, in the order of `marginals`.

    With arrays for parameters, there is one factor for each of their rows.
    """
    names = list(marginals)
    by_pearson = {name for pair in pairs if not pair.of_scores for name in pair[:2]}
    series = {name: _hermite_series(marginals[name]) for name in names if name in by_pearson}
    rows = np.broadcast_shapes(*(terms.shape[:-1] for terms in series.values()))
    matrix = np.tile(np.eye(len(names)), (*rows, 1, 1))
    stated = np.eye(len(names))
    for index, (first, second, pearson, of_scores) in enumerate(pairs):
        i, j = names.index(first), names.index(second)
        matrix[..., i, j] = matrix[..., j, i] = stated[i, j] = stated[j, i] = pearson
        if of_scores:
            continue
        terms = series[first] * series[second]
        least, most = np.max(_pearson(terms, np.array(-1.0))), np.min(_pearson(terms, np.array(1.0)))
        if not least < pearson < most:
            raise UnattainableError(index, _beyond_reach(first, second, pearson, least, most))
        matrix[..., i, j] = matrix[..., j, i] = _solve(terms, pearson)
    if np.min(np.linalg.eigvalsh(matrix)) < 1e-10:
        raise UnattainableError(None, _contradiction(names, stated, matrix))
    return np.asarray(np.linalg.cholesky(matrix), dtype=float)


def _hermite_series(marginal: Marginal) -> Array:
    """Return the standardised variable's coefficients on the orthonormal Hermite polynomials of degree 1 and up."""
    nodes, weights = quadrature()
    values = marginal.tabulate(nodes)
    series = (values - values[len(nodes) // 2]).T @ (hermite(nodes, _TERMS)[1:] * weights).T
    return np.asarray(series / np.linalg.norm(series, axis=-1, keepdims=True))


def _pearson(terms: Array, normal: Array) -> Array:
    """Return the correlation of the variables for that of their normals, by Mehler's formula."""
    return np.asarray(np.sum(terms * normal[..., None] ** np.arange(1, _TERMS + 1), axis=-1))


def _solve(terms: Array, pearson: float) -> Array:
    normal = np.zeros(terms.shape[:-1])
    for halving in range(1, 48):
        normal = normal + np.sign(pearson - _pearson(terms, normal)) * 0.5**halving
    return normal


def _beyond_reach(first: str, second: str, pearson: float, least: float, most: float) -> str:
    return (
        f"a correlation of {pearson:g} between {first} and {second} is unattainable: "
        f"with their distributions it must lie between {least:.3f} and {most:.3f}"
    )


def _contradiction(names: list[str], stated: Array, matrices: Array) -> str:
    values, vectors = np.linalg.eigh(matrices.reshape(-1, len(names), len(names)))
    direction = np.abs(vectors[np.argmin(values[:, 0]), :, 0])
    involved = ", ".join(name for name, share in zip(names, direction, strict=True) if share > 0.1 * direction.max())
    if np.linalg.eigvalsh(stated)[0] < 1e-10:
        reason = "contradict one another (their matrix is not positive definite)"
    else:
        reason = "are unattainable together with these distributions (the Nataf matrix is not positive definite)"
    return f"the correlations among {involved} {reason}; weaken them, and note that a pair left out counts as zero"
