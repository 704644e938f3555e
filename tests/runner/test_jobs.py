"""Pilot jobs, the resources of further attempts, and `betaband status`."""

import errno
import json
import os
import shutil
import threading
from multiprocessing import get_context
from pathlib import Path

import pytest

from betaband.cli import main
from betaband.evaluation.evaluator import Evaluator
from betaband.runner import pilot, resources
from betaband.runner.lock import claimed
from betaband.runner.progress import Progress, Reporter

Y = {"regex": r"y (\S+)"}
ADAPTIVE = {"surrogate": None, "sampling": {"size": 8}, "adaptive": {"batch": 2}, "limit_states": {"g": "2.5 - y"}}


def side_by_side(function, batches):
    jobs = [get_context("fork").Process(target=function, args=(batch,)) for batch in batches]
    [job.start() for job in jobs]
    [job.join() for job in jobs]
    assert not any(job.exitcode for job in jobs)
    return jobs


def remember_missing_names(monkeypatch):
    """As an NFS client does, for the pilots' files: a name that was not found stays so, to each process."""
    stat, missing = os.stat, set()

    def cached(path, **options):
        try:
            if (os.getpid(), str(path)) in missing:
                raise FileNotFoundError(errno.ENOENT, "cached", path)
            return stat(path, **options)
        except FileNotFoundError:
            if str(pilot.AHEAD) in str(path):
                missing.add((os.getpid(), str(path)))
            raise

    monkeypatch.setattr(os, "stat", cached)


@pytest.mark.parametrize("cluster", ["roomy", "one job at a time", "a job died", "look-ups are cached"])
def test_pilot_jobs_change_no_number_and_repeat_no_run(lab, monkeypatch, cluster):
    monkeypatch.setattr(pilot, "_HEAD_START", 0.01)
    study = lab.study(lab.script("echo y $x", y=Y), **ADAPTIVE)
    alone, calls = lab.stages(lab.plan(study)), lab.calls()
    shutil.rmtree(lab.cache)
    plan = lab.plan(study, remote=True, slots=4)
    if cluster == "a job died":
        monkeypatch.setattr(pilot, "IDLE", 0.5)
        (pilot.AHEAD / "8").mkdir(parents=True)
        (pilot.AHEAD / "8/run-1.job").symlink_to("a dead job")
    if cluster == "look-ups are cached":
        remember_missing_names(monkeypatch)
    assert lab.stages(plan, map if cluster == "one job at a time" else side_by_side) == alone and lab.calls() == calls
    assert len(alone["history"]) > 1 and plan.folder("learn", 1).exists() == (cluster == "a job died")


@pytest.mark.parametrize(
    ("attempts", "expected"),
    [
        ([{"cause": "memory"}, {"cause": "memory"}], (8000, 60)),
        ([{"slurm": "TIMEOUT"}, {"slurm": "OUT_OF_MEMORY"}], (4000, 120)),
        ([{"slurm": "NODE_FAIL"}, {"cause": "licence"}, {"started": 0, "ended": 100}], (2000, 60)),
        ([{"started": 0, "ended": 3590}, {"started": 0, "ended": 3590}], (2000, 120)),
    ],
)
def test_a_further_attempt_gets_more_of_what_it_lacked(lab, monkeypatch, attempts, expected):
    monkeypatch.setattr(resources, "_slurm_state", lambda state: state)
    plan = lab.plan(lab.study(lab.script("", y=Y)))
    Reporter(Path(), "evaluate", "another").tell(cause="memory")
    for news in attempts:
        Reporter(Path(), "evaluate", "this").tell(**news)
    allowed = resources.allowance(plan, Path(), "evaluate this", len(attempts) + 1)
    assert (allowed["mem_mb"], allowed["runtime"]) == expected


def test_status_tells_of_a_study_before_during_and_after_its_run(lab, capsys, monkeypatch):
    def status(*flags):
        assert main(["status", "study.yaml", "--out", ".", *flags]) == 0
        return capsys.readouterr().out

    def before_each_run(evaluator, points):
        while len(jobs := Progress(Path()).refresh().jobs) and not jobs[-1]["left"]:
            threading.Event().wait(0.02)
        seen.append((json.loads(status("--json")), status()))
        return stream(evaluator, points)

    study = lab.study(lab.script("case $x in -0.[0-4]*) exit 1;; esac; echo y $x", y=Y), **ADAPTIVE)
    study.write_text(study.read_text().replace("batch: 2", "batch: 2\n  max_evaluations: 10"))
    assert "has not been started" in status()
    seen, stream = [], Evaluator._stream
    monkeypatch.setattr(Evaluator, "_stream", before_each_run)
    with claimed(Path()):
        plan = lab.plan(study)
    assert "has stopped before its end" in status()
    with claimed(Path()):
        evaluations = lab.stages(plan)["evaluations"]

    counts = [(found["state"], found["done"], found["running"], found["waiting"]) for found, _ in seen]
    assert counts == [("running", done, 1, waiting) for done, waiting in enumerate([7, 6, 5, 4, 3, 2, 1, 0, 1, 0])]
    assert "not known" in seen[0][1] and "no estimate" in seen[0][1]
    assert "Estimate so far: Pf = " in seen[-1][1] and "Time left: about" in seen[-1][1]
    assert seen[1][0]["seconds_at_most"] / seen[1][0]["seconds_left"] == pytest.approx(9 / 7)
    assert f"has finished.\nModel runs: 10 done, 0 running, {evaluations['failed']} failed" in status()
