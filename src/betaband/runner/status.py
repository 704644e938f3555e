"""How far a study has come, from the files of its run. Nothing is locked or changed."""

import json
import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from betaband.runner.lock import latest_claim
from betaband.runner.plan import FROZEN, Plan
from betaband.runner.progress import News, Progress
from betaband.runner.round_files import load_points
from betaband.runner.used_runs import cache_of, finished


@dataclass(frozen=True)
class Status:
    name: str
    state: Literal["running", "stopped", "finished"]
    stage: str | None
    done: int
    """Runs that have ended, the failed and the cached among them."""
    failed: int
    running: int
    waiting: int
    estimate: dict[str, Any] | None
    """The last entry in the history of the adaptive rounds."""
    seconds_left: float | None
    """For the runs that have been asked for so far."""
    seconds_at_most: float | None
    """If the adaptive rounds use their whole budget."""
    error: str | None


def status(out: Path) -> Status:
    """Raises OSError if no study has run in `out`."""
    plan, progress, claim = Plan.load(out / FROZEN), Progress(out).refresh(), latest_claim(out)
    alive = claim is not None and claim.alive()
    jobs = [job for job in progress.latest if job["left"] and not job["ended"]] if alive else []
    done, failed, unmade, seconds = _count(plan, out, progress)
    unmade = max(unmade, sum(job["left"] for job in jobs))
    width = len(jobs) or plan.slots

    def duration(runs: int) -> float | None:
        return math.ceil(runs / width) * seconds if alive and seconds is not None else None

    return Status(
        name=plan.name,
        state="running" if alive else "finished" if finished(plan, out) else "stopped",
        stage=progress.stage,
        done=done,
        failed=failed,
        running=len(jobs),
        waiting=unmade - len(jobs),
        estimate=_estimate(plan, out, progress.jobs),
        seconds_left=duration(unmade),
        seconds_at_most=duration(max(plan.budget - done, unmade)) if "learn" in plan.digests else None,
        error=progress.error[1] if progress.error and not alive else None,
    )


def _count(plan: Plan, out: Path, progress: Progress) -> tuple[int, int, int, float | None]:
    """The runs that are done, failed and still to make, and the seconds of one."""
    from betaband.store.blocks import point_keys

    jobs = progress.jobs
    done, failed, unmade = (sum(job[key] for job in jobs) for key in ("new", "failed", "left"))
    if not plan.keys:
        return done, failed, unmade, None
    cache, made, seen, unmade = cache_of(plan), progress.made(), set(), 0
    for path in [*(out / "work").glob("*-*/**/*.npz"), *(out / "work").glob("progress/rounds/*/points.npz")]:
        with suppress(OSError):
            if path.name in ("points.npz", "runs.npz", "outcome.npz") and (points := load_points(path)):
                runs, missing = cache.find(points, list(plan.keys))
                for row, key in enumerate(point_keys(points)):
                    if key not in seen and key not in made:
                        seen.add(key)
                        done, unmade = done + (not missing[row]), unmade + bool(missing[row])
                        failed += row in runs.failures
    timed = [entry for entry in cache.entries() if entry.seconds]
    seconds = sum(entry.seconds for entry in timed) / sum(entry.size for entry in timed) if timed else None
    return done, failed, unmade, seconds


def _estimate(plan: Plan, out: Path, jobs: list[News]) -> dict[str, Any] | None:
    """Jobs of this run know best; else the rounds that an earlier one left."""
    if told := [job for job in jobs if job.get("history")]:
        return dict(max(told, key=lambda job: job["runs"])["history"][-1])
    history, number = [], 0
    while "learn" in plan.digests and (path := out / plan.folder("learn", number) / "proposal.json").exists():
        history, number = json.loads(path.read_bytes())["state"]["history"], number + 1
    return dict(history[-1]) if history else None
