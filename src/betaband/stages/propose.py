"""The propose stage: one round of a method that picks its own points.

`learn` rounds choose the runs for an adaptive surrogate. `probe` rounds serve an analysis that calls the model itself:
it is started afresh each round, and gets further each time. Either goes on inside the job while runs are cheap.
"""

from contextlib import suppress
from functools import partial
from pathlib import Path

from betaband.columns import Runs, length, take
from betaband.reliability.pending import Pending
from betaband.runner.job import Job
from betaband.runner.learning_rounds import Round, next_round, take_over
from betaband.runner.pilot import furthest_round
from betaband.runner.round_files import load_runs, save_outcome, save_runs
from betaband.runner.runs_in_job import run_here
from betaband.runner.used_runs import REUSED
from betaband.setup.first_runs import cached
from betaband.stages.estimate import answered
from betaband.stages.evaluate import gathered
from betaband.store.cache import distinct


def propose(job: Job, stage: str, number: str) -> None:
    folder, runs, state = job.plan.folder(stage, number), None, None
    if int(number):
        before = job.plan.folder(stage, int(number) - 1)
        last = Round.load(before)
        runs, state = last.joined(gathered(job, before, length(last.points or {}))), last.state
    found = _learn(job, folder, runs, state) if stage == "learn" else _probe(job, folder, runs)
    found.save(folder)


def _learn(job: Job, folder: Path, runs: Runs | None, state: object) -> Round:
    runs = runs or _first_runs(job)
    ahead = furthest_round(len(runs))
    found = take_over(ahead, folder) if ahead else next_round(job, runs, state, folder)
    with suppress(Pending):
        while found.points is not None:
            found = next_round(job, found.joined(run_here(job, found.points)), found.state, folder)
    job.evaluator.compact()
    return found


def _first_runs(job: Job) -> Runs:
    """The runs that are reused are written down first, so that a study that is started again takes the same ones."""
    if not job.setup.reuses:
        return load_runs(job.plan.folder("sample") / "runs.npz")
    if not (record := job.plan.folder("learn") / REUSED).exists():
        save_runs(record, cached(job.setup, Path(job.plan.cache)).table())
    return load_runs(record)


def _probe(job: Job, folder: Path, runs: Runs | None) -> Round:
    try:
        save_outcome(folder, *answered(job, partial(run_here, job), runs))
    except Pending as pending:
        return Round(runs, take(pending.points, distinct(pending.points)[0]), None)
    finally:
        job.evaluator.compact()
    return Round(runs, None, None)
