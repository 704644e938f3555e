"""How each quantity at places is read: what it needs of CalculiX, and how it follows from that."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from betaband.backends.calculix.deck.deck import Deck
from betaband.backends.calculix.deck.mesh import CONTINUA, EVERYTHING, EXPANDED, Block, Family, Numbers, union
from betaband.backends.calculix.deck.steps import Step
from betaband.backends.calculix.mechanics import section_forces, stresses
from betaband.backends.calculix.mechanics.internal_forces import clamped
from betaband.backends.calculix.mechanics.reactions import Reactions
from betaband.backends.calculix.mechanics.surfaces import Points, node_places, solid_points, surface_points
from betaband.backends.calculix.responses.options import DISPLACEMENTS, REACTIONS, DeckResponse
from betaband.backends.calculix.results.expansion import Solids
from betaband.backends.calculix.results.results import Results, State
from betaband.backends.calculix.solving.requests import Request
from betaband.backends.external.failures import RunFailed
from betaband.columns import Array, Places


class Series(NamedTuple):
    """Named places, and a function that gives a row for each: one value, or the six components of a stress."""

    places: Places
    at: Callable[[State], Array]


class Reader(ABC):
    def __init__(self, response: DeckResponse, deck: Deck, step: Step) -> None:
        self.response, self.deck, self.step = response, deck, step
        self.members = deck.mesh.members(response.entity, response.target)
        if response.node is not None and not np.isin(self.members, deck.fictitious).all():
            self.members = self.members[~np.isin(self.members, deck.fictitious)]  # rotations are no displacements

    def blocks(self, *families: Family) -> list[Block]:
        """The elements that are named, or those at the nodes that are, as far as the step has them."""
        mesh, by_node = self.deck.mesh, self.response.node is not None
        blocks = mesh.of(*families, at=self.members) if by_node else mesh.of(*families, among=self.members)
        if len(gone := self.deck.removed(self.step)):
            blocks = [block.take(~np.isin(block.numbers, gone)) for block in blocks]
        return [block for block in blocks if len(block.numbers)]

    def ask_in_time(self, request: Request) -> None:
        self.ask(request)
        request.every_increment |= self.response.time == "all"
        if isinstance(self.response.time, float):
            request.times.add(self.response.time)

    @abstractmethod
    def ask(self, request: Request) -> None: ...

    @abstractmethod
    def series(self, results: Results) -> list[Series]: ...


class NodalReader(Reader):
    """Displacements and temperatures."""

    def __init__(self, response: DeckResponse, deck: Deck, step: Step) -> None:
        super().__init__(response, deck, step)
        if response.target == EVERYTHING and EVERYTHING not in deck.mesh.sets["node"]:
            self.members = deck.mesh.nodes_of(self.blocks()) if len(deck.removed(step)) else deck.mesh.connected

    @property
    def _field(self) -> str:
        return "NT" if self.response.quantity == "temperature" else "U"

    def ask(self, request: Request) -> None:
        request.add(self._field, self.members)

    def series(self, results: Results) -> list[Series]:
        quantity = self.response.quantity

        def at(state: State) -> Array:
            values = results.at_nodes(state, self._field, self.members)
            if self._field == "U" and not values.any() and np.isin(self.members, self.deck.distributing).all():
                remedy = "ask for the mean over the nodes of its surface"
                raise RunFailed(f"CalculiX does not move node {self.members[0]} of a *DISTRIBUTING coupling; {remedy}")
            if quantity == "u":
                return np.linalg.norm(values, axis=1)
            return values[:, DISPLACEMENTS.index(quantity) if quantity in DISPLACEMENTS else 0]

        return [Series(node_places(self.members), at)]


class ReactionReader(Reader):
    """Equilibrium is checked at the end of a step."""

    @cached_property
    def reactions(self) -> Reactions:
        return Reactions(self.deck, self.step, REACTIONS.index(self.response.quantity), self.members)

    def ask(self, request: Request) -> None:
        nodes = self.reactions.nodes_read(checked=self.response.time is None)
        blocks = clamped(self.deck, nodes)[1]
        request.add("RF", nodes)
        request.add("S", _numbers(blocks))
        request.geometry |= bool(blocks or self.deck.named("DLOAD", "DSLOAD"))

    def series(self, results: Results) -> list[Series]:
        if self.response.time is None:
            self.reactions.check(results, results.states(self.step)[-1])
        return [Series(node_places(self.members), lambda state: self.reactions.read(results, state))]


class MaterialReader(Reader):
    """Stresses, plastic strain and contact pressure: at integration points, or extrapolated to nodes and surfaces."""

    @property
    def _field(self) -> str:
        return {"peeq": "PEEQ", "contact_pressure": "CSTR"}.get(self.response.quantity, "S")

    @property
    def _at_nodes(self) -> tuple[Family, ...]:
        """Plastic strain is too uneven to be extrapolated through a thickness unless that is asked for."""
        if self.response.node is not None or self.response.at == "nodes":
            return CONTINUA
        return ("shell", "beam") if self.response.at is None and self._field == "S" else ()

    @cached_property
    def extrapolated(self) -> list[Block]:
        return self.blocks(*self._at_nodes) if self._at_nodes else []

    @cached_property
    def _integrated(self) -> Numbers:
        families = [family for family in CONTINUA if family not in self._at_nodes]
        return _numbers(self.blocks(*families) if families else [])

    def ask(self, request: Request) -> None:
        request.add(self._field, self._integrated)
        if self.extrapolated:
            request.extrapolated.add(self._field)

    def series(self, results: Results) -> list[Series]:
        found = [self._at_points(results)] if len(self._integrated) else []
        only = None if self.response.node is None else self.members
        nodes = self.deck.mesh.nodes_of(block for block in self.extrapolated if block.family == "solid")
        expanded = results.solids([block for block in self.extrapolated if block.family in EXPANDED])
        solid = solid_points(nodes if only is None else only[np.isin(only, nodes)])
        return found + [
            self._at(results, points) for points in (solid, surface_points(expanded, only)) if points.places
        ]

    def _at(self, results: Results, points: Points) -> Series:
        def at(state: State) -> Array:
            values = results.extrapolated(state, self._field, points.nodes)
            return self._rows(np.einsum("pnc,pn->pc", values, points.weights))

        return Series(points.places, at)

    def _at_points(self, results: Results) -> Series:
        last = results.states(self.step)[-1]
        table = results.at_points(last, self._field, self._integrated)
        points = np.arange(len(table.numbers)) - np.searchsorted(table.numbers, table.numbers) + 1
        places = tuple(map("element {} point {}".format, table.numbers.tolist(), points.tolist()))

        def at(state: State) -> Array:
            own = table if state.output == last.output else results.at_points(state, self._field, self._integrated)
            return self._rows(own.values)

        return Series(places, at)

    def _rows(self, values: Array) -> Array:
        return values if self._field == "S" else values[:, 0]


class ForceReader(Reader):
    """Section forces of beams, and the force or stress in bars."""

    @cached_property
    def bars(self) -> list[Block]:
        return self.blocks("bar") if self.response.quantity in ("N", "stress") else []

    @cached_property
    def beams(self) -> list[Block]:
        return self.blocks("beam") if self.response.quantity != "stress" else []

    def ask(self, request: Request) -> None:
        request.add("S", _numbers(self.bars + self.beams))
        request.add("EVOL", _numbers(self.bars))
        request.geometry |= bool(self.beams)

    def series(self, results: Results) -> list[Series]:
        bars = [self._of_bars(results, block) for block in self.bars]
        return bars + [self._of_beams(results, solids) for solids in results.solids(self.beams)]

    def _of_bars(self, results: Results, bars: Block) -> Series:
        """Under uniaxial load the stress is the trace, and the area is the volume over the length."""
        ends = self.deck.mesh.positions(bars.nodes)
        lengths = np.linalg.norm(np.diff(ends, axis=1), axis=2).sum(axis=1)

        def at(state: State) -> Array:
            table = results.at_points(state, "S", bars.numbers)
            traces, starts = table.values[:, :3].sum(axis=1), np.searchsorted(table.numbers, bars.numbers)
            stress = np.add.reduceat(traces, starts) / np.diff(starts, append=len(traces))
            if self.response.quantity == "stress":
                return stress
            return stress * results.at_points(state, "EVOL", bars.numbers).values[:, 0] / lengths

        return Series(tuple(f"element {number}" for number in bars.numbers.tolist()), at)

    def _of_beams(self, results: Results, solids: Solids) -> Series:
        block = solids.block
        wanted = np.isin(block.nodes, block.nodes if self.response.node is None else self.members)
        nodes, elements = block.nodes[wanted].tolist(), block.numbers[wanted.nonzero()[0]].tolist()

        def at(state: State) -> Array:
            stress = results.at_points(state, "S", block.numbers).values
            forces = section_forces.resultants(solids, results.positions(state, solids.nodes), stress)
            return forces[wanted][:, section_forces.NAMES.index(self.response.quantity)]

        return Series(tuple(map("node {} of element {}".format, nodes, elements)), at)


def reader_for(response: DeckResponse, deck: Deck, step: Step) -> Reader:
    kind: type[Reader] = NodalReader
    if response.quantity in REACTIONS:
        kind = ReactionReader
    elif response.quantity in (*stresses.MEASURES, "peeq", "contact_pressure"):
        kind = MaterialReader
    elif response.quantity in (*section_forces.NAMES, "stress"):
        kind = ForceReader
    return kind(response, deck, step)


def _numbers(blocks: list[Block]) -> Numbers:
    return union(block.numbers for block in blocks)
