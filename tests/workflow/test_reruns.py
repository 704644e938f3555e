"""Only what changed is done again, and no run is paid for twice."""

import shutil
import subprocess
import time

import pytest
import yaml
from scipy.stats import norm

from betaband.runner.plan import WORK

A = {"distribution": "normal", "mean": 10, "std": 1, "sample_range": [5, 16]}
B = {"distribution": "normal", "mean": 5, "std": 1}


def sum_study(project):
    return {
        "variables": {"a": dict(A), "b": B},
        "model": project.counted_model("a + b", "ab"),
        "limit_states": {"g": "18 - y"},
        "sampling": {"method": "uniform", "size": 20},
        "execution": {"batch_size": 20},
        "surrogate": "quadratic",
        "reliability": {"method": "monte_carlo", "samples": 300_000},
    }


def written(project, pattern):
    return {path: path.stat().st_mtime_ns for path in project.folder.glob(pattern)}


def exact(margin):
    return pytest.approx(norm.sf(margin / 2**0.5), rel=0.05)


def test_each_change_costs_only_its_own_runs(project):
    study = sum_study(project)
    assert project.row(project.run(study))["pf"] == exact(3) and project.calls() == 20

    results, trained = written(project, "out/*.*"), written(project, f"out/{WORK}/train-*/*")
    (project.folder / "model.py").touch()
    done = project.call("run", f"# a comment\n{yaml.safe_dump(study, sort_keys=True)}", "--out", "out")
    assert "0 new, 20 cached" in done.stdout and written(project, "out/*.*") == results

    shutil.rmtree(project.folder / "out/.snakemake")
    assert project.row(project.numbers(study | {"limit_states": {"g": "17 - y"}}))["pf"] == exact(2)
    assert project.row(project.numbers(study))["pf"] == exact(3)
    assert written(project, f"out/{WORK}/train-*/*") == trained

    study["variables"]["a"]["mean"] = 11
    assert project.row(project.numbers(study))["pf"] == exact(2) and project.calls() == 0

    study["sampling"]["size"] = 30
    assert "30 runs planned, 20 cached" in project.call("check", study).stdout
    said = project.call("run", study, "--out", "out", "--until", "estimate").stdout
    assert "10 new, 20 cached" in said and project.calls() == 10 and "Report:" not in said

    project.counted_model("a + b - 1", "ab")
    assert project.row(project.run(study))["pf"] == exact(3) and project.calls() == 30


def test_cores_batches_and_the_order_of_keys_do_not_change_a_result(project):
    study = sum_study(project) | {"model": project.counted_model("a + b if a < 14 else 1/0", "ab")}
    one = project.numbers(study, "--cores", "1", "--cache", "c1", out="one")
    study |= {"execution": {"batch_size": 7}, "variables": {"b": B, "a": A}}
    assert project.numbers(study, "--cores", "2", "--cache", "c2", out="two") == one and one["failed_runs"]


def test_an_edit_during_a_run_does_not_reach_its_jobs(project):
    project.write("study.yaml", sum_study(project) | {"execution": {"batch_size": 7}})
    with subprocess.Popen(["betaband", "run", "study.yaml", "--out", "out", "-c", "1"], cwd=project.folder) as run:
        while not (project.folder / "calls").exists() and run.poll() is None:
            time.sleep(0.02)
        project.write("study.yaml", "broken: [")
        project.write("model.py", "broken(")
    assert run.returncode == 0 and project.calls() == 20


def test_rounds_as_jobs_give_the_numbers_of_rounds_in_one_job(project):
    """The same function, as a cheap backend and as a costly one."""
    project.write("in.txt", "{{ a }} {{ b }}")
    command = ["awk", '{ printf "%.17g\\n", $1 * $2 > "out.txt" }', "in.txt"]
    responses = {"y": {"file": "out.txt", "regex": r"(\S+)"}}
    study = {"variables": {"a": A, "b": B}, "limit_states": {"g": "80 - y"}, "adaptive": {"batch": 3}}
    study["execution"] = {"batch_size": 20}
    cheap = study | {"model": project.counted_model("a * b", "ab")}
    costly = study | {"model": {"backend": "command", "command": command, "templates": ["in.txt"]}}
    costly["model"]["responses"] = responses

    inline, jobs = project.numbers(cheap, out="inline"), project.numbers(costly, out="jobs")
    assert jobs["results"] == inline["results"] and jobs["evaluations"]["total"] == project.calls()
    assert list(project.folder.glob(f"jobs/{WORK}/learn-*/round-0/batch-*"))
    assert not list(project.folder.glob(f"inline/{WORK}/learn-*/round-1"))


def test_raising_the_budget_repeats_nothing(project):
    study = {"variables": {"a": A, "b": B}, "model": project.counted_model("a + b + sin(2*b)", "ab")}
    study |= {"limit_states": {"g": "18 - y"}, "execution": {"batch_size": 20}}
    starved = project.run(study | {"adaptive": {"max_evaluations": 13}})
    assert not project.row(starved)["converged"] and starved["warnings"]
    finished = project.numbers(study)
    assert project.row(finished)["converged"] and project.calls() == finished["evaluations"]["total"] > 13
