"""Factors of symmetric positive definite matrices that share one pattern, one matrix for each sample.

The method follows from the pattern alone, never from the number of samples. A matrix that is not positive definite
raises nothing: its pivots are not all positive, and its solutions mean nothing.
"""

import weakref
from collections.abc import Callable
from functools import partial
from typing import Literal, Protocol

import numpy as np
import scipy

from betaband.columns import Array, Mask
from betaband.fe.assembly.sparse import Indices, largest

# Multiplications in one factorisation below which NumPy across samples beats a LAPACK call for each sample.
_ACROSS_SAMPLES = 8_000
# Numbers in a band (160 MB) above which a general sparse factor takes over.
_LARGEST_BAND = 20_000_000
# Numbers in a band below which calling LAPACK for each sample costs as much as its substitution.
_STACKED_BAND = 10_000


class Factor(Protocol):
    pivots: Array  # D of L D L', (size, samples)
    compliance: Array  # about p' inverse(K) p for the probe p, in each sample

    def solve(self, loads: Array) -> Array: ...


class Profile:
    """Where the entries of the lower triangle are, sorted by column and then by row. The diagonal is complete."""

    def __init__(self, rows: Indices, columns: Indices, size: int) -> None:
        self.rows, self.columns, self.size = rows, columns, size
        self.diagonal = np.flatnonzero(rows == columns)
        self.width = int((rows - columns).max(initial=0)) + 1
        self.in_band = columns * self.width + rows - columns
        self.small = size * self.width**2 <= _ACROSS_SAMPLES
        self.banded = size * self.width <= _LARGEST_BAND
        self.spare: list[Array] = []  # bands of discarded factors; fresh memory would cost a fifth of the time

    @classmethod
    def of(cls, keys: Indices, size: int) -> tuple["Profile", Indices]:
        """The profile of terms at keys column * size + row, and the entry to which each term belongs."""
        distinct, places = np.unique(np.concatenate([keys, np.arange(size) * (size + 1)]), return_inverse=True)
        columns, rows = np.divmod(distinct, max(size, 1))
        return cls(rows, columns, size), places[: len(keys)]

    def factorise(self, entries: Array, probe: Array | None) -> Factor:
        """Factor matrices given as (entries, samples), and try a load, if any, on each while it is at hand."""
        if self.small:
            return AcrossSamples(self, entries, probe)
        if probe is None and self.size * self.width <= _STACKED_BAND:
            return Stacked(self, entries)
        return (Banded if self.banded else General)(self, entries, probe)

    def inverse(self, entries: Array) -> Callable[[Array], Array] | None:
        """A solver for one matrix that is never part of a batch, or None if it is not positive definite."""
        if not self.size:
            return np.copy
        if self.banded:
            band, failed = self.cholesky(entries)
            return None if failed else partial(_substitute, band)
        factor = General(self, entries[:, None], None)
        return (lambda loads: factor.solve(loads[:, None])[:, 0]) if (factor.pivots > 0).all() else None

    def cholesky(self, entries: Array) -> tuple[Array, int]:
        """LAPACK's banded factor, and the number of the first pivot that is not positive, or zero."""
        band = self.spare.pop().T.reshape(-1) if self.spare else np.empty(self.size * self.width)
        band.fill(0.0)
        band[self.in_band] = entries
        return scipy.linalg.lapack.dpbtrf(band.reshape(self.size, -1).T, lower=1, overwrite_ab=1)

    def matrix(self, entries: Array) -> "scipy.sparse.csc_array":
        """One sample's whole matrix."""
        lower = scipy.sparse.csc_array((entries, (self.rows, self.columns)), (self.size, self.size))
        return (lower + scipy.sparse.tril(lower, -1).T).tocsc()


class AcrossSamples:
    """L D L' within the skyline, each arithmetic step done for all samples at once."""

    def __init__(self, profile: Profile, entries: Array, probe: Array | None) -> None:
        last = np.zeros(profile.size, dtype=np.intp)
        np.maximum.at(last, profile.columns, profile.rows)
        band = np.zeros((profile.size, profile.width, entries.shape[1]))
        band.reshape(-1, entries.shape[1])[profile.in_band] = entries
        self._columns = []
        for j, bottom in enumerate(np.maximum.accumulate(last)):
            column = band[j, 1 : bottom - j + 1]
            multipliers = column / band[j, 0]
            for i in range(len(column)):
                band[j + 1 + i, : len(column) - i] -= multipliers[i] * column[i:]
            self._columns.append((slice(j + 1, bottom + 1), multipliers))
        self.pivots = band[:, 0]
        if probe is not None:
            self.compliance = largest(self._forward(probe) ** 2 / self.pivots)

    def _forward(self, loads: Array) -> Array:
        x = _spread(loads, self.pivots, "C")
        for j, (below, multipliers) in enumerate(self._columns):
            x[below] -= multipliers * x[j]
        return x

    def solve(self, loads: Array) -> Array:
        x = self._forward(loads)
        x /= self.pivots
        for j, (below, multipliers) in reversed(list(enumerate(self._columns))):
            for term in multipliers * x[below]:
                x[j] -= term
        return x


class Banded:
    """LAPACK's banded Cholesky factor of each sample."""

    def __init__(self, profile: Profile, entries: Array, probe: Array | None) -> None:
        self._factors = []
        self.pivots = np.empty((profile.size, entries.shape[1]), order="F")
        tried = None if probe is None else _spread(probe, self.pivots, "F")
        for sample, values in enumerate(entries.T):
            factor, failed = profile.cholesky(values)
            if tried is not None:
                tried[:, sample] = scipy.linalg.blas.dtbsv(profile.width - 1, factor, tried[:, sample], lower=1)
            self._factors.append(factor)
            self.pivots[:, sample] = factor[0] ** 2
            if failed:
                self.pivots[failed - 1, sample] = 0.0
        if tried is not None:
            self.compliance = largest(tried) ** 2
        weakref.finalize(self, profile.spare.extend, self._factors)

    def solve(self, loads: Array) -> Array:
        x = _spread(loads, self.pivots, "F")
        for factor, part in zip(self._factors, _parts(x, len(self._factors)), strict=True):
            part[:] = scipy.linalg.lapack.dpbtrs(factor, part, lower=1, overwrite_b=1)[0]
        return x


class Stacked:
    """The samples' banded factors end to end, so that one substitution serves them all.

    They are kept finite, or one sample would spoil its neighbours.
    """

    compliance: Array

    def __init__(self, profile: Profile, entries: Array) -> None:
        size, width, count = profile.size, profile.width, entries.shape[1]
        band = np.zeros((count * size + width, width))
        band[-width:, 0] = 1.0  # so that the last sample's columns are as long as the others'
        each = band[:-width].reshape(count, size, width)
        each.reshape(count, -1)[:, profile.in_band] = entries.T
        factorise = scipy.linalg.lapack.dpbtrf
        failed = np.array([factorise(own, 1, width, 1)[1] for own in each.swapaxes(1, 2)], dtype=bool)
        failed |= ~np.isfinite(each[:, :, 0]).all(axis=1)
        each[failed] = np.eye(width)[0]
        self.pivots, self._band = (each[:, :, 0] ** 2).T * ~failed, band.T

    def solve(self, loads: Array) -> Array:
        x = np.zeros(self._band.shape[1])
        each = x[: self.pivots.size].reshape(self.pivots.shape[::-1])
        each[:] = loads.T
        each[wild := ~(np.abs(each) < 1e150).all(axis=1)] = 0.0
        x[:] = scipy.linalg.lapack.dpbtrs(self._band, x, lower=1, overwrite_b=1)[0]
        each[wild] = np.nan
        return np.ascontiguousarray(each.T)


class General:
    """SuperLU on a fill-reducing order, for a structure with no narrow band: a hub with many spokes, say."""

    def __init__(self, profile: Profile, entries: Array, probe: Array | None) -> None:
        self._factors = []
        self.pivots = np.zeros((profile.size, entries.shape[1]))
        for sample, values in enumerate(entries.T):
            try:
                factor = scipy.sparse.linalg.splu(
                    profile.matrix(values), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
                )
                self.pivots[:, sample] = factor.U.diagonal()[factor.perm_c]
            except RuntimeError:  # exactly singular
                factor = None
            self._factors.append(factor)
        if probe is not None:
            self.compliance = largest(probe * self.solve(probe))

    def solve(self, loads: Array) -> Array:
        x = _spread(loads, self.pivots, "F")
        for factor, part in zip(self._factors, _parts(x, len(self._factors)), strict=True):
            for column in part.T:  # several at once would round differently
                column[:] = np.nan if factor is None else factor.solve(column)
        return x


def inverted(matrices: Array) -> tuple[Array, Mask]:
    """Gauss-Jordan elimination of small matrices, (size, size, ...), in place; and which are positive definite."""
    definite = np.ones(matrices.shape[2:], dtype=bool)
    for place in range(len(matrices)):
        pivot, column = matrices[place, place].copy(), matrices[:, place].copy()
        definite &= pivot > 0
        matrices[:, place], matrices[place, place], column[place] = 0.0, 1.0, 0.0
        matrices[place] /= pivot
        matrices -= column[:, None] * matrices[place]
    return matrices, definite


def _substitute(band: Array, loads: Array) -> Array:
    """The forward substitution starts at the first load, since all before it stays zero."""
    x, first, substitute = loads.copy(), int((loads != 0).argmax()), scipy.linalg.blas.dtbsv
    x[first:] = substitute(len(band) - 1, band[:, first:], x[first:], lower=1, overwrite_x=1)
    return substitute(len(band) - 1, band, x, lower=1, trans=1, overwrite_x=1)


def _spread(loads: Array, pivots: Array, order: Literal["C", "F"]) -> Array:
    """A copy of the loads with a column for each sample."""
    return np.array(np.broadcast_to(loads, np.broadcast_shapes(loads.shape, pivots.shape)), order=order)


def _parts(x: Array, factors: int) -> list[Array]:
    """The columns that each factor serves."""
    return [x] if factors == 1 else [x[:, sample : sample + 1] for sample in range(factors)]
