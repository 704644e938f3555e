"""A frame model as its file describes it, with every number still an expression."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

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
STRENGTHS = ("Np", "Mpy", "Mpz", "fy", "Zy", "Zz")
ELASTIC_MODULI = ("Wy", "Wz")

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
        for keys in ([name], ["fy", CAPACITIES[name]]):
            if all(key in self.properties for key in keys):
                return tuple(self.properties[key] for key in keys)
        return ()


@dataclass(frozen=True)
class Load:
    """One component of a load: an action at a node, or an intensity along a member."""

    target: str
    component: str
    value: Expression
    constant: bool
    keys: tuple[Any, ...] = ()  # its place in the file


@dataclass(frozen=True)
class FrameModel:
    """Nodes, members, supports and springs are sorted by name, so that their order in the file changes nothing."""

    dimensions: int
    nodes: dict[str, Vector]
    members: dict[str, Member]
    supports: dict[str, frozenset[str]]
    springs: dict[tuple[str, str], Expression]  # (node, freedom)
    loads: tuple[Load, ...]
    yield_surface: str = "box"
    groups: Groups | None = None
    places: dict[str, tuple[Any, ...]] = field(default_factory=dict)  # of the members in the file

    def without(self, keys: Collection[str]) -> "FrameModel":
        """The model less some keys of its sections, and so less the variables that only they read."""
        members = {
            name: replace(member, properties={k: v for k, v in member.properties.items() if k not in keys})
            for name, member in self.members.items()
        }
        return replace(self, members=members)

    def variables(self) -> tuple[str, ...]:
        return tuple(sorted({name for expression in self._expressions() for name in expression.names}))

    def canonical(self) -> dict[str, Any]:
        """Plain data that differs between two models exactly when what they compute may differ."""

        def texts(vector: Vector | None) -> list[str]:
            return [part.canonical for part in vector or ()]

        return {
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
            "loads": [[load.target, load.component, load.value.canonical, load.constant] for load in self.loads],
            "yield_surface": self.yield_surface,
        }

    def _expressions(self) -> Iterator[Expression]:
        for point in self.nodes.values():
            yield from point
        for member in self.members.values():
            yield from member.properties.values()
            yield from member.orientation or ()
        yield from self.springs.values()
        yield from (load.value for load in self.loads)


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
