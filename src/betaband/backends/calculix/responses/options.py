"""What a study may ask of a CalculiX model."""

from typing import Literal, Self

from pydantic import Field, model_validator

from betaband.backends.calculix.deck.cards import label
from betaband.backends.calculix.deck.mesh import Entity
from betaband.backends.calculix.mechanics import section_forces, stresses
from betaband.study.options import Count, Misfit, Options, Positive, Word

DISPLACEMENTS = ("ux", "uy", "uz")
REACTIONS = ("fx", "fy", "fz")
EIGENVALUES = ("frequency", "buckling_factor")
OF_STEPS = (*EIGENVALUES, "limit_factor")
OF_NODES = (*DISPLACEMENTS, "u", *REACTIONS, "temperature", "contact_pressure")
OF_MATERIAL = (*stresses.MEASURES, "peeq")
NEVER_NEGATIVE = ("u", "mises")
Quantity = Literal[
    "ux", "uy", "uz", "u", "fx", "fy", "fz",
    "sxx", "syy", "szz", "sxy", "sxz", "syz", "mises", "s1", "s2", "s3", "peeq",
    "stress", "N", "Vy", "Vz", "T", "My", "Mz",
    "temperature", "contact_pressure", "frequency", "buckling_factor", "limit_factor",
]  # fmt: skip


class DeckResponse(Options):
    """A quantity of a step, in global axes; section forces are in the beam's own."""

    quantity: Quantity
    node: Word | None = Field(None, description="A node's number, the name of a node set, or `all`.")
    member: Word | None = Field(None, description="An element's number, the name of an element set, or `all`.")
    reduce: Literal["max", "min", "mean", "sum", "none"] | None = Field(
        None, description="Over places. By default reactions are summed, and others give the greatest magnitude."
    )
    step: Count | None = Field(None, description="From 1. By default the last step that gives the quantity.")
    time: Positive | Literal["all"] | None = Field(
        None, description="A time in the step, or `all` to reduce over every increment. By default its end."
    )
    mode: Count | None = Field(None, description="Of a frequency or a buckling factor. By default the lowest.")
    at: Literal["nodes", "integration_points"] | None = Field(
        None, description="Where a member is read. Stresses of shells and beams are at nodes, on their surfaces."
    )
    source: Literal["dat", "frd"] | None = Field(None, description="Not needed: the quantity decides the file.")

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if self.mode is not None and self.quantity not in EIGENVALUES:
            raise Misfit(["mode"], "only a frequency or a buckling factor has a mode. Remove this.")
        if self.quantity in OF_STEPS:
            for key in ("node", "member", "reduce", "time", "at"):
                if getattr(self, key) is not None:
                    raise Misfit([key], f"{self.quantity} belongs to a whole step. Remove '{key}'.")
            return self
        if (self.node is None) == (self.member is None):
            raise ValueError("give either node or member (an element), as a number, the name of a set, or all.")
        if self.member is not None and self.quantity in OF_NODES:
            raise Misfit(["member"], f"{self.quantity} belongs to a node. Give 'node' instead.")
        if self.node is not None and self.quantity == "stress":
            raise Misfit(["node"], "stress belongs to a bar. Give 'member', or ask for mises.")
        if self.at is not None and (self.quantity not in OF_MATERIAL or (self.node and self.at != "nodes")):
            raise Misfit(["at"], "'at' goes with a stress or plastic strain of a 'member'. Remove it.")
        return self

    @property
    def entity(self) -> Entity:
        return "element" if self.node is None else "node"

    @property
    def target(self) -> str:
        return label(self.node or self.member or "")

    @property
    def digits(self) -> int:
        """They set the steps of finite differences, and so the points of cached runs: keep them as they were."""
        at_nodes = self.quantity in stresses.MEASURES and self.node is not None
        return 6 if at_nodes or self.source == "frd" or self.quantity in section_forces.NAMES[1:] else 7

    def reading(self) -> dict[str, object]:
        """All that decides its value in a given run."""
        keys = self.model_dump(exclude_none=True, exclude={"node", "member", "source"})
        return keys | ({} if self.quantity in OF_STEPS else {self.entity: self.target})
