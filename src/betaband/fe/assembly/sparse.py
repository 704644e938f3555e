"""Sparse linear maps whose pattern is fixed and whose coefficients may differ from sample to sample."""

from collections.abc import Callable

import numpy as np
import scipy
from numpy.typing import NDArray

from betaband.columns import Array

Indices = NDArray[np.intp]
Map = Callable[[Array], Array]


class Pattern:
    """The terms y[row] += coefficient * x[column]. They are always added in the order given."""

    def __init__(self, rows: Indices, columns: Indices, shape: tuple[int, int]) -> None:
        self._order = np.argsort(rows, kind="stable").astype(np.int32)
        self._columns = columns[self._order].astype(np.int32)
        self._starts = np.concatenate([[0], np.cumsum(np.bincount(rows, minlength=shape[0]))]).astype(np.int32)
        self.shape = shape
        self.terms = len(rows)

    def matrix(self, coefficients: Array) -> "scipy.sparse.csr_array":
        """The map for one sample's coefficients, (terms,)."""
        starts, columns, values = self.arrays(coefficients)
        return scipy.sparse.csr_array((values, columns, starts), self.shape)

    def arrays(self, coefficients: Array) -> tuple[NDArray[np.int32], NDArray[np.int32], Array]:
        """The same in compressed rows: where each row starts, the columns, and the values."""
        return self._starts, self._columns, coefficients[self._order]

    def bind(self, coefficients: Array) -> Map:
        """The map for coefficients of shape (terms, samples)."""
        if coefficients.shape[1] == 1:
            return self.matrix(coefficients[:, 0]).__matmul__
        ordered = coefficients[self._order]
        each = np.arange(self.terms, dtype=np.int32)
        total = scipy.sparse.csr_array((np.ones(self.terms), each, self._starts), (self.shape[0], self.terms))
        return lambda x: total @ (ordered * x[self._columns])


def select(array: Array, samples: Indices | slice) -> Array:
    """Some samples of an array, which stays as it is if all samples share it."""
    return array if array.shape[-1] == 1 else array[..., samples]


def largest(array: Array) -> Array:
    """The greatest magnitude in each sample."""
    return np.abs(array).max(axis=0, initial=0.0)
