"""A forked job must look to Snakemake, and to the model, like the command that stands for it."""

import json
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from betaband.runner.fork_server import ADDRESS

HOLDER = f"""
import os, sys
from betaband.runner import fork_server
fork_server.start(["stage"])
print(os.environ.get({ADDRESS!r}, ""), flush=True)
sys.stdin.read()
"""
STAGE = """
import json, os, sys, tempfile, time
def look(job, then):
    seen = {"pid": os.getpid(), "group": os.getpgrp(), "cores": job.cores, "tmp": tempfile.gettempdir()}
    print(json.dumps(seen | {"folder": os.getcwd(), "environment": dict(os.environ)}), flush=True)
    time.sleep(600) if then == "wait" else sys.exit(int(then))
"""
COMMAND = "from betaband.runner.fork_server import dispatch; dispatch('stage:look')"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    (folder := tmp_path_factory.mktemp("stage")).joinpath("stage.py").write_text(STAGE)
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), *sys.path])}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", HOLDER], env=environment | {"OLD": "1"}, **pipes) as holder:
        yield environment | {ADDRESS: (address := holder.stdout.readline().strip())}
    assert not os.path.exists(os.path.dirname(address))


@pytest.fixture
def job(server, lab):
    def start(then, **environment):
        words = [sys.executable, "-c", COMMAND, os.getcwd(), then]
        command = subprocess.Popen(words, env=server | environment, stdout=subprocess.PIPE, process_group=0)
        with command.stdout:
            return command, json.loads(command.stdout.readline())

    lab.plan(lab.study(lab.script("", y={"regex": r"(\S+)"})))
    return start


@pytest.mark.parametrize("served", [True, False])
def test_a_job_has_its_command_s_settings_and_status_with_or_without_a_server(job, tmp_path, served):
    command, seen = job("3", OMP_NUM_THREADS="5", TMPDIR=str(tmp_path), **({} if served else {ADDRESS: "gone"}))
    assert command.wait() == 3 and (seen["pid"] != command.pid) == served
    assert (seen["group"], seen["cores"], seen["tmp"], seen["folder"]) == (command.pid, 5, str(tmp_path), os.getcwd())
    assert seen["environment"]["OMP_NUM_THREADS"] == "1" and not {ADDRESS, "OLD"} & seen["environment"].keys()


@pytest.mark.parametrize(
    ("target", "number", "status"),
    [("command", signal.SIGTERM, 143), ("command", signal.SIGKILL, -9), ("job", signal.SIGKILL, 137)],
)
def test_a_job_and_its_command_end_together(job, target, number, status):
    command, seen = job("wait")
    os.kill(command.pid if target == "command" else seen["pid"], number)
    assert command.wait(60) == status
    deadline = time.monotonic() + 60
    while psutil.pid_exists(seen["pid"]):
        assert time.monotonic() < deadline
        time.sleep(0.01)
