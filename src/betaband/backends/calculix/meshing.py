"""A deck whose mesh is made by steps before the solver, and may have other nodes in every run."""

import json
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from betaband.backends.base import NotKept, Placed, Value
from betaband.backends.calculix.deck.mesh import Mesh, Numbers
from betaband.backends.calculix.responses.options import DeckResponse
from betaband.backends.chain.before import Before
from betaband.backends.external.failures import RunFailed, keep
from betaband.backends.external.processes import scratch_folder
from betaband.columns import Array, Notice
from betaband.errors import AnalysisError

MADE = "betaband-made.json"
"""The piece of kept output that tells which mesh a run had."""
_PLACE = re.compile(r"(node|element) (\d+)(.*)")
_OF_ELEMENT = re.compile(r" of element \d+")


@contextmanager
def made_at(before: Before, point: Mapping[str, Any]) -> Iterator[Path]:
    """A folder with what the steps make at a point, for a look at the deck outside any run."""
    folder = scratch_folder()
    try:
        try:
            before.make(point, folder)
        except RunFailed as failure:
            below = before.opened_store().folder(before.steps[0].fingerprint)
            reason = keep(folder, {name: point[name] for name in before.names}, str(failure), below / "failed")
            raise AnalysisError(f"The mesh could not be made, so the deck cannot be checked: {reason}") from None
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def note_mesh(folder: Path, made: Mapping[str, str], renumbered: bool) -> None:
    (folder / MADE).write_text(json.dumps({"format": 1, "made": made, "renumbered": renumbered}))


def restore_mesh(before: Before, point: Mapping[str, Any], folder: Path) -> None:
    """Raises NotKept unless the cache has the very mesh of the output in `folder`: a mesher may not repeat itself."""
    if not (folder / MADE).exists():
        raise NotKept
    if before.make(point, folder, may_run=False) != json.loads((folder / MADE).read_bytes())["made"]:
        raise NotKept


def numbering_cautions(outputs: Iterable[Mapping[str, bytes]], asked: Mapping[str, DeckResponse]) -> list[Notice]:
    numbered = {name: each for name, each in asked.items() if each.target.isdigit()}
    if not numbered or not any(json.loads(output[MADE])["renumbered"] for output in outputs if MADE in output):
        return []
    return [
        Notice(
            "renumbered_mesh",
            f"The response {name} is read at {each.entity} {each.target}, but the mesh is numbered anew between runs, "
            "so that may be another place in each. Name a set that the mesher writes, there and in the deck.",
        )
        for name, each in numbered.items()
    ]


def is_renumbered(mesh: Mesh, nominal: Mesh) -> bool:
    """A mesh whose nodes only move has the same places."""
    return len(mesh.blocks) != len(nominal.blocks) or not all(
        np.array_equal(own.numbers, other.numbers) and np.array_equal(own.nodes, other.nodes)
        for own, other in zip(mesh.blocks, nominal.blocks, strict=True)
    )


def on_nominal_mesh(value: Value, response: DeckResponse, mesh: Mesh, nominal: Mesh) -> Value:
    """The parts of an extreme at the places of the nominal mesh, so that they can be learnt and drawn.

    Each place takes the extreme of those that lie nearer to it than to any other, or else the value that is nearest.
    No value is lost or interpolated, so the extreme of all stays what the solver gave.
    """
    from scipy.spatial import KDTree

    if not isinstance(value, Placed):
        return value
    if value.extreme is None:
        raise RunFailed("the mesh is numbered anew between runs, so an array has no fixed places. Give it a `reduce`")
    groups: dict[tuple[str, str], list[tuple[int, int]]] = {}
    for row, place in enumerate(value.places):
        if not (match := _PLACE.fullmatch(place)):
            return value
        groups.setdefault((match[1], _OF_ELEMENT.sub("", match[3])), []).append((row, int(match[2])))
    sizes = {"max": value.values, "min": -value.values}.get(value.extreme, np.abs(value.values))
    values, names = [], []
    for (entity, detail), members in sorted(groups.items()):
        rows, numbers = np.array(members).T
        targets = _targets(response, entity, nominal)
        if not len(targets):
            return value
        own, theirs = _positions(mesh, entity, numbers), _positions(nominal, entity, targets)
        chosen = rows[KDTree(own).query(theirs)[1]]
        homes = KDTree(theirs).query(own)[1]
        # The greatest first and, of equal ones, the earliest, as in the extreme itself.
        order = np.argsort(-sizes[rows], kind="stable")
        taken, first = np.unique(homes[order], return_index=True)
        chosen[taken] = rows[order[first]]
        values.append(value.values[chosen])
        names += [f"{entity} {number}{detail}" for number in targets.tolist()]
    return Placed(np.concatenate(values), tuple(names), value.extreme)


def _targets(response: DeckResponse, entity: str, mesh: Mesh) -> Numbers:
    members = mesh.members(response.entity, response.target)
    if entity == response.entity:
        return members
    if entity == "node":
        return mesh.nodes_of(mesh.of(among=members))
    return np.concatenate([members[:0], *(block.numbers for block in mesh.of(at=members))])


def _positions(mesh: Mesh, entity: str, numbers: Numbers) -> Array:
    if entity == "node":
        return mesh.positions(numbers)
    centres = np.empty((len(mesh.elements), 3))
    for block in mesh.blocks:
        centres[np.searchsorted(mesh.elements, block.numbers)] = mesh.positions(block.nodes).mean(axis=1)
    return centres[np.searchsorted(mesh.elements, numbers)]
