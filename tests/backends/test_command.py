import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
import pytest

from betaband.backends import fingerprint
from betaband.errors import AnalysisError

Y = {"y": {"regex": r"y = (\S+)"}}
ESCAPE = "import os, sys, time; os.setsid(); print(os.getpid(), flush=True); time.sleep(600)"


def script(models, body, **keys):
    """A shell script that finds the variable in $x."""
    models.write("in.txt", "{{ x }}\n")
    models.write("solve.sh", f"#!/bin/sh\nx=$(cat in.txt)\n{body}\n")
    model = {"backend": "command", "command": ["./solve.sh"], "templates": ["in.txt"], "files": ["solve.sh"]}
    return model | {"responses": Y} | keys


def stubborn(models, **keys):
    """A solver that ignores SIGTERM, with one child that drops its environment and one that leaves its group."""
    pids = models.folder / "pids"
    body = f"trap '' TERM\nenv -i sleep 600 &\necho $$ $! >> {pids}\n{sys.executable} -c '{ESCAPE}' >> {pids} &\nwait"
    return script(models, body, **keys), lambda: [*map(int, pids.read_text().split())] if pids.exists() else []


def test_each_run_has_a_new_folder_and_only_a_failed_one_is_kept(models):
    model = script(
        models, 'test -e out && exit 9\ntouch out\ntest $x = 2.0 && { echo diverged >&2; exit 3; }\necho "y = $x"'
    )
    runs = models.run(models.open(model, "xz"), x=[1, 2, 3])
    (kept,) = models.kept.iterdir()
    assert runs.failures == {1: f"exit status 3: diverged (files in {kept})"}
    assert list(runs.responses["y"][::2]) == [1, 3]
    assert (kept / "in.txt").read_text() == "2.0\n" and (kept / "betaband.log").read_text() == "diverged\n"


def test_a_missing_output_is_a_failure_in_the_solvers_words(models):
    model = script(models, "echo no licence", responses={"y": {"file": "out.json", "key": "y"}})
    assert "out.json cannot be read" in (reason := models.run(models.open(model), x=1).failures[0])
    assert "no licence" in reason


def test_arguments_meet_no_shell_unless_one_is_asked_for(models):
    model = {"backend": "command", "responses": Y}
    plain = models.open(model | {"command": ["echo", "$(echo y) = 5;", "y", "=", "{{ 2 * x }}"]})
    shell = models.open(model | {"command": "echo $(echo y) = {{ x }} | cat", "shell": True})
    assert models.run(plain, x=1.5).responses["y"] == 3
    assert models.run(shell, x=1.5).responses["y"] == 1.5


def test_files_in_folders_are_found_by_path_and_by_name(models):
    models.write("mesh dir/ä.dat", "y = 4")
    model = script(models, 'cmp "mesh dir/ä.dat" ä.dat && cat ä.dat', files=["solve.sh", "mesh dir\\ä.dat"])
    assert models.run(models.open(model), x=1).responses["y"] == 4


@pytest.mark.parametrize("threads", [1, 3])
def test_the_solver_is_told_its_threads(models, monkeypatch, threads):
    monkeypatch.setenv("OMP_NUM_THREADS", "64")
    backend = models.open(script(models, 'echo "y = $OMP_NUM_THREADS$1"', command=["solve.sh", "{{ threads }}"]))
    (runs,) = backend.run(models.run(backend, x=1).points, models.kept, threads)
    assert runs.responses["y"] == 11 * threads


@pytest.mark.parametrize(("retries", "failed"), [(1, True), (2, False)])
def test_retries(models, retries, failed):
    count = models.folder / "count"
    model = script(models, f'echo >> {count}\ntest $(wc -l < {count}) = 3 && echo "y = 1"', retries=retries)
    assert bool(models.run(models.open(model), x=1).failures) == failed == models.kept.exists()


def test_a_time_out_ends_the_whole_tree(models):
    model, pids = stubborn(models, timeout=2)
    assert "timed out after 2 s" in models.run(models.open(model), x=1).failures[0]
    assert len(pids()) == 3 and all(map(models.ends, pids()))


def test_the_tree_and_its_folder_go_when_the_job_is_killed(models):
    model, pids = stubborn(models)
    models.open(model)
    with tempfile.TemporaryDirectory() as scratch:
        job = subprocess.Popen(
            ["betaband", "eval", "study.yaml"], cwd=models.folder, env=os.environ | {"TMPDIR": scratch}
        )
        while len(pids()) < 3:
            assert job.poll() is None
            time.sleep(0.05)
        folder, children = Path(psutil.Process(pids()[0]).cwd()), psutil.Process(job.pid).children()
        job.kill()
        job.wait()
        assert all(map(models.ends, [*pids(), *(child.pid for child in children)]))
        assert not folder.exists()


@pytest.mark.parametrize(
    ("body", "said"),
    [("no-such-solver-anywhere", "was not found"), ("echo 'write: No space left on device'; exit 1", "disk is full")],
)
def test_a_fault_of_the_machine_is_no_failed_run(models, body, said):
    with pytest.raises(AnalysisError, match=said):
        models.run(models.open(script(models, body)), x=1)


def test_the_fingerprint_follows_what_decides_the_responses(models):
    solver = models.write("bin/solver", "#!/bin/sh\n")
    solver.chmod(0o755)
    model = script(models, "", command=["bin/solver"])
    seen = [fingerprint(models.open(model))]
    assert fingerprint(models.open(model | {"timeout": 1, "retries": 2, "on_failure": "fail"})) == seen[0]
    assert fingerprint(models.open(model | {"responses": {"z": {"regex": "(.)"}}})) == seen[0]
    for change in ({"version": "2"}, {"command": ["bin/solver", "-x"]}):
        seen.append(fingerprint(models.open(model | change)))
    for name in ("in.txt", "solve.sh", "bin/solver"):
        models.write(name, (models.folder / name).read_text() + "\n")
        seen.append(fingerprint(models.open(model)))
    assert len(set(seen)) == 6


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        (
            {"command": ["no-such-solver-anywhere"]},
            "model.command: the program 'no-such-solver-anywhere' was not found",
        ),
        ({"command": "solve.sh in.txt"}, "shell: true"),
        ({"command": ["solve.sh", ">", "out"]}, "shell: true"),
        ({"command": ["solve.sh", 1.10]}, "in quotes"),
        ({"command": ["solve.sh", "{{ X }}"]}, "Did you mean 'x'"),
        ({"command": ["solve.sh", "{{ 1 / (x - 0.5) }}"]}, "nominal point"),
        ({"templates": []}, "reads no variable"),
        ({"files": ["solve.sh", "in.txt"]}, "already called 'in.txt'"),
        ({"responses": {"y": {"regex": "(a)(b)"}}}, "2 groups"),
        ({"responses": {"y": {"regex": "("}}}, "not a regular expression"),
        ({"responses": {"y": {"file": "../out", "key": "y"}}}, "would share"),
        ({"responses": {"y": {"file": "out"}}}, "one of regex"),
    ],
)
def test_a_wrong_model_is_refused(models, keys, said):
    assert said in models.refusal(script(models, "", **keys))
