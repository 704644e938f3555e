"""Ways to solve with a tangent stiffness matrix that changes by one rank at a time.

The last three are the kinds that Papadrakakis, Papadopoulos and Lagaros (1996) compare.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import scipy

from betaband.columns import Array
from betaband.fe.assembly.factor import Profile
from betaband.fe.assembly.sparse import Indices
from betaband.fe.assembly.structure import Structure
from betaband.fe.plastic.sample import Unsolved

# Next to a mechanism rounding can leave the matrix indefinite. Solutions are refined there, so a shift does no harm.
_SHIFTS = (0.0, 1e-15, 1e-14, 1e-13, 1e-12)


@lru_cache(maxsize=1)
def coupled_profile(structure: Structure) -> tuple[Indices, Profile, Indices, Indices]:
    """A hinge couples all of a member's degrees of freedom, unlike elasticity, so the tangent has its own profile.

    Gives the members' degrees of freedom, the profile, and the places in it of the elastic entries and of each member's
    block. What is absent, held or above the diagonal points one past the end.
    """
    size, elastic = structure.free, structure.profile
    freedoms = structure.numbers[structure.ends].reshape(-1, 12)
    freedoms = np.where((freedoms < 0) | (freedoms >= size), size, freedoms)
    rows, columns = np.broadcast_arrays(freedoms[:, :, None], freedoms[:, None, :])
    lower = (rows >= columns) & (rows < size)
    keys = np.concatenate([elastic.columns * size + elastic.rows, (columns * size + rows)[lower]])
    profile, places = Profile.of(keys, size)
    blocks = np.full(rows.shape, len(profile.rows))
    blocks[lower] = places[len(elastic.rows) :]
    return freedoms, profile, places[: len(elastic.rows)], blocks


class Tangent(ABC):
    """It starts as the elastic matrix, whose entries are given."""

    def __init__(self, structure: Structure, entries: Array) -> None:
        self.size = structure.free
        self._freedoms, self.profile, elastic, self._places = coupled_profile(structure)
        self._entries = np.zeros(len(self.profile.rows) + 1)
        self._entries[elastic] = entries
        self._elastic_diagonal = entries[structure.profile.diagonal]
        self._inverse: Callable[[Array], Array] | None = None

    def change(self, member: int, vector: Array, sign: int, known: tuple[Array, float] | None = None) -> None:
        """Add sign * v v' at a member's nodes. `known` is x = inverse(K) v and 1 + sign * v'x, if at hand."""
        self._entries[self._places[member]] += sign * vector[:, None] * vector

    def solve(self, member: int, vector: Array) -> Array:
        """The displacements under forces at a member's nodes."""
        return self.solve_all(self._scatter(member, vector))

    @abstractmethod
    def solve_all(self, loads: Array) -> Array: ...

    def _scatter(self, member: int, vector: Array) -> Array:
        loads = np.zeros(self.size + 1)
        loads[self._freedoms[member]] = vector
        return loads[:-1]

    def _factorise(self) -> Callable[[Array], Array]:
        for shift in _SHIFTS:
            entries = self._entries[:-1]
            if shift:
                entries = entries.copy()
                entries[self.profile.diagonal] += shift * self._elastic_diagonal
            if inverse := self.profile.inverse(entries):
                return inverse
        raise Unsolved("the tangent stiffness is lost in rounding")


class Refactored(Tangent):
    """A new Cholesky factor after every change."""

    def change(self, member: int, vector: Array, sign: int, known: tuple[Array, float] | None = None) -> None:
        super().change(member, vector, sign)
        self._inverse = None

    def solve_all(self, loads: Array) -> Array:
        self._inverse = self._inverse or self._factorise()
        return self._inverse(loads)


class Updated(Tangent):
    """A Cholesky factor that is kept, and a term of the Sherman-Morrison formula for each change since."""

    _TERMS = 96  # beyond this, applying them costs more than a new factor would
    _STABLE = 1e6  # a greater change of the determinant would cancel too many digits

    def __init__(self, structure: Structure, entries: Array) -> None:
        super().__init__(structure, entries)
        self._vectors, self._weights = np.zeros((self._TERMS, self.size + 1)), np.zeros(self._TERMS)
        self._count = 0
        self._solved: dict[tuple[int, bytes], Array] = {}  # by the factor alone; loads recur while hinges unload

    def change(self, member: int, vector: Array, sign: int, known: tuple[Array, float] | None = None) -> None:
        if self._inverse is not None and self._count < self._TERMS:
            x, pivot = known or (self.solve(member, vector), None)
            self._vectors[self._count, :-1] = x
            pivot = pivot or 1 + sign * float(vector @ self._vectors[self._count, self._freedoms[member]])
            self._weights[self._count] = -sign / pivot
            self._count += 1
            if not 1 / self._STABLE < pivot < self._STABLE:
                self._inverse = None
        else:
            self._inverse = None
        super().change(member, vector, sign)

    def solve(self, member: int, vector: Array) -> Array:
        inverse, key = self._factor(), (member, vector.tobytes())
        if key not in self._solved:
            self._solved[key] = inverse(self._scatter(member, vector))
        return self._solved[key] + self._correction(
            self._vectors[: self._count].take(self._freedoms[member], axis=1) @ vector
        )

    def solve_all(self, loads: Array) -> Array:
        return self._factor()(loads) + self._correction(self._vectors[: self._count, :-1] @ loads)

    def _factor(self) -> Callable[[Array], Array]:
        if self._inverse is None:
            self._inverse, self._count, self._solved = self._factorise(), 0, {}
        return self._inverse

    def _correction(self, products: Array) -> Array:
        return ((self._weights[: self._count] * products) @ self._vectors[: self._count])[:-1]


class KeptFactor(Tangent):
    """Conjugate gradients, preconditioned by a complete factor that is renewed when the iterations grow too many."""

    _RENEW = 3
    _TOLERANCE = 1e-12

    def __init__(self, structure: Structure, entries: Array) -> None:
        super().__init__(structure, entries)
        self._matrix = self.profile.matrix(np.arange(1.0, len(self._entries))).tocsr()
        self._sources = self._matrix.data.astype(np.intp) - 1

    def solve_all(self, loads: Array) -> Array:
        self._matrix.data = self._entries[self._sources]
        self._inverse = self._inverse or self._precondition()
        x, iterations = self._iterate(loads, self._inverse)
        if iterations > self._RENEW:
            self._inverse = None
        return x

    def _precondition(self) -> Callable[[Array], Array]:
        return self._factorise()

    def _iterate(self, loads: Array, inverse: Callable[[Array], Array]) -> tuple[Array, int]:
        x, residual = np.zeros(self.size), loads.copy()
        direction = inverse(residual)
        first = energy = residual @ direction
        for iteration in range(10 * self.size + 10):
            if energy <= self._TOLERANCE**2 * first:
                return x, iteration
            pushed = self._matrix @ direction
            step = energy / (direction @ pushed)
            x += step * direction
            residual -= step * pushed
            smoothed = inverse(residual)
            previous, energy = energy, residual @ smoothed
            direction = smoothed + energy / previous * direction
        raise Unsolved("conjugate gradients did not converge")


class IncompleteFactor(KeptFactor):
    """Conjugate gradients, preconditioned by a Cholesky factor without its small terms."""

    _RENEW = 40
    _REJECTED = 1e-3  # as a share of the two diagonal terms

    def _precondition(self) -> Callable[[Array], Array]:
        """What is rejected goes to the diagonal, which keeps the factor positive definite (diagonal compensation)."""
        size, width = self.size, self.profile.width
        band = np.zeros((size + width, width))
        band.reshape(-1)[self.profile.in_band] = self._entries[:-1]
        band[size:, 0] = 1.0
        for j in range(size):
            column, below = band[j, 1:], band[j + 1 : j + width, 0]
            ratio = np.sqrt(band[j, 0] / below)
            small = np.where(np.abs(column) < self._REJECTED * ratio * below, column, 0.0)
            column -= small
            below += np.abs(small) / ratio
            band[j, 0] += np.abs(small) @ ratio
            band[j] /= np.sqrt(band[j, 0])
            kept = np.flatnonzero(column)
            near, far = (kept[side] for side in np.nonzero(kept[:, None] <= kept))
            band[j + 1 + near, far - near] -= column[near] * column[far]
        columns, offsets = np.nonzero(band[:size])
        lower = scipy.sparse.csc_array((band[columns, offsets], (columns + offsets, columns)), (size, size))
        # SuperLU factors a triangle with no fill, and serves here for its compiled substitutions.
        triangle = scipy.sparse.linalg.splu(lower, "NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True})
        return lambda loads: triangle.solve(triangle.solve(loads), "T")


TANGENTS: dict[str, type[Tangent]] = {
    "refactored": Refactored,
    "updated": Updated,
    "kept_factor": KeptFactor,
    "incomplete_factor": IncompleteFactor,
}
