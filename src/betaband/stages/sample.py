"""The sample stage: the points of the first design."""

from betaband.runner.job import Job
from betaband.runner.round_files import save_points
from betaband.setup.points import planned_points


def sample(job: Job) -> None:
    save_points(job.plan.folder("sample") / "points.npz", planned_points(job.setup))
