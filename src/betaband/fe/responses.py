"""What a study may ask of a frame, and whether this frame has it."""

from typing import Any, Literal, NamedTuple, get_args

from pydantic import Field, model_validator

from betaband.fe.model import ACTIONS, CAPACITIES, FORCES, FREEDOMS, OUT_OF_PLANE, FrameModel, find
from betaband.study.options import Misfit, Options, Word, keyword

Quantity = Literal[
    "ux", "uy", "uz", "rx", "ry", "rz", "fx", "fy", "fz", "mx", "my", "mz",
    "N", "Vy", "Vz", "T", "My", "Mz", "stress", "first_yield_factor", "collapse_factor",
]  # fmt: skip
PLASTIC = ("first_yield_factor", "collapse_factor")


class Request(NamedTuple):
    """A response whose node or member is known to exist."""

    quantity: str
    target: str = ""
    end: int | None = None


class FrameResponse(Options):
    """One number read from the solved model."""

    quantity: Quantity
    node: Word | None = Field(None, description="For a displacement or a reaction.")
    member: Word | None = Field(None, description="For an internal force or a stress.")
    end: Literal[1, 2] | None = Field(None, description="By default, the greatest magnitude along the member.")

    @model_validator(mode="before")
    @classmethod
    def _member_or_node(cls, data: Any) -> Any:
        """The reaction mz and the moment Mz differ only in case, so the key beside them decides."""
        if not isinstance(data, dict):
            return data
        on_member = any(keyword(key, ["member"]) == "member" and data[key] is not None for key in data)
        known = [each for each in get_args(Quantity) if each not in (ACTIONS if on_member else FORCES)]
        return {k: keyword(v, known) if keyword(k, ["quantity"]) == "quantity" else v for k, v in data.items()}

    def request(self, model: FrameModel) -> Request:
        """Raises Misfit."""
        quantity = self.quantity
        kind = None if quantity in PLASTIC else "node" if quantity in (*FREEDOMS, *ACTIONS) else "member"
        for key in ("node", "member", "end"):
            if getattr(self, key) is not None and kind != ("member" if key == "end" else key):
                raise Misfit(
                    [key], f"{quantity} belongs to {f'a {kind}' if kind else 'the whole frame'}. Remove '{key}'."
                )
        if kind is None:
            _require_plastic(model, quantity)
            return Request(quantity)
        if (name := getattr(self, kind)) is None:
            raise Misfit([], f"{quantity} belongs to a {kind}. Add '{kind}'.")
        if model.dimensions == 2 and quantity in OUT_OF_PLANE:
            raise Misfit(["quantity"], f"a plane model lies in x and y, and has no {quantity}. Choose another.")
        try:
            target, *others = find(kind, name, model.nodes if kind == "node" else model.members, model.groups)
        except LookupError as error:
            raise Misfit([kind], error.args[0]) from None
        if others:
            raise Misfit([kind], f"group {name} holds {len(others) + 1} {kind}s. Name a group of one.")
        if kind == "member":
            _require_force(model, target, quantity)
        elif quantity in ACTIONS and not model.supports.get(target) and all(target != at for at, _ in model.springs):
            raise Misfit(
                ["node"], f"node {name} has no support, and so no reaction. For its movement ask for ux or uy."
            )
        return Request(quantity, target, self.end)


def _require_force(model: FrameModel, name: str, quantity: str) -> None:
    member = model.members[name]
    if member.type == "truss" and quantity not in ("N", "stress"):
        raise Misfit(["quantity"], f"member {name} is a truss bar, which has no {quantity}. Ask for N or stress.")
    if member.type == "beam" and quantity == "stress":
        for modulus in ("Wz", "Wy")[: model.dimensions - 1]:
            if modulus not in member.properties:
                raise Misfit(
                    ["quantity"], f"the stress in a beam needs its elastic moduli. Add {modulus} to member {name}."
                )


def _require_plastic(model: FrameModel, quantity: str) -> None:
    if not any(member.capacity(name) for member in model.members.values() for name in CAPACITIES):
        raise Misfit(["quantity"], f"no member can yield, so there is no {quantity}. Give Mpz, Np, or fy with Zz.")
    if all(load.constant for load in model.loads):
        raise Misfit(["quantity"], f"no load grows, so there is no {quantity}. Add a load that is not constant.")
