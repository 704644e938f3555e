"""The evaluate and gather stages: run one batch of points, and put the batches together."""

from pathlib import Path

from betaband.columns import Runs, take
from betaband.runner.failing import BrokenModel, describe, refuse_mostly_failed
from betaband.runner.job import Job
from betaband.runner.plan import BROKEN, WORK
from betaband.runner.round_files import load_points, load_runs, save_runs


def evaluate(job: Job, folder: str, start: str, stop: str) -> None:
    rows, given = slice(int(start), int(stop)), job.setup.backend.given
    points = load_points(Path(folder, "points.npz"))
    design = points if Path(folder).parent == WORK else None
    try:
        runs = job.evaluator.run(take(points, rows), design) if given is None else given.take(rows)
    except BrokenModel:
        BROKEN.touch()
        raise
    save_runs(Path(folder, f"batch-{start}-{stop}.npz"), runs)


def gather(job: Job) -> None:
    folder = job.plan.folder("sample")
    runs = gathered(job, folder, job.plan.runs)
    if runs.failures and runs.failed.all():
        BROKEN.touch()
        raise BrokenModel(f"All {len(runs)} model runs failed, so the study stops. {describe(runs)}")
    if job.setup.backend.given is None:
        refuse_mostly_failed(runs, job.plan.execution["max_failed"])
    save_runs(folder / "runs.npz", runs)


def gathered(job: Job, folder: Path, count: int) -> Runs:
    runs = Runs.join([load_runs(batch) for batch in job.plan.batches(folder, count)])
    if job.setup.backend.given is None:
        job.evaluator.compact()
    return runs
