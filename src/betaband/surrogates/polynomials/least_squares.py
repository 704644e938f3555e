"""Least squares on products of orthonormal Hermite polynomials."""

from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations, product
from math import comb

import numpy as np
import scipy
from numpy.typing import NDArray

from betaband.columns import Array
from betaband.surrogates.regression import CrossValidated, heights, rms, small_sample_factor
from betaband.uncertainty.normal_space import hermite


@dataclass(frozen=True)
class Basis:
    powers: NDArray[np.int_]  # (terms, inputs): the degree of each term in each input; the constant comes first
    planes: Array | None = None  # a row each, the offset last; the greatest of them is then one more term

    def __len__(self) -> int:
        return len(self.powers) + (self.planes is not None)

    @cached_property
    def _factors(self) -> tuple[NDArray[np.int_], NDArray[np.int_]]:
        """The inputs and degrees of each term's factors, so that cost follows interaction order, not dimension."""
        order = max(int(np.count_nonzero(self.powers, axis=1).max()), 1)
        inputs = np.argsort(self.powers == 0, axis=1, kind="stable")[:, :order]
        return inputs.T, np.take_along_axis(self.powers, inputs, axis=1).T

    def _table(self, z: Array) -> Array:
        return hermite(z.T, int(self.powers.max()))

    def __call__(self, z: Array) -> Array:
        """One row a point, one column a term."""
        table, (inputs, degrees) = self._table(z), self._factors
        values = table[degrees[0], inputs[0]]
        for degree, which in zip(degrees[1:], inputs[1:], strict=True):
            values *= table[degree, which]
        return (values if self.planes is None else np.vstack([values, heights(self.planes, z).max(axis=0)])).T

    def gradient(self, z: Array, coefficients: Array) -> Array:
        table, (inputs, degrees) = self._table(z), self._factors
        factors, total = table[degrees, inputs], np.zeros(z.T.shape)
        for place, (degree, which) in enumerate(zip(degrees, inputs, strict=True)):
            slope = (coefficients[: len(degree)] * np.sqrt(degree))[:, None] * table[np.maximum(degree - 1, 0), which]
            np.add.at(total, which, slope * np.delete(factors, place, axis=0).prod(axis=0))
        if self.planes is not None:
            total += coefficients[-1] * self.planes[heights(self.planes, z).argmax(axis=0), :-1].T
        return total.T


def basis_size(inputs: int, degree: int, order: int) -> int:
    return sum(comb(inputs, k) * comb(degree, k) for k in range(order + 1))


@cache
def basis(inputs: int, degree: int, order: int, *, tensor: bool = False) -> Basis:
    """Terms in at most `order` inputs, of total degree `degree` at most (with `tensor`: that degree in each input)."""
    rows = [np.zeros(inputs, dtype=int)]
    for count in range(1, order + 1):
        patterns = [p for p in product(range(1, degree + 1), repeat=count) if tensor or sum(p) <= degree]
        for chosen, pattern in product(combinations(range(inputs), count), patterns):
            rows.append(np.zeros(inputs, dtype=int))
            rows[-1][list(chosen)] = pattern
    return Basis(np.array(sorted(rows, key=np.sum)))


@dataclass(frozen=True)
class Polynomial:
    basis: Basis
    coefficients: Array
    root: Array  # of (F'F)^-1, which gives a point's leverage; it may have no columns
    noise: float

    @property
    def width(self) -> int:
        return len(self.basis) + self.basis.powers.shape[1]

    def predict(self, z: Array) -> Array:
        return self.basis(z) @ self.coefficients

    def predict_with_spread(self, z: Array) -> tuple[Array, Array]:
        terms = self.basis(z)
        return terms @ self.coefficients, self.noise * np.sqrt(1 + np.sum((terms @ self.root) ** 2, axis=1))

    def gradient(self, z: Array) -> Array:
        return self.basis.gradient(z, self.coefficients)


def determines(terms: Array) -> bool:
    """Whether runs with these values of the terms fix every coefficient."""
    if terms.shape[0] < terms.shape[1]:
        return False
    diagonal = np.abs(np.diag(np.linalg.qr(terms, mode="r")))
    return bool(np.all(diagonal > 1e-8 * np.linalg.norm(terms, axis=0)))


def least_squares(terms: Basis, z: Array, y: Array) -> tuple[Polynomial, Array]:
    """The fit and its leave-one-out predictions. The runs must determine the terms."""
    q, r = np.linalg.qr(terms(z))
    root = scipy.linalg.solve_triangular(r, np.eye(len(r)))
    degrees_of_freedom = 1 - np.sum(q**2, axis=1)
    checked = degrees_of_freedom > 1e-9  # a run that alone fixes a coefficient cannot be left out
    left_out = np.where(checked, (y - q @ (q.T @ y)) / np.where(checked, degrees_of_freedom, 1), np.nan)
    noise = rms(left_out[checked] * np.sqrt(degrees_of_freedom[checked])) if checked.any() else 1.0
    return Polynomial(terms, root @ (q.T @ y), root, noise * small_sample_factor(len(y) - len(r))), y - left_out


def fit_polynomial(terms: Basis, z: Array, y: Array) -> CrossValidated:
    polynomial, held_out = least_squares(terms, z, y)
    return CrossValidated(polynomial, describe(terms), held_out)


def describe(terms: Basis) -> str:
    return f"polynomial of degree {terms.powers.sum(axis=1).max()} with {len(terms)} term{'s' * (len(terms) > 1)}"
