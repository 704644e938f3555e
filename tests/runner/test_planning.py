"""What makes a stage run again, and how its runs are shared out."""

import shutil
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from betaband.cli import main
from betaband.runner import freeze
from betaband.runner.progress import Progress
from betaband.runner.used_runs import cached_runs
from betaband.setup.batches import batch_edges, misfit
from betaband.study.execution import Execution

ADAPTIVE = {"sampling": None, "surrogate": None}
AFTER_SAMPLE = {"learn", "train", "estimate", "report"}


def changed(one, other):
    return {stage for stage, digest in other.digests.items() if one.digests.get(stage) != digest}


@pytest.mark.parametrize(
    ("keys", "stages"),
    [
        ({"execution": {"batch_size": 3, "keep": {"max_mb": 1}}}, set()),
        ({"title": "A beam"}, {"report"}),
        ({"target": {"beta": 3}}, {"estimate", "report"}),
        ({"author": "A. Engineer"}, {"estimate", "report"}),
        ({"quantiles": {"y": [0.95]}}, AFTER_SAMPLE),
    ],
)
def test_a_key_reruns_the_stages_that_it_bears_on(lab, keys, stages):
    model = lab.function("return {'y': x}", "y")
    assert changed(lab.plan(lab.study(model, **ADAPTIVE)), lab.plan(lab.study(model, **ADAPTIVE | keys))) == stages


def test_another_reading_under_the_same_name_reruns_every_stage(lab):
    first, second = (lab.plan(lab.study(lab.script("", y={"regex": regex}))) for regex in ("a(.)", "b(.)"))
    assert first.fingerprint == second.fingerprint and changed(first, second) == set(first.digests)


def test_a_module_that_newly_hides_another_makes_another_model(lab):
    study = lab.study(lab.function("import colorsys; return {'y': x}", "y"))
    first = lab.plan(study)
    lab.project.write("colorsys.py", "")
    assert lab.plan(study).fingerprint != first.fingerprint


def test_an_edit_of_betaband_reruns_every_stage_and_a_touch_does_not(lab, monkeypatch):
    own = lab.project.write("clone/runner/freeze.py", "")
    monkeypatch.setattr(freeze, "__file__", str(own))
    first = lab.plan(study := lab.study(lab.function("return {'y': x}", "y")))
    own.touch()
    assert not changed(first, lab.plan(study))
    own.write_text("# mended")
    assert changed(first, lab.plan(study)) == set(first.digests)


@pytest.mark.parametrize("keys", [{}, {"sampling": None, "surrogate": "none", "reliability": "form"}])
def test_results_follow_the_cache_and_its_runs_are_counted(lab, keys):
    factor = lab.project.write("factor", "1")
    model = lab.function(f"return {{'y': x * float(open({str(factor)!r}).read())}}", "y")
    study = lab.study(model, limit_states={"g": "3 - y"}, **keys)
    total = lab.stages(first := lab.plan(study))["evaluations"]["total"]
    assert Progress(Path()).refresh().new_runs == total == lab.calls()
    assert cached_runs(first, Path(), Progress(Path()).made()) == 0
    assert not changed(first, lab.plan(study)) and cached_runs(first, Path(), Progress(Path()).made()) == total

    assert main(["cache", "prune", "--output"]) == 0
    assert not changed(first, lab.plan(study))
    assert main(["cache", "prune", "study.yaml"]) == 0
    lab.stages(second := lab.plan(study))
    assert changed(first, second) == set(first.digests) and not changed(second, lab.plan(study))

    # Another study fills the cache anew, at the same points and with other values.
    points = lab.evaluator(model)._cache.points()
    shutil.rmtree(lab.cache)
    factor.write_text("2")
    lab.evaluator(model).run(points)
    assert changed(second, lab.plan(lab.study(model, limit_states={"g": "3 - y"}, **keys))) == set(first.digests)


def execution(**keys):
    return Execution(**keys).model_dump()


def test_a_round_fills_every_slot_and_no_job_passes_the_batch_size():
    for runs, size, slots in np.random.default_rng(1).integers(1, [300, 40, 70], (500, 3)).tolist():
        for cost in ("cheap", "costly"):
            sizes = [
                stop - start for start, stop in pairwise(batch_edges(runs, cost, execution(batch_size=size), slots))
            ]
            assert sum(sizes) == runs and 1 <= min(sizes) >= max(sizes) - 1 and max(sizes) <= size
            assert len(sizes) == runs or len(sizes) % slots == 0


@pytest.mark.parametrize(
    ("keys", "size", "runtime"),
    [
        ({"minutes_per_run": 90}, 1, 135),
        ({"minutes_per_run": 10}, 4, 60),
        ({"minutes_per_run": 90, "runtime": 600}, 4, 600),
        ({"minutes_per_run": 30, "batch_size": 10}, 10, 450),
    ],
)
def test_the_time_of_a_run_sizes_the_jobs(keys, size, runtime):
    edges = batch_edges(200, "costly", execution(**keys), 1)
    assert (max(b - a for a, b in pairwise(edges)), execution(**keys)["runtime"]) == (size, runtime)
    assert misfit(200, "costly", execution(**keys), timeout=7200) is None


def test_runs_that_cannot_fit_into_a_job_are_warned_of():
    assert "execution.runtime" in misfit(200, "costly", execution(minutes_per_run=90, runtime=60), None)
    assert "batch_size" in misfit(200, "costly", execution(minutes_per_run=9, runtime=60, batch_size=7), None)
    assert "minutes_per_run" in misfit(200, "costly", execution(), timeout=7200)
