"""The example that is nearest to an input file which is no CalculiX deck."""

import re
from pathlib import Path
from typing import NamedTuple

_HEAD = 2**20  # bytes that are looked at
_DECK = rb"(?im)^[ \t]*\*(node|element|include|heading|material|step|part)[ \t]*(,|\r?$)"


class Kind(NamedTuple):
    words: str
    example: str
    suffixes: tuple[str, ...]
    sign: bytes


_KINDS = (
    Kind(
        "a Nastran deck",
        "nastran_mast",
        (".bdf", ".nas", ".fem", ".bulk", ".blk"),
        rb"(?im)^[ \t]*(BEGIN BULK|CEND\b|GRID\*?[ ,]+\d)",
    ),
    Kind("an OpenSeesPy script", "shaken_frame", (), rb"openseespy"),
    Kind("an OpenSees script", "opensees_hanger", (".tcl",), rb"(?im)^[ \t]*model[ \t]+basic"),
    Kind(
        "a geometry or a mesh",
        "holed_plate",
        (".geo", ".msh", ".step", ".stp", ".iges", ".igs", ".brep", ".stl", ".fbd"),
        rb"(?m)^[ \t]*(Point ?\(\w+\) ?=|SetFactory\(|\$MeshFormat)",
    ),
    Kind(
        "a file of a solver that writes its results on a mesh",
        "kratos_wall",
        (".mdpa", ".json", ".comm", ".export", ".py", ".sif", ".med", ".rmed", ".vtu", ".vtk", ".xdmf", ".e", ".exo"),
        rb"KratosMultiphysics|Begin ModelPartData|DEBUT\(|dolfin",
    ),
)


def pointer(path: Path) -> str | None:
    """What to do with a file that is no CalculiX deck. None if it may be one, or cannot be read."""
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD).replace(b"\0", b"")
    except OSError:
        return None
    suffix, is_deck = path.suffix.lower(), re.search(_DECK, head) and not re.search(rb"(?im)^\*KEYWORD", head)
    kinds = [each for each in _KINDS if re.search(each.sign, head)]
    kinds += [each for each in _KINDS if suffix in each.suffixes]
    if (is_deck and suffix not in (".py", ".tcl")) or (suffix == ".inp" and not kinds):
        return None
    what = f", but looks like {kinds[0].words}" if kinds else ""
    example = kinds[0].example if kinds else "nastran_mast"
    return (
        f"{path} is no CalculiX deck{what}. The nearest example is "
        f"`betaband init {example}`: put your file in the place of its model, with {{{{ name }}}} for each number that "
        "varies. docs/solvers.md has the keys."
    )
