"""Reactions: CalculiX's RF, less the loads that it includes, and checked for equilibrium."""

from contextlib import suppress

import numpy as np

from betaband.backends.calculix.deck.cards import real, whole
from betaband.backends.calculix.deck.deck import Deck
from betaband.backends.calculix.deck.loads import Loads, UnknownLoad
from betaband.backends.calculix.deck.mesh import Numbers, union
from betaband.backends.calculix.deck.steps import Step
from betaband.backends.calculix.mechanics.internal_forces import mended
from betaband.backends.calculix.mechanics.nodal_loads import RING_SECTORS, nodal_loads
from betaband.backends.calculix.results.results import Results, State
from betaband.backends.external.failures import RunFailed
from betaband.columns import Array

# What is allowed out of balance. By default CalculiX accepts, at each node, 0.5% of the mean force in an element.
_SHARE_OF_LOADS = 1e-2
_SHARE_OF_REACTIONS = 2e-3
_ROUND_OFF = 1e-12  # of modulus times size squared, for a model that nothing strains
_GROUNDED = ("SPRING1", "SPRING2", "GAPUNI")


class Reactions:
    """Along one global axis, from 0, at some nodes. If none of them is held that way, it is the force on them."""

    def __init__(self, deck: Deck, step: Step, direction: int, nodes: Numbers) -> None:
        self._deck, self._step, self._direction, self._nodes = deck, step, direction, nodes
        self._supports = deck.held(step, direction)
        self._held = np.isin(nodes, self._supports)
        self.loads = Loads(deck, step)
        self._bodies = _rigid_bodies(deck)
        borne = [own for node, own in self._bodies.items() if node in nodes[self._held]]
        self.loaded = bool(self._held.any()) and self.loads.touch(union([nodes[self._held], *borne]))
        """Whether loads have to be taken off."""

    @property
    def partly_held(self) -> bool:
        return bool(self._held.any() and not self._held.all())

    @property
    def balanced(self) -> bool:
        """Whether the supports alone must balance the loads along this axis."""
        deck, direction = self._deck, self._direction
        flat = any(not block.type.startswith("M3D") for block in deck.mesh.of("plane"))
        return (
            self._step.kind == "static"
            and not self._step.perturbation
            and bool(self._held.any())
            and not (flat and direction == 2)
            and not (deck.axisymmetric and direction == 0)
            and not any(block.type in _GROUNDED or block.type.startswith("U") for block in deck.mesh.blocks)
            and not deck.named("CYCLICSYMMETRYMODEL", "MODELCHANGE")
            and _equations_pass_forces_on(deck)
        )

    def nodes_read(self, *, checked: bool) -> Numbers:
        return union([self._nodes, self._supports]) if checked and self.balanced else self._nodes

    def read(self, results: Results, state: State) -> Array:
        forces = self._external(results, state, self._nodes)[:, self._direction]
        if not self._held.any():
            return forces
        if self.loaded:
            try:
                applied = self._applied(results, state)[:, self._direction]
            except UnknownLoad as load:
                remedy = "hold the model by elements that it does not act on"
                raise RunFailed(f"the reaction includes a share of {load}, which is not known; {remedy}") from None
            forces = forces - applied[np.searchsorted(self._deck.mesh.nodes, self._nodes)]
        return np.where(self._held, forces, 0.0)

    def check(self, results: Results, state: State) -> None:
        """Raises RunFailed unless the reactions of all supports balance the loads."""
        with suppress(UnknownLoad):
            if self.balanced:
                self._check(results, state, self._applied(results, state))

    def _applied(self, results: Results, state: State) -> Array:
        """The loads on a rigid body are in the RF of its reference node."""
        loads, nodes = nodal_loads(results, state, self.loads), self._deck.mesh.nodes
        for reference, own in self._bodies.items():
            rows = np.searchsorted(nodes, own)
            total, loads[rows] = loads[rows].sum(axis=0), 0.0
            loads[np.searchsorted(nodes, reference)] += total
        return loads

    def _check(self, results: Results, state: State, loads: Array) -> None:
        deck, direction = self._deck, self._direction
        loads[np.isin(deck.mesh.nodes, deck.fictitious)] = 0.0
        supports = np.setdiff1d(self._supports, deck.fictitious)
        forces = self._external(results, state, supports) - loads[np.searchsorted(deck.mesh.nodes, supports)]
        carried, applied = forces[:, direction].sum(), loads[:, direction].sum()
        modulus = max((abs(real(card.first_row, 0)) for card in deck.named("ELASTIC")), default=0.0)
        allowed = _SHARE_OF_LOADS * np.abs(loads).sum() + _SHARE_OF_REACTIONS * np.abs(forces).sum()
        if abs(carried + applied) > (
            allowed if loads.any() else max(allowed, _ROUND_OFF * modulus * deck.mesh.size**2)
        ):
            raise RunFailed(
                f"the reactions along {'xyz'[direction]} total {carried:.6g} against loads of {applied:.6g}, so they "
                "are not in equilibrium. CalculiX leaves out what reaches a support through a tie, a coupling or an "
                "equation; hold nodes that take part in none"
            )

    def _external(self, results: Results, state: State, nodes: Numbers) -> Array:
        forces = mended(results, state, nodes, results.at_nodes(state, "RF", nodes))
        return forces * (RING_SECTORS if self._deck.axisymmetric else 1)


def _rigid_bodies(deck: Deck) -> dict[int, Numbers]:
    """The nodes of each, by its reference node."""
    mesh = deck.mesh
    bodies: dict[int, Numbers] = {}
    for card in deck.named("RIGIDBODY"):
        elements = mesh.of(among=mesh.members("element", card.parameters.get("ELSET", "")))
        nodes = union([mesh.members("node", card.parameters.get("NSET", "")), mesh.nodes_of(elements)])
        bodies |= dict.fromkeys(mesh.members("node", card.parameters.get("REFNODE", "")).tolist(), nodes)
    return bodies


def _equations_pass_forces_on(deck: Deck) -> bool:
    """Whether every *EQUATION allows a rigid translation. One that does not is a support in itself."""
    for card in deck.named("EQUATION"):
        sums: list[Array] = []
        for row in card.rows():
            if len(row) == 1:
                sums.append(np.zeros((2, 3)))
            for at in range(0, len(row) - 2, 3) if sums else ():
                if 1 <= whole(row, at + 1) <= 3:
                    sums[-1][:, whole(row, at + 1) - 1] += [real(row, at + 2), abs(real(row, at + 2))]
        if (sums and deck.named("TRANSFORM")) or any(np.abs(net).max() > 1e-6 * gross.max() for net, gross in sums):
            return False
    return True
