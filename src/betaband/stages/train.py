"""The train stage: the surrogate, with the runs that it rests on."""

import json
import shutil

from betaband import pipeline
from betaband.atomic import write_json
from betaband.evaluation.observations import Observations
from betaband.runner.job import Job
from betaband.runner.plan import FORMAT
from betaband.runner.round_files import load_runs, save_runs
from betaband.surrogates.storage import save


def train(job: Job) -> None:
    """An adaptive study's last round has trained it already."""
    plan, folder = job.plan, job.plan.folder("train")
    folder.mkdir(parents=True, exist_ok=True)
    if "learn" in plan.digests:
        source = plan.last_round("learn")
        shutil.copyfile(source / "surrogate.json", folder / "surrogate.json")
        learning = json.loads((source / "proposal.json").read_bytes())["state"]
    else:
        source, learning = plan.folder("sample"), None
        trained = pipeline.learn(job.setup, load_runs(source / "runs.npz"))
        assert isinstance(trained, pipeline.Trained)
        save(trained.surrogate, folder / "surrogate.json")
    save_runs(folder / "runs.npz", Observations.of(load_runs(source / "runs.npz")).fine)
    write_json(folder / "training.json", {"format": FORMAT, "learning": learning})
