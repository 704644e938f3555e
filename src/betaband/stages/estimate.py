"""The estimate stage: the study's results."""

import json
from functools import partial
from pathlib import Path

from betaband import pipeline
from betaband.atomic import write_bytes
from betaband.columns import Columns, Runs
from betaband.evaluation.accounts import Run
from betaband.reliability.simulation.threads import CORES
from betaband.report import summary
from betaband.runner.job import Job
from betaband.runner.output_files import CRITICAL, write_answers
from betaband.runner.round_files import load_outcome, load_runs
from betaband.surrogates.storage import load


def estimate(job: Job) -> None:
    plan = job.plan
    if "probe" in plan.digests:
        fields, runs = load_outcome(plan.last_round("probe"))
    else:
        fields, runs = answered(job, partial(_free_runs, job))
    for left_over in ("runs.csv", "surrogate.json", CRITICAL):
        Path(left_over).unlink(missing_ok=True)
    if "train" in plan.digests:
        write_bytes(Path("surrogate.json"), (plan.folder("train") / "surrogate.json").read_bytes())
    write_answers(Path(), job.setup, {"format": summary.FORMAT, "study": plan.name} | fields, runs)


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
