"""The results of one run, by step, increment and place."""

from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from betaband.backends.base import NotKept
from betaband.backends.calculix.deck.deck import Deck
from betaband.backends.calculix.deck.mesh import Block, Numbers
from betaband.backends.calculix.deck.steps import Step
from betaband.backends.calculix.results.dat import Dat
from betaband.backends.calculix.results.expansion import Solids, expand
from betaband.backends.calculix.results.frd import Frd
from betaband.backends.calculix.results.record import JOB, RunRecord
from betaband.backends.calculix.results.tables import Table, rows_of
from betaband.backends.external.failures import RunFailed
from betaband.columns import Array

_SAME_TIME = 2e-6  # times are printed with seven digits


class State(NamedTuple):
    """The end of an increment for which there is output."""

    step: Step
    output: int
    time: float
    """In the step."""
    total_time: float

    def is_at(self, time: float) -> bool:
        return abs(self.time - time) <= _SAME_TIME * max(abs(self.total_time), self.step.period)


class Results:
    """Every method raises NotKept for what the files do not hold, and RunFailed for a fault in them."""

    def __init__(self, deck: Deck, folder: Path, record: RunRecord) -> None:
        self.deck, self.record, self.folder = deck, record, folder

    @cached_property
    def dat(self) -> Dat:
        return Dat(self.folder / f"{JOB}.dat")

    @cached_property
    def frd(self) -> Frd:
        return Frd(self.folder / f"{JOB}.frd")

    def states(self, step: Step) -> list[State]:
        """Times are counted back from the end of the step, since a deck may set the total time as it likes."""
        self.record.require(step.number)
        if not (outputs := self.dat.outputs.get(step.number)):
            raise RunFailed(f"the .dat file has no output for step {step.number}")
        start = outputs[-1].time - step.period
        return [State(step, index, output.time - start, output.time) for index, output in enumerate(outputs)]

    def at_nodes(self, state: State, field: str, nodes: Numbers) -> Array:
        table = self._printed(state, field, nodes)
        return table.values[rows_of(table.numbers, nodes, f"{field} at node")]

    def at_points(self, state: State, field: str, elements: Numbers) -> Table:
        """At the integration points of these sorted elements."""
        table = self._printed(state, field, elements)
        rows_of(table.numbers, elements, f"{field} in element")
        rows = np.flatnonzero(np.isin(table.numbers, elements))
        rows = rows[np.argsort(table.numbers[rows], kind="stable")]
        return Table(table.numbers[rows], table.values[rows])

    def extrapolated(self, state: State, field: str, nodes: Numbers) -> Array:
        """At nodes of the .frd file."""
        if self.frd.count(state.step.number, field) != len(self.dat.outputs[state.step.number]):
            raise NotKept(f"{field} in the .frd file")
        return self.frd.field(state.step.number, field, state.output, nodes)

    def solids(self, blocks: list[Block]) -> list[Solids]:
        return list(expand(self.deck, self.frd, blocks)) if blocks else []

    def positions(self, state: State, nodes: Numbers) -> Array:
        """Of nodes of the .frd file, where equilibrium is met: displaced if the step has NLGEOM."""
        moved = self.extrapolated(state, "U", nodes) if state.step.large_displacements else 0.0
        return self.frd.positions(nodes) + moved

    def _printed(self, state: State, field: str, wanted: Numbers) -> Table:
        return self.dat.table(self.dat.outputs[state.step.number][state.output], field, wanted)
