"""The estimate stage: the study's results."""

import json
from functools import partial
from pathlib import Path

from betaband import pipeline
from betaband.analyses.fields.realisation import on_the_mesh, write_points
from betaband.atomic import write_bytes, write_json
from betaband.columns import Columns, Runs
from betaband.evaluation.accounts import Run
from betaband.reliability.simulation.threads import CORES
from betaband.report import summary
from betaband.report.verdict_text import governing_rows
from betaband.runner.job import Job
from betaband.runner.round_files import load_outcome, load_runs
from betaband.surrogates.storage import load

CRITICAL = "critical.vtu"


def estimate(job: Job) -> None:
    plan = job.plan
    if "probe" in plan.digests:
        fields, runs = load_outcome(plan.last_round("probe"))
    else:
        fields, runs = answered(job, partial(_free_runs, job))
    for left_over in ("runs.csv", "surrogate.json", CRITICAL):
        Path(left_over).unlink(missing_ok=True)
    if runs:
        summary.write_runs(Path("runs.csv"), runs)
    if "train" in plan.digests:
        write_bytes(Path("surrogate.json"), (plan.folder("train") / "surrogate.json").read_bytes())
    _export_critical(job, fields)
    summary.write_results(Path("results.csv"), fields["results"])
    write_json(Path("summary.json"), {"format": summary.FORMAT, "study": plan.name} | fields, strict=True)


def answered(job: Job, run: Run, known: Runs | None = None) -> tuple[summary.Fields, Runs | None]:
    CORES.set(job.cores)
    trained = None
    if "train" in job.plan.digests:
        folder = job.plan.folder("train")
        learning = json.loads((folder / "training.json").read_bytes())["learning"]
        trained = pipeline.Trained(load(folder / "surrogate.json"), load_runs(folder / "runs.npz"), learning)
    outcome = pipeline.answer(job.setup, trained, run, known, lambda points: job.evaluator.outputs(points))
    return outcome.fields, outcome.runs


def _free_runs(job: Job, points: Columns) -> Runs:
    runs = pipeline.uncached(job.setup, points)
    job.reporter.ran(len(runs), len(runs.failures))
    return runs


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
    if by_name and "places" in setup.backend.shows:
        setup.backend.export_places(point or setup.inputs.nominal(row and row["design"]), by_name, Path(CRITICAL))
    elif point:
        write_points(setup.inputs.fields, point, Path(CRITICAL))
