"""The study's model as a plain function of named columns, which keeps account of its runs."""

import math
from pathlib import Path
from tempfile import gettempdir

import numpy as np

from betaband.columns import Columns, Runs, length, take
from betaband.errors import AnalysisError
from betaband.reliability.pending import Pending
from betaband.runner.failing import refuse_mostly_failed
from betaband.runner.job import Job
from betaband.store.blocks import row_keys

SLOW = 2.0  # seconds a run, above which even a cheap backend is worth jobs of its own
ROUND_SECONDS = {False: 4.0, True: 60.0}  # what a round of jobs costs beside its runs, on one machine and on a cluster
_TRIALS = (1, 3, 12)  # runs by which an untimed model is timed; the first also pays for starting it
LISTED_FAILURES = 100


def run_here(job: Job, points: Columns) -> Runs:
    """Make runs inside this job, or raise Pending for those that should be a round of jobs."""
    evaluator = job.evaluator
    rows = np.flatnonzero(evaluator.known(points)[1])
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


class Ledger:
    """A stored model. It remembers the distinct runs that an analysis asked for, in order."""

    def __init__(self, job: Job, known: Runs | None = None) -> None:
        self._job = job
        self._runs = known
        self._rows = {key: row for row, key in enumerate(row_keys(known.points))} if known else {}
        self._asked: dict[int, None] = {}

    def __call__(self, points: Columns) -> Columns:
        points = self._job.setup.model_points(points)
        if not (keys := row_keys(points)):
            return {name: np.empty(0) for name in self._job.setup.backend.responses}
        if new := {key: row for row, key in enumerate(keys) if key not in self._rows}:
            made = run_here(self._job, take(points, list(new.values())))
            first = len(self._runs) if self._runs else 0
            self._rows.update({key: first + offset for offset, key in enumerate(new)})
            self._runs = Runs.join([self._runs, made]) if self._runs else made
            if self._job.setup.surrogate is None:
                refuse_mostly_failed(self._runs, self._job.plan.execution["max_failed"])
        rows = [self._rows[key] for key in keys]
        self._asked.update(dict.fromkeys(rows))
        assert self._runs is not None
        return take(self._runs.responses, np.array(rows))

    @property
    def runs(self) -> Runs | None:
        return self._runs.take(list(self._asked)) if self._runs and self._asked else None


class Tally:
    """A model that is cheaper to run than to store. It counts its runs, and keeps the first failures."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self.total = 0
        self.failed = 0
        self.failures: list[Runs] = []

    def __call__(self, points: Columns) -> Columns:
        setup, count = self._job.setup, length(points)
        if setup.model is None or not count:
            return {name: np.empty(0) for name in setup.backend.responses} if setup.model else {}
        runs = Runs.join(list(setup.backend.run(setup.model_points(points), Path(gettempdir()))))
        self._job.reporter.ran(count, len(runs.failures))
        self.total += count
        if runs.failures:
            if setup.model.options.on_failure == "stop":
                raise AnalysisError(f"A run failed, and on_failure is 'stop': {next(iter(runs.failures.values()))}")
            if self.failed < LISTED_FAILURES:
                self.failures.append(runs.take(sorted(runs.failures)[:LISTED_FAILURES]))
            self.failed += len(runs.failures)
        return runs.responses
