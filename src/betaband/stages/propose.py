"""The propose stage: one round of a method that picks its own points.

`learn` rounds choose the runs for an adaptive surrogate. `probe` rounds serve an analysis that calls the model itself:
it is started afresh each round, and gets further each time. Either goes on inside the job while runs are cheap.
"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from betaband.atomic import write_json
from betaband.columns import Columns, Runs, length, take
from betaband.reliability.pending import Pending
from betaband.runner.failing import refuse_mostly_failed
from betaband.runner.job import Job
from betaband.runner.models import Ledger, run_here
from betaband.runner.outcome import analyse
from betaband.runner.plan import FORMAT
from betaband.runner.round_files import load_runs, save_points, save_runs
from betaband.stages.evaluate import gathered
from betaband.store.cache import distinct
from betaband.surrogates.storage import save


def propose(job: Job, stage: str, number: str) -> None:
    folder, runs, last = job.plan.folder(stage, number), None, {}
    if int(number):
        before = job.plan.folder(stage, int(number) - 1)
        last = json.loads((before / "proposal.json").read_bytes())
        earlier = [load_runs(before / "runs.npz")] if (before / "runs.npz").exists() else []
        runs = Runs.join([*earlier, gathered(job, before, last["runs"])])
    points, state = _learn(job, folder, runs, last.get("state")) if stage == "learn" else _probe(job, folder, runs)
    save_points(folder / "points.npz", points or {})
    write_json(folder / "proposal.json", {"format": FORMAT, "runs": length(points or {}), "state": state})


def _learn(job: Job, folder: Path, runs: Runs | None, state: Any) -> tuple[Columns | None, Any]:
    setup = job.setup
    learner = setup.learner()
    runs = runs or load_runs(job.plan.folder("sample") / "runs.npz")
    while True:
        refuse_mostly_failed(runs, job.plan.execution["max_failed"])
        proposal = learner.propose(runs, state)
        if proposal.points is None:
            assert proposal.surrogate is not None
            save(proposal.surrogate, folder / "surrogate.json")
            notices = [asdict(notice) for notice in proposal.notices]
            points = None
            state = {"notices": notices, "history": proposal.state["history"]}
            break
        points, state = setup.model_points(proposal.points), proposal.state
        try:
            runs = Runs.join([runs, run_here(job, points)])
        except Pending:
            break
    save_runs(folder / "runs.npz", runs)
    job.evaluator.compact()
    return points, state


def _probe(job: Job, folder: Path, runs: Runs | None) -> tuple[Columns | None, None]:
    if runs:
        save_runs(folder / "runs.npz", runs)
    try:
        analyse(job, Ledger(job, runs)).save(folder)
    except Pending as pending:
        return take(pending.points, distinct(pending.points)[0]), None
    return None, None
