"""Pilot jobs: on a cluster, the jobs of one adaptive round stay for the next while runs are short.

Submitting a round and hearing of its end takes some 20 s even on an idle cluster. So a job that has made its own runs
helps with the others, one of the jobs picks the next points, and all go on with those. They agree by creating links,
which only one can do. Whenever a wait grows long they simply end, and Snakemake goes on from the last round that they
reached. Rounds are a pure function of the runs, so the numbers are the same either way.

Jobs look for each other's files by listing their folder. NFS remembers for up to a minute that a name was not found,
but checks a folder anew whenever it is opened.
"""

import math
import os
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from betaband.columns import Columns, Runs, length, take
from betaband.errors import BetabandError
from betaband.runner.job import Job
from betaband.runner.learning_rounds import Round, next_round
from betaband.runner.plan import PROGRESS
from betaband.runner.round_files import load_runs, save_runs
from betaband.runner.runs_in_job import ROUND_SECONDS, SLOW

AHEAD = PROGRESS / "rounds"
LONGEST_RUN = 120.0  # seconds; beside longer runs a new job costs little, and an idle one much
IDLE = 60.0  # seconds, beside the time of two runs, for which a job waits with nothing to do
MOST_POINTS = 200  # each run has a file and a link of its own
_POLL = 0.1
_HEAD_START = 0.5  # seconds for which a point is left to the job whose turn it is, so that the same jobs stay busy


def takes_part(job: Job, points: Columns) -> bool:
    return job.plan.remote and "learn" in job.plan.digests and job.plan.cost != "free" and length(points) <= MOST_POINTS


def furthest_round(runs: int) -> Path | None:
    """The folder of the last round that pilot jobs proposed, if it follows at least so many runs."""
    counts = [int(name) for name in _names(AHEAD) if "proposal.json" in _names(AHEAD / name)]
    return AHEAD / str(max(counts)) if counts and max(counts) >= runs else None


class Pilot:
    """The job for the rows `own` of the round in `folder`; `turn` is its number among that round's jobs."""

    def __init__(self, job: Job, folder: Path, own: range, turn: int) -> None:
        self._job, self._own, self._turn = job, own, turn
        self._round = Round.load(folder)
        self._name = f"{folder.name}-{own.start}"
        self._busy = time.monotonic()
        self._presence = AHEAD / "present" / self._name

    def run(self) -> Runs:
        """Its own runs. It returns when there is no more to help with."""
        first = self._round
        assert first.points is not None
        self._presence.parent.mkdir(parents=True, exist_ok=True)
        _result(first, 0).parent.mkdir(exist_ok=True)
        self._presence.touch()
        try:
            for row in self._own:
                self._make(row)
            while self._stays() and self._help() and self._advance():
                if self._turn < length(self._round.points or {}):
                    self._make(self._turn)
        finally:
            self._presence.unlink(missing_ok=True)
        if self._wait(lambda: _made(first, self._own)):
            return Runs.join([load_runs(_result(first, row)) for row in self._own])
        return self._job.evaluator.run(take(first.points, self._own))

    def _stays(self) -> bool:
        """Quick models loop inside one job anyway. The job must also end well within its time limit."""
        plan, seconds = self._job.plan, self._seconds
        left = 60 * plan.execution["runtime"] - (time.time() - self._job.reporter.started)
        return (plan.cost == "costly" or seconds > SLOW) and seconds <= LONGEST_RUN and left > 3 * self._patience

    @property
    def _seconds(self) -> float:
        return self._job.evaluator.seconds_per_run or 0.0

    @property
    def _patience(self) -> float:
        return IDLE + 2 * self._seconds

    def _make(self, row: int) -> None:
        points, result = self._round.points, _result(self._round, row)
        assert points is not None
        if not _made(self._round, [row]) and self._claim(result.with_suffix(".job")):
            design = None if self._round.runs else points
            save_runs(result, self._job.evaluator.run(take(points, [row]), design))
            self._busy = time.monotonic()

    def _claim(self, link: Path) -> bool:
        """A job that is submitted again takes up what it had claimed before."""
        with suppress(FileExistsError):
            link.symlink_to(self._name)
        return link.name in _names(link.parent) and os.readlink(link) == self._name

    def _help(self) -> bool:
        """Make the runs that no other job has begun, and wait for the rest."""
        rows = range(length(self._round.points or {}))
        idle = time.monotonic() - self._busy > _HEAD_START or self._turn >= len(rows)
        if idle and not _made(self._round, rows):
            time.sleep(_HEAD_START)
        for row in reversed(rows):
            if not self._stays():
                return False
            self._make(row)
        return self._wait(lambda: _made(self._round, rows))

    def _advance(self) -> bool:
        """Go on to the next round, which the first job to get here works out. False if there is none for these jobs."""
        last, count = self._round, length(self._round.points or {})
        folder = AHEAD / str(len(last.runs or ()) + count)

        def decided() -> bool:
            return not _names(folder).isdisjoint(("proposal.json", "end"))

        folder.mkdir(exist_ok=True)
        if not decided() and self._claim(folder / "proposal.job"):
            runs = last.joined(Runs.join([load_runs(_result(last, row)) for row in range(count)]))
            found = None
            # The stages that follow meet the same error, and report it.
            with suppress(BetabandError):
                found = None if runs.failed.all() else next_round(self._job, runs, last.state, folder)
            if found is None or self._too_few_jobs(length(found.points or {})):
                (folder / "end").touch()
            if found is not None:
                found.save(folder)
        if not self._wait(decided) or "end" in _names(folder):
            return False
        self._round = Round.load(folder)
        return self._round.points is not None

    def _too_few_jobs(self, points: int) -> bool:
        """Rounds grow. Once more jobs would save more than submitting them costs, Snakemake is left to do that."""
        present = max(len(os.listdir(self._presence.parent)), 1)
        waves = math.ceil(points / present) - math.ceil(points / self._job.plan.slots)
        return waves * self._seconds > ROUND_SECONDS[True]

    def _wait(self, condition: Callable[[], bool]) -> bool:
        deadline = self._busy + self._patience
        while not (met := condition()) and time.monotonic() < deadline:
            time.sleep(_POLL)
        return met


def _result(of: Round, row: int) -> Path:
    """A round is known by the number of runs before it."""
    return AHEAD / str(len(of.runs or ())) / f"run-{row}.npz"


def _made(of: Round, rows: Iterable[int]) -> bool:
    return _names(_result(of, 0).parent) >= {_result(of, row).name for row in rows}


def _names(folder: Path) -> set[str]:
    with suppress(FileNotFoundError):
        return set(os.listdir(folder))
    return set()
