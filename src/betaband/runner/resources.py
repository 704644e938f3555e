"""What a job asks a cluster for: the study's `execution`, doubled for each attempt that lacked memory or time.

The Snakefile imports this, so it imports nothing heavy.
"""

import subprocess
from contextlib import suppress
from functools import cache
from pathlib import Path

from betaband.runner.plan import Plan
from betaband.runner.progress import News, Progress

_STATES = {"TIMEOUT": "time", "OUT_OF_MEMORY": "memory", "NODE_FAIL": "node", "PREEMPTED": "signal"}
_NEAR_LIMIT = 0.8  # a job starts its own clock some seconds after the scheduler does, and may be warned before the end


def allowance(plan: Plan, out: Path, job: str, attempt: int) -> dict[str, int]:
    """`mem_mb` and `runtime` for an attempt, counted from 1, at the job of this name."""
    allowed = {key: plan.execution[key] for key in ("mem_mb", "runtime")}
    earlier = [news for news in Progress(out).refresh().jobs if news["job"] == job] if attempt > 1 else []
    for news in earlier:
        if key := {"memory": "mem_mb", "time": "runtime"}.get(_cause(news, allowed["runtime"]) or ""):
            allowed[key] *= 2
    return allowed


def _cause(news: News, minutes: int) -> str | None:
    """The scheduler's word goes first: the job itself sees only a signal, or nothing at all."""
    said = _STATES.get(_slurm_state(news["slurm"])) if news["slurm"] else None
    late = news["ended"] and not news["error"] and news["ended"] - news["started"] > _NEAR_LIMIT * 60 * minutes
    return said or news.get("cause") or ("time" if late else None)


@cache
def _slurm_state(job: str) -> str:
    """squeue remembers a job for some minutes after its end, and needs no accounting."""
    with suppress(OSError, subprocess.SubprocessError):
        words = ["squeue", "--noheader", "--states=all", "--format=%T", f"--jobs={job}"]
        return subprocess.run(words, capture_output=True, text=True, timeout=30, check=True).stdout.strip()
    return ""
