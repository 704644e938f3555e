"""Nodes, line elements and named groups from a gmsh or Abaqus mesh.

meshio drops a file's numbers, so a model refers to a mesh by the names of its groups alone. Nodes and elements are
called #1, #2 ... in the order of the file.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import scipy

from betaband.columns import Notice
from betaband.fe.abaqus import MeshDeck
from betaband.fe.gmsh import Cell, read_gmsh
from betaband.fe.model import Groups
from betaband.fe.schema import MeshKeys
from betaband.study.text import decode

_SAME_PLACE = 1e-6  # of the mesh's size; exporters often write only seven digits

Pairs = list[tuple[str, str]]


@dataclass
class Mesh:
    nodes: dict[str, list[float]]
    elements: dict[str, tuple[str, str]]
    groups: Groups
    ties: Pairs = field(default_factory=list)
    releases: dict[str, tuple[set[str], set[str]]] = field(default_factory=dict)
    types: dict[str, str] = field(default_factory=dict)  # truss or beam, where the file says
    notices: list[Notice] = field(default_factory=list)


def read_mesh(path: Path, keys: MeshKeys) -> Mesh:
    """Raises ValueError with a message for the user."""
    if path.suffix.lower() not in (".msh", ".inp"):
        raise ValueError("a mesh must be a gmsh file (.msh) or an Abaqus file (.inp).")
    mesh = _from_gmsh(path) if path.suffix.lower() == ".msh" else _from_abaqus(path, keys)
    if not mesh.elements:
        raise ValueError("it holds no line elements. In gmsh, only elements of physical groups are saved.")
    _merge(mesh, mesh.ties)
    if keys.coincident == "merge":
        _merge(mesh, _coincident(mesh))
    elif keys.coincident is None and (pairs := _coincident(mesh)):
        first, second = pairs[0]
        more = f", as are {len(pairs) - 1} more pairs" if pairs[1:] else ""
        message = (
            f"In {keys.file}, nodes {first} and {second} are coincident at {_shown(mesh.nodes[first])}{more}, so the "
            "members there are not joined. Under 'mesh', add 'coincident: merge' to join them, or 'coincident: apart'."
        )
        mesh.notices.append(Notice("coincident_nodes", message))
    # A group with a node that no element uses is left out: it would lose that node's load or support in silence.
    mesh.groups = {
        kind: {name: group for name, group in mesh.groups[kind].items() if group and group <= known.keys()}
        for kind, known in (("node", mesh.nodes), ("member", mesh.elements))
    }
    return mesh


def _from_gmsh(path: Path) -> Mesh:
    source, groups = read_gmsh(path)
    if others := sorted({block.type for block in source.cells} - {"vertex", "line"}):
        raise ValueError(f"it holds {others[0]} elements. Mesh it with two-node lines only.")
    names: dict[Cell, str] = {}
    seen: dict[tuple[str, str], str] = {}
    for block, cells in enumerate(source.cells):
        for place, (first, second) in enumerate(cells.data.tolist() if cells.type == "line" else ()):
            # gmsh 2 writes an element once for each of its groups.
            names[block, place] = seen.setdefault((_name(first), _name(second)), _name(len(seen)))
    points = np.pad(source.points, [(0, 0), (0, 3)])[:, :3].tolist()
    # Where points and curves share a name, it stands for the points as nodes and for the curves as members.
    nodes = {
        name: frozenset(_name(point) for block, place in cells for point in source.cells[block].data[place])
        for (_, name), cells in sorted(groups.items(), key=lambda item: -item[0][0])
    }
    members = {name: frozenset(map(names.__getitem__, cells)) for (size, name), cells in groups.items() if size == 1}
    elements = {name: ends for ends, name in seen.items()}
    return Mesh(
        {_name(place): point for place, point in enumerate(points)}, elements, {"node": nodes, "member": members}
    )


def _from_abaqus(path: Path, keys: MeshKeys) -> Mesh:
    deck = MeshDeck(decode(path.read_bytes()), [" ".join(word.upper().lstrip("*").split()) for word in keys.ignore])
    nodes, elements = (
        {number: _name(place) for place, number in enumerate(each)} for each in (deck.nodes, deck.elements)
    )
    named: dict[str, list[Iterable[int]]] = {
        "node": [*deck.elements.values(), *deck.ties, *deck.sets["NSET"].values()],
        "element": list(deck.sets["ELSET"].values()),
    }
    for kind, known in (("node", nodes), ("element", elements)):
        if missing := {number for numbers in named[kind] for number in numbers} - known.keys():
            raise ValueError(f"it names {kind} {min(missing)}, which it does not define.")
    mesh = Mesh(
        {nodes[number]: point for number, point in deck.nodes.items()},
        {elements[number]: (nodes[first], nodes[second]) for number, (first, second) in deck.elements.items()},
        {
            kind: {name: frozenset(known[number] for number in numbers) for name, numbers in deck.sets[card].items()}
            for kind, card, known in (("node", "NSET", nodes), ("member", "ELSET", elements))
        },
        [(nodes[first], nodes[second]) for first, second in deck.ties],
        {elements[number]: ends for number, ends in deck.releases.items()},
        {elements[number]: "truss" if kind[0] == "T" else "beam" for number, kind in deck.types.items()},
    )
    for first, second in deck.ties:
        if np.linalg.norm(np.subtract(deck.nodes[first], deck.nodes[second])) > _tolerance(mesh):
            remedy = "Join them with a stiff member instead."
            raise ValueError(f"its *MPC ties nodes {first} and {second}, which are not at the same place. {remedy}")
    if deck.unread:
        message = (
            f"{keys.file} holds {', '.join(deck.unread)}, which betaband does not read: sections, supports and loads "
            "come from the model file alone. Once that says the same, list the cards under 'mesh' as 'ignore'."
        )
        mesh.notices.append(Notice("mesh_unread", message))
    return mesh


def _merge(mesh: Mesh, pairs: Pairs) -> None:
    """Make one node of each pair, and drop the nodes that no element uses."""
    into: dict[str, str] = {}

    def kept(node: str) -> str:
        while node in into:
            node = into[node]
        return node

    for pair in pairs:
        first, second = sorted(map(kept, pair), key=lambda name: int(name[1:]))
        if first != second:
            into[second] = first
    mesh.elements = {name: (kept(first), kept(second)) for name, (first, second) in mesh.elements.items()}
    used = {node for ends in mesh.elements.values() for node in ends}
    mesh.nodes = {name: point for name, point in mesh.nodes.items() if name in used}
    mesh.groups["node"] = {name: frozenset(map(kept, group)) for name, group in mesh.groups["node"].items()}


def _coincident(mesh: Mesh) -> Pairs:
    """Not the two ends of one short element, which that element joins."""
    names, joined = list(mesh.nodes), set(map(frozenset, mesh.elements.values()))
    near = scipy.spatial.KDTree(list(mesh.nodes.values())).query_pairs(_tolerance(mesh))
    return [pair for first, second in sorted(near) if frozenset(pair := (names[first], names[second])) not in joined]


def _tolerance(mesh: Mesh) -> float:
    return _SAME_PLACE * float(np.ptp(list(mesh.nodes.values()), axis=0).max())


def _name(place: int) -> str:
    return f"#{place + 1}"


def _shown(point: list[float]) -> str:
    return f"({', '.join(f'{each:g}' for each in point)})"
