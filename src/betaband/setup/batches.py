"""How a round's runs are shared among jobs. The Snakefile imports this, so it imports nothing heavy."""

import math


def default_batch_size(runs: int, cost: str) -> int:
    """Enough jobs to share out the work, and few enough that starting them costs little beside it."""
    least, jobs = {"free": (20_000, 8), "cheap": (8, 6), "costly": (1, 12)}[cost]
    return max(least, math.ceil(runs / min(64, max(jobs, math.isqrt(runs) // 2))))


def batch_edges(runs: int, cost: str, batch_size: int | None, slots: int) -> list[int]:
    """The first row of each job, and the end. The jobs are of even size, and fill all `slots` in every wave."""
    jobs = math.ceil(runs / (batch_size or default_batch_size(runs, cost)))
    if cost != "free":
        jobs = min(runs, math.ceil(jobs / slots) * slots)
    return [math.ceil(job * runs / jobs) for job in range(jobs + 1)] if jobs else []
