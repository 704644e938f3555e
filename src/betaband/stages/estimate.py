"""The estimate stage: the study's results."""

from pathlib import Path

from betaband.atomic import write_bytes, write_json
from betaband.report import summary
from betaband.report.verdict_text import governing_rows
from betaband.runner.job import Job
from betaband.runner.models import Tally
from betaband.runner.outcome import Outcome, analyse

CRITICAL = "critical.vtu"


def estimate(job: Job) -> None:
    plan = job.plan
    outcome = Outcome.load(plan.last_round("probe")) if "probe" in plan.digests else analyse(job, Tally(job))
    for left_over in ("runs.csv", "surrogate.json", CRITICAL):
        Path(left_over).unlink(missing_ok=True)
    if outcome.runs:
        summary.write_runs(Path("runs.csv"), outcome.runs)
    if "train" in plan.digests:
        write_bytes(Path("surrogate.json"), (plan.folder("train") / "surrogate.json").read_bytes())
    _export_critical(job, outcome.fields)
    summary.write_results(Path("results.csv"), outcome.fields["results"])
    write_json(Path("summary.json"), {"format": summary.FORMAT, "study": plan.name} | outcome.fields, strict=True)


def _export_critical(job: Job, fields: summary.Fields) -> None:
    """Put the shares of failures of the least safe governing row on the model's mesh, if it has one."""
    rows = [row for row in governing_rows(fields) if row.get("critical")]
    if not rows or (export := getattr(job.setup.backend, "export_places", None)) is None:
        return
    row = max(rows, key=lambda row: row["pf_upper"])
    by_response: dict[str, dict[str, float]] = {}
    for label, share in row["critical"].items():
        response, _, place = label.rpartition(": ")
        by_response.setdefault(f"critical {response}".strip(), {})[place] = share
    export(job.setup.inputs.nominal(row["design"]), by_response, Path(CRITICAL))
