"""A gmsh file through meshio, after mending the two things in it that meshio misreads."""

import contextlib
import io
import re
from collections import defaultdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

Cell = tuple[int, int]  # block, and place in it
_NO_GROUP = b"2147483647"


def read_gmsh(path: Path) -> tuple[Any, dict[tuple[int, str], list[Cell]]]:
    """meshio's mesh, and the cells of each physical group by its dimension and name. Raises ValueError."""
    content, names = _numbered_names(path.read_bytes())
    mesh = _through_meshio(_every_entity_in_a_group(content))
    groups: dict[tuple[int, str], list[Cell]] = defaultdict(list)
    for label, (tag, dimension) in mesh.field_data.items():
        found = groups[int(dimension), names.get(label, label)]
        for block, cells in enumerate(mesh.cells):
            if label in mesh.cell_sets:  # version 4.1, where an entity may be in several groups
                found += [(block, int(place)) for place in mesh.cell_sets[label][block]]
            elif cells.dim == dimension and "gmsh:physical" in mesh.cell_data:
                found += [
                    (block, int(place)) for place in np.flatnonzero(mesh.cell_data["gmsh:physical"][block] == tag)
                ]
    if not any(groups.values()):
        remedy = "Name some, and save it as version 4.1, or as 2.2 with Mesh.SaveAll = 0."
        raise ValueError(f"none of its elements is in a named physical group. {remedy}")
    return mesh, groups


def _numbered_names(content: bytes) -> tuple[bytes, dict[str, str]]:
    """meshio keeps one group for each name, where gmsh allows one for each dimension."""
    names: dict[str, str] = {}

    def numbered(name: re.Match[bytes]) -> bytes:
        label = f"group{len(names)}"
        names[label] = name[1].decode(errors="replace")
        return f'"{label}"'.encode()

    section = rb"(?s)\$PhysicalNames.*?\$EndPhysicalNames"
    return re.sub(section, lambda found: re.sub(rb'"(.*)"', numbered, found[0]), content, count=1), names


def _every_entity_in_a_group(content: bytes) -> bytes:
    """meshio fails on elements outside all groups, which gmsh writes under Mesh.SaveAll."""
    found = re.search(rb"(?s)\$Entities\s+(.*?)\s*\$EndEntities", content)
    if found is None or not re.search(rb"\$MeshFormat\s+4\.1 0", content):
        return content
    counts, *entities = (line.split() for line in found[1].splitlines())
    points = int(counts[0]) if counts and counts[0].isdigit() else 0
    for place, fields in enumerate(entities):
        tags = 4 if place < points else 7  # after the entity's number, and its place or bounding box
        if fields[tags : tags + 1] == [b"0"]:
            fields[tags : tags + 1] = [b"1", _NO_GROUP]
    return content[: found.start(1)] + b"\n".join(map(b" ".join, [counts, *entities])) + content[found.end(1) :]


def _through_meshio(content: bytes) -> Any:
    """The format's own reader is used because `meshio.read` ends the process on a file that it cannot read."""
    import meshio

    with TemporaryDirectory() as folder:
        (path := Path(folder, "mesh.msh")).write_bytes(content)
        try:
            with contextlib.redirect_stderr(io.StringIO()):
                return meshio.gmsh.read(path)
        except Exception as error:  # meshio lets through whatever a damaged file causes
            if "gmsh:physical" in str(error):
                remedy = "Save it as text, or with Mesh.SaveAll = 0."
                raise ValueError(f"it is a binary file with elements outside all physical groups. {remedy}") from None
            raise ValueError(f"meshio cannot read it ({error!r}). Export it again.") from None
