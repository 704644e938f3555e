"""The estimate stage: the study's results."""

from pathlib import Path

from betaband.atomic import write_bytes, write_json
from betaband.report import summary
from betaband.runner.job import Job
from betaband.runner.models import Tally
from betaband.runner.outcome import Outcome, analyse


def estimate(job: Job) -> None:
    plan = job.plan
    outcome = Outcome.load(plan.last_round("probe")) if "probe" in plan.digests else analyse(job, Tally(job))
    for left_over in ("runs.csv", "surrogate.json"):
        Path(left_over).unlink(missing_ok=True)
    if outcome.runs:
        summary.write_runs(Path("runs.csv"), outcome.runs)
    if "train" in plan.digests:
        write_bytes(Path("surrogate.json"), (plan.folder("train") / "surrogate.json").read_bytes())
    summary.write_results(Path("results.csv"), outcome.fields["results"])
    write_json(Path("summary.json"), {"format": summary.FORMAT, "study": plan.name} | outcome.fields, strict=True)
