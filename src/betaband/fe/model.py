"""A frame model as its file describes it, with every number still an expression."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from betaband.columns import Notice
from betaband.errors import suggest
from betaband.study.expressions import Expression
from betaband.study.options import keyword

FREEDOMS = ("ux", "uy", "uz", "rx", "ry", "rz")
ACTIONS = ("fx", "fy", "fz", "mx", "my", "mz")
INTENSITIES = ("wx", "wy", "wz")
FORCES = ("N", "Vy", "Vz", "T", "My", "Mz")
OUT_OF_PLANE = frozenset({"uz", "rx", "ry", "fz", "mx", "my", "wz", "Vz", "T", "My"})

STIFFNESSES = ("E", "G", "A", "Iy", "Iz", "J")
# Each capacity, in the order of the fields, and what the yield stress multiplies where the capacity is not given.
CAPACITIES = {"Np": "A", "Mpz": "Zz", "Mpy": "Zy"}
STRENGTHS = ("Np", "Mpy", "Mpz", "fy", "Zy", "Zz", "Tp")
ELASTIC_MODULI = ("Wy", "Wz")
SIGNED = ("expansion", "bow")

Releases = tuple[frozenset[str], frozenset[str]]
Vector = tuple[Expression, ...]
Groups = dict[str, dict[str, frozenset[str]]]  # for "node" and "member", the groups of a mesh by name
PINNED: Releases = (frozenset({"T", "My", "Mz"}), frozenset({"My", "Mz"}))


@dataclass(frozen=True)
class Member:
    type: str
    nodes: tuple[str, str]
    properties: dict[str, Expression]
    releases: Releases
    orientation: Vector | None = None

    def capacity(self, name: str) -> tuple[Expression, ...]:
        """The factors whose product is a capacity; none if it is unlimited."""
        for keys in ([name], ["fy", CAPACITIES.get(name, name)]):
            if all(key in self.properties for key in keys):
                return tuple(self.properties[key] for key in keys)
        return ()


@dataclass(frozen=True)
class Load:
    """One component of a load: an action or settlement at a node, or a force, intensity or warming on a member."""

    target: str
    component: str
    value: Expression
    constant: bool
    keys: tuple[Any, ...] = ()  # its place in the file
    at: Expression | None = None  # of a force on a member
    last: Expression | None = None  # the intensity at end 2, where it varies

    @property
    def in_span(self) -> bool:
        return self.at is not None or self.component in INTENSITIES

    @property
    def where(self) -> str:
        return f"{'on member' if self.in_span or self.component == 'dT' else 'at node'} {self.target}"

    def canonical(self) -> list[Any]:
        more = [{key: value.canonical} for key, value in (("at", self.at), ("last", self.last)) if value is not None]
        return [self.target, self.component, self.value.canonical, self.constant, *more]


@dataclass(frozen=True)
class FrameModel:
    """Nodes, members, supports and springs are sorted by name, so that their order in the file changes nothing."""

    dimensions: int
    nodes: dict[str, Vector]
    members: dict[str, Member]
    supports: dict[str, frozenset[str]]
    springs: dict[tuple[str, str], Expression]  # (node, degree of freedom)
    loads: tuple[Load, ...]
    yield_surface: str = "box"
    groups: Groups | None = None
    places: dict[str, tuple[Any, ...]] = field(default_factory=dict)  # of the members in the file
    rollers: dict[str, tuple[Vector, ...]] = field(default_factory=dict)
    """The directions that each holds. They are the first of its node's own axes, to which `supports` then refers."""
    masses: dict[str, Expression] = field(default_factory=dict)
    second_order: bool = False
    notices: tuple[Notice, ...] = ()

    def without(self, keys: Collection[str], of_bars: Collection[str] = ()) -> "FrameModel":
        """The model less some keys of its sections, and so less the variables that only they read."""
        dropped = {"beam": {*keys}, "truss": {*keys, *of_bars}}
        members = {
            name: replace(each, properties={k: v for k, v in each.properties.items() if k not in dropped[each.type]})
            for name, each in self.members.items()
        }
        return replace(self, members=members, masses={} if "mass" in keys else self.masses)

    def variables(self) -> tuple[str, ...]:
        return tuple(sorted({name for expression in self._expressions() for name in expression.names}))

    def canonical(self) -> dict[str, Any]:
        """Plain data that differs between two models exactly when what they compute may differ."""

        def texts(vector: Vector | None) -> list[str]:
            return [part.canonical for part in vector or ()]

        # These are left out while unset, so that models which do not use them keep their cached runs.
        optional = {
            "rollers": {node: [texts(direction) for direction in held] for node, held in self.rollers.items()},
            "masses": {node: mass.canonical for node, mass in self.masses.items()},
            "second_order": self.second_order,
        }
        return {key: value for key, value in optional.items() if value} | {
            "nodes": {name: texts(point) for name, point in self.nodes.items()},
            "members": {
                name: [
                    member.type,
                    list(member.nodes),
                    {key: value.canonical for key, value in sorted(member.properties.items())},
                    [sorted(end) for end in member.releases],
                    texts(member.orientation),
                ]
                for name, member in self.members.items()
            },
            "supports": {name: sorted(held) for name, held in self.supports.items()},
            "springs": [[*where, value.canonical] for where, value in self.springs.items()],
            "loads": [load.canonical() for load in self.loads],
            "yield_surface": self.yield_surface,
        }

    def _expressions(self) -> Iterator[Expression]:
        for point in self.nodes.values():
            yield from point
        for member in self.members.values():
            yield from member.properties.values()
            yield from member.orientation or ()
        yield from self.springs.values()
        yield from self.masses.values()
        yield from (part for held in self.rollers.values() for direction in held for part in direction)
        yield from (each for load in self.loads for each in (load.value, load.at, load.last) if each is not None)


def find(kind: str, name: str, named: Collection[str], groups: Groups | None) -> list[str]:
    """The nodes or members that a name stands for. Raises LookupError with a message for the user."""
    if groups is not None and (group := keyword(name, groups[kind])) in groups[kind]:
        return sorted(groups[kind][group], key=lambda each: int(each[1:]))
    if name in named:
        return [name]
    if groups is None:
        raise LookupError(f"there is no {kind} '{name}'. {suggest(name, named)}")
    hint = "A mesh's numbers are lost in reading, so name a group. " if name.isdecimal() else ""
    raise LookupError(f"the mesh has no group of attached {kind}s named '{name}'. {hint}{suggest(name, groups[kind])}")
