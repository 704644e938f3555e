"""The whole analysis of a study, on its trained surrogate or on the model itself."""

import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import gettempdir
from typing import Any

import numpy as np

from betaband.analyses.base import Answers, Means
from betaband.atomic import write_json
from betaband.columns import Columns, Model, Notice, Runs, length, single
from betaband.learning.adequacy.examination import allowing_for
from betaband.learning.adequacy.findings import Adequacy
from betaband.reliability.correction import Correction
from betaband.reliability.simulation.threads import CORES
from betaband.report import summary
from betaband.runner.job import Job
from betaband.runner.models import LISTED_FAILURES, Ledger, Tally
from betaband.runner.round_files import load_runs, save_runs
from betaband.setup.checks import cautions
from betaband.setup.input_warnings import hints
from betaband.setup.methods import methods
from betaband.setup.setup import Setup
from betaband.surrogates.storage import load


@dataclass(frozen=True)
class Outcome:
    fields: dict[str, Any]
    """Those of summary.json, but for its format and the study's name."""
    runs: Runs | None

    def save(self, folder: Path) -> None:
        write_json(folder / "outcome.json", self.fields)
        if self.runs:
            save_runs(folder / "outcome.npz", self.runs)

    @staticmethod
    def load(folder: Path) -> "Outcome":
        runs = load_runs(folder / "outcome.npz") if (folder / "outcome.npz").exists() else None
        return Outcome(json.loads((folder / "outcome.json").read_bytes()), runs)


def analyse(job: Job, model: Ledger | Tally) -> Outcome:
    CORES.set(job.cores)
    setup, study = job.setup, job.setup.study
    problem = setup.problem(_once(setup, model) if setup.model and not setup.varying else model)
    notices = cautions(setup) + (setup.backend.cautions(setup.inputs.nominal()) if setup.model else [])
    fields: dict[str, Any] = {"methods": methods(setup)} | ({"hints": found} if (found := hints(setup)) else {})
    training, adequacy = None, Adequacy()
    if setup.surrogate is not None:
        folder = job.plan.folder("train")
        surrogate, training = load(folder / "surrogate.json"), load_runs(folder / "runs.npz")
        problem, fields["validation"] = problem.on(surrogate), surrogate.validation
        adequacy = setup.examined(problem, training)
        problem = allowing_for(adequacy, problem)
        if learning := json.loads((folder / "training.json").read_bytes())["learning"]:
            fields["history"] = learning["history"]
            notices += [Notice(**notice) for notice in learning["notices"]]
            corrections = {key: Correction(**each) for key, each in learning.get("corrections", {}).items()}
            problem = replace(problem, corrections=corrections)

    means = Means(study, problem, setup.estimator, model, adequacy, _free_runs(setup))
    answers = setup.analyses.run(means, Answers(fields, tuple(notices)))
    runs, account = _account(model, training)
    failed = account["evaluations"]["failed"]
    first = [_failure_notice(failed, account, problem.on_failure)] if failed else []
    if runs and setup.cost == "costly" and setup.backend.given is None:
        first += setup.backend.review(job.evaluator.outputs(runs.points))
    return Outcome(summary.answer_fields(Answers(account | answers.fields, (*first, *answers.notices))), runs)


def _free_runs(setup: Setup) -> Callable[[Columns], Runs] | None:
    if setup.model is None or setup.cost != "free" or not setup.varying or setup.backend.given is not None:
        return None
    return lambda points: Runs.join(list(setup.backend.run(setup.model_points(points), Path(gettempdir()))))


def _once(setup: Setup, model: Model) -> Model:
    """A model that reads only constants has one response for all samples."""
    known: Columns = {}

    def repeated(points: Columns) -> Columns:
        if not known:
            known.update(model(single(setup.inputs.nominal())))
        return {name: np.repeat(value, length(points), axis=0) for name, value in known.items()}

    return repeated


def _account(model: Ledger | Tally, training: Runs | None) -> tuple[Runs | None, dict[str, Any]]:
    """The runs to list in runs.csv, and the summary's fields about them."""
    parts = [part for part in (training, model.runs if isinstance(model, Ledger) else None) if part]
    runs = Runs.join(parts) if parts else None
    total, failed = (len(runs), len(runs.failures)) if runs else (0, 0)
    failures = [runs.take(sorted(runs.failures)[:LISTED_FAILURES])] if runs else []
    if isinstance(model, Tally):
        total, failed, failures = total + model.total, failed + model.failed, failures + model.failures
    listed = [
        {"inputs": {name: column[row] for name, column in part.points.items()}, "reason": reason}
        for part in failures
        for row, reason in part.failures.items()
    ]
    return runs, {"evaluations": {"total": total, "failed": failed}, "failed_runs": listed[:LISTED_FAILURES]}


def _failure_notice(failed: int, account: dict[str, Any], on_failure: str) -> Notice:
    counted = "as failures of the structure" if on_failure == "fail" else "as safe for pf_lower and failed for pf_upper"
    first = account["failed_runs"][0]["reason"].strip().split("\n")[0]
    return Notice(
        "failed_runs",
        f"{failed:,} of {account['evaluations']['total']:,} model runs failed. Samples there count {counted}. "
        f"`betaband run --retry-failed` tries them again. The first: {first}",
    )
