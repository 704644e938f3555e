"""Proper orthogonal decomposition: the values at many places as a few coefficients times fixed shapes.

With the runs' values Y = U S V', a regression learns the leading columns of U S, and V' expands its predictions.
"""

from dataclasses import dataclass

import numpy as np

from betaband.columns import Array
from betaband.surrogates.regression import Regression

LOST_VARIANCE = 1e-12  # the share that the shapes may leave out: about what six printed digits hold
MOST_NUMBERS = 4_000_000  # in the shapes together, which is 43 MB when stored


@dataclass(frozen=True)
class ReducedBasis:
    coefficients: Regression
    shapes: Array  # a row each
    lost: Array  # at each place, the variance that the shapes leave out

    @property
    def width(self) -> int:
        return self.coefficients.width + self.shapes.shape[1]

    def predict(self, z: Array) -> Array:
        return self.coefficients.predict(z) @ self.shapes

    def predict_with_spread(self, z: Array) -> tuple[Array, Array]:
        centre, spread = self.coefficients.predict_with_spread(z)
        return centre @ self.shapes, np.sqrt(spread**2 @ self.shapes**2 + self.lost)

    def gradient(self, z: Array) -> Array:
        raise NotImplementedError("An array's fit takes differences.")


def decomposed(values: Array) -> tuple[Array, Array, Array]:
    """The coefficients of each run, the shapes and the lost variances, by the method of snapshots."""
    variances, vectors = np.linalg.eigh(values @ values.T)
    needed = np.count_nonzero(np.cumsum(variances) > LOST_VARIANCE * variances.sum())
    count = max(min(int(needed), MOST_NUMBERS // values.shape[1]), 1)
    vectors = vectors[:, ::-1][:, :count]
    shapes = vectors.T @ values
    lost = (np.einsum("ij,ij->j", values, values) - np.einsum("ij,ij->j", shapes, shapes)) / len(values)
    return vectors, shapes, np.maximum(lost, 0)
