"""A backend's cache, and responses that are read from kept output in place of a new run."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from betaband.backends.base import (
    Backend,
    Former,
    NotKept,
    digest,
    failed_run,
    fingerprint,
    former_fingerprint,
    one_run,
    response_keys,
)
from betaband.backends.external.failures import RunFailed, had_less_time, one_line
from betaband.columns import Columns, Mask, Notice, Runs, take
from betaband.store import blocks
from betaband.store.cache import ModelCache, distinct
from betaband.store.steps import STEPS


def former_keys(backend: Backend) -> dict[str, dict[str, str]]:
    """By each fingerprint that an earlier release gave the model, the keys of the responses that its runs serve."""
    keys = response_keys(backend)
    return {
        _fingerprint(backend, former): {name: key for name, key in keys.items() if name not in former.corrected}
        for former in backend.former()
    }


def _fingerprint(backend: Backend, former: Former) -> str:
    if former.has_readings:
        return digest([former.identity, sorted(backend.inputs)])
    return former_fingerprint(backend, former.identity)


def keep_steps(backend: Backend, root: Path) -> None:
    """Let the model's steps use this cache. Checking a model may take a step, such as meshing it."""
    if backend.steps is not None and backend.steps.fingerprints:
        backend.steps.root = root.absolute() / STEPS
        ModelCache(root.absolute() / fingerprint(backend)).link_steps(backend.steps.fingerprints)


def open_cache(backend: Backend, root: Path) -> ModelCache:
    keep_steps(backend, root)
    folder, lapsed = root.absolute() / fingerprint(backend), partial(had_less_time, backend.timeouts)
    cache = ModelCache(folder, backend.label, response_keys(backend), former_keys(backend), lapsed)
    for former in backend.former():
        if former.unseen and (made := cache.inherit(_fingerprint(backend, former))):
            for path in (path for path in former.unseen if path.exists() and path.stat().st_mtime > made):
                message = (
                    f"{path} is newer than runs of an earlier release, which did not fingerprint it. They are used. "
                    "If its content has changed since, remove them with `betaband cache prune` and the study's name."
                )
                cache.notices.append(Notice("runs_may_be_stale", message))
    return cache


def reread(backend: Backend, cache: ModelCache, points: Columns, *, store: bool) -> tuple[Runs, Mask]:
    """The runs at `points` that cost nothing, and which are missing. With `store`, what was read is cached."""
    found = cache.look_up(points, backend.responses)
    missing = found.missing
    wanted = np.flatnonzero(missing)
    if not wanted.size or not cache.has_output:
        return found.runs, missing
    first, places = distinct(take(found.points, wanted))
    rows = wanted[first]
    read: dict[int, Runs] = {}
    unknown: set[int] = set()
    for number, output in cache.outputs(take(found.points, rows)):
        row = rows[number]
        if number not in read or read[number].failures:
            names = [name for name, lacking in found.lacking.items() if lacking[row]]
            runs = _read(backend, take(found.points, [row]), output, names)
            # The output of a run that never gave a response may be cut short, so no failure is concluded from it.
            if runs is None:
                unknown.add(number)
            elif found.solved[row] or not runs.failures:
                read[number] = runs
    # Nor from the output of an earlier try, where that of the try which succeeded does not tell.
    read = {number: runs for number, runs in read.items() if not (runs.failures and number in unknown)}
    if store:
        for counted in (False, True):
            _store(cache, [runs for number, runs in read.items() if found.solved[rows[number]] == counted], counted)
    pieces = [(np.array([row]), read[n]) for row, n in zip(wanted.tolist(), places, strict=True) if n in read]
    for row, _ in pieces:
        missing[row] = False
    runs = Runs.assemble(points, backend.responses, [(np.arange(len(missing)), found.runs), *pieces])
    for column in (*runs.responses.values(), *(each.values for each in runs.parts.values())):
        column[list(runs.failures)] = np.nan
    return runs, missing


def unsolved(backend: Backend, cache: ModelCache, points: Columns) -> Mask:
    """The points at which the solver has yet to run. The steps after it are not taken."""
    missing = cache.look_up(points, backend.responses).missing
    for row in np.flatnonzero(missing).tolist() if backend.steps and backend.steps.fingerprints else ():
        missing[row] = not backend.is_solved({name: float(column[row]) for name, column in points.items()})
    if (rows := np.flatnonzero(missing)).size:
        missing[rows] = reread(backend, cache, take(points, rows), store=False)[1]
    return missing


def unserved(backend: Backend, cache: ModelCache) -> tuple[int, int, list[str]]:
    """The number of successful runs that cannot give all responses, the number of all, and the responses lacking."""
    if not (points := cache.points()):
        return 0, 0, []
    found = cache.look_up(points, backend.responses)
    rows = np.flatnonzero(found.solved & found.missing)
    rows = rows[unsolved(backend, cache, take(points, rows))] if rows.size else rows
    return len(rows), int(found.solved.sum()), [name for name, lacking in found.lacking.items() if lacking[rows].any()]


def _read(backend: Backend, point: Columns, output: Mapping[str, bytes], names: Sequence[str]) -> Runs | None:
    try:
        values = backend.reread({name: float(column[0]) for name, column in point.items()}, output, names)
    except NotKept:
        return None
    except RunFailed as failure:
        return failed_run(point, names, one_line(str(failure)) or "failed")
    return one_run(point, {name: values[name] for name in names}, may_collapse=backend.may_collapse)


def _store(cache: ModelCache, read: list[Runs], counted: bool) -> None:
    """If this fails, the output is only read again next time."""
    alike: dict[object, list[Runs]] = {}
    for runs in read:
        alike.setdefault(blocks.layout(runs), []).append(runs)
    for lots in alike.values():
        with suppress(OSError):
            cache.add(Runs.join(lots), 0, reread=counted)
