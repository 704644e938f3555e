"""Nodes, line elements and named groups from a gmsh or Abaqus mesh, through meshio.

meshio drops the file's numbers, so a model refers to a mesh by the names of its groups alone. Nodes and elements are
called #1, #2 ... in the order of the file.
"""

import contextlib
import io
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from betaband.fe.abaqus import plain_deck
from betaband.fe.model import Groups
from betaband.study.text import decode

_Cell = tuple[int, int]  # block, and place in it


class Mesh(NamedTuple):
    nodes: dict[str, list[float]]
    elements: dict[str, tuple[str, str]]
    groups: Groups


def read_mesh(path: Path) -> Mesh:
    """Raises ValueError with a message for the user."""
    gmsh = path.suffix.lower() == ".msh"
    if not gmsh and path.suffix.lower() != ".inp":
        raise ValueError("a mesh must be a gmsh file (.msh) or an Abaqus file (.inp).")
    mesh, cell_sets, point_sets = _read_gmsh(path) if gmsh else _read_abaqus(path)
    if others := sorted({block.type for block in mesh.cells} - {"vertex", "line"}):
        raise ValueError(f"it holds {others[0]} elements. Mesh it with two-node lines only.")

    elements: dict[str, tuple[str, str]] = {}
    names: dict[_Cell, str] = {}
    seen: dict[Any, str] = {}
    for block, cells in enumerate(mesh.cells):
        for place, ends in enumerate(cells.data.tolist() if cells.type == "line" else ()):
            # gmsh 2 writes an element once for each of its groups.
            name = names[block, place] = seen.setdefault(tuple(ends) if gmsh else (block, place), f"#{len(seen) + 1}")
            elements[name] = (_node(ends[0]), _node(ends[1]))
    if not elements:
        raise ValueError("it holds no line elements. In gmsh, only elements of physical groups are saved.")
    used = {node for ends in elements.values() for node in ends}
    points = np.pad(mesh.points, [(0, 0), (0, 3)])[:, :3].tolist()
    nodes = {_node(place): point for place, point in enumerate(points) if _node(place) in used}

    node_groups = {
        name: {_node(p) for block, i in cells for p in mesh.cells[block].data[i]} for name, cells in cell_sets.items()
    }
    node_groups |= {name: set(map(_node, places)) for name, places in point_sets.items()}
    member_groups = {name: {names[cell] for cell in cells if cell in names} for name, cells in cell_sets.items()}
    # A group with a node that no element uses is left out: it would lose that node's load or support in silence.
    groups = {
        "node": {name: frozenset(group) for name, group in node_groups.items() if group and group <= used},
        "member": {name: frozenset(group) for name, group in member_groups.items() if group},
    }
    return Mesh(nodes, elements, groups)


def _node(place: int) -> str:
    return f"#{place + 1}"


def _through(reader: Any, source: Any) -> Any:
    """A format's own reader is used because `meshio.read` ends the process on a file that it cannot read."""
    try:
        with contextlib.redirect_stderr(io.StringIO()):
            return reader(source)
    except OSError:
        raise
    except Exception as error:  # meshio lets through whatever a damaged file causes
        raise ValueError(f"meshio cannot read it ({error!r}). Export it again.") from None


def _read_gmsh(path: Path) -> tuple[Any, dict[str, list[_Cell]], dict[str, list[int]]]:
    import meshio

    mesh = _through(meshio.gmsh.read, path)
    groups: dict[str, list[_Cell]] = defaultdict(list)
    for name, (tag, dimension) in mesh.field_data.items():
        for block, cells in enumerate(mesh.cells):
            if name in mesh.cell_sets:  # version 4.1, where an entity may be in several groups
                groups[name] += [(block, int(place)) for place in mesh.cell_sets[name][block]]
            elif cells.dim == dimension and "gmsh:physical" in mesh.cell_data:
                groups[name] += [(block, int(p)) for p in np.flatnonzero(mesh.cell_data["gmsh:physical"][block] == tag)]
    return mesh, groups, {}


def _read_abaqus(path: Path) -> tuple[Any, dict[str, list[_Cell]], dict[str, list[int]]]:
    import meshio

    deck = plain_deck(decode(path.read_bytes()))
    mesh = _through(meshio.abaqus.read, io.StringIO(deck.text))
    cells = {
        name: [(0, int(place)) for part in parts for block in mesh.cell_sets[part] for place in block]
        for name, parts in deck.sets["ELSET"].items()
    }
    points = {
        name: [int(p) for part in parts for p in mesh.point_sets[part]] for name, parts in deck.sets["NSET"].items()
    }
    return mesh, cells, points
