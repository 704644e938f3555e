"""One member of a model file: its own keys laid over its section's, and checked."""

from collections.abc import Callable
from typing import Any

from betaband.errors import InputError
from betaband.fe.assembly.modes import shapes
from betaband.fe.model import (
    CAPACITIES,
    ELASTIC_MODULI,
    OUT_OF_PLANE,
    PINNED,
    SIGNED,
    STIFFNESSES,
    STRENGTHS,
    Member,
    Releases,
)
from betaband.fe.schema import MemberKeys, Section
from betaband.study.expressions import Expression

Refuse = Callable[[str, str], InputError]
"""From a key of the member or its section, and a message, to the error."""

_USED = {
    "truss": ("E", "A", "Np", "fy", "mass", "expansion", "Iz", "Iy"),
    "plane": ("E", "A", "Iz", "Np", "Mpz", "fy", "Zz", "Wz", "mass", *SIGNED),
    "space": (*STIFFNESSES, *STRENGTHS, *ELASTIC_MODULI, "mass", *SIGNED),
}
_TWINS = (("Iy", "Iz"), ("Mpy", "Mpz"), ("Zy", "Zz"), ("Wy", "Wz"))


def build_member(
    name: str, nodes: tuple[str, str], own: MemberKeys, section: Section, dimensions: int, refuse: Refuse
) -> Member:
    given = _overlay(own, section)
    if "type" not in given:
        raise refuse("type", f"member {name} has no type. Add 'type: truss' or 'type: beam' to it or to its section.")
    kind = "truss" if given["type"] == "truss" else "plane" if dimensions == 2 else "space"
    properties = {key: given[key] for key in _USED[kind] if key in given}
    if kind == "truss":
        # A bar's second moments only give its Euler load. Zero stands for none, as in many section tables.
        for key in ("Iz", "Iy"):
            if key in given and (_negative(given[key], or_zero=True) or (key == "Iy" and dimensions == 2)):
                del properties[key]
    for key in ("E", "A") if kind == "truss" else _USED[kind]:
        if key in STIFFNESSES and key not in properties:
            raise refuse(key, f"member {name} has no {key}. Add it to the member or to its section.")
    for key, value in properties.items():
        if key not in SIGNED and _negative(value, or_zero=key != "mass"):
            remedy = "Leave a capacity out to make it unlimited." if key in STRENGTHS else "Check its sign."
            raise refuse(key, f"{key} of member {name} must be positive, not {value.constant:g}. {remedy}")
    for capacity, modulus in CAPACITIES.items():
        if modulus in STRENGTHS and modulus in properties and not {capacity, "fy"} & set(properties):
            raise refuse(modulus, f"member {name} has {modulus} but no yield stress. Add fy, or give {capacity}.")

    if kind == "truss":
        if own.releases:
            raise refuse("releases", f"member {name} is a truss bar, pinned at both ends. Remove its releases.")
        if "bow" in given and given["bow"].constant != 0:
            remedy = "Make it a beam with pinned ends, or remove the bow."
            raise refuse("bow", f"member {name} is a truss bar, which does not bend. {remedy}")
        return Member("truss", nodes, properties, PINNED)
    releases = _releases(name, given.get("releases", {}), dimensions, refuse)
    orientation = given.get("orientation")
    if kind == "plane":
        if orientation is not None and not _along_z(orientation):
            raise refuse("orientation", "in a plane model local z is global z. Remove the orientation.")
        return Member("beam", nodes, properties, releases)
    if orientation is None and (difference := _difference(properties, releases)):
        remedy = "Add 'orientation', a vector in its local x-z plane, such as [0, 0, 1]."
        raise refuse("orientation", f"the two axes of member {name} differ ({difference}). {remedy}")
    if orientation is not None and all(part.constant == 0 for part in orientation):
        raise refuse("orientation", f"the orientation of member {name} is zero. Give a vector in its local x-z plane.")
    return Member("beam", nodes, properties, releases, orientation)


def _negative(value: Expression, or_zero: bool) -> bool:
    return value.constant is not None and (value.constant <= 0 if or_zero else value.constant < 0)


def _overlay(own: MemberKeys, section: Section) -> dict[str, Any]:
    shared, given = ({key: value for key, value in vars(keys).items() if value is not None} for keys in (section, own))
    for capacity, modulus in CAPACITIES.items():
        # A member's own plastic modulus would be lost behind its section's plastic moment.
        if modulus in STRENGTHS and modulus in given:
            shared.pop(capacity, None)
    return shared | given


def _along_z(vector: tuple[Any, ...]) -> bool:
    x, y, z = (part.constant for part in vector)
    return x == y == 0 and z is not None and z > 0


def _releases(name: str, given: dict[str, list[str]], dimensions: int, refuse: Refuse) -> Releases:
    if stray := sorted(set(given) - {"1", "2"}):
        raise refuse("releases", f"'{stray[0]}' is not an end. Use 1 for the member's first node and 2 for its second.")
    ends = []
    for end in "12":
        forces = set(given.get(end, ()))
        if dimensions == 2 and (stray := sorted(forces & OUT_OF_PLANE)):
            raise refuse("releases", f"a plane model has no {stray[0]}. Its members carry N, Vy and Mz.")
        if "pinned" in forces:
            forces = forces - {"pinned"} | ({"Mz"} if dimensions == 2 else {"My", "Mz"})
        ends.append(frozenset(forces))
    releases = (ends[0], ends[1])
    try:
        shapes(releases)
    except ValueError as field:
        message = f"these releases make member {name} a mechanism: it can carry no {field}. Remove one."
        raise refuse("releases", message) from None
    return releases


def _difference(properties: dict[str, Any], releases: Releases) -> str | None:
    for weak, strong in _TWINS:
        if properties.get(weak) != properties.get(strong):
            return f"{weak} and {strong}"
    for end in releases:
        if ("My" in end) != ("Mz" in end) or ("Vy" in end) != ("Vz" in end):
            return "in its releases"
    return None
