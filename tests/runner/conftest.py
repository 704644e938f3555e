"""The `lab` fixture: a study's model behind its cache, without the workflow."""

import json
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np
import pytest

from betaband.evaluation import evaluator
from betaband.evaluation.evaluator import Evaluator
from betaband.runner.freeze import current_plan, freeze
from betaband.runner.job import Job
from betaband.runner.plan import pending_runs
from betaband.runner.used_runs import following_cache
from betaband.setup.setup import Setup
from betaband.stages.estimate import estimate
from betaband.stages.evaluate import evaluate, gather
from betaband.stages.plan import plan as write_part
from betaband.stages.propose import propose
from betaband.stages.sample import sample
from betaband.stages.train import train
from betaband.study.load import load_study


class Lab:
    def __init__(self, project):
        self.project, self.calls = project, project.calls
        self.cache = project.folder / ".betaband-cache"

    def study(self, model, **keys):
        variables = {"x": {"distribution": "normal", "mean": 0, "std": 1}}
        fixed = {"sampling": {"size": 8}, "surrogate": "quadratic"}
        content = {"variables": variables, "model": model, "limit_states": {"g": "3 - x"}} | fixed | keys
        return self.project.write("study.yaml", {key: value for key, value in content.items() if value is not None})

    def evaluator(self, model, remote=False, **execution):
        study = load_study(self.study(model, execution=execution))
        return Evaluator(Setup(study).backend, self.cache, study.execution, remote=remote)

    def run(self, model, *x, **execution):
        return self.evaluator(model, **execution).run({"x": np.array(x, dtype=float)})

    def plan(self, study, **changes):
        """Frozen in the scratch folder, which serves as the output folder too."""
        plan = replace(following_cache(current_plan(study, Path(), self.cache), Path()), **changes)
        freeze(plan, Path())
        return plan

    def stages(self, plan, each=map):
        """All stages but the report, in this process. `each` maps a function over the batches of a round."""

        def do(stage, *arguments):
            stage(job := Job(stage.__name__, *arguments), *arguments)
            job.reporter.finish([], None)

        def make(folder, runs):
            list(each(lambda path: do(evaluate, str(folder), *path.stem.split("-")[1:]), plan.batches(folder, runs)))

        def rounds(stage):
            for number in count() if stage in plan.digests else ():
                do(propose, stage, str(number))
                if not (runs := pending_runs(plan.folder(stage, number) / "proposal.json")):
                    return
                make(plan.folder(stage, number), runs)

        do(write_part, "estimate")
        if "sample" in plan.digests:
            do(sample)
            make(plan.folder("sample"), plan.runs)
            do(gather)
            rounds("learn")
            do(train)
        rounds("probe")
        do(estimate)
        return json.loads(Path("summary.json").read_text())

    def script(self, body, **responses):
        """A counted shell script that finds the variable in $x."""
        command = f"x={{{{ x }}}}; echo >> '{self.project.folder}/calls'; {body}"
        return {"backend": "command", "command": command, "shell": True, "responses": responses}

    def function(self, body, *responses, **keys):
        log = f"open({str(self.project.folder / 'calls')!r}, 'a').write('\\n')"
        self.project.write("f.py", f"import os, numpy as np\ndef f(p):\n    x = p['x']; {log}\n    {body}\n")
        return {"backend": "python", "function": "f.py:f", "responses": list(responses), **keys}


@pytest.fixture
def lab(project, monkeypatch):
    monkeypatch.chdir(project.folder)
    return Lab(project)


@pytest.fixture
def pauses(monkeypatch):
    """The pauses between attempts, which are noted and not waited for."""
    noted = []
    monkeypatch.setattr(evaluator, "sleep", noted.append)
    return noted
