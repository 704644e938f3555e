"""On a real Slurm of three nodes, with the shipped profile. start.sh sets it up on loopback in private namespaces."""

import json
import os
import shutil
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
import yaml
from scipy import stats
from scipy.optimize import brentq

SEARCH = f"{os.environ['PATH']}:/usr/sbin:/sbin"
PROGRAMS = ("slurmctld", "slurmd", "sbatch", "munged", "ip", "unshare", "nsenter", "ccx", "mpicc", "mpirun")
MISSING = [name for name in PROGRAMS if not shutil.which(name, path=SEARCH)]
pytestmark = [
    pytest.mark.skipif(bool(MISSING), reason=f"needs {', '.join(MISSING)}"),
    pytest.mark.skipif(os.geteuid() != 0, reason="needs root, to make namespaces and run slurmd"),
]
NAMESPACES = ["--net", "--mount", "--uts", "--pid"]
X = {"x": {"distribution": "normal", "mean": 0, "std": 1}}
PF = 0.02275  # of 2 - x


class Cluster:
    def __init__(self, first_process, folder):
        self.first_process = psutil.Process(first_process)
        self.enter = ["nsenter", "--target", str(first_process), *NAMESPACES, f"--wdns={folder}"]

    def ask(self, *words):
        return subprocess.run([*self.enter, *words], capture_output=True, text=True, check=True, timeout=60).stdout

    def start(self, study, jobs, out="cluster", flags=("--profile", "slurm")):
        words = ["betaband", "run", study, "--out", out, "--cache", "cluster-cache", *flags]
        words += ["--jobs", str(jobs)]
        return subprocess.Popen([*self.enter, *words], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)

    def jobs(self, fields, rule="evaluate"):
        lines = self.ask("squeue", "--noheader", "--states=all", "--sort=i", f"--format=%k|{fields}").splitlines()
        return [line.partition("|")[2] for line in lines if line.startswith(f"rule_{rule}")]

    def kill_node(self, node):
        """End its daemon and its jobs without warning, and spare the controller its five minutes of doubt."""
        jobs = [line.split()[0] for line in self.jobs("%i %N") if line.split()[1:] == [node]]
        marks = [f"slurmd -N {node}", *(f"slurmstepd: [{job}." for job in jobs)]
        doomed = []
        for process in self.first_process.children(recursive=True):
            with suppress(psutil.Error):
                if any(mark in " ".join(process.cmdline()) for mark in marks):
                    doomed += [process, *process.children(recursive=True)]
        for process in doomed:
            with suppress(psutil.Error):
                process.kill()
        self.ask("scontrol", "update", f"NodeName={node}", "State=DOWN", "Reason=test")


@pytest.fixture
def cluster(project):
    with tempfile.TemporaryDirectory() as state:  # pytest's own folders are too long for the name of a socket
        script = Path(__file__).with_name("start.sh")
        words = ["unshare", *NAMESPACES, "--fork", "--kill-child", "--mount-proc", "sh", script, state, "2"]
        with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as holder:
            assert holder.stdout.readline() == "ready\n"
            yield Cluster(psutil.Process(holder.pid).children()[0].pid, project.folder)


def finish(run, project, out="cluster"):
    said, _ = run.communicate(timeout=600)
    assert run.returncode == 0, said
    return json.loads((project.folder / out / "summary.json").read_text())


def until(condition, run):
    deadline = time.monotonic() + 300
    while not (found := condition()):
        assert run.poll() is None, run.communicate()[0]
        assert time.monotonic() < deadline
        time.sleep(0.2)
    return found


def shell_study(body, **keys):
    model = {"backend": "command", "command": f"{body}; echo y {{{{ x }}}}", "shell": True}
    study = {"variables": X, "model": model | {"responses": {"y": {"regex": r"y (\S+)"}}}}
    return study | {"limit_states": {"g": "2 - y"}, "sampling": {"size": 8}, "surrogate": "quadratic"} | keys


def test_the_calculix_study_gives_the_local_numbers(project, cluster):
    study = yaml.safe_load((project.root / "config/studies/six_bar_calculix.yaml").read_text())
    study["model"]["deck"] = str(project.root / "fe_models/six_bar.inp")
    study |= {
        "sampling": {"size": 96},
        "surrogate": "quadratic",
        "reliability": {"method": "monte_carlo", "samples": 100_000},
    }
    execution = {"batch_size": 96, "threads": 2, "mem_mb": 700, "runtime": 7, "partition": "short"}
    run = cluster.start(project.write("remote.yaml", study | {"execution": execution}).name, 2)
    local = project.numbers(study | {"execution": {"batch_size": 96}})  # while the cluster's jobs queue
    remote = finish(run, project)

    assert cluster.jobs("%T %c %m %l %P") == ["COMPLETED 2 700M 7:00 short"] * 2
    assert cluster.jobs("%c", "estimate") == ["2"]
    assert [len(cluster.jobs("%T", rule)) for rule in ("train", "estimate", "sample", "gather")] == [1, 1, 0, 0]
    # Threads may change the last digit that ccx prints.
    assert remote["evaluations"] == local["evaluations"]
    assert [row["pf"] for row in remote["results"]] == pytest.approx([row["pf"] for row in local["results"]], abs=2e-5)


def test_a_job_goes_on_with_more_time_or_memory_after_it_lacked_them(project, cluster):
    calls = project.write("calls", "")
    body = f"echo >> {calls}; case $(wc -l < {calls}) in 3) sleep 600;; 6) kill -KILL $$;; esac"
    run = cluster.start(project.write("study.yaml", shell_study(body, execution={"batch_size": 8})).name, 1)
    until(lambda: len(calls.read_text()) == 3, run)
    cluster.ask("scontrol", "update", f"JobId={cluster.jobs('%i')[0]}", "EndTime=now+1")
    summary = finish(run, project)

    assert cluster.jobs("%T %m") == ["TIMEOUT 2000M", "FAILED 2000M", "COMPLETED 4000M"]
    assert cluster.jobs("%l")[1:] == ["2:00:00"] * 2
    assert project.calls() == 8 + 2 and (summary["evaluations"]["total"], summary["evaluations"]["failed"]) == (8, 0)
    assert project.row(summary)["pf"] == pytest.approx(PF, rel=0.1)


NODE_NOTING = """
import os, pathlib, time
def evaluate(x):
    calls = pathlib.Path({calls!r})
    with calls.open("a") as file:
        print(os.environ.get("SLURMD_NODENAME", "login"), x["x"], file=file)
    while len(calls.read_text().splitlines()) > 3 and calls.with_name("hold").exists():
        time.sleep(0.1)
    time.sleep(2.1)
    return {{"y": x["x"]}}
"""


def test_a_python_model_runs_on_the_nodes_and_outlives_one_that_dies_in_mid_round(project, cluster):
    calls, hold = project.write("calls", ""), project.write("hold", "")
    project.write("model.py", NODE_NOTING.format(calls=str(calls)))
    study = {"variables": X, "model": {"backend": "python", "function": "model.py:evaluate", "responses": ["y"]}}
    study |= {"limit_states": {"g": "2 - y"}, "sampling": {"size": 6}, "adaptive": {"batch": 3}}
    run = cluster.start(project.write("study.yaml", study | {"execution": {"threads": 2}}).name, 3)
    until(lambda: len({line.split()[0] for line in calls.read_text().splitlines()}) == 3, run)
    cluster.kill_node(until(lambda: calls.read_text().splitlines()[3:], run)[0].split()[0])
    hold.unlink()
    summary = finish(run, project)

    nodes, points = zip(*map(str.split, calls.read_text().splitlines()), strict=True)
    assert set(nodes) == {"n1", "n2", "n3"} and summary["evaluations"]["failed"] == 0
    assert len(points) - 1 == len(set(points)) == summary["evaluations"]["total"]
    assert project.row(summary)["pf"] == pytest.approx(PF, rel=0.1)


def test_two_studies_share_one_cache_and_a_run_gets_its_ranks(project, cluster):
    calls = project.write("calls", "")
    study = shell_study(f"srun -n {{{{ ranks }}}} sh -c 'echo $SLURM_PROCID >> {calls}'", execution={"ranks": 3})
    study["execution"]["batch_size"] = 8
    margins = {"one": "2 - y", "two": "1 - y"}
    paths = {out: project.write(f"{out}.yaml", study | {"limit_states": {"g": g}}) for out, g in margins.items()}
    runs = {out: cluster.start(path.name, 1, out) for out, path in paths.items()}
    for out, pf in (("one", PF), ("two", 0.158655)):
        assert project.row(finish(runs[out], project, out))["pf"] == pytest.approx(pf, rel=0.1)

    ranks = calls.read_text().split()
    assert 8 <= ranks.count("0") == ranks.count("1") == ranks.count("2") == len(ranks) / 3 <= 16
    assert "8 runs planned, 8 cached" in project.call("check", paths["two"], "--cache", "cluster-cache").stdout


@pytest.mark.parametrize(
    "launcher",
    [
        "mpirun -n {{ ranks }} --bind-to none -x OMP_NUM_THREADS",
        "srun --mpi=pmix -n {{ ranks }} -c {{ threads }}",
    ],
)
def test_the_ranks_of_open_mpi_meet_across_the_nodes(project, cluster, monkeypatch, launcher):
    # The nodes are one machine, with no network but loopback.
    for name, value in {
        "btl": "self,tcp",
        "pml": "ob1",
        "btl_tcp_if_include": "lo",
        "oob_tcp_if_include": "lo",
    }.items():
        monkeypatch.setenv(f"OMPI_MCA_{name}", value)
    for name in ("OMPI_ALLOW_RUN_AS_ROOT", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "OMPI_MCA_mpi_yield_when_idle"):
        monkeypatch.setenv(name, "1")
    solver, calls = project.folder / "ranks", project.folder / "calls"
    subprocess.run(["mpicc", Path(__file__).with_name("ranks.c"), "-o", solver], check=True)
    execution = {"ranks": 3, "threads": 2, "batch_size": 5, "minutes_per_run": 16}
    study = shell_study("", sampling={"size": 5}, execution=execution)
    study["model"]["command"] = f"echo {{{{ x }}}} > x.txt; {launcher} {solver} {calls}"
    run = cluster.start(project.write("study.yaml", study).name, 1, flags=("--profile", "slurm", "--until", "gather"))
    said, _ = run.communicate(timeout=600)
    assert run.returncode == 0, said

    assert sorted(calls.read_text().splitlines()) == sorted(["0/3 n1 2", "1/3 n2 2", "2/3 n3 2"] * 5)
    assert cluster.jobs("%D %C %l") == ["3 6 2:00:00"]
    summary = project.numbers(study, "--cache", "cluster-cache")
    assert project.row(summary)["pf"] == pytest.approx(PF, rel=0.1) and project.calls() == 3 * 5


def test_cluster_generic_gives_the_local_numbers(project, cluster):
    calls = project.write("calls", "")
    keys = {"sampling": {"size": 4}, "surrogate": "auto", "adaptive": {"batch": 2}}
    study = shell_study(f"echo $SLURM_JOB_ID >> {calls}", execution={"batch_size": 2}, **keys)
    submit = "sbatch --parsable -c {threads} --mem {resources.mem_mb} -t {resources.runtime}"
    flags = ["--executor", "cluster-generic", "--cluster-generic-submit-cmd", submit]
    flags += ["--seconds-between-status-checks", "1", "--until", "estimate"]
    remote = finish(cluster.start(project.write("remote.yaml", study).name, 2, flags=flags), project)

    assert len(calls.read_text().split()) == remote["evaluations"]["total"]
    assert project.numbers(study)["results"] == remote["results"]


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
    summary = finish(cluster.start(study.name, 2), project)

    assert len(cluster.jobs("%T")) > 1 and 0 < summary["evaluations"]["failed"] < summary["evaluations"]["total"] / 3
    row = project.row(summary, design={"A": 600}, alpha=0)
    expected = [bracket_pf(600, 0, 0), bracket_pf(600, 6e3, 0.08)]
    assert row["converged"] and row["ci_lower"] / 1.1 < expected[0] and expected[1] < row["ci_upper"] * 1.03
    assert row["pf_upper"] == pytest.approx(expected[1], rel=0.1)
    optimum = summary["optimum"]
    assert optimum["feasible"] and bracket_pf(optimum["design"]["A"], 6e3, 0.08) == pytest.approx(0.00135, rel=0.1)
