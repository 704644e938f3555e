"""How a round's runs are shared among jobs. The Snakefile imports this, so it imports nothing heavy."""

import math
from collections.abc import Mapping
from typing import Any

from betaband.study.limits import TIME_MARGIN


def most_runs(runs: int, cost: str, execution: Mapping[str, Any]) -> int:
    """The most runs in one job: enough jobs to share out the work, each worth starting, and none too long."""
    if execution["batch_size"]:
        return int(execution["batch_size"])
    least, jobs = {"free": (20_000, 8), "cheap": (8, 6), "costly": (1, 12)}[cost]
    size = max(least, math.ceil(runs / min(64, max(jobs, math.isqrt(runs) // 2))))
    if minutes := execution["minutes_per_run"]:
        size = min(size, max(1, math.floor(execution["runtime"] / (TIME_MARGIN * minutes))))
    return size


def batch_edges(runs: int, cost: str, execution: Mapping[str, Any], slots: int) -> list[int]:
    """The first row of each job, and the end. The jobs are of even size, and fill all `slots` in every wave."""
    jobs = math.ceil(runs / most_runs(runs, cost, execution))
    if cost != "free":
        jobs = min(runs, math.ceil(jobs / slots) * slots)
    return [math.ceil(job * runs / jobs) for job in range(jobs + 1)] if jobs else []


def misfit(runs: int, cost: str, execution: Mapping[str, Any], timeout: float | None) -> str | None:
    """A warning if the runs of a job may outlast it. Without `minutes_per_run`, the model's `timeout` tells of them."""
    size, limit, minutes = most_runs(runs, cost, execution), execution["runtime"], execution["minutes_per_run"]
    if minutes and size * minutes >= limit:
        fewer = ", or lower execution.batch_size" if size > 1 else ""
        return (
            f"A job of {size:,} run(s) of {minutes:g} minutes does not fit into its {limit:,} minutes on a cluster. "
            f"Raise execution.runtime, or leave it out{fewer}."
        )
    if not minutes and timeout and timeout >= 60 * limit:
        return (
            f"The model's timeout allows a run {timeout / 60:g} minutes, but on a cluster a job of up to {size:,} "
            f"run(s) ends after {limit:,}. Give execution.minutes_per_run, from which size and time of the jobs follow."
        )
    return None
