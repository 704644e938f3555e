"""Where an adaptive study stands between two rounds, and the step to the next."""

import json
import shutil
from pathlib import Path
from typing import Any, NamedTuple

from betaband import pipeline
from betaband.atomic import write_json
from betaband.columns import Columns, Runs, length
from betaband.evaluation.observations import Observations
from betaband.runner.job import Job
from betaband.runner.plan import FORMAT
from betaband.runner.round_files import load_points, load_runs, save_points, save_runs
from betaband.surrogates.storage import save


class Round(NamedTuple):
    runs: Runs | None
    """All runs before it."""
    points: Columns | None
    """The points that it asks for; None if it is the last."""
    state: Any

    def save(self, folder: Path) -> None:
        """The proposal is written last, and so says that the rest is there."""
        if self.runs:
            save_runs(folder / "runs.npz", self.runs)
        save_points(folder / "points.npz", self.points or {})
        write_json(folder / "proposal.json", {"format": FORMAT, "runs": length(self.points or {}), "state": self.state})

    @staticmethod
    def load(folder: Path) -> "Round":
        """The first design counts as a round, with no runs before it and no state."""
        if not (folder / "proposal.json").exists():
            return Round(None, load_points(folder / "points.npz"), None)
        runs = load_runs(folder / "runs.npz") if (folder / "runs.npz").exists() else None
        state = json.loads((folder / "proposal.json").read_bytes())["state"]
        return Round(runs, load_points(folder / "points.npz") or None, state)

    def joined(self, made: Runs) -> Runs:
        return Runs.join([self.runs, made]) if self.runs else made


def next_round(job: Job, runs: Runs, state: Any, folder: Path) -> Round:
    """Train on `runs`, and pick the next points. After the last round, the surrogate is left in `folder`."""
    step = pipeline.learn(job.setup, runs, state)
    state = step.state if isinstance(step, pipeline.Request) else step.learning
    job.reporter.tell(history=state["history"][-1:], runs=len(Observations.of(runs).fine))
    if isinstance(step, pipeline.Request):
        return Round(step.runs, step.points, state)
    save(step.surrogate, folder / "surrogate.json")
    return Round(runs, None, state)


def take_over(source: Path, folder: Path) -> Round:
    """The round in `source`, as if it had been worked out for `folder`."""
    if (source / "surrogate.json").exists():
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source / "surrogate.json", folder / "surrogate.json")
    return Round.load(source)
