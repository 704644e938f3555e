"""One member of a model file: its own keys laid over its section's, and checked."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

from betaband.errors import InputError
from betaband.fe.assembly.modes import shapes
from betaband.fe.formulas import formula, setting
from betaband.fe.model import (
    CAPACITIES,
    ELASTIC_MODULI,
    OUT_OF_PLANE,
    PINNED,
    SHEAR_AREAS,
    SIGNED,
    STIFFNESSES,
    STRENGTHS,
    Member,
    Releases,
    tautness_of,
)
from betaband.fe.profiles.catalogue import named
from betaband.fe.profiles.plates import lengths, of_plates
from betaband.fe.schema import MemberKeys, Plates, Section
from betaband.study.expressions import Expression

Refuse = Callable[[str, str], InputError]
"""From a key of the member or its section, and a message, to the error."""

_USED = {
    "truss": ("E", "A", "Np", "fy", "mass", "expansion", "Iz", "Iy"),
    "plane": ("E", "A", "Iz", "Np", "Mpz", "fy", "Zz", "Wz", "mass", *SIGNED, "Ay"),
    "space": (*STIFFNESSES, *STRENGTHS, *ELASTIC_MODULI, "mass", *SIGNED, *SHEAR_AREAS),
}
_TWINS = (("Iy", "Iz"), ("Mpy", "Mpz"), ("Zy", "Zz"), ("Wy", "Wz"), SHEAR_AREAS)


def build_member(
    name: str, nodes: tuple[str, str], own: MemberKeys, section: Section, dimensions: int, unit: str | None,
    refuse: Refuse,
) -> Member:  # fmt: skip
    stated = _overlay(own, section)
    profile, plates = _profile(name, stated, unit, refuse)
    # Without a yield stress a profile's plastic moduli make no capacity, though a check may read them.
    usable = {key: value for key, value in profile.items() if "fy" in stated or key not in STRENGTHS}
    member = _checked(name, nodes, own, usable | stated, dimensions, refuse)
    properties = member.properties | {f"{text} of the profile": each for text, each in plates.items() if each.names}
    if tie := bool(stated.get("tension_only")):
        if member.type != "truss":
            raise refuse("tension_only", f"member {name} is a beam, which cannot go slack. Give it 'type: truss'.")
        properties = {key: value for key, value in properties.items() if key not in ("Iz", "Iy")}
        properties["E"] = formula("E * taut", E=properties["E"], taut=setting(tautness_of(name)))
    known = profile | {key: value for key, value in stated.items() if isinstance(value, Expression)}
    return replace(member, properties=properties, tension_only=tie, section=own.section, known=known)


def _profile(
    name: str, stated: dict[str, Any], unit: str | None, refuse: Refuse
) -> tuple[dict[str, Expression], dict[str, Expression]]:
    """The properties that a member's profile gives, and the lengths in it that must be positive."""
    if (profile := stated.get("profile")) is None:
        if stated.get("shear") and not stated.keys() & set(SHEAR_AREAS):
            raise refuse("shear", f"member {name} has no profile to give its shear areas. Add one, or give Ay.")
        return {}, {}
    if isinstance(profile, str) and unit is None:
        remedy = "Add 'unit: m', 'unit: mm' or 'unit: in' at the top of the model file."
        raise refuse("profile", f"the profile {profile} of member {name} needs the model's unit of length. {remedy}")
    try:
        found, plates = (named(profile, unit), {}) if isinstance(profile, str) else _of_plates(profile)
    except LookupError as error:
        raise refuse("profile", error.args[0]) from None
    return {key: value for key, value in found.items() if stated.get("shear") or key not in SHEAR_AREAS}, plates


@lru_cache(maxsize=256)
def _of_plates(profile: Plates) -> tuple[dict[str, Expression], dict[str, Expression]]:
    plates = lengths(profile.shape, profile.sizes)
    for text, length in plates.items():
        if _negative(length, or_zero=True):
            raise LookupError(f"{text} of this profile must be positive, not {length.constant:g}. Check its units.")
    return of_plates(profile.shape, profile.sizes), plates


def _checked(
    name: str, nodes: tuple[str, str], own: MemberKeys, given: dict[str, Any], dimensions: int, refuse: Refuse
) -> Member:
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
    if properties.keys() & set(SHEAR_AREAS):
        if "G" not in given:
            raise refuse("G", f"member {name} deforms in shear but has no G. Add it to the member or to its section.")
        properties["G"] = given["G"]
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
