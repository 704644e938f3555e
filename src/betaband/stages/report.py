"""The report stage: the page and its figures."""

from pathlib import Path

from betaband.report.summary import read_summary
from betaband.runner.job import Job
from betaband.runner.output_files import file_fingerprints, material, write_report
from betaband.surrogates.storage import load


def report(job: Job) -> None:
    plan = job.plan
    surrogate = load(plan.folder("train") / "surrogate.json") if "train" in plan.digests else None
    marks = [("The analysis, with betaband's code", plan.digests["estimate"])]
    marks += [("The model, as the cache knows it", plan.fingerprint)] if plan.fingerprint else []
    marks += file_fingerprints(plan.files)
    write_report(Path(), material(job.setup, read_summary(Path("summary.json")), surrogate, marks))
