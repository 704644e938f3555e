"""The static theorem as a linear programme: the greatest factor on the loads that some admissible forces can carry.

The unknowns are the mode forces and the factor. Yield conditions are added as they are found violated, which places a
hinge anywhere in a span and spares most facets of a fine surface.
"""

from typing import Any, NamedTuple

import numpy as np

from betaband.columns import Array
from betaband.fe.assembly.sparse import Pattern
from betaband.fe.assembly.structure import Structure
from betaband.fe.plastic.sample import Conditions, LoadCase, PlasticFrame, Unsolved

_FEASIBLE = 1e-9
_VIOLATED = 1e-8
_ROUNDS = 300
_PIVOTS = 10  # for each mode, in one round
_FEW_FACETS = 16
_ORDER_ONE = 1e3
_FAR_APART = 1e13  # HiGHS refuses coefficients above 1e15


class Start(NamedTuple):
    """The conditions and the optimal basis of one sample, from which others are solved in a few pivots."""

    conditions: Conditions
    basis: Any


class Programme:
    def __init__(self, structure: Structure) -> None:
        import highspy

        self._structure = structure
        moving, free = structure.moving, np.arange(structure.free)
        rows = np.concatenate([structure.term_freedoms[moving], free])
        columns = np.concatenate([structure.term_modes[moving], np.full_like(free, structure.modes)])
        self._equilibrium = Pattern(rows, columns, (structure.free, structure.modes + 1))
        self._status = highspy.HighsModelStatus
        self._highs = highspy.Highs()
        options: dict[str, Any] = {
            "output_flag": False,
            "presolve": "off",
            "solver": "simplex",
            "small_matrix_value": 1e-12,
        }
        options |= {"primal_feasibility_tolerance": _FEASIBLE, "dual_feasibility_tolerance": _FEASIBLE}
        options |= {"simplex_dual_edge_weight_strategy": 1}  # Devex: steepest edge weights cost more than a warm solve
        options |= {"simplex_iteration_limit": _PIVOTS * (structure.modes + 100)}
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def solve(
        self, sample: PlasticFrame, held: LoadCase | None, growing: LoadCase, start: Start | None = None
    ) -> tuple[float, Start]:
        """The greatest factor on `growing`, inf if there is none. `held` alone must be bearable."""
        weights = np.sort(sample.weights[sample.weights > 0])
        # The unit of force is a lowish capacity. Huge or tiny ones, which stand for rigid members or for pins, can make
        # that a poor choice, which the answer then corrects.
        usual, weakest = 1 / weights[3 * len(weights) // 4], 1 / weights[-1]
        scaled = _Scaled(sample, held, growing, usual if usual < _FAR_APART * weakest else weakest)
        factor, found = self._solve(scaled, start)
        if factor == np.inf and scaled.force < usual:
            raise Unsolved("the capacities differ too much for the linear programme; use releases for pins")
        force = max(scaled.force * factor / scaled.factor, weakest, 0.0 if held is None else _greatest(held))
        if force < np.inf and not 1 / _ORDER_ONE < force / scaled.force < _ORDER_ONE:
            return self._solve(_Scaled(sample, held, growing, force), start)
        return factor, found

    def _solve(self, scaled: "_Scaled", start: Start | None) -> tuple[float, Start]:
        conditions = _first_conditions(scaled.sample) if start is None else start.conditions
        highs = self._highs
        self._load(scaled)
        self._add(scaled, conditions)
        if start is not None and start.basis.valid:
            highs.setBasis(start.basis)
        for _ in range(_ROUNDS):
            if not self._run():
                return np.inf, Start(conditions, highs.getBasis())
            solution = np.array(highs.getSolution().col_value)
            violated = scaled.violated(solution)
            if not len(violated.pieces):
                return float(solution[-1] * scaled.factor), Start(conditions, highs.getBasis())
            self._add(scaled, violated)
            conditions = _join(conditions, violated)
        raise Unsolved("the linear programme for the collapse factor did not converge")

    def _run(self) -> bool:
        """Whether the programme has an optimum; False if it is unbounded."""
        for _ in range(2):
            self._highs.run()
            status = self._highs.getModelStatus()
            if status in (self._status.kOptimal, self._status.kUnbounded, self._status.kUnboundedOrInfeasible):
                return bool(status == self._status.kOptimal)
            self._highs.clearSolver()  # a basis that suited another sample may be singular for this one
        raise Unsolved(f"the linear programme for the collapse factor ended with the status {status.name}")

    def _load(self, scaled: "_Scaled") -> None:
        structure, sample = self._structure, scaled.sample
        terms = sample.terms[structure.moving] / sample.levers[structure.term_freedoms[structure.moving]]
        starts, columns, values = self._equilibrium.arrays(np.concatenate([terms, -scaled.growing_loads]))
        count = structure.modes + 1
        cost, lower, upper = np.zeros(count), np.full(count, -np.inf), np.full(count, np.inf)
        cost[-1], lower[-1], lower[structure.tie_modes] = -1.0, 0.0, 0.0
        rowwise, minimise, continuous = 2, 1, np.zeros(count, dtype=np.int32)
        sides = scaled.held_loads
        self._highs.passModel(
            count, structure.free, len(values), rowwise, minimise, 0.0, cost, lower, upper, sides, sides,
            starts, columns, values, continuous,
        )  # fmt: skip

    def _add(self, scaled: "_Scaled", conditions: Conditions) -> None:
        """Each row is bounded on both sides, since the opposite of a facet is a facet."""
        slots, count = self._structure.slots, len(conditions.pieces)
        values = np.column_stack(
            [scaled.sample.gradients(conditions) * scaled.force, conditions.values(scaled.growing)]
        )
        columns = (scaled.sample.owners[conditions.pieces, None] * slots + np.arange(slots + 1)).astype(np.int32)
        columns[:, -1] = self._structure.modes
        kept, held = values != 0, conditions.values(scaled.held)
        starts = np.concatenate([[0], np.cumsum(kept.sum(axis=1))[:-1]]).astype(np.int32)
        self._highs.addRows(count, -1 - held, 1 - held, int(kept.sum()), starts, columns[kept], values[kept])


class _Scaled:
    """A sample in units that make its forces and factor of order one, since the solver's tolerances are absolute."""

    def __init__(self, sample: PlasticFrame, held: LoadCase | None, growing: LoadCase, force: float) -> None:
        self.sample, self.force = sample, force
        loads = growing.loads / sample.levers
        self.factor = self.force / (_greatest(growing) or 1.0)
        self.growing_loads = loads * self.factor / self.force
        self.held_loads = np.zeros_like(loads) if held is None else held.loads / sample.levers / self.force
        self.growing, self.held = sample.span_usage(growing) * self.factor, sample.span_usage(held)

    def violated(self, solution: Array) -> Conditions:
        """The most violated condition at each end and inside each span."""
        sample, structure = self.sample, self.sample.structure
        forces = solution[: structure.member_modes].reshape(-1, structure.slots) * self.force
        usage = sample.usage(forces) + self.held + solution[-1] * self.growing
        ends = usage[:, :2].reshape(3, -1)
        over = sample.surface.outside(ends, 1 + _VIOLATED)
        end, pieces = np.divmod(over, len(sample.owners))
        facets = sample.surface.facets
        at_ends = Conditions(pieces, end.astype(float), facets[(facets @ ends[:, over]).argmax(axis=0)])
        if not len(sample.loaded):
            return at_ends
        peaks, values = sample.span_peaks(usage, sample.loaded)
        return _join(at_ends, Conditions._make(part[values > 1 + _VIOLATED] for part in peaks))


def _greatest(case: LoadCase) -> float:
    """The size of the loads. Settlements and warming have none: their forces do not bear on collapse."""
    return float(max(np.abs(numbers).max(initial=0.0) for numbers in (case.carried, case.spans)))


def _first_conditions(sample: PlasticFrame) -> Conditions:
    """At both ends and, under a distributed load, at midspan: three points bound a parabola, and four a cubic."""
    facets, count = sample.surface.facets, len(sample.weights)
    normals = facets[: len(facets) // 2] if len(facets) <= _FEW_FACETS else np.eye(3)
    places = [(np.arange(count), 0.0), (np.arange(count), 1.0), (sample.loaded, 0.5)]
    places += [(sample.loaded, 0.25)] * (sample.powers - 3)
    parts = []
    for (pieces, xi), normal in ((place, normal) for place in places for normal in normals):
        limited = pieces[(sample.weights[pieces] * normal).any(axis=1)]
        parts.append(Conditions(limited, np.full(len(limited), xi), np.tile(normal, (len(limited), 1))))
    return _join(*parts)


def _join(*parts: Conditions) -> Conditions:
    return Conditions._make(np.concatenate(each) for each in zip(*parts, strict=True))
