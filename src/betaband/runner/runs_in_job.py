"""Which runs a job makes itself, and which it leaves to a round of jobs."""

import math

import numpy as np

from betaband.columns import Columns, Runs, take
from betaband.evaluation.observations import LEVEL
from betaband.reliability.pending import Pending
from betaband.runner.job import Job

SLOW = 2.0  # seconds a run, above which even a cheap backend is worth jobs of its own
ROUND_SECONDS = {False: 4.0, True: 60.0}  # what a round of jobs costs beside its runs, on one machine and on a cluster
_TRIALS = (1, 3, 12)  # runs by which an untimed model is timed; the first also pays for starting it


def run_here(job: Job, points: Columns) -> Runs:
    """Make runs inside this job, or raise Pending for those that should be a round of jobs."""
    evaluator = job.evaluator
    rows = np.flatnonzero(evaluator.known(points)[1])
    if LEVEL in points and (coarse := job.setup.coarse):
        is_coarse = points[LEVEL][rows] > 0
        seconds = coarse.cost * (evaluator.seconds_per_run or 0) * int(is_coarse.sum())
        if is_coarse.any() and (coarse.backend.cost == "costly" or seconds > ROUND_SECONDS[job.plan.remote]):
            raise Pending(take(points, rows))
        rows = rows[~is_coarse]
    if job.plan.cost != "costly" and job.plan.slots > 1:
        for size in _TRIALS:
            timed, seconds = evaluator.timed_runs
            if len(rows) > size and timed < sum(_TRIALS) and seconds < SLOW:
                evaluator.run(take(points, rows[:size]))
                rows = rows[size:]
    if len(rows) and (job.plan.cost == "costly" or _worth_jobs(job, len(rows))):
        raise Pending(take(points, rows))
    return evaluator.run(points)


def _worth_jobs(job: Job, count: int) -> bool:
    width, seconds = min(count, job.plan.slots), job.evaluator.seconds_per_run or 0
    saved = seconds * (count - math.ceil(count / width))
    return width > 1 and (seconds > SLOW or saved > ROUND_SECONDS[job.plan.remote])
