"""The mesh of a solver's result file, kept once for a model, on which to show where it fails."""

import re
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from betaband.atomic import replacing
from betaband.backends.base import digest
from betaband.backends.chain.before import Before
from betaband.backends.external.outputs import Output
from betaband.columns import Notice

if TYPE_CHECKING:
    from meshio import Mesh

_PLACE = re.compile(r"(point|cell) (\d+)")
_ENOUGH = 2  # different meshes, to know that a place's number is not the same place in every run


class MeshShelf:
    def __init__(self, before: Before, fingerprint: str, outputs: Mapping[str, Output]) -> None:
        self._before, self._fingerprint = before, fingerprint
        self._files = {name: each.file for name, each in outputs.items() if each.field is not None}
        if self._files:
            before.store.fingerprints.append(fingerprint)

    def __bool__(self) -> bool:
        return bool(self._files)

    def keep(self, file: str, mesh: "Mesh") -> None:
        """If this fails, there is only no picture."""
        import meshio

        checksum = len(mesh.points)
        with suppress(OSError, ValueError, KeyError, TypeError, meshio.WriteError):
            for block in mesh.cells:
                checksum = zlib.crc32(np.ascontiguousarray(block.data).data, checksum)
            known = self._kept(file)
            path = self._before.opened_store().folder(self._fingerprint) / f"{digest(file)}-{checksum:08x}.vtu"
            if path not in known and len(known) < _ENOUGH:
                points = np.pad(mesh.points, [(0, 0), (0, 3 - mesh.points.shape[1])])
                with replacing(path) as draft:
                    meshio.Mesh(points, mesh.cells).write(draft, "vtu")

    def cautions(self) -> list[Notice]:
        return [
            Notice(
                "renumbered_mesh",
                f"The mesh in {file} differs between runs. Its extremes are right, but the number of a point or cell "
                "is not the same place in each run, so pay no heed to where it is said to fail.",
            )
            for file in sorted(set(self._files.values()))
            if len(self._kept(file)) > 1
        ]

    def write(self, fields: Mapping[str, Mapping[str, float]], path: Path) -> None:
        """Write values by the names of places. Nothing is written if the mesh differs between runs."""
        import meshio

        fields = {name: values for name, values in fields.items() if any(map(_PLACE.match, values))}
        files = {name: self._files.get(name.rpartition(" ")[2], next(iter(self._files.values()))) for name in fields}
        file = max(files.values(), key=list(files.values()).count, default=None)
        if file is None or len(known := self._kept(file)) != 1:
            return
        mesh = meshio.read(known[0])
        ends = np.cumsum([len(block) for block in mesh.cells], dtype=int)
        for name in (name for name in fields if files[name] == file):
            totals = {"point": np.zeros(len(mesh.points)), "cell": np.zeros(ends[-1] if len(ends) else 0)}
            for place, value in fields[name].items():
                if (match := _PLACE.match(place)) and int(match[2]) < len(totals[match[1]]):
                    totals[match[1]][int(match[2])] += value
            if totals["cell"].any():
                mesh.cell_data[name] = np.split(totals["cell"], ends[:-1])
            else:
                mesh.point_data[name] = totals["point"]
        with replacing(path) as draft:
            mesh.write(draft, "vtu")

    def _kept(self, file: str) -> list[Path]:
        return sorted(self._before.opened_store().folder(self._fingerprint).glob(f"{digest(file)}-*.vtu"))
