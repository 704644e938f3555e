"""From a model file to a `FrameModel`. What is wrong whatever the sample is refused here, with file, line and key."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from betaband.columns import Notice
from betaband.errors import InputError, suggest
from betaband.fe.definitions import with_steps
from betaband.fe.formulas import written_in
from betaband.fe.loads import read_loads
from betaband.fe.members import build_member
from betaband.fe.mesh import Mesh, read_mesh
from betaband.fe.model import FREEDOMS, OUT_OF_PLANE, FrameModel, Member, Vector, find
from betaband.fe.schema import MemberKeys, ModelFile, Roller, Section
from betaband.fe.vehicles import axle_loads, read_combinations, read_vehicles
from betaband.study.document import Document
from betaband.study.expressions import Expression
from betaband.study.files import Files
from betaband.study.options import keyword

Keys = tuple[Any, ...]
Rollers = dict[str, tuple[Vector, ...]]
_GREATEST_SWAY = 0.2  # radians; more is a slip, such as 200 for 1 / 200


def read_model(
    document: Document,
    variables: Collection[str],
    files: Files | None = None,
    steps: Mapping[str, Expression] | None = None,
) -> FrameModel:
    """`steps` are those of the study's `let`, written out."""
    return _Reader(document, *with_steps(document, variables, steps or {}), files or Files()).model()


class _Reader:
    def __init__(self, document: Document, keys: ModelFile, steps: dict[str, Expression], files: Files) -> None:
        self.document, self.error = document, document.error
        self.keys, self.steps = keys, steps
        self.mesh = self.read_mesh(files)
        self.groups = None if self.mesh is None else self.mesh.groups
        self.nodes = self.read_nodes()
        self.dimensions = len(next(iter(self.nodes.values())))
        self.places: dict[str, Keys] = {}
        self.listed = {name: member for name, member in self.keys.members.items() if member.nodes is not None}
        self.members = self.read_members()

    def model(self) -> FrameModel:
        used = {node for member in self.members.values() for node in member.nodes}
        for node in self.nodes:
            if node not in used:
                raise self.error(["nodes", node], f"no member is attached to node {node}. Attach one, or remove it.")
        supports, rollers = self.read_supports()
        model = FrameModel(
            self.dimensions,
            _in_order(self.leaning(supports)),
            _in_order(self.members),
            _in_order(supports),
            self.read_springs(supports, rollers),
            (),
            self.keys.yield_surface,
            self.groups,
            self.places,
            _in_order(rollers),
            _in_order(self.read_masses()),
            self.keys.analysis == "second_order",
            (*self.mesh_notices(), *self.idle_cases()),
            read_combinations(self.keys.combinations, self.keys.loads, self),
            steps=self.steps,
        )
        model = replace(model, vehicles=read_vehicles(self.keys.loads, model, self))
        loads = (*read_loads(self.keys.loads, model, self), *(x for each in model.vehicles for x in axle_loads(each)))
        warmed = {load.target for load in loads if load.component == "dT"}
        cold = model.without(["expansion"]).members
        return replace(model, loads=loads, members=cold | {name: model.members[name] for name in warmed})

    def idle_cases(self) -> Iterator[Notice]:
        used = {None, *(case for factors in self.keys.combinations.values() for case in factors)}
        for case in dict.fromkeys(load.case for load in self.keys.loads if load.case not in used):
            if self.keys.combinations:
                message = (
                    f"No combination has the case '{case}', so its loads never act. Add it to one, or remove them."
                )
                yield Notice("case_unused", message)

    def derived(self, text: str) -> Expression:
        return written_in(Expression(text), self.steps)

    def mesh_notices(self) -> Iterator[Notice]:
        if self.mesh is not None:
            yield from self.mesh.notices
            bars = [name for name, kind in self.mesh.types.items() if kind == "truss" != self.members[name].type]
            if bars:
                message = (
                    f"The mesh has {len(bars)} truss elements, such as {bars[0]}, that the model file makes beams with "
                    "rigid joints. Give them 'type: truss', or mesh them as beams."
                )
                yield Notice("mesh_element_type", message)

    def leaning(self, supports: Collection[str]) -> dict[str, Vector]:
        """The nodes, each moved along x by the sway times its height."""
        sway, up = self.keys.sway, self.keys.up
        if up == "z":
            self.require_present("uz", ("up",))
        if sway is None or sway.constant == 0:
            return self.nodes
        if sway.constant is not None and abs(sway.constant) > _GREATEST_SWAY:
            raise self.error(["sway"], f"the sway is an angle in radians, and {sway.constant:g} is no imperfection.")
        if self.dimensions == 3 and up is None:
            level = [len({self.nodes[node][axis].canonical for node in supports}) == 1 for axis in (1, 2)]
            if (level[0] and not level[1]) or len({point[2].canonical for point in self.nodes.values()}) == 1:
                raise self.error(["sway"], "z does not seem to be the vertical axis here. Add 'up: y' or 'up: z'.")
        axis = 1 if self.dimensions == 2 or up == "y" else 2
        return {
            name: (self.derived(f"({point[0].text}) + ({sway.text}) * ({point[axis].text})"), *point[1:])
            for name, point in self.nodes.items()
        }

    def read_masses(self) -> dict[str, Expression]:
        masses: dict[str, Expression] = {}
        for name, mass in self.keys.masses.items():
            if mass.constant is not None and mass.constant < 0:
                raise self.error(["masses", name], f"the mass at node {name} is negative. Check its sign.")
            for node in self.find("node", name, ("masses", name)):
                masses[node] = self.derived(f"({masses[node].text}) + ({mass.text})") if node in masses else mass
        return masses

    def read_mesh(self, files: Files) -> Mesh | None:
        if self.keys.mesh is None:
            return None
        if self.keys.nodes:
            raise self.error(["nodes"], "the mesh gives the nodes. Remove either 'nodes' or 'mesh'.")
        path: Path = self.document.path.parent / self.keys.mesh.file.replace("\\", "/")
        try:
            return read_mesh(files.get(path), self.keys.mesh)
        except OSError as error:
            remedy = "Paths are relative to the file that names them."
            raise self.error(["mesh"], f"cannot read '{path}' ({error.strerror}). {remedy}") from None
        except ValueError as error:
            raise self.error(["mesh"], f"cannot use '{path}': {error}") from None

    def read_nodes(self) -> dict[str, Vector]:
        if self.mesh is not None and self.keys.mesh is not None:
            flat = not np.array(list(self.mesh.nodes.values()))[:, 2].any()
            dimensions = self.keys.mesh.dimensions or (2 if flat else 3)
            if dimensions == 2 and not flat:
                raise self.error(["mesh", "dimensions"], "a plane mesh must have z = 0 throughout. Use 3.")
            return {name: tuple(map(Expression, point[:dimensions])) for name, point in self.mesh.nodes.items()}
        if not self.keys.nodes:
            raise self.error(["nodes"], "the model has no nodes. Give 'nodes' or 'mesh'.")
        first, size = next((name, len(point)) for name, point in self.keys.nodes.items())
        for name, point in self.keys.nodes.items():
            if len(point) != size:
                remedy = "Give all nodes two, or all three; a decimal comma splits a number in two."
                message = f"node {name} has {len(point)} coordinates, but node {first} has {size}. {remedy}"
                raise self.error(["nodes", name], message)
        return {name: tuple(point) for name, point in self.keys.nodes.items()}

    def read_members(self) -> dict[str, Member]:
        members: dict[str, Member] = {}
        for name, own in self.keys.members.items():
            keys = ("members", name)
            if own.nodes is not None:
                first, second = (self.one_node(node, (*keys, "nodes")) for node in own.nodes)
                if first == second:
                    raise self.error([*keys, "nodes"], f"member {name} has zero length: both ends are node {first}.")
                members[name] = self.build(name, (first, second), own, keys)
            elif self.mesh is None:
                raise self.error(keys, f"member {name} has no 'nodes'. Add its two nodes, as in nodes: [1, 2].")
            else:
                for element in self.find("member", name, keys):
                    if element in self.places:
                        other = self.places[element][-1]
                        raise self.error(keys, f"groups {other} and {name} share an element. Name only one of them.")
                    members[element] = self.build(element, self.mesh.elements[element], own, keys)
        if self.mesh is not None:
            self.name_after_sections(self.mesh, members)
        if not members:
            raise self.error(["members"], "the model has no members. Add some.")
        return members

    def name_after_sections(self, mesh: Mesh, members: dict[str, Member]) -> None:
        """Elements that `members` leaves out get the section that is named like their group."""
        for element in [element for element in mesh.elements if element not in members]:
            groups = [group for group, elements in mesh.groups["member"].items() if element in elements]
            sections = {keyword(group, self.keys.sections) for group in groups} & self.keys.sections.keys()
            if len(sections) != 1:
                found = f"the groups {', '.join(groups)}" if groups else "no group"
                remedy = "Put it in one group that is named under 'members', or that is named like a section."
                raise self.error(["members"], f"element {element}, in {found}, needs exactly one section. {remedy}")
            (section,) = sections
            own = MemberKeys(section=section)
            members[element] = self.build(element, mesh.elements[element], own, ("sections", section))

    def build(self, name: str, nodes: tuple[str, str], own: MemberKeys, keys: Keys) -> Member:
        sections = self.keys.sections
        if own.section is not None and own.section not in sections:
            raise self.error([*keys, "section"], f"unknown section '{own.section}'. {suggest(own.section, sections)}")
        section = _NO_SECTION if own.section is None else sections[own.section]

        def refuse(key: str, message: str) -> InputError:
            inherited = getattr(own, key) is None and getattr(section, key) is not None
            return self.error([*(("sections", own.section) if inherited else keys), key], message)

        self.places[name] = keys
        if self.mesh is not None and name in self.mesh.releases and (own.type or section.type) == "beam":
            given = section.releases if own.releases is None else own.releases
            absent = OUT_OF_PLANE if self.dimensions == 2 else frozenset()
            ends = zip("12", self.mesh.releases[name], strict=True)
            freed = {end: [*(given or {}).get(end, ()), *forces - absent] for end, forces in ends}
            own = own.model_copy(update={"releases": (given or {}) | freed})
        return build_member(name, nodes, own, section, self.dimensions, self.keys.unit, refuse)

    def read_supports(self) -> tuple[dict[str, frozenset[str]], Rollers]:
        present = {freedom for freedom in FREEDOMS if self.dimensions == 3 or freedom not in OUT_OF_PLANE}
        meanings = {"fixed": present, "pinned": set(FREEDOMS[: self.dimensions])}
        supports: dict[str, frozenset[str]] = {}
        normals: dict[str, tuple[Vector, Keys]] = {}
        for name, support in self.keys.supports.items():
            words = support.hold if isinstance(support, Roller) else support
            for word in words:
                self.require_present(word, ("supports", name))
            held = frozenset().union(*(meanings.get(word, {word}) for word in words))
            for node in self.find("node", name, ("supports", name)):
                supports[node] = supports.get(node, frozenset()) | held
                if isinstance(support, Roller):
                    if node in normals:
                        raise self.error(["supports", name], f"node {node} already has a roller. Keep one.")
                    normals[node] = tuple(support.normal), ("supports", name, "normal")
        rollers = {node: self.roller(node, *given, supports[node]) for node, given in normals.items()}
        for node, directions in rollers.items():
            supports[node] = supports[node].difference(FREEDOMS[:3]).union(FREEDOMS[: len(directions)])
        return supports, rollers

    def roller(self, node: str, normal: Vector, keys: Keys, held: frozenset[str]) -> tuple[Vector, ...]:
        if len(normal) != self.dimensions:
            raise self.error(keys, f"the normal at node {node} needs {self.dimensions} components, as the nodes have.")
        axes = [axis for axis in range(3) if FREEDOMS[axis] in held]
        if len(axes) + 1 >= self.dimensions:
            raise self.error(keys, f"node {node} is held in so many directions that it cannot roll. Make it pinned.")
        if all(part.constant == 0 for axis, part in enumerate(normal) if axis not in axes):
            raise self.error(keys, f"the normal at node {node} is zero, or already held. Give the direction to hold.")
        return normal, *(tuple(Expression(float(each == axis)) for each in range(3)) for axis in axes)

    def read_springs(self, supports: dict[str, frozenset[str]], rollers: Rollers) -> dict[tuple[str, str], Expression]:
        springs: dict[tuple[str, str], Expression] = {}
        for name, rates in self.keys.springs.items():
            nodes = self.find("node", name, ("springs", name))
            for freedom, rate in vars(rates).items():
                if rate is None:
                    continue
                keys = ("springs", name, freedom)
                self.require_present(freedom, keys)
                if rate.constant is not None and rate.constant <= 0:
                    raise self.error(keys, "a spring's stiffness must be positive. Leave it out to free the node.")
                for node in nodes:
                    if node in rollers and freedom in FREEDOMS[:3]:
                        remedy = "Use a short bar to a pinned node in its place."
                        raise self.error(
                            keys, f"node {node} has an inclined roller, so no spring in {freedom}. {remedy}"
                        )
                    if freedom in supports.get(node, ()) or (node, freedom) in springs:
                        raise self.error(keys, f"node {node} already has a support or spring in {freedom}. Keep one.")
                    springs[node, freedom] = rate
        return dict(sorted(springs.items()))

    def require_present(self, word: str, keys: Keys) -> None:
        if self.dimensions == 2 and word in OUT_OF_PLANE:
            remedy = "Add 'dimensions: 3' to the mesh" if self.mesh else "Give the nodes three coordinates"
            raise self.error(keys, f"a plane model lies in x and y, and has no {word}. {remedy}, or remove it.")

    def one_node(self, name: str, keys: Keys) -> str:
        nodes = self.find("node", name, keys)
        if len(nodes) > 1:
            raise self.error(keys, f"group {name} holds {len(nodes)} nodes. Name a group of one.")
        return nodes[0]

    def find(self, kind: str, name: str, keys: Keys) -> list[str]:
        named: Collection[str] = self.nodes if kind == "node" else self.listed
        try:
            return find(kind, name, named, self.groups)
        except LookupError as error:
            raise self.error(keys, error.args[0]) from None


_NO_SECTION = Section.model_construct()


def _in_order(named: dict[str, Any]) -> dict[str, Any]:
    """Sorted with 9 before 10, which often is the order with the narrowest band."""
    return {name: named[name] for name in sorted(named, key=lambda n: (re.sub(r"\d+", lambda m: m[0].zfill(12), n), n))}
