"""The evaluate and gather stages: run one batch of points, and put the batches together."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from betaband.columns import Runs, length, take
from betaband.evaluation.failing import BrokenModel
from betaband.pipeline import refuse_unsound_design
from betaband.runner.job import Job
from betaband.runner.plan import BROKEN, WORK
from betaband.runner.round_files import load_points, load_runs, save_runs


def evaluate(job: Job, folder: str, start: str, stop: str) -> None:
    batch, rows = Path(folder, f"batch-{start}-{stop}.npz"), range(int(start), int(stop))
    with _marking_broken():
        save_runs(batch, _runs(job, batch, rows))


@contextmanager
def _marking_broken() -> Iterator[None]:
    try:
        yield
    except BrokenModel:
        BROKEN.touch()
        raise


def _runs(job: Job, batch: Path, rows: range) -> Runs:
    if job.setup.backend.given is not None:
        return job.setup.backend.given.take(rows)
    folder = batch.parent
    points = load_points(folder / "points.npz")
    if job.plan.remote and not folder.match("probe-*/*"):
        from betaband.runner.pilot import Pilot, takes_part

        if takes_part(job, points):
            return Pilot(job, folder, rows, job.plan.batches(folder, length(points)).index(batch)).run()
    return job.evaluator.run(take(points, rows), points if folder.parent == WORK else None)


def gather(job: Job) -> None:
    folder = job.plan.folder("sample")
    runs = gathered(job, folder, job.plan.runs) if job.plan.runs else Runs({}, {})  # the rounds start from the cache
    with _marking_broken():
        refuse_unsound_design(job.setup, runs)
    save_runs(folder / "runs.npz", runs)


def gathered(job: Job, folder: Path, count: int) -> Runs:
    runs = Runs.join([load_runs(batch) for batch in job.plan.batches(folder, count)])
    if job.setup.backend.given is None:
        job.evaluator.compact()
    return runs
