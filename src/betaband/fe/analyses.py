"""The analyses of a frame under one set of loads, for a batch of samples. Each is laid out when it is first needed."""

from collections.abc import Callable, Collection
from functools import cached_property

import numpy as np

from betaband.columns import Array, Columns, Mask
from betaband.fe.assembly.samples import Failures, Values
from betaband.fe.elastic.analysis import ElasticModel, State
from betaband.fe.elastic.checks import CheckGauge
from betaband.fe.elastic.quantities import Gauge
from betaband.fe.elastic.reanalysis import LANES, Reanalysis
from betaband.fe.elastic.ties import Solve, with_slack_ties
from betaband.fe.envelope.scenarios import Scenarios
from betaband.fe.plastic.analysis import NO_COLLAPSE, NO_YIELD, Batch, PlasticModel
from betaband.fe.plastic.slack import first_yield_with_ties
from betaband.fe.problem import FrameProblem
from betaband.fe.responses import PLASTIC, WHOLE_FRAME, Request
from betaband.fe.stability.beam_columns import BeamColumns
from betaband.fe.stability.eigenvalues import NO_COMPRESSION, Eigenproblems
from betaband.fe.stability.second_order import SecondOrder
from betaband.fe.stability.ultimate import UltimateLoad

NEVER_FAILS = (NO_COLLAPSE, NO_YIELD, NO_COMPRESSION)
"""The reasons why a load factor is infinite."""
_WORKING_SET = 300_000  # numbers in a batch's largest array, so that it stays in the processor's cache


class Analyses:
    """`typical` gives a point like those to come, whose solution speeds up theirs. It is asked for only then.

    `external` is another program's first-order analysis, to be used in place of ours.
    """

    def __init__(
        self,
        problem: FrameProblem,
        typical: Callable[[], Columns] | None = None,
        external: Callable[[Values, Failures], State] | None = None,
    ) -> None:
        self.problem, self._typical, self._external = problem, typical, external
        self.elastic, self.scenarios = ElasticModel(problem.structure), Scenarios(problem.structure)
        self._first = problem.combinations_of(next(iter(problem.requests.values())))[0] if problem.requests else ""
        self._plastic: dict[str, PlasticModel] = {}
        self.plastic = self.plastic_in(self._first) if problem.plastic else None
        self.gauges = {
            name: (CheckGauge if request.check else Gauge)(request, problem.structure)
            for name, request in problem.requests.items()
            if request.quantity not in WHOLE_FRAME
        }

    @property
    def is_linear(self) -> bool:
        return not (self.problem.model.second_order or self.problem.model.ties or self._external)

    def under(self, combination: str, point: Values) -> Columns:
        """One sample with the settings of a combination, and its vehicles somewhere on their paths."""
        return self.scenarios.typical(combination, point, self.elastic.geometry(point))

    def _typical_in(self, combination: str) -> Callable[[], Columns] | None:
        typical = self._typical
        return None if typical is None else lambda: self.under(combination, typical())

    def plastic_in(self, combination: str) -> PlasticModel:
        if combination not in self._plastic:
            self._plastic[combination] = PlasticModel(self.elastic, self._typical_in(combination))
        return self._plastic[combination]

    @cached_property
    def beam_columns(self) -> BeamColumns:
        return BeamColumns(self.problem.structure)

    @cached_property
    def reanalysis(self) -> Reanalysis | None:
        """A vehicle's positions share one factor, and a slack tie is nothing like a typical one."""
        if self.problem.model.vehicles or self.problem.model.ties or self._external:
            return None
        return Reanalysis.of(self.elastic, self._typical_in(self._first))

    @cached_property
    def second_order(self) -> SecondOrder:
        return SecondOrder(self.elastic, self.beam_columns, self.reanalysis)

    @cached_property
    def eigenproblems(self) -> Eigenproblems:
        return Eigenproblems(self.elastic, self.beam_columns)

    @cached_property
    def ultimate(self) -> UltimateLoad:
        return UltimateLoad(self.elastic, self.beam_columns)

    def state(self, values: Values, failures: Failures) -> tuple[State, Mask]:
        """The elastic state under all loads, and which samples are unstable."""
        if self.problem.model.second_order:
            return self._with_ties(self.second_order.solve, values, failures)
        return self.first_order(values, failures)

    def first_order(self, values: Values, failures: Failures) -> tuple[State, Mask]:
        return self._with_ties(self._linear, values, failures)

    def _with_ties(self, solve: Solve, values: Values, failures: Failures) -> tuple[State, Mask]:
        structure = self.problem.structure
        if structure.model.ties:
            return with_slack_ties(solve, structure, values, failures)[:2]
        return solve(values, failures)

    def _without_slack_ties(self, values: Values, failures: Failures) -> Values:
        """With the settings of the ties under all the loads, at a factor of one."""
        if not self.problem.model.ties:
            return values
        return {**values, **with_slack_ties(self._linear, self.problem.structure, values, failures, singly=True)[2]}

    def _linear(self, values: Values, failures: Failures) -> tuple[State, Mask]:
        solve = self._external or (self.reanalysis.solve if self.reanalysis else self.elastic.solve)
        return solve(values, failures), np.zeros(1, dtype=bool)

    def batch_size(self, varying: set[str]) -> int:
        """For samples that differ in these variables."""
        structure = self.problem.structure
        each = max([structure.modes, *(gauge.size for gauge in self.gauges.values())])
        if varying & structure.shape_variables:
            each = max(each, structure.assembly.terms)
        elif self.gauges and self.plastic is None and self.reanalysis and not self.problem.may_collapse:
            return 4 * LANES
        elif varying & self.elastic.stiffness_variables or structure.model.ties:
            each = max(each, structure.profile.size * structure.profile.width // 8)  # each visits its band alone
        if self.plastic is not None:
            each = max(each, len(structure.members) * len(self.plastic.strength.surface.facets), _WORKING_SET // 128)
        if self.problem.may_collapse or "ultimate_factor" in self.problem.quantities:
            terms = self.beam_columns.assembly.terms if varying & structure.shape_variables else 0
            each = max(each, terms, 40 * len(structure.members))
            if self.reanalysis and "ultimate_factor" not in self.problem.quantities:
                return 2 * LANES
        return min(max(_WORKING_SET // each, 1), 4096)

    def of_whole_frame(
        self, requests: Collection[Request], values: Values, failures: Failures, state: State | None, unstable: Mask,
        combination: str = "",
    ) -> dict[Request, Array]:  # fmt: skip
        found, batch = {}, None
        order = ("collapse_factor", "first_yield_factor", "ultimate_factor", "buckling_factor", "frequency")
        wanted = {request for request in requests if request.quantity in WHOLE_FRAME}
        for request in sorted(wanted, key=lambda each: (order.index(each.quantity), each.mode)):
            if request.quantity in PLASTIC:
                plastic = self.plastic_in(combination)
                batch = batch or Batch(plastic, values, failures)
                if request.quantity == "collapse_factor":
                    found[request] = plastic.collapse(batch)
                else:
                    ties = self.problem.model.ties
                    found[request] = first_yield_with_ties(plastic, batch, values) if ties else batch.first_yield()
            elif request.quantity == "ultimate_factor":
                found[request] = self.ultimate.factors(values, failures)
            elif request.quantity == "buckling_factor":
                taut = self._without_slack_ties(values, failures)
                found[request] = self.eigenproblems.buckling(request.mode, taut, failures)
            else:
                taut, loaded = (
                    self._without_slack_ties(values, failures),
                    state if self.problem.model.second_order else None,
                )
                found[request] = self.eigenproblems.frequency(request.mode, taut, failures, loaded, unstable)
        return found
