"""How many runs make one job. The Snakefile imports this, so it imports nothing heavy."""

import math


def default_batch_size(runs: int, cost: str) -> int:
    """Enough jobs to share out the work, and few enough that starting them costs little beside it."""
    least, jobs = {"free": (20_000, 8), "cheap": (8, 6), "costly": (1, 12)}[cost]
    return max(least, math.ceil(runs / min(64, max(jobs, math.isqrt(runs) // 2))))
