"""Buckling factors and natural frequencies, with polynomial shapes between the nodes as further degrees of freedom.

Buckling solves (K + G(constant) + factor * G(growing)) x = 0 with the axial forces of first order, and vibration
(K + G - omega^2 M) x = 0. Higher modes get more polynomials, so that one element to a member serves them too.
"""

from functools import lru_cache
from typing import Any

import numpy as np
import scipy

from betaband.columns import Array, Mask
from betaband.fe.assembly.geometry import Geometry, probe
from betaband.fe.assembly.loading import Loads
from betaband.fe.assembly.samples import ExpressionTable, Failures, Values
from betaband.fe.assembly.sparse import largest
from betaband.fe.elastic.analysis import ElasticModel, State
from betaband.fe.plastic.sample import Unsolved
from betaband.fe.stability.beam_columns import BeamColumns, Sheared
from betaband.fe.stability.polynomials import TERMS, gauss, legendre, slopes

NO_COMPRESSION = "nothing can buckle: the growing loads compress no member that is free to deflect"
_DENSE = 250  # unknowns up to which all eigenvalues cost less than the Lanczos method
_NOISE = 1e-10  # of the greatest force or eigenvalue
_DIGITS = 10

Sparse = Any  # SciPy's sparse arrays, which are imported only when they are used


class Eigenproblems:
    def __init__(self, elastic: ElasticModel, members: BeamColumns) -> None:
        self._elastic, self._members = elastic, members
        structure, model = elastic.structure, elastic.structure.model
        self._held = Loads(structure, [load for load in model.loads if load.constant])
        self._growing = Loads(structure, [load for load in model.loads if not load.constant])
        self._masses = ExpressionTable(
            [*(m.properties.get("mass") for m in model.members.values()), *model.masses.values()]
        )
        self._names = [*(f"member {name}" for name in model.members), *(f"node {name}" for name in model.masses)]
        self._shapes = lru_cache(maxsize=None)(self._make_shapes)

    def buckling(self, mode: int, values: Values, failures: Failures) -> Array:
        """Zero for a frame that buckles under its constant loads."""
        stiffness = self._elastic.stiffness(values, failures)
        geometry, terms = stiffness.geometry, TERMS + 2 * (mode - 1)
        held, growing = (stiffness.solve(loads(values, geometry), failures) for loads in (self._held, self._growing))
        axial = [self._axial(state, stiffness.modes, terms) for state in (held, growing)]
        bending, factors = self._members.bending_stiffness(values, geometry), np.full(failures.count, np.nan)
        sheared = self._members.in_shear(values, geometry).sheared
        for place in (place for place in range(failures.count) if place not in failures.reasons):
            sample = _Sample(self, geometry, stiffness.modes, bending, sheared, terms, place)
            try:
                resisting = sample.stiffness() + sample.geometric(*axial[0])
                found = _largest(-sample.geometric(*axial[1]), resisting, mode)
                if found is not None and len(found) < mode:
                    raise Unsolved(f"the frame has only {len(found)} buckling modes" if len(found) else NO_COMPRESSION)
                factors[place] = 0.0 if found is None else _rounded(1 / found[mode - 1])
            except Unsolved as error:
                failures.add(place, str(error))
        return factors

    def frequency(self, mode: int, values: Values, failures: Failures, loaded: State | None, unstable: Mask) -> Array:
        """In cycles for each unit of time: under the axial forces of `loaded`, or else at rest."""
        stiffness = self._elastic.stiffness(values, failures)
        geometry, terms = stiffness.geometry, TERMS + 2 * (mode - 1)
        stiffness.solve(self._held(values, geometry), failures)  # names a mechanism
        negative = "the mass of {} is negative or not finite".format
        self._masses.check(values, lambda m: (m >= 0) & (m < np.inf), failures, lambda at: negative(self._names[at]))
        axial = None if loaded is None else self._axial(loaded, stiffness.modes, terms)
        bending, masses = self._members.bending_stiffness(values, geometry), self._masses(values)
        frequencies, sheared = np.full(failures.count, np.nan), self._members.in_shear(values, geometry).sheared
        for place in (
            place for place in range(failures.count) if place not in failures.reasons and not unstable[place]
        ):
            sample = _Sample(self, geometry, stiffness.modes, bending, sheared, terms, place, vibrating=True)
            try:
                resisting = sample.stiffness() if axial is None else sample.stiffness() + sample.geometric(*axial)
                found = _largest(sample.mass(masses), resisting, mode)
                if found is not None and len(found) < mode:
                    raise Unsolved(f"the masses that can move give the frame only {len(found)} modes of vibration")
                frequencies[place] = 0.0 if found is None else _rounded(1 / (2 * np.pi * np.sqrt(found[mode - 1])))
            except Unsolved as error:
                failures.add(place, str(error))
        return frequencies

    def _axial(self, state: State, modes: Array, terms: int) -> tuple[Array, Array]:
        """The mean N / L, and what its variation adds. Rounding in a member without axial force is no compression."""
        structure, imposed = state.geometry.structure, state.loading.imposed
        scale = largest(state.forces) + (0.0 if imposed is None else 1e-4 * largest(modes * imposed))
        force = state.forces[: structure.member_modes : structure.slots]
        tension = np.where(np.abs(force) > _NOISE * scale, force, 0.0) / state.geometry.length
        spans = state.loading.spans.copy()
        spans[:, 0] *= np.abs(spans[:, 0]) > _NOISE * np.abs(spans).max(axis=(1, 2), initial=0.0)[:, None]
        return tension, self._members.variation(state.loading._replace(spans=spans), state.geometry, terms)

    def _make_shapes(self, terms: int) -> tuple[Sparse, Sparse]:
        """The Legendre slopes, (plane, member, term), from the deformations and from the shapes between the nodes."""
        members = self._members
        count, given = members.count, members.structure.model.members.values()
        each = [slopes(member.releases, plane, terms) for plane in range(members.planes) for member in given]
        inner = scipy.sparse.block_diag([(one.legendre * np.sqrt(one.flexibility))[:, 1:] for one in each], "csr")
        values = np.array([np.column_stack([np.eye(terms)[0], one.legendre @ one.of_modes]) for one in each])
        which, term, source = found = np.nonzero(values)
        plane, member = np.divmod(which, count)
        rows = np.where(source == 0, members.slots + plane, 2 * plane + source) * count + member
        outer = scipy.sparse.csr_array((values[found], (which * terms + term, rows)), (len(each) * terms, members.rows))
        return outer, scipy.sparse.csr_array(inner)


class _Sample:
    """The unknowns are the displacements, the members' shapes in bending and, in vibration, those in stretching."""

    def __init__(
        self, problems: Eigenproblems, geometry: Geometry, modes: Array, bending: Array, sheared: Sheared | None,
        terms: int, place: int, vibrating: bool = False,
    ) -> None:  # fmt: skip
        self._members = members = problems._members
        self._geometry, self._terms, self._place = geometry, terms, place
        self._modes = self._own(members.from_modes(modes))
        self._deform = members.deformation.matrix(self._own(members.linkage(geometry).terms)[members.moving])
        outer, inner = problems._shapes(terms)
        flexibility = np.repeat(1 / self._own(bending).ravel(), terms - 1)
        self._stretching = np.repeat(self._modes[: members.count], (terms - 3) * vibrating)
        bends = np.flatnonzero(flexibility)
        if sheared is not None:
            flexibility = flexibility + np.repeat(self._own(sheared.slip).ravel(), terms - 1) / (inner * inner).sum(
                axis=0
            )
        inner = inner[:, bends] * np.sqrt(flexibility[bends])
        if sheared is not None:
            outer, inner = self._in_shear(outer, inner, sheared)
        rest = scipy.sparse.csr_array((inner.shape[0], len(self._stretching)))
        self._slopes = scipy.sparse.hstack([outer @ self._deform, inner, rest], "csr")

    def _in_shear(self, outer: Sparse, inner: Sparse, sheared: Sheared) -> tuple[Sparse, Sparse]:
        """Less of a mode's deformation is bending, and one more shape trades its shear for bending."""
        members, slopes = self._members, self._members.structure.shear.slopes[..., 0]
        member, slot = slopes.nonzero()
        roots = np.sqrt(self._own(sheared.coupling))[slot // 2, member]
        trades = outer[:, (1 + slot) * members.count + member] * (slopes[member, slot] * roots)
        ratios = np.append(self._own(sheared.ratios), np.ones(members.rows - members.member_rows))
        return (outer * ratios).tocsr(), scipy.sparse.hstack([inner, trades], "csr")

    def _own(self, array: Array, axis: int = -1) -> Array:
        return np.asarray(array.take(self._place if array.shape[axis] > 1 else 0, axis=axis))

    def stiffness(self) -> Sparse:
        """The shapes between the nodes are scaled to unit stiffness."""
        nodal = self._deform.T @ (self._deform * self._modes[:, None])
        return scipy.sparse.block_diag([nodal, scipy.sparse.eye_array(self._slopes.shape[1] - nodal.shape[0])], "csr")

    def geometric(self, tension: Array, variation: Array) -> Sparse:
        blocks = self._own(tension)[:, None, None] * np.eye(self._terms)
        blocks[self._members.uneven] += self._own(variation, axis=1)
        return self._slopes.T @ _block_diagonal(np.tile(blocks, (self._members.planes, 1, 1))) @ self._slopes

    def mass(self, masses: Array) -> Sparse:
        """Consistent, for translations alone: a section has no rotary inertia."""
        members, geometry, terms, size = self._members, self._geometry, self._terms, self._slopes.shape[1]
        structure, count, masses = members.structure, members.count, self._own(masses)
        root = np.sqrt(masses[:count] * self._own(geometry.length))
        numbers, ends = structure.numbers[structure.ends, :3], self._own(geometry.end_axes)[:, :, :3]

        def of_ends(end: int, field: int) -> Sparse:
            member, axis = np.nonzero((numbers[:, end] >= 0) & (numbers[:, end] < structure.free))
            return scipy.sparse.csr_array(
                (ends[end, field, axis, member], (member, numbers[member, end, axis])), (count, size)
            )

        def spread(table: Array, sources: Sparse) -> Sparse:
            return scipy.sparse.kron(scipy.sparse.diags_array(root), table, "csr") @ sources

        # Each displacement is written in orthonormal polynomials, so that its kinetic energy is a sum of squares.
        xi, weights = gauss(terms + 1)
        project = legendre(xi, terms + 1).T * weights
        shapes, constant = project @ legendre(xi, terms, integrated=True), project @ np.ones((len(xi), 1))
        stretched = np.arange(len(self._stretching))
        places = stretched, size - len(stretched) + stretched
        inner = scipy.sparse.csr_array((self._stretching**-0.5, places), (len(stretched), size))
        axial = spread(constant - shapes[:, :1], of_ends(0, 0)) + spread(shapes[:, :1], of_ends(1, 0))
        parts = [axial + spread(shapes[:, 1 : terms - 2], inner)]
        for plane in range(members.planes):
            own = self._slopes[plane * count * terms : (plane + 1) * count * terms]
            parts.append(spread(constant, of_ends(0, 1 + plane)) + spread(shapes, own))
        lumped = np.zeros(size)
        for node, mass in zip(structure.model.masses, masses[count:], strict=True):
            freedoms = structure.numbers[structure.nodes[node], :3]
            lumped[freedoms[(freedoms >= 0) & (freedoms < structure.free)]] = mass
        return sum((part.T @ part for part in parts), scipy.sparse.diags_array(lumped)).tocsr()


def _block_diagonal(blocks: Array) -> Sparse:
    block, row, column = found = np.nonzero(blocks)
    size = blocks.shape[1]
    return scipy.sparse.csr_array(
        (blocks[found], (block * size + row, block * size + column)), (len(blocks) * size,) * 2
    )


def _largest(driving: Sparse, resisting: Sparse, count: int) -> Array | None:
    """Up to `count` of the greatest positive eigenvalues of a pencil; None if `resisting` is not positive definite."""
    size = resisting.shape[0]
    if not size:
        return np.zeros(0)
    if (diagonal := resisting.diagonal()).min() <= 0:
        return None
    scale = scipy.sparse.diags_array(diagonal**-0.5)
    driving, resisting = (scale @ each @ scale for each in (driving, resisting))
    if size <= max(_DENSE, 4 * count + 20):
        try:
            found = scipy.linalg.eigh(driving.toarray(), resisting.toarray(), eigvals_only=True)
        except np.linalg.LinAlgError:
            return None
    else:
        found = _lanczos(driving, resisting, count)
        if found is None:
            return None
    return np.sort(found[found > _NOISE * abs(driving).max()])[::-1][:count]


def _lanczos(driving: Sparse, resisting: Sparse, count: int) -> Array | None:
    size, linalg = resisting.shape[0], scipy.sparse.linalg

    def definite(matrix: Sparse) -> "scipy.sparse.linalg.SuperLU | None":
        try:
            factor = linalg.splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        except RuntimeError:  # exactly singular
            return None
        return factor if (factor.U.diagonal() > 0).all() and (factor.perm_r == factor.perm_c).all() else None

    if (factor := definite(resisting)) is None:
        return None
    if (greatest := abs(driving).max()) == 0 or (
        driving.diagonal().max() <= 0 and definite(resisting * _NOISE * greatest - driving)
    ):
        return np.zeros(0)
    inverse = linalg.LinearOperator((size, size), factor.solve, dtype=float)
    # A few more are asked for, so that the modes of a symmetric frame, which come in pairs, are all found.
    wanted = count + 2 * (count > 1)
    try:
        return linalg.eigsh(
            driving, wanted, resisting, Minv=inverse, which="LA", v0=probe(size)[:, 0], tol=1e-10,
            ncv=min(size, 2 * wanted + 30), return_eigenvectors=False,
        )  # fmt: skip
    except linalg.ArpackError:
        raise Unsolved("the Lanczos method did not find the mode; the frame may have fewer") from None


def _rounded(number: float) -> float:
    return float(f"{number:.{_DIGITS}g}")
