"""A frame model as its file describes it, with every number still an expression."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from betaband.columns import Notice
from betaband.errors import suggest
from betaband.fe.formulas import is_setting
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
SHEAR_AREAS = ("Ay", "Az")
CHECKED = "check "  # before the name, among a member's properties, of what a check reads there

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
    tension_only: bool = False
    section: str | None = None
    known: dict[str, Expression] = field(default_factory=dict)
    """All that is stated or that its profile gives, of which `properties` has what an analysis uses."""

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
    over: tuple[Expression, Expression] | None = None  # the part of the member that a distributed load covers
    case: str | None = None
    vehicle: int | None = None  # the number of that whose axles it stands for

    @property
    def cuts(self) -> tuple[Expression, ...]:
        """Where it makes the internal forces change their course."""
        if self.over is not None:
            return tuple(each for each, end in zip(self.over, (0, 1), strict=True) if each.constant != end)
        return () if self.at is None else (self.at,)

    @property
    def in_span(self) -> bool:
        return self.at is not None or self.component in INTENSITIES

    @property
    def where(self) -> str:
        return f"{'on member' if self.in_span or self.component == 'dT' else 'at node'} {self.target}"

    def canonical(self) -> list[Any]:
        more = [{key: value.canonical} for key, value in (("at", self.at), ("last", self.last)) if value is not None]
        over = [[each.canonical for each in self.over]] if self.over else []
        return [self.target, self.component, self.value.canonical, self.constant, *more, *over]


@dataclass(frozen=True)
class Vehicle:
    number: int
    axles: tuple[tuple[Expression, Expression], ...]  # the distance behind the first, and the force
    path: tuple[str, ...]
    nodes: tuple[str, ...]  # along the path
    direction: Vector
    case: str | None
    constant: bool
    keys: tuple[Any, ...]
    room: tuple[int, ...] = ()  # for each member of the path, the axles that can stand on it; none on a bar

    @property
    def panel_points(self) -> list[str]:
        """The nodes to which the bars of the path hand the axles."""
        bars = [place for place, room in enumerate(self.room) if not room]
        return list(dict.fromkeys(node for place in bars for node in self.nodes[place : place + 2]))

    def on_node(self, node: str) -> str:
        """The setting that holds the force on a panel point."""
        return f"#vehicle {self.number} at node {node}"

    def on_member(self, member: str, slot: int) -> tuple[str, str]:
        """The settings that hold the force and the place of one of the axles on a beam."""
        return f"#vehicle {self.number} force {slot} on {member}", f"#vehicle {self.number} place {slot} on {member}"

    def canonical(self) -> list[Any]:
        return [[[each.canonical for each in axle] for axle in self.axles], list(self.path), self.case]


def factor_of(case: str) -> str:
    """The setting that holds the factor of a load case."""
    return f"#case {case}"


def in_combination(name: str) -> str:
    """The words that end the reason for a failed run."""
    return f" in combination {name}" if name else ""


def tautness_of(tie: str) -> str:
    """The setting by which the stiffness of a tie is multiplied: one, or next to nothing while it is slack."""
    return f"#tie {tie}"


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
    combinations: dict[str, dict[str, Expression]] = field(default_factory=dict)
    vehicles: tuple[Vehicle, ...] = ()
    steps: dict[str, Expression] = field(default_factory=dict)  # of `let`, which checks may read

    @property
    def ties(self) -> list[str]:
        return [name for name, member in self.members.items() if member.tension_only]

    @property
    def enveloped(self) -> bool:
        return bool(self.combinations or self.vehicles)

    def without(self, keys: Collection[str], of_bars: Collection[str] = ()) -> "FrameModel":
        """The model less some keys of its sections, and so less the variables that only they read."""
        dropped = {"beam": {*keys}, "truss": {*keys, *of_bars}}
        members = {
            name: replace(each, properties={k: v for k, v in each.properties.items() if k not in dropped[each.type]})
            for name, each in self.members.items()
        }
        return replace(self, members=members, masses={} if "mass" in keys else self.masses)

    def variables(self) -> tuple[str, ...]:
        names = {name for expression in self._expressions() for name in expression.names}
        return tuple(sorted(name for name in names if not is_setting(name)))

    def canonical(self) -> dict[str, Any]:
        """Plain data that differs between two models exactly when what they compute may differ."""

        def texts(vector: Vector | None) -> list[str]:
            return [part.canonical for part in vector or ()]

        # These are left out while unset, so that models which do not use them keep their cached runs.
        optional = {
            "rollers": {node: [texts(direction) for direction in held] for node, held in self.rollers.items()},
            "masses": {node: mass.canonical for node, mass in self.masses.items()},
            "second_order": self.second_order,
            "combinations": {
                name: {case: factor.canonical for case, factor in factors.items()}
                for name, factors in self.combinations.items()
            },
            "vehicles": [vehicle.canonical() for vehicle in self.vehicles],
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
        yield from (each for load in self.loads for each in load.over or ())
        yield from (factor for factors in self.combinations.values() for factor in factors.values())
        yield from (each for vehicle in self.vehicles for axle in vehicle.axles for each in axle)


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
