"""The runs on which the work in an output folder rests, held against the cache.

The Snakefile imports this, so NumPy is loaded only where there are runs to look at.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from betaband.runner.plan import FROZEN, Plan

if TYPE_CHECKING:
    from betaband.store.cache import ModelCache


def cache_of(plan: Plan) -> "ModelCache":
    from betaband.store.cache import ModelCache

    return ModelCache(Path(plan.cache, plan.fingerprint or ""), keys=plan.keys, former=plan.former)


def following_cache(plan: Plan, out: Path) -> Plan:
    """The plan that goes on with the work in `out`, or starts anew if the cache no longer has the same runs.

    Pruning is how a user says that runs are out of date, as after a change to an installed package.
    """
    with suppress(OSError, ValueError, TypeError):
        plan = replace(plan, generation=Plan.load(out / FROZEN).generation)
    files = list(_files(plan, out)) if plan.keys else []
    return plan if not files or _all_cached(plan, files) else replace(plan, generation=plan.generation + 1)


def finished(plan: Plan, out: Path) -> bool:
    """Whether the output folder holds this plan's results. Flags such as --until stop short of them."""
    part, summary = out / plan.part("estimate"), out / "summary.json"
    return part.exists() and summary.exists() and summary.stat().st_mtime >= part.stat().st_mtime


def cached_runs(plan: Plan, out: Path, made: set[str]) -> int:
    """How many of the runs behind a finished result are not among those that were `made` for it."""
    from betaband.runner.round_files import load_points
    from betaband.store.blocks import point_keys

    files = [out / plan.folder("train") / "runs.npz"] if "train" in plan.digests else []
    if "probe" in plan.digests:
        files = list((out / plan.folder("probe")).glob("round-*/outcome.npz"))
    return sum(key not in made for path in files[:1] if path.exists() for key in point_keys(load_points(path)))


def _files(plan: Plan, out: Path) -> Iterator[Path]:
    """A round's runs.npz has all runs before it, so earlier rounds need not be read."""
    if "sample" in plan.digests:
        folder = out / plan.folder("sample")
        yield from list(folder.glob("runs.npz")) or folder.glob("batch-*.npz")
    for stage in {"learn", "probe"}.intersection(plan.digests):
        rounds = (out / plan.folder(stage)).glob("round-*")
        for folder in sorted(rounds, key=lambda each: -int(each.name.removeprefix("round-"))):
            yield from (path for path in folder.glob("*.npz") if path.name != "points.npz")
            if (folder / "runs.npz").exists():
                break


def _all_cached(plan: Plan, files: list[Path]) -> bool:
    from zipfile import BadZipFile

    import numpy as np

    from betaband.runner.round_files import load_runs

    cache = cache_of(plan)
    for path in files:
        try:
            used = load_runs(path)
        except (OSError, ValueError, KeyError, EOFError, BadZipFile):
            return False
        runs, missing = cache.find(used.points, list(used.responses))
        sound = ~used.failed
        if missing.any() or set(runs.failures) != set(used.failures):
            return False
        pairs = ((runs.responses[name][sound], column[sound]) for name, column in used.responses.items())
        if sound.any() and not all(np.array_equal(*pair) for pair in pairs):
            return False
    return True
