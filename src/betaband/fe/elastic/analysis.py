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
from betaband.fe.model import CHECKED, SIGNED

_RIGIDITIES = (("E", "A"), ("E", "Iz"), ("E", "Iy"), ("G", "J"))  # of N, Mz, My and T
_SOUND = 1e7  # a matrix that magnifies the probe less than this leaves about eight good digits, and is no mechanism
_REFINED = 1e-9
_REFINEMENTS = 40
_UNRESISTED = 1e-4  # of the greatest load; members that are in line only to rounding leave a tenth of this


@dataclass(frozen=True)
class State:
    """Displacements and mode forces in equilibrium with a loading."""

    geometry: Geometry
    loading: Loading
    displacements: Array  # (free degrees of freedom, samples)
    forces: Array  # (modes, samples)

    @cached_property
    def movements(self) -> Array:
        """The displacements in global axes, with the settlements: (degrees of freedom, samples)."""
        structure = self.geometry.structure
        movements = np.zeros((structure.size, self.displacements.shape[1]))
        movements[: structure.free] = self.displacements
        settled = self.loading.settlements
        return self.geometry.to_global_axes(movements if settled is None else movements + settled)

    @cached_property
    def reactions(self) -> Array:
        """What supports and springs exert on the structure, in global axes: (degrees of freedom, samples)."""
        structure = self.geometry.structure
        reactions = self.nodal_forces() - self.loading.forces
        reactions[: structure.free] = 0.0
        sprung = structure.spring_freedoms
        reactions[sprung] = -self.forces[structure.spring_modes] * self.geometry.levers[sprung]
        return self.geometry.to_global_axes(reactions)

    def nodal_forces(self) -> Array:
        return self.geometry.gather(self.forces)

    def is_taut(self, members: Indices) -> Mask:
        """Which are in such tension that their polynomials need to be `corrected`, (members, samples)."""
        return np.zeros((len(members), 1), dtype=bool)

    def corrected(self, forces: dict[str, Array], pieces: Indices, xi: Array) -> dict[str, Array]:
        """The internal forces at xi, (..., pieces, samples), from the values of their polynomials there."""
        return forces

    def fields(self, pieces: Indices) -> Array:
        """N, Mz, My and T as polynomials in the member's xi: (pieces, 4 fields, powers, samples)."""
        fields = self.polynomials(pieces)
        fields[:, 1:] *= self.geometry.length[self.geometry.structure.pieces.owners[pieces], None, None]
        return fields

    def polynomials(self, pieces: Indices) -> Array:
        """The same with the moments divided by the length."""
        structure = self.geometry.structure
        members, spanned = structure.pieces.owners[pieces], structure.pieces.loaded
        fields = np.zeros((len(pieces), 4, structure.pieces.powers, self.forces.shape[1]))
        for slot, field in enumerate(SLOTS[: structure.slots]):
            fields[:, field, :2] += (
                structure.shapes[members, slot, :2, None] * self.forces[members * structure.slots + slot, None]
            )
        if len(spanned):
            loaded = np.isin(pieces, spanned)
            fields[loaded, :3] += self.loading.spans[np.searchsorted(spanned, pieces[loaded])]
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
        check_pins(self.geometry, loading, failures)
        loads = loading.forces[: self.geometry.structure.free]
        locked = None if loading.imposed is None else self.modes * loading.imposed
        displacements, forces = self._first(loads, locked)
        if self.doubtful.any():
            count = displacements.shape[1]
            samples = np.flatnonzero(np.broadcast_to(self.doubtful, count))
            whole = len(samples) == count
            part = self if whole else Stiffness(self.geometry.part(samples), select(self.modes, samples))
            given = select(loads, samples), None if locked is None else select(locked, samples)
            displacements[:, samples], forces[:, samples], reasons = part._refine(*given)
            for place, reason in reasons.items():
                for sample in range(failures.count) if count == 1 else [samples[place]]:
                    failures.add(sample, reason)
        return State(self.geometry, loading, displacements, forces)

    def _first(self, loads: Array, locked: Array | None) -> tuple[Array, Array]:
        """`locked` holds the mode forces while no free node moves."""
        if locked is not None:
            loads = loads - self.geometry.gather(locked)[: len(loads)]
        displacements = self.factor.solve(loads)
        forces = self.modes * self.geometry.deform(displacements)
        return displacements, forces if locked is None else forces + locked

    def _refine(self, loads: Array, locked: Array | None) -> tuple[Array, Array, dict[int, str]]:
        """Solve matrices that may be singular, and say which are.

        The residual is taken from the mode forces, which are summed and never recomputed from the displacements. That
        keeps what the assembled matrix has lost: the soft member beside a stiff one, and the force in the stiff one.
        """
        geometry, structure = self.geometry, self.geometry.structure
        levers = geometry.levers[: structure.free]
        displacements, forces = self._first(loads, locked)
        noise = 0.0 if locked is None else np.finfo(float).eps * largest(locked)
        loose = np.broadcast_to(geometry.loose, displacements.shape[1])
        done = np.zeros(len(loose), dtype=bool)
        definite = (self.factor.pivots > 0).all(axis=0)
        for _ in range(_REFINEMENTS):
            residual = loads - geometry.gather(forces)[: structure.free]
            step = np.where(done, 0.0, self.factor.solve(residual))
            displacements += step
            forces += self.modes * geometry.deform(step)
            settled = largest(step * levers) <= _REFINED * largest(displacements * levers)
            done |= definite & settled & (largest(residual / levers) <= _REFINED * (largest(forces) + noise))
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
        pins, springs = [members[place] for place in structure.pins.members], list(model.springs.values())
        moduli = [*(given.get(key) for given in members for key, _ in keys), *springs, *(each["E"] for each in pins)]
        sizes = [*(given.get(key) for given in members for _, key in keys), *[None] * len(springs)]
        self._moduli = ExpressionTable(moduli, 1.0)
        self._sizes = ExpressionTable([*sizes, *(each["Iz"] for each in pins)], 1.0)
        self.stiffness_variables = self._moduli.variables | self._sizes.variables | structure.shear.variables
        named = {
            f"{key} of member {name}": value
            for name, member in model.members.items()
            for key, value in member.properties.items()
            if value.names and key not in (*SIGNED, "mass") and not key.startswith(CHECKED)
        } | {f"the spring {freedom} at node {node}": value for (node, freedom), value in model.springs.items()}
        self._positive, self._names = ExpressionTable(named.values()), list(named)
        self._geometry: Geometry | None = None
        self._stiffness: Stiffness | None = None

    def geometry(self, values: Values) -> Geometry:
        structure, kept = self.structure, self._geometry
        if kept is not None and not structure.shape_variables:
            return kept
        given = structure.coordinates(values), structure.orientations(values), structure.rollers.given(values)
        if kept is None or not all(map(_same, (kept.coordinates, kept.orientations, kept.normals), given)):
            kept = self._geometry = Geometry(structure, *given)
        return kept

    def checked_geometry(self, values: Values, failures: Failures) -> Geometry:
        """Fail the samples whose geometry, sections or loads make no sense."""
        geometry = self.geometry(values)
        geometry.check(failures)
        self._positive.check(values, _positive, failures, self._not_positive)
        self.loads.check(values, failures)
        return geometry

    def modes(self, values: Values, geometry: Geometry) -> Array:
        """The stiffness of each mode, (modes, samples)."""
        modes, shear = self._moduli(values) * self._sizes(values) * geometry.per_rigidity, self.structure.shear
        return modes / (1 + modes * shear.of_modes(values, geometry.length, len(modes))) if shear else modes

    def stiffness(self, values: Values, failures: Failures) -> Stiffness:
        geometry = self.checked_geometry(values, failures)
        modes = self.modes(values, geometry)
        if not (self._stiffness and self._stiffness.geometry is geometry and _same(self._stiffness.modes, modes)):
            self._stiffness = None  # so that two factors are never held at once
            self._stiffness = Stiffness(geometry, modes)
        return self._stiffness

    def solve(self, values: Values, failures: Failures) -> State:
        """Under all the loads."""
        stiffness = self.stiffness(values, failures)
        return stiffness.solve(self.loads(values, stiffness.geometry), failures)

    def _not_positive(self, place: int) -> str:
        return f"{self._names[place]} is not positive and finite"


def check_pins(geometry: Geometry, loading: Loading, failures: Failures) -> None:
    """Fail the samples in which a moment acts about an axis that a pin between skew members leaves free."""
    structure = geometry.structure
    if len(structure.pins):
        loads = loading.forces / geometry.levers
        about = geometry.deform(loads[: structure.free])[structure.spring_modes.stop :]
        names = [list(structure.nodes)[node] for node in structure.pins.nodes]
        failures.require(
            ~(np.abs(about) > _UNRESISTED * largest(loads) * geometry.length[structure.pins.members]),
            lambda place: f"the structure is a mechanism: node {names[place]} is a pin joint under a moment",
        )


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
