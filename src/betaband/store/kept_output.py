"""What the cache keeps of each run beside its responses: named pieces of output, from which others can be read.

A file is a line of JSON with the keys of its points and the size of each one's record, and then the records. A record
is one zlib stream, whose checksum guards it: a line of JSON with the point and the size of each piece, then the pieces.
"""

import json
import os
import shutil
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import accumulate
from pathlib import Path

from betaband.atomic import write_bytes
from betaband.columns import Columns, Runs, take
from betaband.store.blocks import NAMED_KEYS, point_keys, row_keys

FORMAT = 1
_FASTEST = 1  # zlib's level: higher ones take several times as long on a solver's text, for a tenth less room


class KeptOutput:
    def __init__(self, model: Path) -> None:
        self.folder = model / f"output-{FORMAT}"
        self._indexed: set[str] = set()
        self._records: dict[str, list[tuple[str, int, int]]] = {}

    def add(self, runs: Runs) -> None:
        """Raises OSError if the file cannot be written."""
        if not (rows := [row for row, output in runs.outputs.items() if output]):
            return
        points = take(runs.points, rows)
        keys = point_keys(points)
        records = [_encode(point, runs.outputs[row]) for row, point in zip(rows, row_keys(points), strict=True)]
        line = json.dumps({"format": FORMAT, "points": keys, "sizes": [*map(len, records)]}).encode()
        name = "_".join([os.urandom(6).hex(), *(keys if len(keys) <= NAMED_KEYS else [])])
        write_bytes(self.folder / f"{name}.output", b"".join([line, b"\n", *records]))

    def find(self, points: Columns) -> Iterator[tuple[int, dict[str, bytes]]]:
        """Rows with their output, one at a time; a row that was run twice comes twice. What is damaged is left out."""
        if not self.folder.is_dir():
            return
        keys = point_keys(points)
        self._index(set(keys))
        for row, (key, point) in enumerate(zip(keys, row_keys(points), strict=True)):
            for name, start, size in self._records.get(key, ()):
                if (output := self._read(name, start, size, point)) is not None:
                    yield row, output

    @property
    def size(self) -> int:
        total = 0
        for path in self.folder.glob("*.output"):
            with suppress(FileNotFoundError):
                total += path.stat().st_size
        return total

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def _index(self, wanted: set[str]) -> None:
        for path in sorted(self.folder.glob("*.output")):
            named = path.stem.split("_")[1:]
            if path.name in self._indexed or (named and wanted.isdisjoint(named)):
                continue
            self._indexed.add(path.name)
            with suppress(OSError, ValueError, KeyError, TypeError), path.open("rb") as file:
                header = json.loads(file.readline())
                starts = accumulate(header["sizes"], initial=file.tell())
                for key, start, size in zip(header["points"], starts, header["sizes"], strict=False):
                    self._records.setdefault(key, []).append((path.name, start, size))

    def _read(self, name: str, start: int, size: int, point: bytes) -> dict[str, bytes] | None:
        try:
            with (self.folder / name).open("rb") as file:
                file.seek(start)
                line, _, body = zlib.decompress(file.read(size)).partition(b"\n")
        except (OSError, ValueError, TypeError, zlib.error):
            return None
        own, sizes = json.loads(line)
        ends = list(accumulate(sizes.values(), initial=0))
        return {name: body[ends[i] : ends[i + 1]] for i, name in enumerate(sizes)} if own == point.hex() else None


def _encode(point: bytes, output: Mapping[str, bytes]) -> bytes:
    line = json.dumps([point.hex(), {name: len(content) for name, content in output.items()}]).encode()
    return zlib.compress(b"".join([line, b"\n", *output.values()]), _FASTEST)
