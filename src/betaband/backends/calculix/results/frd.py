"""The binary .frd file: the mesh as CalculiX expanded it, and fields at its nodes."""

import re
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from betaband.backends.base import NotKept
from betaband.backends.calculix.deck.mesh import Numbers
from betaband.backends.calculix.results.tables import finite, open_results, rows_of
from betaband.backends.external.failures import RunFailed
from betaband.columns import Array

# By the file's code for a type of element, the count of its nodes.
NODE_COUNTS = {1: 8, 2: 6, 3: 4, 4: 20, 5: 15, 6: 10, 7: 3, 8: 6, 9: 4, 10: 8, 11: 2, 12: 3}
# The file lists the nodes between the two faces of a brick or wedge before those of the top face; a deck, after.
_DECK_ORDER = {4: [*range(12), *range(16, 20), *range(12, 16)], 5: [*range(9), *range(12, 15), *range(9, 12)]}
_FIELDS = {
    b"DISP": ("U", [0, 1, 2]),
    b"STRESS": ("S", [0, 1, 2, 3, 5, 4]),
    b"PE": ("PEEQ", [0]),
    b"NDTEMP": ("NT", [0]),
    b"CONTACT": ("CSTR", [3]),
}
_REALS = {2: "<f4", 3: "<f8"}
_MESH = re.compile(rb"    ([23])C +(\d{1,12}) +([23])\n")
_RESULT = re.compile(
    rb"    1PSTEP +\d+ +\d+ +(\d{1,9}) *\n(?:    1P.*\n)*"
    rb"  100CL.{17} *(\d{1,12}) +(\d+) .*([23])\n -4  (\w+).*\n((?: -5.*\n)+)"
)
_FIRST_RECORDS = 64
_BUCKLING_ANALYSIS = b"4"
BUCKLING = 0
"""Stands for the step of buckling modes, which the file gives wrongly."""


class Cells(NamedTuple):
    """Elements of one type, with their nodes in the order of a deck."""

    code: int
    numbers: Numbers
    nodes: Numbers


class Frd:
    """Only heads are read at first. A field is then picked from the mapped file, node by node."""

    def __init__(self, path: Path) -> None:
        self._content = content = open_results(path)
        self._records: dict[tuple[int, str], list[tuple[NDArray[Any], list[int]]]] = {}
        nodes = _MESH.match(content, max(content.find(b"\n    2C") + 1, 0))
        if nodes is None or content[-6:] != b" 9999\n":
            raise NotKept("complete .frd file")
        self._nodes = self._view(nodes.end(), int(nodes[2]), _REALS[int(nodes[3])], 3)
        if (elements := _MESH.match(content, nodes.end() + self._nodes.nbytes)) is None:
            raise RunFailed("the .frd file has no elements")
        self._runs, at = self._element_runs(elements.end())
        while head := _RESULT.match(content, at):
            step, count, analysis, real, title, components = head.groups()
            width = sum(b"ALL" not in line[5:13] for line in components.splitlines())
            records = self._view(head.end(), int(count), _REALS[int(real)], width)
            if title in _FIELDS and width > max(_FIELDS[title][1]):
                name, columns = _FIELDS[title]
                key = BUCKLING if analysis == _BUCKLING_ANALYSIS else int(step)
                self._records.setdefault((key, name), []).append((records, columns))
            at = head.end() + records.nbytes

    @property
    def nodes(self) -> Numbers:
        return self._nodes["number"].astype(np.int64)

    def positions(self, nodes: Numbers) -> Array:
        rows = rows_of(self._nodes["number"], nodes, "position of node")
        return finite(self._nodes["values"][rows].astype(float), "mesh in the .frd file")

    def count(self, step: int, name: str) -> int:
        """How often a field was written in a step."""
        return len(self._records.get((step, name), ()))

    def field(self, step: int, name: str, output: int, nodes: Numbers) -> Array:
        """The values at `nodes`, an array of any shape, with the components along a further axis."""
        if not self.count(step, name):
            raise NotKept(f"{name} in the .frd file")
        records, columns = self._records[step, name][output]
        # Some kinds of contact are written only where they act.
        known = np.isin(nodes, records["number"]) if name == "CSTR" else np.ones(nodes.shape, dtype=bool)
        values = np.zeros((*nodes.shape, len(columns)))
        values[known] = records["values"][rows_of(records["number"], nodes[known], f"{name} at node")][:, columns]
        return finite(values, f"{name} in the .frd file")

    def whole_field(self, step: int, name: str, output: int) -> Array:
        """A row for each of `nodes`, which is NaN where the field has no value."""
        records, columns = self._records[step, name][output]
        known = np.isin(self._nodes["number"], records["number"])
        values = np.full((len(known), len(columns)), np.nan)
        values[known] = records["values"][rows_of(records["number"], self.nodes[known], name)][:, columns]
        return values

    @cached_property
    def cells(self) -> dict[int, Cells]:
        """By the code of their type."""
        found = {}
        for code, runs in self._runs.items():
            rows = np.concatenate(runs).astype(np.int64)
            found[code] = Cells(code, rows[:, 0], rows[:, 4:][:, _DECK_ORDER.get(code, slice(None))])
        return found

    def _view(self, start: int, count: int, real: str, width: int) -> NDArray[Any]:
        record = np.dtype([("number", "<i4"), ("values", real, (width,))])
        if start + count * record.itemsize > len(self._content):
            raise RunFailed("the .frd file is cut short")
        return np.frombuffer(self._content, record, count, start)

    def _element_runs(self, at: int) -> tuple[dict[int, list[NDArray[Any]]], int]:
        """Records of number, type, group, material and nodes. Their length changes with the type.

        The count in the head is of no use: it takes a composite shell once, and the records once for each layer.
        """
        runs: dict[int, list[NDArray[Any]]] = {}
        most = _FIRST_RECORDS
        while self._content[at : at + 6] not in (b"    1P", b" 9999\n"):
            code = int.from_bytes(self._content[at + 4 : at + 8], "little")
            width = 4 + NODE_COUNTS.get(code, 0)
            fitting = min(most, (len(self._content) - at) // (4 * width))
            if code not in NODE_COUNTS or not fitting:
                raise RunFailed("the elements in the .frd file cannot be read")
            rows = np.frombuffer(self._content, "<i4", fitting * width, at).reshape(-1, width)
            alike = int(np.append(rows[:, 1] == code, False).argmin())
            runs.setdefault(code, []).append(rows[:alike])
            at, most = at + 4 * width * alike, max(2 * alike, _FIRST_RECORDS)
        return runs, at
