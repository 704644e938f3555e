"""Points and runs as files between stages."""

import json
from pathlib import Path

import numpy as np

from betaband.atomic import replacing
from betaband.columns import Columns, Runs, matrix
from betaband.runner.plan import FORMAT


def save_runs(path: Path, runs: Runs) -> None:
    head = {"format": FORMAT, "points": [*runs.points], "responses": [*runs.responses], "failures": runs.failures}
    with replacing(path) as draft, draft.open("wb") as file:
        np.savez(
            file,
            head=np.frombuffer(json.dumps(head).encode(), dtype=np.uint8),
            points=matrix(runs.points, runs.points).T,
            responses=matrix(runs.responses, runs.responses).T,
        )


def load_runs(path: Path) -> Runs:
    with np.load(path) as stored:
        head = json.loads(stored["head"].tobytes())
        points, responses = (
            dict(zip(head[key], np.ascontiguousarray(stored[key]), strict=True)) for key in ("points", "responses")
        )
    return Runs(points, responses, {int(row): reason for row, reason in head["failures"].items()})


def save_points(path: Path, points: Columns) -> None:
    save_runs(path, Runs(points, {}))


def load_points(path: Path) -> Columns:
    return load_runs(path).points
