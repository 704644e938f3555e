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
    from betaband.columns import Runs
    from betaband.store.cache import ModelCache

REUSED = "reused.npz"  # in the folder of the adaptive rounds


def cache_of(plan: Plan) -> "ModelCache":
    from betaband.store.cache import ModelCache

    return ModelCache(Path(plan.cache, plan.fingerprint or ""), keys=plan.keys, former=plan.former)


def coarse_cache_of(plan: Plan) -> "ModelCache | None":
    from betaband.store.cache import ModelCache

    coarse = plan.parts.get("learn", {}).get("coarse")
    return coarse and ModelCache(Path(plan.cache, coarse["fingerprint"]), keys=coarse["keys"], former=coarse["former"])


def reuse_hint(plan: Plan, out: Path) -> str | None:
    """If the cache holds runs that the rounds could start from. Work in `out` that is under way has its own."""
    rounds = plan.parts.get("learn", {})
    if not rounds.get("adaptive") or rounds["adaptive"]["reuse"] or (out / plan.folder("learn")).exists():
        return None
    if not any(Path(plan.cache, name).is_dir() for name in (plan.fingerprint or "", *plan.former)):
        return None
    from betaband.evaluation.reuse import at_values, hint

    points = cache_of(plan).points()
    return hint(int(at_values(points, rounds["constants"]).sum()), plan.runs)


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
        yield from (out / plan.folder(stage)).glob(REUSED)
        rounds = (out / plan.folder(stage)).glob("round-*")
        for folder in sorted(rounds, key=lambda each: -int(each.name.removeprefix("round-"))):
            yield from (path for path in folder.glob("*.npz") if path.name != "points.npz")
            if (folder / "runs.npz").exists():
                break


def _all_cached(plan: Plan, files: list[Path]) -> bool:
    from zipfile import BadZipFile

    from betaband.evaluation.observations import Observations
    from betaband.runner.round_files import load_runs

    cache, of_coarse = cache_of(plan), coarse_cache_of(plan)
    for path in files:
        try:
            used = Observations.of(load_runs(path))
        except (OSError, ValueError, KeyError, EOFError, BadZipFile):
            return False
        if used.fine and not _holds(cache, used.fine):
            return False
        if used.coarse and of_coarse and not _holds(of_coarse, _as_read(plan, used.coarse)):
            return False
    return True


def _as_read(plan: Plan, runs: "Runs") -> "Runs":
    """The sound runs at the coarse model's own inputs. The cache forgets those of one that is broken."""
    import numpy as np

    coarse, runs = plan.parts["learn"]["coarse"], runs.take(~runs.failed)
    points = runs.points | {name: np.full(len(runs), value) for name, value in coarse["held"].items()}
    return replace(runs, points={name: points[name] for name in coarse["inputs"]})


def _holds(cache: "ModelCache", used: "Runs") -> bool:
    import numpy as np

    if not len(used):
        return True
    runs, missing = cache.find(used.points, list(used.responses))
    sound = ~used.failed
    if missing.any() or set(runs.failures) != set(used.failures):
        return False
    pairs = ((runs.responses[name][sound], column[sound]) for name, column in used.responses.items())
    return not sound.any() or all(np.array_equal(*pair) for pair in pairs)
