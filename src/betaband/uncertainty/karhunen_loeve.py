"""A standard normal field at given points as Z = B xi + remainder, with independent standard normal terms xi.

B comes from the leading eigenvectors of the correlation matrix (Karhunen-Loeve). For many points, those of a subset
are carried to the others by Kriging, which is the method known as EOLE, or Nystrom's method. Either way B xi
is the mean of Z given xi, so the remainder is independent of the terms, and can be drawn on its own.
"""

import hashlib
import math
from functools import cached_property

import numpy as np
import scipy

from betaband.columns import Array
from betaband.uncertainty.kernels import correlation

REVISION = 1
"""To be raised whenever the same terms would give other values, since cached runs are stored under the terms."""
LANDMARKS = 1000  # their eigenvectors take 0.2 s
_LANDMARKS_PER_TERM = 2
_ROUNDING = 1e-11  # of the greatest eigenvalue: a smaller one is lost in the rounding of the matrix
_WAVES = 1000  # in a draw of the whole field at many points
_VALUES_AT_ONCE = 1 << 18


class Expansion:
    """`points` has a row for each, in correlation lengths.

    It keeps at most `most` terms, and of those no more than hold this `share` of the variance.
    """

    def __init__(self, points: Array, kernel: str, most: int, share: float = 1.0) -> None:
        self._points, self._kernel = points, kernel
        count = min(len(points), max(LANDMARKS, _LANDMARKS_PER_TERM * min(most, LANDMARKS)))
        # RandomState gives the same numbers in every version of NumPy, so cached runs keep their meaning.
        fixed = np.random.RandomState(0)
        self._rows = np.sort(fixed.permutation(len(points))[:count])
        # On a symmetric mesh, equal eigenvalues would leave their vectors to rounding. Uneven weights part them.
        weights, probe = fixed.uniform(0.97, 1.03, count), fixed.uniform(0.5, 1.5, count)
        matrix = weights[:, None] * self._with_landmarks(points[self._rows]) * weights
        variances, shapes = np.linalg.eigh(matrix)
        rank = int(np.count_nonzero(variances > _ROUNDING * variances[-1]))
        variances, shapes = variances[::-1][:rank], shapes[:, ::-1][:, :rank]
        shapes = shapes * np.where(probe @ shapes < 0, -1.0, 1.0)
        held = np.cumsum(variances) / variances.sum()
        self.terms = min(most, rank, rank if share == 1 else int(np.searchsorted(held, share)) + 1)
        self._at_landmarks = shapes * np.sqrt(variances) / weights[:, None]
        self._to_terms = (weights[:, None] * shapes / np.sqrt(variances))[:, : self.terms]
        self._is_direct = count == len(points)
        self.is_whole = self._is_direct and self.terms == rank
        """Whether nothing is left out."""

    @cached_property
    def identity(self) -> list[object]:
        """JSON data of all that decides the scores."""
        digest = hashlib.sha256(self._points.astype("<f8").tobytes()).hexdigest()[:24]
        return [REVISION, digest, self._points.shape[1], self._kernel, len(self._rows), self.terms]

    @cached_property
    def basis(self) -> Array:
        """B, with a row for each point and a column for each term."""
        if self._is_direct:
            return np.ascontiguousarray(self._at_landmarks[:, : self.terms])
        return np.concatenate([self._with_landmarks(part) @ self._to_terms for part in self._parts(len(self._rows))])

    @property
    def left_out(self) -> float:
        """The share of the scores' variance that is in the remainder, on average over the points."""
        return 0.0 if self.is_whole else max(1 - float(np.vdot(self.basis, self.basis)) / len(self._points), 0.0)

    def remainder(self, seed: int) -> Array:
        """Return a draw of what the terms leave out. The opposite seed gives its negative."""
        rng = np.random.RandomState(abs(seed))
        if self._is_direct:
            others = self._at_landmarks[:, self.terms :]
            return np.asarray(math.copysign(1, seed) * others @ rng.standard_normal(others.shape[1]))
        whole = self._waves(rng)
        return np.asarray(math.copysign(1, seed) * (whole - self.basis @ (whole[self._rows] @ self._to_terms)))

    def _waves(self, rng: np.random.RandomState) -> Array:
        """Draw the whole field as a sum of waves from the kernel's spectrum (the randomisation method).

        That spectrum is normal for the Gaussian kernel, and Student's with 2 nu degrees of freedom for Matern's.
        """
        vectors = rng.standard_normal((self._points.shape[1], _WAVES))
        if self._kernel == "gaussian":
            vectors *= math.sqrt(2)
        else:
            freedom = 1 if self._kernel == "exponential" else 5
            vectors /= np.sqrt(rng.chisquare(freedom, _WAVES) / freedom)
        phases, heights = rng.uniform(0, 2 * np.pi, _WAVES), rng.rayleigh(1, _WAVES) / math.sqrt(_WAVES)
        return np.concatenate([np.cos(part @ vectors + phases) @ heights for part in self._parts(_WAVES)])

    def _with_landmarks(self, points: Array) -> Array:
        return correlation(self._kernel, scipy.spatial.distance.cdist(points, self._points[self._rows]))

    def _parts(self, width: int) -> list[Array]:
        return np.array_split(self._points, 1 + len(self._points) * width // _VALUES_AT_ONCE)
