"""Many samples of one frame, by conjugate gradients with the factor of a typical sample as their preconditioner.

With r the residual, M the typical stiffness matrix, and a the least ratio of a mode's stiffness to its typical one,
K >= a M. So the energy of the error is at most r' inverse(M) r / a, which is checked for every answer. A sample that
does not pass is factored on its own.
"""

from collections.abc import Callable
from copy import copy
from itertools import pairwise

import numpy as np
import scipy
from numpy.typing import NDArray

from betaband.columns import Array, Columns, Mask
from betaband.fe.assembly.factor import Profile
from betaband.fe.assembly.geometry import Geometry
from betaband.fe.assembly.loading import Loading
from betaband.fe.assembly.samples import Failures, Values
from betaband.fe.assembly.sparse import Indices, select
from betaband.fe.elastic.analysis import ElasticModel, State, Stiffness, check_pins

# Every matrix product is for this many samples, so that its rounding is the same in any batch. On AVX2 processors
# OpenBLAS rounds the columns of a wider product in single precision differently from each other.
LANES = 16
TOLERANCE = 1e-9  # of the energy norm, of which the checks allow a few
CONTRAST = 9.0  # between the stiffest and the softest ratio; beyond it a factor is quicker than the iterations
_ITERATIONS = 40
_LEAST_BLOCK = 16
_WIDE = 48  # a narrower band is factored about as fast as it is iterated on
_LARGEST = 4_000_000  # numbers in a band


class BlockInverse:
    """Solves with one banded matrix by products of dense blocks, several times as fast as banded substitution."""

    def __init__(self, profile: Profile, entries: Array) -> None:
        matrix = profile.matrix(entries).tocsr()
        reach = np.zeros(profile.size, dtype=np.intp)
        np.maximum.at(reach, profile.columns, profile.rows + 1)
        reach, edges = np.maximum.accumulate(reach), [0, min(profile.width - 1, profile.size) or 1]
        while edges[-1] < profile.size:
            edges.append(max(int(reach[edges[-1] - 1]), min(edges[-1] + _LEAST_BLOCK, profile.size)))
        self._blocks = [slice(*pair) for pair in pairwise(edges)]
        self._inverses: list[NDArray[np.floating]] = []
        self._links: list[NDArray[np.floating]] = []
        for place, block in enumerate(self._blocks):
            pivot = matrix[block, block].toarray()
            if place:
                coupling = matrix[block, self._blocks[place - 1]].toarray()
                self._links.append(coupling @ self._inverses[-1])
                pivot -= self._links[-1] @ coupling.T
            self._inverses.append(scipy.linalg.cho_solve(scipy.linalg.cho_factor(pivot), np.eye(len(pivot))))
        self._backward = [np.ascontiguousarray(link.T) for link in self._links]

    def in_single_precision(self) -> "BlockInverse":
        """Twice as fast, and still a good preconditioner."""
        single = copy(self)
        single._inverses, single._links, single._backward = (
            [each.astype(np.float32) for each in part] for part in (self._inverses, self._links, self._backward)
        )
        return single

    def is_uniform(self) -> bool:
        """Whether the linear algebra library treats all columns alike. If not, results would depend on their order."""
        solved = self(np.repeat(np.cos(np.arange(self._blocks[-1].stop))[:, None], 2 * LANES, axis=1))
        return bool((solved == solved[:, :1]).all())

    def __call__(self, loads: Array) -> Array:
        """`loads` is (size, a multiple of LANES)."""
        size, blocks, precision = len(loads), self._blocks, self._inverses[0].dtype
        forward, solution = loads.astype(precision, order="C"), np.empty(loads.shape, precision)
        y, x = (each.reshape(size, -1, LANES).swapaxes(0, 1) for each in (forward, solution))
        for link, before, block in zip(self._links, blocks, blocks[1:], strict=False):
            y[:, block] -= link @ y[:, before]
        for place in reversed(range(len(blocks))):
            np.matmul(self._inverses[place], y[:, blocks[place]], out=x[:, blocks[place]])
            if place < len(self._links):
                x[:, blocks[place]] -= self._backward[place] @ x[:, blocks[place + 1]]
        return solution.astype(float, copy=False)


class Reanalysis:
    def __init__(self, elastic: ElasticModel, point: Columns, typical: Stiffness) -> None:
        self._elastic, self.point, self.geometry, self.modes = elastic, point, typical.geometry, typical.modes
        structure, entries = elastic.structure, self.geometry.assemble(self.modes)[:, 0]
        self.inverse = BlockInverse(structure.profile, entries)
        single = self.inverse.in_single_precision()
        self.roughly = single if single.is_uniform() else self.inverse
        self._acting = np.unique(structure.term_modes[structure.moving])
        self._deform = structure.deformation.matrix(self.geometry.terms[structure.moving, 0])
        self._deform.eliminate_zeros()
        self._gather = self._deform.T.tocsr()

    @staticmethod
    def of(elastic: ElasticModel, typical: Callable[[], Columns] | None) -> "Reanalysis | None":
        """None where it does not pay. That depends on the model alone, never on a batch."""
        structure, profile = elastic.structure, elastic.structure.profile
        varies = bool(elastic.stiffness_variables) or structure.model.second_order
        if typical is None or structure.shape_variables or not varies:
            return None
        if profile.width < _WIDE or profile.size * profile.width > _LARGEST:
            return None
        stiffness = elastic.stiffness(point := typical(), failures := Failures(1))
        if failures.reasons or stiffness.doubtful.any():
            return None
        reanalysis = Reanalysis(elastic, point, stiffness)
        return reanalysis if reanalysis.inverse.is_uniform() else None

    def ratios(self, modes: Array) -> tuple[Array, Array]:
        """The least and the greatest ratio of a mode's stiffness to its typical one, in each sample."""
        ratios = modes / self.modes
        ratios = ratios if len(self._acting) == len(ratios) else ratios[self._acting]
        return ratios.min(axis=0), ratios.max(axis=0)

    def solve(self, values: Values, failures: Failures) -> State:
        elastic = self._elastic
        geometry = elastic.checked_geometry(values, failures)
        return self.solve_loading(geometry, elastic.modes(values, geometry), elastic.loads(values, geometry), failures)

    def solve_loading(self, geometry: Geometry, modes: Array, loading: Loading, failures: Failures) -> State:
        count = failures.count
        check_pins(geometry, loading, failures)
        displacements, forces, passed = self._iterate(modes, loading, count)
        displacements, forces = displacements[:, :count], forces[:, :count]
        if len(rest := np.flatnonzero(~passed[:count])):
            own = Stiffness(geometry, select(modes, rest)).solve(some(loading, rest), lost := Failures(len(rest)))
            displacements[:, rest], forces[:, rest] = own.displacements, own.forces
            for place, reason in lost.reasons.items():
                failures.add(rest[place], reason)
        return State(geometry, loading, displacements, forces)

    def _iterate(self, modes: Array, loading: Loading, count: int) -> tuple[Array, Array, Mask]:
        modes, loads = padded(modes, count), loading.forces[: self._deform.shape[1]]
        loads, imposed = padded(loads, count), None if loading.imposed is None else padded(loading.imposed, count)
        if imposed is not None:
            loads = loads - self._gather @ (modes * imposed)
        least, most = self.ratios(modes)
        hopeful = (least > 0) & (most < CONTRAST * least)
        x, residual = np.zeros(loads.shape), loads.copy()
        direction = self.roughly(residual)
        energy = dots(residual, direction)
        allowed, work = (1.9 * TOLERANCE) ** 2 * least, np.zeros(len(energy))  # the work of the loads on x
        for _ in range(_ITERATIONS):
            if not (going := hopeful & (energy > allowed * work)).any():
                break
            forces = self._deform @ direction
            forces *= modes
            pushed = self._gather @ forces
            step = np.where(going, energy / dots(direction, pushed), 0.0)
            x += step * direction
            work += step * energy
            pushed *= step
            residual -= pushed
            smoothed = self.roughly(residual)
            previous, energy = energy, dots(residual, smoothed)
            direction *= np.where(going, energy / previous, 0.0)
            direction += smoothed
        forces = modes * (self._deform @ x)
        residual = loads - self._gather @ forces
        passed = hopeful & (dots(residual, self.inverse(residual)) <= (2 * TOLERANCE) ** 2 * least * dots(x, loads))
        return x, forces if imposed is None else forces + modes * imposed, passed


def padded(array: Array, count: int) -> Array:
    """An array of `count` samples, or one that they share, filled up to whole lanes with its first sample."""
    width = -(-count // LANES) * LANES
    if array.shape[-1] == width:
        return array
    return np.concatenate([array, np.repeat(array[..., :1], width - array.shape[-1], axis=-1)], axis=-1)


def dots(first: Array, second: Array) -> Array:
    """Column by column. For whole lanes in C order, NumPy adds the rows one after another."""
    return np.einsum("is,is->s", first, second)


def some(loading: Loading, samples: Indices) -> Loading:
    return Loading._make(None if part is None else select(part, samples) for part in loading)
