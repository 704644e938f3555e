"""Points and runs as files between stages."""

import json
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from betaband.atomic import replacing, write_json
from betaband.columns import Columns, Parts, Runs, matrix
from betaband.runner.plan import FORMAT


def save_runs(path: Path, runs: Runs) -> None:
    head = {
        "format": FORMAT,
        "points": [*runs.points],
        "responses": [*runs.responses],
        "failures": runs.failures,
        "parts": {name: each.extreme for name, each in runs.parts.items()},
        "places": runs.places,
    }
    columns = [*runs.responses.values(), *(each.values for each in runs.parts.values())]
    with replacing(path) as draft, draft.open("wb") as file:
        text = np.frombuffer(json.dumps(head).encode(), dtype=np.uint8)
        np.savez(file, *columns, head=text, points=matrix(runs.points, runs.points).T)


def load_runs(path: Path) -> Runs:
    with np.load(path) as stored:
        head = json.loads(stored["head"].tobytes())
        columns = (stored[f"arr_{number}"] for number in count())
        points = dict(zip(head["points"], np.ascontiguousarray(stored["points"]), strict=True))
        responses = {name: next(columns) for name in head["responses"]}
        parts = {name: Parts(next(columns), extreme) for name, extreme in head["parts"].items()}
    failures = {int(row): reason for row, reason in head["failures"].items()}
    return Runs(points, responses, failures, parts, {name: tuple(each) for name, each in head["places"].items()})


def save_outcome(folder: Path, fields: dict[str, Any], runs: Runs | None) -> None:
    write_json(folder / "outcome.json", fields)
    if runs:
        save_runs(folder / "outcome.npz", runs)


def load_outcome(folder: Path) -> tuple[dict[str, Any], Runs | None]:
    runs = load_runs(folder / "outcome.npz") if (folder / "outcome.npz").exists() else None
    return json.loads((folder / "outcome.json").read_bytes()), runs


def save_points(path: Path, points: Columns) -> None:
    save_runs(path, Runs(points, {}))


def load_points(path: Path) -> Columns:
    return load_runs(path).points
