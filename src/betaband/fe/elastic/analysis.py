"""Linear elastic analysis of many samples at a time."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from betaband.columns import Array, Mask
from betaband.fe.assembly.geometry import Geometry, probe
from betaband.fe.assembly.loading import Loading, Loads
from betaband.fe.assembly.modes import SLOTS
from betaband.fe.assembly.samples import ExpressionTable, Failures, Values
from betaband.fe.assembly.sparse import Indices, largest, select
from betaband.fe.assembly.structure import Structure

_RIGIDITIES = (("E", "A"), ("E", "Iz"), ("E", "Iy"), ("G", "J"))  # of N, Mz, My and T
_SOUND = 1e7  # a matrix that magnifies the probe less than this leaves about eight good digits, and is no mechanism
_REFINED = 1e-9
_REFINEMENTS = 40


@dataclass(frozen=True)
class State:
    """Displacements and mode forces in equilibrium with a loading."""

    geometry: Geometry
    loading: Loading
    displacements: Array  # (free freedoms, samples)
    forces: Array  # (modes, samples)

    @cached_property
    def reactions(self) -> Array:
        """What supports and springs exert on the structure, (freedoms, samples)."""
        structure = self.geometry.structure
        reactions = self.geometry.gather(self.forces) - self.loading.forces
        reactions[: structure.free] = 0.0
        sprung = structure.spring_freedoms
        reactions[sprung] = -self.forces[structure.member_modes :] * self.geometry.levers[sprung]
        return reactions

    def fields(self, members: Indices) -> Array:
        """N, Mz, My and T as polynomials in xi: (members, 4 fields, 3 powers, samples)."""
        fields = self.polynomials(members)
        fields[:, 1:] *= self.geometry.length[members, None, None]
        return fields

    def polynomials(self, members: Indices) -> Array:
        """The same with the moments divided by the length."""
        structure = self.geometry.structure
        fields = np.zeros((len(members), 4, 3, self.forces.shape[1]))
        for slot, field in enumerate(SLOTS[: structure.slots]):
            fields[:, field] += (
                structure.shapes[members, slot, :, None] * self.forces[members * structure.slots + slot, None]
            )
        loaded = np.isin(members, structure.loaded)
        spans = self.loading.spans[np.searchsorted(structure.loaded, members[loaded])]
        fields[loaded, :3] += structure.span_shapes[members[loaded], :3, :, None] * spans[:, :, None]
        return fields


class Stiffness:
    """The factored stiffness matrices of a batch."""

    def __init__(self, geometry: Geometry, modes: Array) -> None:
        self.geometry, self.modes = geometry, modes
        structure = geometry.structure
        self._scale = scale = geometry.scale(modes)
        self.factor = structure.profile.factorise(geometry.assemble(modes), np.sqrt(scale) * probe(structure.free))
        self.doubtful = self.magnifies(_SOUND)

    def magnifies(self, limit: float) -> Mask:
        """Which samples' matrices may magnify rounding errors more than this."""
        return ~((self.factor.compliance < limit) & (self.factor.pivots * limit > self._scale).all(axis=0))

    def solve(self, loading: Loading, failures: Failures) -> State:
        structure = self.geometry.structure
        loads = loading.forces[: structure.free]
        displacements = self.factor.solve(loads)
        forces = self.modes * self.geometry.deform(displacements)
        if self.doubtful.any():
            count = displacements.shape[1]
            samples = np.flatnonzero(np.broadcast_to(self.doubtful, count))
            whole = len(samples) == count
            part = self if whole else Stiffness(self.geometry.part(samples), select(self.modes, samples))
            displacements[:, samples], forces[:, samples], reasons = part._refine(select(loads, samples))
            for place, reason in reasons.items():
                for sample in range(failures.count) if count == 1 else [samples[place]]:
                    failures.add(sample, reason)
        return State(self.geometry, loading, displacements, forces)

    def _refine(self, loads: Array) -> tuple[Array, Array, dict[int, str]]:
        """Solve matrices that may be singular, and say which are.

        The residual is taken from the mode forces, which are summed and never recomputed from the displacements. That
        keeps what the assembled matrix has lost: the soft member beside a stiff one, and the force in the stiff one.
        """
        geometry, structure = self.geometry, self.geometry.structure
        levers = geometry.levers[: structure.free]
        displacements = self.factor.solve(loads)
        forces = self.modes * geometry.deform(displacements)
        loose = np.broadcast_to(geometry.loose, displacements.shape[1])
        done = np.zeros(len(loose), dtype=bool)
        definite = (self.factor.pivots > 0).all(axis=0)
        for _ in range(_REFINEMENTS):
            residual = loads - geometry.gather(forces)[: structure.free]
            step = np.where(done, 0.0, self.factor.solve(residual))
            displacements += step
            forces += self.modes * geometry.deform(step)
            settled = largest(step * levers) <= _REFINED * largest(displacements * levers)
            done |= definite & settled & (largest(residual / levers) <= _REFINED * largest(forces))
            if (done | ~definite | (loose >= 0)).all():
                break
        weakest = np.nan_to_num(self.factor.pivots / self._scale, nan=np.inf).argmin(axis=0)
        reasons = {
            int(sample): mechanism(structure, loose[sample])
            if loose[sample] >= 0
            else _ill_conditioned(structure, np.broadcast_to(weakest, len(loose))[sample])
            for sample in np.flatnonzero(~done | (loose >= 0))
        }
        return displacements, forces, reasons


class ElasticModel:
    """A model, laid out once. What successive batches share, the geometry or the whole factor, is kept."""

    def __init__(self, structure: Structure) -> None:
        self.structure, model = structure, structure.model
        self.loads = Loads(structure, list(model.loads))
        keys = [_RIGIDITIES[field] for field in SLOTS[: structure.slots]]
        members = [member.properties for member in model.members.values()]
        self._moduli = ExpressionTable(
            [*(given.get(key) for given in members for key, _ in keys), *model.springs.values()], 1.0
        )
        self._sizes = ExpressionTable(
            [*(given.get(key) for given in members for _, key in keys), *[None] * len(model.springs)], 1.0
        )
        self.stiffness_variables = self._moduli.variables | self._sizes.variables
        named = {
            f"{key} of member {name}": value
            for name, member in model.members.items()
            for key, value in member.properties.items()
            if value.names
        } | {f"the spring {freedom} at node {node}": value for (node, freedom), value in model.springs.items()}
        self._positive, self._names = ExpressionTable(named.values()), list(named)
        self._geometry: Geometry | None = None
        self._stiffness: Stiffness | None = None

    def geometry(self, values: Values) -> Geometry:
        coordinates, orientations = self.structure.coordinates(values), self.structure.orientations(values)
        kept = self._geometry
        if kept is None or not (_same(kept.coordinates, coordinates) and _same(kept.orientations, orientations)):
            kept = self._geometry = Geometry(self.structure, coordinates, orientations)
        return kept

    def checked_geometry(self, values: Values, failures: Failures) -> Geometry:
        """Fail the samples whose geometry, sections or loads make no sense."""
        geometry = self.geometry(values)
        geometry.check(failures)
        self._positive.check(values, _positive, failures, self._not_positive)
        self.loads.check(values, failures)
        return geometry

    def stiffness(self, values: Values, failures: Failures) -> Stiffness:
        geometry = self.checked_geometry(values, failures)
        modes = self._moduli(values) * self._sizes(values) * geometry.per_rigidity
        if not (self._stiffness and self._stiffness.geometry is geometry and _same(self._stiffness.modes, modes)):
            self._stiffness = None  # so that two factors are never held at once
            self._stiffness = Stiffness(geometry, modes)
        return self._stiffness

    def _not_positive(self, place: int) -> str:
        return f"{self._names[place]} is not positive and finite"


def mechanism(structure: Structure, freedom: int) -> str:
    node, direction = structure.locate(freedom)
    return f"the structure is a mechanism: node {node} can move in {direction} with nothing to resist it"


def _ill_conditioned(structure: Structure, freedom: int) -> str:
    node, direction = structure.locate(freedom)
    return (
        f"the structure is nearly a mechanism: the stiffness of node {node} in {direction} is lost in rounding. "
        "Make rigid members less stiff, or use fewer and longer members"
    )


def _positive(numbers: Array) -> Mask:
    return (numbers > 0) & (numbers < np.inf)


def _same(kept: Array, new: Array) -> bool:
    return new.shape[-1] == 1 and np.array_equal(kept, new)
