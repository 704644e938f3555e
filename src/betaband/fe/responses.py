"""What a study may ask of a frame, and whether this frame has it."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, Self, get_args

from pydantic import Field, model_validator

from betaband.errors import suggest
from betaband.fe.model import ACTIONS, CAPACITIES, FORCES, FREEDOMS, OUT_OF_PLANE, FrameModel, find
from betaband.study.definitions import expand, written_out
from betaband.study.expressions import Expression
from betaband.study.options import Count, Misfit, Options, Word, keyword

Quantity = Literal[
    "ux", "uy", "uz", "rx", "ry", "rz", "fx", "fy", "fz", "mx", "my", "mz",
    "N", "Vy", "Vz", "T", "My", "Mz", "stress", "first_yield_factor", "collapse_factor",
    "ultimate_factor", "buckling_factor", "frequency",
]  # fmt: skip
PLASTIC = ("first_yield_factor", "collapse_factor")
MODAL = ("buckling_factor", "frequency")
WHOLE_FRAME = (*PLASTIC, "ultimate_factor", *MODAL)
_HIGHEST_MODE = 50

Lacks = Callable[[str, str], str | None]
"""From a node and a rotation, to the reason why the node has no such rotation."""


class Request(NamedTuple):
    """A response whose nodes or members are known to exist."""

    quantity: str
    targets: tuple[str, ...] = ()
    end: int | None = None
    reduce: str | None = None
    mode: int = 1
    combination: str | None = None
    check: Expression | None = None

    def canonical(self) -> list[Any]:
        """The later fields are left out while unset, so that other responses keep their cached values."""
        more = {"combination": self.combination, "check": self.check and self.check.canonical}
        return [*self[:5], *({key: value} for key, value in more.items() if value is not None)]


class FrameResponse(Options):
    """A number, or an array of them, read from the solved model."""

    quantity: Quantity | None = None
    check: Expression | None = Field(None, description="In place of a quantity: an expression of a member's forces.")
    let: dict[str, Expression] = Field({}, description="Steps of a check, which may read all that the check may.")
    combination: Word | None = Field(None, description="By default, the envelope of all combinations.")
    node: Word | None = Field(None, description="For a displacement or a reaction.")
    member: Word | None = Field(None, description="For an internal force or a stress.")
    end: Literal[1, 2] | None = Field(None, description="By default, the greatest magnitude along the member.")
    nodes: Word | list[Word] | None = Field(None, description="Several nodes: a list, a group or `all`.")
    members: Word | list[Word] | None = Field(None, description="Several members: a list, a group or `all`.")
    reduce: Literal["max", "min", "mean", "sum", "none"] | None = Field(
        None, description="Over `nodes` or `members`. By default the greatest magnitude, with its sign."
    )
    mode: Count | None = Field(None, le=_HIGHEST_MODE, description="Of buckling or vibration; by default the first.")

    @model_validator(mode="before")
    @classmethod
    def _member_or_node(cls, data: Any) -> Any:
        """The reaction mz and the moment Mz differ only in case, so the key beside them decides."""
        if not isinstance(data, dict):
            return data
        keys = ("member", "members")
        on_member = any(keyword(key, keys) in keys and data[key] is not None for key in data)
        known = [each for each in get_args(Quantity) if each not in (ACTIONS if on_member else FORCES)]
        return {k: keyword(v, known) if keyword(k, ["quantity"]) == "quantity" else v for k, v in data.items()}

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.quantity is None) == (self.check is None):
            raise ValueError("a response needs either 'quantity' or 'check'. Give one of them.")
        if self.let and self.check is None:
            raise Misfit(["let"], "only a check has steps of its own. Move these to the study's `let`.")
        _ = self.expression
        return self

    @property
    def expression(self) -> Expression | None:
        """The check with its steps written out."""
        try:
            return self.check and expand("check", self.check, written_out(self.let))
        except Misfit as misfit:
            raise Misfit(["let", *misfit.keys], str(misfit)) from None

    @property
    def kind(self) -> str:
        return self.quantity or "check"

    def request(self, model: FrameModel, lacks: Lacks) -> Request:
        """Raises Misfit."""
        quantity, combination = self.kind, self.combination
        if combination is not None and combination not in model.combinations:
            remedy = suggest(combination, model.combinations) if model.combinations else "The model file has none."
            raise Misfit(["combination"], f"there is no combination '{combination}'. {remedy}")
        kind = None if quantity in WHOLE_FRAME else "node" if quantity in (*FREEDOMS, *ACTIONS) else "member"
        fitting = {"node": ("node", "nodes", "reduce"), "member": ("member", "members", "end", "reduce"), None: ()}
        for key in ("node", "nodes", "member", "members", "end", "reduce"):
            if getattr(self, key) is not None and key not in fitting[kind]:
                owner = f"a {kind}" if kind else "the whole frame"
                raise Misfit([key], f"{quantity} belongs to {owner}. Remove '{key}'.")
        if self.mode is not None and quantity not in MODAL:
            raise Misfit(["mode"], f"only buckling_factor and frequency have modes, not {quantity}. Remove 'mode'.")
        if kind is None:
            _require_whole(model, quantity)
            return Request(quantity, mode=self.mode or 1, combination=combination)
        if model.dimensions == 2 and quantity in OUT_OF_PLANE:
            raise Misfit(["quantity"], f"a plane model lies in x and y, and has no {quantity}. Choose another.")
        return Request(
            quantity, self._targets(kind, model, lacks), self.end, self.reduce, 1, combination, self.expression
        )

    def _targets(self, kind: str, model: FrameModel, lacks: Lacks) -> tuple[str, ...]:
        """Of a group or of `all`, those that have the quantity. One that is named must have it."""
        one, several = getattr(self, kind), getattr(self, f"{kind}s")
        if (one is None) == (several is None):
            remedy = f"Add '{kind}', or '{kind}s' for several." if one is None else f"Give '{kind}' or '{kind}s'."
            raise Misfit([], f"{self.kind} belongs to a {kind}. {remedy}")
        key, named = kind if several is None else f"{kind}s", model.nodes if kind == "node" else model.members
        names = [one] if several is None else several if isinstance(several, list) else [several]
        if not names:
            raise Misfit([key], f"the list is empty. Name some {kind}s, or write all.")
        targets: list[str] = []
        for name in names:
            try:
                every = isinstance(several, str) and keyword(name, ["all"]) == "all"
                found = list(named) if every else find(kind, name, named, model.groups)
            except LookupError as error:
                raise Misfit([key], error.args[0]) from None
            if several is None and found[1:]:
                remedy = f"Name a group of one, or write '{kind}s'."
                raise Misfit([key], f"group {name} holds {len(found)} {kind}s. {remedy}")
            faults = [_fault(model, each, self.kind, lacks) for each in found]
            if all(faults):
                raise Misfit([key if self.quantity in ACTIONS else "quantity"], str(faults[0]))
            targets += [each for each, fault in zip(found, faults, strict=True) if not fault]
        return tuple(dict.fromkeys(targets))


def _fault(model: FrameModel, name: str, quantity: str, lacks: Lacks) -> str | None:
    """Why a node or member does not have a quantity."""
    if quantity in FREEDOMS:
        return lacks(name, quantity)
    if quantity in ACTIONS:
        held = model.supports.get(name) or any(name == at for at, _ in model.springs)
        return None if held else f"node {name} has no support, and so no reaction. For its movement ask for ux or uy."
    member = model.members[name]
    if member.type == "truss" and quantity not in ("N", "stress", "check"):
        return f"member {name} is a truss bar, which has no {quantity}. Ask for N or stress."
    for modulus in ("Wz", "Wy")[: model.dimensions - 1] if member.type == "beam" and quantity == "stress" else ():
        if modulus not in member.properties:  # never passed over, since that beam's stress might be the greatest
            message = f"the stress in a beam needs its elastic moduli. Add {modulus} to member {name}."
            raise Misfit(["quantity"], message)
    return None


def _require_whole(model: FrameModel, quantity: str) -> None:
    members = model.members.values()
    if quantity == "frequency":
        masses = [*model.masses.values(), *(each.properties["mass"] for each in members if "mass" in each.properties)]
        if all(mass.constant == 0 for mass in masses):
            remedy = "Give its members a 'mass' for each length, or add 'masses' at nodes."
            raise Misfit(["quantity"], f"the frame has no mass, and so no frequency. {remedy}")
        return
    if quantity != "buckling_factor" and not any(each.capacity(key) for each in members for key in (*CAPACITIES, "Tp")):
        raise Misfit(["quantity"], f"no member can yield, so there is no {quantity}. Give Mpz, Np, or fy with Zz.")
    if all(load.constant for load in model.loads):
        raise Misfit(["quantity"], f"no load grows, so there is no {quantity}. Add a load that is not constant.")
