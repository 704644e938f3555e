"""On a real one-node Slurm, which start.sh sets up on loopback in private namespaces."""

import json
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import yaml
from scipy import stats
from scipy.optimize import brentq

SEARCH = f"{os.environ['PATH']}:/usr/sbin:/sbin"
PROGRAMS = ("slurmctld", "slurmd", "sbatch", "munged", "ip", "unshare", "nsenter", "ccx")
MISSING = [name for name in PROGRAMS if not shutil.which(name, path=SEARCH)]
pytestmark = [
    pytest.mark.skipif(bool(MISSING), reason=f"needs {', '.join(MISSING)}"),
    pytest.mark.skipif(os.geteuid() != 0, reason="needs root, to make namespaces and run slurmd"),
]
NAMESPACES = ["--net", "--mount", "--uts", "--pid"]
QUICK = ["--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "2"]


class Cluster:
    def __init__(self, first_process, folder):
        self.enter = ["nsenter", "--target", str(first_process), *NAMESPACES, f"--wdns={folder}"]

    def ask(self, *words):
        return subprocess.run([*self.enter, *words], capture_output=True, text=True, check=True, timeout=60).stdout

    def start(self, study):
        words = ["betaband", "run", study, "--out", "cluster", "--cache", "cluster-cache", "--profile", "slurm", *QUICK]
        return subprocess.Popen([*self.enter, *words], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)

    def jobs(self, fields):
        return self.ask("squeue", "--noheader", "--states=all", "--sort=i", f"--format={fields}").splitlines()


@pytest.fixture
def cluster(project):
    with tempfile.TemporaryDirectory() as state:  # pytest's own folders are too long for the name of a socket
        script = Path(__file__).with_name("start.sh")
        words = ["unshare", *NAMESPACES, "--fork", "--kill-child", "--mount-proc", "sh", script, state]
        with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as holder:
            assert holder.stdout.readline() == "ready\n"
            yield Cluster(psutil.Process(holder.pid).children()[0].pid, project.folder)


def finish(run, project):
    said, _ = run.communicate(timeout=600)
    assert run.returncode == 0, said
    return json.loads((project.folder / "cluster/summary.json").read_text())


def test_the_calculix_study_gives_the_local_numbers(project, cluster):
    study = yaml.safe_load((project.root / "config/studies/six_bar_calculix.yaml").read_text())
    study["model"]["deck"] = str(project.root / "fe_models/six_bar.inp")
    study |= {
        "sampling": {"size": 96},
        "surrogate": "quadratic",
        "reliability": {"method": "monte_carlo", "samples": 100_000},
    }
    local = project.run(study)
    project.write("study.yaml", study | {"execution": {"batch_size": 48, "threads": 2, "mem_mb": 700, "runtime": 7}})
    remote = finish(cluster.start("study.yaml"), project)

    # Two batches and no job for the short rules. Threads may change the last digit that ccx prints.
    assert cluster.jobs("%T %c %m %l") == ["COMPLETED 2 700M 7:00"] * 2
    assert remote["evaluations"] == local["evaluations"]
    assert [row["pf"] for row in remote["results"]] == pytest.approx([row["pf"] for row in local["results"]], abs=2e-5)


def test_a_batch_that_is_killed_at_its_time_limit_goes_on_where_it_stopped(project, cluster):
    calls = project.write("calls", "")
    body = f'echo {{{{ x }}}} >> {calls}; test "$(wc -l < {calls})" = 6 && sleep 600; echo {{{{ x }}}}'
    study = {
        "variables": {"x": {"distribution": "normal", "mean": 0, "std": 1}},
        "model": {"backend": "command", "command": body, "shell": True, "responses": {"y": {"regex": r"\S+"}}},
        "limit_states": {"g": "2 - y"},
        "sampling": {"size": 8},
        "surrogate": "quadratic",
        "execution": {"batch_size": 8},
    }
    run = cluster.start(project.write("study.yaml", study).name)
    deadline = time.monotonic() + 300
    while len(calls.read_text().split()) < 6:
        assert run.poll() is None and time.monotonic() < deadline
        time.sleep(0.2)
    cluster.ask("scontrol", "update", f"JobId={cluster.jobs('%i')[0]}", "EndTime=now+1")
    summary = finish(run, project)

    assert cluster.jobs("%T") == ["TIMEOUT", "COMPLETED"]
    assert project.calls() == 8 + 1 and (summary["evaluations"]["total"], summary["evaluations"]["failed"]) == (8, 0)
    assert project.row(summary)["pf"] == pytest.approx(0.02275, rel=0.1)


def bracket_pf(area, extra, rust):
    """Brute force on the wall bracket, by statics and virtual work."""
    u = stats.norm.ppf(stats.qmc.Sobol(3, rng=1).random_base2(19)).T
    live = stats.gumbel_r(20e3 - np.euler_gamma * 5e3 * 6**0.5 / np.pi, 5e3 * 6**0.5 / np.pi)
    dead = stats.truncnorm(-3, 3, 30e3, 3e3).ppf(stats.norm.cdf(u[0]))

    def live_load(normal_correlation):
        score = normal_correlation * u[0] + (1 - normal_correlation**2) ** 0.5 * u[1]
        return live.ppf(stats.norm.cdf(score) * live.cdf(60e3))

    load = dead + live_load(brentq(lambda r: np.corrcoef(dead, live_load(r))[0, 1] - 0.4, 0.3, 0.5, xtol=1e-3)) + extra
    tie, spread = area * (1 - rust), np.log1p(0.07**2) ** 0.5
    sag = load * ((5 / 3) ** 2 * 2500 / tie + (4 / 3) ** 2) / 210000
    return np.mean((sag >= 6) | (load * 5 / 3 / tie >= 260 * np.exp(spread * u[2] - spread**2 / 2)))


def test_everything_at_once(project, cluster):
    assert project.command("betaband", "init", "wall_bracket").returncode == 0
    study = project.folder / "wall_bracket.yaml"
    study.write_text(study.read_text() + "execution: {batch_size: 50}\n")
    summary = finish(cluster.start(study.name), project)

    assert len(cluster.jobs("%T")) > 1 and 0 < summary["evaluations"]["failed"] < summary["evaluations"]["total"] / 3
    row = project.row(summary, design={"A": 600}, alpha=0)
    expected = [bracket_pf(600, 0, 0), bracket_pf(600, 6e3, 0.08)]
    assert row["converged"] and row["ci_lower"] / 1.1 < expected[0] and expected[1] < row["ci_upper"] * 1.03
    assert row["pf_upper"] == pytest.approx(expected[1], rel=0.1)
    optimum = summary["optimum"]
    assert optimum["feasible"] and bracket_pf(optimum["design"]["A"], 6e3, 0.08) == pytest.approx(0.00135, rel=0.1)
