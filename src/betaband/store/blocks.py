"""The file format of the cache: a line of JSON, then one record of 64-bit words for each run.

A record is the inputs, the responses, their parts, the index of the reason for failing (-1 if none) and a checksum.
Each record stands alone, so a file that was cut short or overwritten in part still gives the runs that were not
touched. Format 2 adds fields to the line and nothing else, so one reader serves both formats.
"""

import base64
import json
import os
import re
import zlib
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from betaband.columns import Columns, Parts, Places, Runs, matrix

FORMAT = 2
FORMATS = (1, 2)
NAMED_KEYS = 10  # with more, a name would near the 255 bytes that file systems allow
_CELL_BITS = 28  # of 52; one value in some 1e8 lies so near the edge of its cell that round-off takes it across
_NAME = re.compile(r"(\d+)_(\d+)_(\d+)_([0-9a-f]*)[0-9a-f]{12}((?:_[0-9a-f]{16})*)\.(runs|read)")

Words = NDArray[np.uint64]


class Entry(NamedTuple):
    """What the name of a file tells, so that most files need never be opened."""

    path: Path
    succeeded: int
    failed: int
    seconds: float
    tag: str
    """Stands for the keys of its responses; empty in format 1."""
    keys: list[str]
    """Those of its points, or in format 2 of their cells; empty if they are too many."""
    reread: bool
    """Whether it holds further responses of runs that are counted in another file."""

    @property
    def size(self) -> int:
        return self.succeeded + self.failed

    @staticmethod
    def parse(path: Path) -> "Entry | None":
        if not (match := _NAME.fullmatch(path.name)):
            return None
        succeeded, failed, microseconds, tag, keys, kind = match.groups()
        return Entry(
            path, int(succeeded), int(failed), int(microseconds) / 1e6, tag, keys.split("_")[1:], kind == "read"
        )


@dataclass(frozen=True)
class Block:
    label: str
    runs: Runs
    keys: Mapping[str, str] = field(default_factory=dict)
    """What each response is known by, if not by its name."""

    def key(self, name: str) -> str:
        return self.keys.get(name, name)


def point_words(points: Columns) -> Words:
    """The bits of each point, with the columns in order of name. Adding zero turns -0.0 into 0.0."""
    return np.ascontiguousarray(matrix(points, sorted(points)) + 0.0, dtype="<f8").view("<u8")


def point_keys(points: Columns) -> list[str]:
    return [f"{key:016x}" for key in _hash(point_words(points), 0).tolist()]


def cells(points: Columns) -> Words:
    """A hash of each point with its last bits rounded off, which points that differ by round-off have in common."""
    bits = np.uint64(_CELL_BITS)
    return _hash((point_words(points) + np.uint64(1 << (_CELL_BITS - 1))) >> bits << bits, 0)


def cell_keys(points: Columns) -> list[str]:
    return [f"{key:016x}" for key in cells(points).tolist()]


def row_keys(points: Columns) -> list[bytes]:
    """A key for each point, equal exactly where the points are."""
    words = point_words(points)
    return words.view(f"V{8 * words.shape[1]}").ravel().tolist() if words.size else []


def layout(runs: Runs) -> Hashable:
    """Equal for runs that can stand in one file and come back as they were."""
    shapes = frozenset((name, column.shape[1:]) for name, column in runs.responses.items())
    return shapes, frozenset(runs.parts), frozenset(runs.places.items())


def tag(keys: Iterable[str]) -> str:
    return f"{zlib.crc32(json.dumps(sorted(set(keys))).encode()):08x}"


def file_name(block: Block, seconds: float, *, reread: bool = False) -> str:
    runs = block.runs
    keys = cell_keys(runs.points) if len(runs) <= NAMED_KEYS else []
    counts = [len(runs) - len(runs.failures), len(runs.failures), round(seconds * 1e6)]
    unique = tag(map(block.key, runs.responses)) + os.urandom(6).hex()
    return "_".join([*map(str, counts), unique, *keys]) + (".read" if reread else ".runs")


def encode(block: Block) -> bytes:
    runs = block.runs
    inputs, responses = sorted(runs.points), sorted(runs.responses)
    failures = [(reason, row in runs.crashed) for row, reason in runs.failures.items()]
    reasons = {failure: index for index, failure in enumerate(dict.fromkeys(failures))}
    why = np.full(len(runs), -1.0)
    why[list(runs.failures)] = [reasons[failure] for failure in failures]
    header = {
        "format": FORMAT,
        "model": block.label,
        "inputs": inputs,
        "responses": responses,
        "keys": {name: block.key(name) for name in responses},
        "lengths": {name: column.shape[1] for name, column in runs.responses.items() if column.ndim > 1},
        "parts": {name: [each.extreme, each.values.shape[1]] for name, each in runs.parts.items()},
        "places": {name: _packed(places) for name, places in runs.places.items()},
        "reasons": [reason for reason, _ in reasons],
        "crashed": [index for (_, crashed), index in reasons.items() if crashed],
    }
    line = json.dumps(header).encode()
    parts = [each.values for each in runs.parts.values()]
    values = np.column_stack([matrix(runs.points, inputs), matrix(runs.responses, responses), *parts, why])
    words = np.ascontiguousarray(values, dtype="<f8").view("<u8")
    return line + b"\n" + np.column_stack([words, _hash(words, zlib.crc32(line))]).astype("<u8").tobytes()


def decode(content: bytes) -> Block | None:
    """The runs that are whole, or None if there are none."""
    line, _, body = content.partition(b"\n")
    try:
        header = {"keys": {}, "lengths": {}, "parts": {}, "places": {}, "crashed": []} | json.loads(line)
        widths = [1] * len(header["inputs"]) + [header["lengths"].get(name, 1) for name in header["responses"]]
        widths += [width for _, width in header["parts"].values()]
        width = sum(widths) + 2
        words = np.frombuffer(body, dtype="<u8", count=len(body) // (8 * width) * width).reshape(-1, width)
    except (ValueError, KeyError, TypeError, AttributeError, ArithmeticError, RecursionError):
        return None
    if not len(words):
        return None
    # The checksums cover the line too, so it can be trusted from here on.
    whole = _hash(words[:, :-1], zlib.crc32(line)) == words[:, -1]
    if not whole.any() or header["format"] not in FORMATS:
        return None
    return _block(header, np.split((words if whole.all() else words[whole]).view("<f8"), np.cumsum(widths), axis=1))


def _block(header: dict[str, Any], fields: list[NDArray[Any]]) -> Block:
    columns = iter(fields)
    points = {name: next(columns)[:, 0] for name in header["inputs"]}
    responses = {
        name: next(columns)[:, slice(None) if name in header["lengths"] else 0] for name in header["responses"]
    }
    parts = {name: Parts(next(columns), extreme) for name, (extreme, _) in header["parts"].items()}
    places = {name: _unpacked(text) for name, text in header["places"].items()}
    why = next(columns)[:, 0]
    failures = {int(row): header["reasons"][int(why[row])] for row in np.flatnonzero(why >= 0)}
    crashed = frozenset(np.flatnonzero(np.isin(why, header["crashed"])).tolist() if failures else ())
    return Block(header["model"], Runs(points, responses, failures, parts, places, crashed=crashed), header["keys"])


@lru_cache(maxsize=16)
def _packed(places: Places) -> str:
    """Written out, the names of a mesh's places would take more room than the values of a run."""
    return base64.b64encode(zlib.compress(json.dumps(places).encode())).decode()


@lru_cache(maxsize=16)
def _unpacked(text: str) -> Places:
    return tuple(json.loads(zlib.decompress(base64.b64decode(text))))


def _hash(words: Words, seed: int) -> Words:
    """One word for each row: the sum of SplitMix64's mixing function over its words, each salted by its column."""
    mixed = words + (np.arange(1, words.shape[1] + 1, dtype=np.uint64) + seed) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> 27)) * np.uint64(0x94D049BB133111EB)
    return (mixed ^ (mixed >> 31)).sum(axis=1, dtype=np.uint64)
