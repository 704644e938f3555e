"""The file format of the cache: a line of JSON, then one record of 64-bit words for each run.

A record is the inputs, the responses, the index of the reason for failing (-1 if none) and a checksum. Each record
stands alone, so a file that was cut short or overwritten in part still gives the runs that were not touched.
"""

import json
import os
import re
import zlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from betaband.columns import Columns, Runs, matrix

FORMAT = 1
NAMED_KEYS = 10  # with more, a name would near the 255 bytes that file systems allow
_NAME = re.compile(r"(\d+)_(\d+)_(\d+)_[0-9a-f]+((?:_[0-9a-f]{16})*)\.runs")

Words = NDArray[np.uint64]


class Entry(NamedTuple):
    """What the name of a file tells, so that most files need never be opened."""

    name: str
    succeeded: int
    failed: int
    seconds: float
    keys: list[str]
    """Those of its points; empty if they are too many."""

    @property
    def size(self) -> int:
        return self.succeeded + self.failed

    @staticmethod
    def parse(name: str) -> "Entry | None":
        match = _NAME.fullmatch(name)
        return match and Entry(name, int(match[1]), int(match[2]), int(match[3]) / 1e6, match[4].split("_")[1:])


@dataclass(frozen=True)
class Block:
    label: str
    runs: Runs


def point_words(points: Columns) -> Words:
    """The bits of each point, with the columns in order of name. Adding zero turns -0.0 into 0.0."""
    return np.ascontiguousarray(matrix(points, sorted(points)) + 0.0, dtype="<f8").view("<u8")


def point_keys(points: Columns) -> list[str]:
    return [f"{key:016x}" for key in _hash(point_words(points), 0).tolist()]


def file_name(runs: Runs, seconds: float) -> str:
    keys = point_keys(runs.points) if len(runs) <= NAMED_KEYS else []
    counts = [len(runs) - len(runs.failures), len(runs.failures), round(seconds * 1e6)]
    return "_".join([*map(str, counts), os.urandom(6).hex(), *keys]) + ".runs"


def encode(block: Block) -> bytes:
    runs = block.runs
    inputs, responses = sorted(runs.points), sorted(runs.responses)
    reasons = {reason: index for index, reason in enumerate(dict.fromkeys(runs.failures.values()))}
    why = np.full(len(runs), -1.0)
    why[list(runs.failures)] = [reasons[reason] for reason in runs.failures.values()]
    header = {"format": FORMAT, "model": block.label, "inputs": inputs, "responses": responses, "reasons": [*reasons]}
    line = json.dumps(header).encode()
    values = np.column_stack([matrix(runs.points, inputs), matrix(runs.responses, responses), why])
    words = np.ascontiguousarray(values, dtype="<f8").view("<u8")
    return line + b"\n" + np.column_stack([words, _hash(words, zlib.crc32(line))]).astype("<u8").tobytes()


def decode(content: bytes) -> Block | None:
    """The runs that are whole, or None if there are none."""
    line, _, body = content.partition(b"\n")
    try:
        header = json.loads(line)
        inputs, responses, reasons = header["inputs"], header["responses"], header["reasons"]
        width = len(inputs) + len(responses) + 2
    except (ValueError, KeyError, TypeError, RecursionError):
        return None
    words = np.frombuffer(body, dtype="<u8", count=len(body) // (8 * width) * width).reshape(-1, width)
    words = words[_hash(words[:, :-1], zlib.crc32(line)) == words[:, -1]]
    if not len(words) or header["format"] != FORMAT:
        return None
    *columns, why, _ = words.view("<f8").T
    failures = {int(row): reasons[int(why[row])] for row in np.flatnonzero(why >= 0)}
    points = dict(zip(inputs, columns, strict=False))
    return Block(header["model"], Runs(points, dict(zip(responses, columns[len(inputs) :], strict=True)), failures))


def _hash(words: Words, seed: int) -> Words:
    """One word for each row: the sum of SplitMix64's mixing function over its words, each salted by its column."""
    mixed = words + (np.arange(1, words.shape[1] + 1, dtype=np.uint64) + seed) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
    mixed = (mixed ^ (mixed >> 27)) * np.uint64(0x94D049BB133111EB)
    return (mixed ^ (mixed >> 31)).sum(axis=1, dtype=np.uint64)
