"""The plan stage: write down the part of the study that a later stage uses."""

from betaband.atomic import write_json
from betaband.runner.job import Job
from betaband.runner.plan import FORMAT


def plan(job: Job, stage: str) -> None:
    """The file's name holds the part's digest, so a changed part is noticed even without Snakemake's records."""
    write_json(job.plan.part(stage), {"format": FORMAT, "uses": job.plan.parts[stage]})
