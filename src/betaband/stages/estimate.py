"""The estimate stage: the study's results."""

from pathlib import Path

from betaband.analyses.fields.realisation import on_the_mesh, write_points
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
    """Put the shares of failures of the least safe governing row on the model's mesh, and the critical fields."""
    rows = [row for row in governing_rows(fields) if row.get("critical")]
    row = max(rows, key=lambda row: row["pf_upper"], default=None)
    if row is None and "critical_realisation" not in fields:
        return
    setup, point = job.setup, fields.get("critical_realisation", {}).get("point")
    by_name = on_the_mesh(setup.inputs.fields, point) if point else {}
    for label, share in row["critical"].items() if row else ():
        response, _, place = label.rpartition(": ")
        by_name.setdefault(f"critical {response}".strip(), {})[place] = share
    if by_name and (export := getattr(setup.backend, "export_places", None)):
        export(point or setup.inputs.nominal(row and row["design"]), by_name, Path(CRITICAL))
    elif point:
        write_points(setup.inputs.fields, point, Path(CRITICAL))
