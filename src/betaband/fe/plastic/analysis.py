"""The plastic responses of a batch of samples."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property

import numpy as np

from betaband.columns import Array, Columns, Mask
from betaband.fe.assembly.extremes import restricted
from betaband.fe.assembly.loading import Loads
from betaband.fe.assembly.samples import Failures, Values
from betaband.fe.elastic.analysis import ElasticModel, State
from betaband.fe.plastic.interior import interior_point
from betaband.fe.plastic.limit import Programme, Start
from betaband.fe.plastic.sample import LoadCase, PlasticFrame, Unsolved
from betaband.fe.plastic.steps import trace
from betaband.fe.plastic.strength import Strength

_BEARABLE = 1 - 1e-9
# Samples solved from different starts agree to about 14 digits, and to the bit once these are cut.
_DIGITS = 10
# In a space frame of more members, whose forces interact, the simplex method is the slowest route.
_MANY_MEMBERS = 250
_ILL_CONDITIONED = 1e9
NO_COLLAPSE = "the frame cannot collapse: members without a capacity carry the growing loads at any factor"
NO_YIELD = "the frame never yields: the growing loads stress no member that has a capacity"


class Batch:
    """The elastic responses to the constant loads and to the growing ones, from which plastic analysis sets out."""

    def __init__(self, model: "PlasticModel", values: Values, failures: Failures) -> None:
        self.strength, self.failures = model.strength, failures
        self.stiffness = model.elastic.stiffness(values, failures)
        geometry = self.stiffness.geometry
        self.weights = self.strength.weights(values, geometry)
        self.growing = self.stiffness.solve(model.growing(values, geometry), failures)
        self.held = self.stiffness.solve(model.held(values, geometry), failures) if model.held else None

    def _carried(self, state: State) -> Array:
        if state.loading.imposed is None:
            return state.forces
        return self.stiffness.solve(state.loading._replace(settlements=None, imposed=None), self.failures).forces

    def first_yield(self) -> Array:
        growing = self.strength.usage(self.growing, self.weights)
        held = np.zeros_like(growing) if self.held is None else self.strength.usage(self.held, self.weights)
        factors = self.strength.first_yield(held, growing)
        self.failures.require(factors[None] < np.inf, lambda _: NO_YIELD)
        return factors

    def yields_at_rest(self) -> Mask:
        peak = 0.0 if self.held is None else self.strength.peak(self.strength.usage(self.held, self.weights))
        # An elastic state that compresses a tie does not show that the frame can bear the loads.
        return (np.broadcast_to(peak, self.failures.count) > 1) | bool(self.stiffness.geometry.structure.model.ties)

    def sample(self, place: int) -> PlasticFrame:
        geometry = self.stiffness.geometry

        def own(array: Array) -> Array:
            return np.ascontiguousarray(array[..., place if array.shape[-1] > 1 else 0])

        def case(state: State) -> LoadCase:
            spans = own(state.loading.spans)
            if pieces.cuts:
                spans = restricted(spans.transpose(2, 0, 1), *bounds[:, pieces.loaded, None]).transpose(1, 2, 0)
            response = (state.displacements, state.forces, self._carried(state))
            return LoadCase(own(state.loading.forces)[:free], spans, *map(own, response))

        free, pieces = geometry.structure.free, geometry.structure.pieces
        bounds = np.hstack([own(self.growing.loading.bounds), np.tile([[0.0], [1.0]], len(self.strength.twisted))])
        return PlasticFrame(
            geometry.structure,
            self.strength.surface,
            own(geometry.terms),
            own(geometry.levers)[:free],
            own(self.stiffness.modes),
            own(self.weights),
            None if self.held is None else case(self.held),
            case(self.growing),
            self.strength.owners,
            bounds,
        )


class PlasticModel:
    """Every linear programme starts from that of the `typical` point, never from the sample before it."""

    def __init__(self, elastic: ElasticModel, typical: Callable[[], Columns] | None = None) -> None:
        self.elastic, self._typical = elastic, typical
        structure, loads = elastic.structure, elastic.structure.model.loads
        self.strength = Strength(structure)
        coupled = structure.slots == 6 and structure.model.yield_surface != "box"
        self.prefers_interior = coupled and len(structure.members) > _MANY_MEMBERS
        self.held = Loads(structure, [load for load in loads if load.constant])
        self.growing = Loads(structure, [load for load in loads if not load.constant])

    def collapse(self, batch: Batch) -> Array:
        """Zero for a frame that cannot carry its constant loads."""
        failures, yielding = batch.failures, batch.yields_at_rest()
        ill_conditioned = np.broadcast_to(batch.stiffness.magnifies(_ILL_CONDITIONED), failures.count)
        factors = np.full(failures.count, np.nan)
        for place in range(failures.count):
            if place not in failures.reasons:
                try:
                    factor = self._collapse(batch.sample(place), yielding[place], ill_conditioned[place])
                    factors[place] = float(f"{factor:.{_DIGITS}g}")
                except Unsolved as error:
                    failures.add(place, str(error))
        failures.require(factors[None] != np.inf, lambda _: NO_COLLAPSE)
        return factors

    def _collapse(self, sample: PlasticFrame, yields_at_rest: bool, ill_conditioned: bool) -> float:
        """By the fastest route, or by the next if that fails. Only the step-by-step analysis depends on stiffness."""
        simplex = [lambda: self._by_programme(sample, yields_at_rest)]
        if sample.structure.model.ties:  # the other routes take every capacity to be the same in both senses
            return simplex[0]()
        steps = [] if ill_conditioned else [lambda: trace(sample).collapse_factor]
        routes = (
            [lambda: self._by_interior(sample, yields_at_rest), *steps, *simplex]
            if self.prefers_interior
            else simplex + steps
        )
        for route in routes[:-1]:
            with suppress(Unsolved):
                return route()
        return routes[-1]()

    @staticmethod
    def _by_interior(sample: PlasticFrame, yields_at_rest: bool) -> float:
        if yields_at_rest and sample.held is not None and interior_point(sample, None, sample.held) < _BEARABLE:
            return 0.0
        return interior_point(sample, sample.held, sample.growing)

    def _by_programme(self, sample: PlasticFrame, yields_at_rest: bool) -> float:
        # Growing loads that oppose the constant ones could hide a collapse that comes before them.
        if yields_at_rest and sample.held is not None:
            start = self._start_at_rest
            if self._programme.solve(sample, None, sample.held, start)[0] < _BEARABLE:
                return 0.0
        start = self._start
        return self._programme.solve(sample, sample.held, sample.growing, start)[0]

    @cached_property
    def _programme(self) -> Programme:
        return Programme(self.elastic.structure)

    @cached_property
    def _start(self) -> Start | None:
        return self._solve_typical(lambda sample: (sample.held, sample.growing))

    @cached_property
    def _start_at_rest(self) -> Start | None:
        return self._solve_typical(lambda sample: (None, sample.held or sample.growing))

    def _solve_typical(self, cases: Callable[[PlasticFrame], tuple[LoadCase | None, LoadCase]]) -> Start | None:
        if self._typical is None:
            return None
        batch = Batch(self, self._typical(), Failures(1))
        if batch.failures.reasons:
            return None
        sample = batch.sample(0)
        try:
            return self._programme.solve(sample, *cases(sample))[1]
        except Unsolved:
            return None
