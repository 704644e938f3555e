"""What a study may ask of a CalculiX model, and how that follows from the printed fields."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from betaband.backends.calculix import output
from betaband.backends.calculix.deck import Deck, label
from betaband.backends.external.failures import RunFailed
from betaband.columns import Array
from betaband.errors import suggest
from betaband.study.options import Misfit, Options, Word

_COMPONENTS = {"U": ("ux", "uy", "uz"), "RF": ("fx", "fy", "fz"), "S": ("sxx", "syy", "szz", "sxy", "sxz", "syz")}
_OF_BARS = ("N", "stress")
_BARS = ("T3D2", "T2D2")


class DeckResponse(Options):
    """One number of the state at the end of the last step, in global axes."""

    quantity: Literal[
        "ux", "uy", "uz", "fx", "fy", "fz", "sxx", "syy", "szz", "sxy", "sxz", "syz", "mises", "stress", "N"
    ]
    node: Word | None = Field(None, description="A node's number, or the name of a node set.")
    member: Word | None = Field(None, description="An element's number, or the name of an element set.")
    reduce: Literal["max", "min", "mean", "sum"] | None = Field(
        None, description="Over a set. By default reactions are summed, and others give the greatest magnitude."
    )
    source: Literal["dat", "frd"] | None = Field(
        None, description="The file read; frd for stresses at nodes, else dat."
    )

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if (self.node is None) == (self.member is None):
            raise ValueError("give either node or member (an element), as a number or the name of a set.")
        if self.member is not None and self.field != "S":
            raise Misfit(["member"], f"{self.quantity} belongs to a node. Give 'node' instead.")
        if self.node is not None and self.quantity in _OF_BARS:
            raise Misfit(["node"], f"{self.quantity} belongs to a bar. Give 'member', or ask for mises.")
        if self.field == "S" and self.source not in (None, self.file):
            raise Misfit(
                ["source"], "stresses at nodes are in the frd file, and those of elements in dat. Remove this."
            )
        return self

    @property
    def field(self) -> str:
        return next((field for field, names in _COMPONENTS.items() if self.quantity in names), "S")

    @property
    def file(self) -> str:
        return ("dat" if self.node is None else "frd") if self.field == "S" else self.source or "dat"

    @property
    def target(self) -> str:
        return label(self.node or self.member or "")

    def cards(self, name: str) -> tuple[str, str]:
        """The definition of a set called `name`, and the requests for output on it."""
        if self.node is None:
            fields = "S, EVOL" if self.quantity == "N" else "S"
            return f"*ELSET, ELSET={name}\n{self.target}\n", f"*EL PRINT, ELSET={name}, GLOBAL=YES\n{fields}\n"
        # The frd file knows no sets, so the nodes of one are taken from the displacements printed for it.
        requests = f"*NODE PRINT, NSET={name}, GLOBAL=YES\n{self.field if self.file == 'dat' else 'U'}\n"
        if self.file == "frd":
            requests += f"*{'EL' if self.field == 'S' else 'NODE'} FILE, GLOBAL=YES\n{self.field}\n"
        return f"*NSET, NSET={name}\n{self.target}\n", requests

    def check(self, deck: Deck) -> None:
        """Raises Misfit if the deck lacks the target. CalculiX would print zeros for a node that it does not have."""
        key, kind = ("member", "element") if self.node is None else ("node", "node")
        if not self.target.isdigit():
            if self.target not in (known := deck.sets("ELSET" if self.node is None else "NSET")):
                raise Misfit([key], f"the deck has no {kind} set '{self.target}'. {suggest(self.target, known)}")
        elif self.target not in (deck.elements if self.node is None else deck.nodes()):
            raise Misfit([key], f"the deck has no {kind} {self.target}. Check the number.")
        elif self.node is not None and self.target in deck.loose_nodes():
            raise Misfit([key], f"node {self.target} belongs to no element, so it never moves. Choose another.")
        elif self.quantity in _OF_BARS and deck.elements[self.target].type not in _BARS:
            raise Misfit(["quantity"], f"element {self.target} is no T3D2 bar. Ask for mises or a component of stress.")

    def value(self, name: str, deck: Deck, dat: str, frd: str, time: float) -> float:
        if self.file == "frd":
            field = output.frd_field(frd, self.field, output.dat_field(dat, "U", name, time).numbers, time)
        else:
            field = output.dat_field(dat, self.field, name, time)
        if self.quantity in _OF_BARS:
            values = _axial(field, deck, output.dat_field(dat, "EVOL", name, time) if self.quantity == "N" else None)
        elif self.quantity == "mises":
            values = _mises(field.values)
        else:
            values = field.values[:, _COMPONENTS[self.field].index(self.quantity)]
        reduce = self.reduce or ("sum" if self.field == "RF" else None)
        return float(getattr(np, reduce)(values) if reduce else values[np.abs(values).argmax()])


def _mises(stress: Array) -> Array:
    normal, shear = stress[:, :3], stress[:, 3:]
    return np.sqrt(((normal - np.roll(normal, 1, axis=1)) ** 2).sum(axis=1) / 2 + 3 * (shear**2).sum(axis=1))


def _axial(stress: output.Field, deck: Deck, volumes: output.Field | None) -> Array:
    """For each bar its stress, which under uniaxial load is the trace; with `volumes`, times volume over length."""
    numbers, bar = np.unique(stress.numbers, return_inverse=True)
    elements = [deck.elements.get(str(number)) for number in numbers]
    ends = [element.nodes for element in elements if element and element.type in _BARS]
    if len(ends) < len(numbers):
        raise RunFailed("N and stress are for T3D2 bars alone; ask for mises or a component of stress")
    axial = np.bincount(bar, stress.values[:, :3].sum(axis=1)) / np.bincount(bar)
    if volumes is None:
        return axial
    nodes = deck.nodes()
    lengths = [math.dist(nodes[first], nodes[second]) for first, second, *_ in ends]
    return axial * volumes.values[np.argsort(volumes.numbers), 0] / lengths
