import os
import shutil
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import pytest

from betaband.errors import AnalysisError
from betaband.runner import lock
from betaband.runner.lock import claimed, end_with_run, latest_claim

HOLD = """
import sys, pathlib
from betaband.runner.lock import claimed
with claimed(pathlib.Path(sys.argv[1])):
    print("mine", flush=True)
    sys.stdin.read()
"""
CONTAINER = ["unshare", "--pid", "--uts", "--fork", "--kill-child", "--mount-proc"]


def holder(out, prefix=()):
    process = subprocess.Popen(
        [*prefix, sys.executable, "-c", HOLD, out], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )
    assert process.stdout.readline() == b"mine\n"
    return process


def free(out):
    with suppress(AnalysisError), claimed(out):
        return True
    return False


@pytest.fixture
def ended(monkeypatch):
    """Set in place of the signal by which a job ends itself."""
    event = threading.Event()
    monkeypatch.setattr(lock, "_end", lambda how: event.set())
    return event


def test_rivals_for_a_dead_run_s_folder_leave_one_owner(tmp_path):
    def rival():
        start.wait()
        with suppress(AnalysisError), claimed(tmp_path):
            owners.append(1)
            tried.wait()
            return
        tried.wait()

    for _ in range(50):
        start, tried, owners = threading.Barrier(4), threading.Barrier(4), []
        threads = [threading.Thread(target=rival) for _ in range(4)]
        [thread.start() for thread in threads]
        [thread.join() for thread in threads]
        assert len(owners) == 1
        (latest_claim(tmp_path).folder / "released").unlink()
    assert len(os.listdir(tmp_path / lock.CLAIMS)) == 2


def test_a_rival_that_stood_still_does_not_take_a_number_that_was_cleared_away(tmp_path, monkeypatch):
    assert free(tmp_path)
    stale = [latest_claim(tmp_path)]
    assert all(free(tmp_path) for _ in range(3))
    with claimed(tmp_path):
        monkeypatch.setattr(lock, "latest_claim", lambda out: stale.pop() if stale else latest_claim(out))
        assert not free(tmp_path)


@pytest.mark.parametrize("prefix", [[], CONTAINER], ids=["process", "container"])
def test_the_folder_is_held_for_exactly_the_life_of_its_owner(tmp_path, ended, prefix):
    if prefix and (os.geteuid() != 0 or not shutil.which("unshare")):
        pytest.skip("needs root, to make namespaces")
    with holder(tmp_path, prefix) as process:
        end_with_run(tmp_path)
        assert not free(tmp_path) and not ended.wait(0.3)
        process.kill()
        assert ended.wait(60) and free(tmp_path)


def test_a_failed_read_ends_no_job(tmp_path, ended, monkeypatch):
    def stale(*_, **__):
        raise OSError(116, "Stale file handle")

    with claimed(tmp_path):
        end_with_run(tmp_path)
        with monkeypatch.context() as patch:
            for owner, name in ((Path, "open"), (Path, "stat"), (os, "listdir")):
                patch.setattr(owner, name, stale)
            assert not ended.wait(0.5)
    assert ended.wait(60)


def test_another_machine_goes_by_the_heartbeat(tmp_path, ended, monkeypatch):
    monkeypatch.setattr(lock, "HEARTBEAT", 0.02)
    with claimed(tmp_path):
        monkeypatch.setattr(lock.system, "machine", lambda: "another machine")
        end_with_run(tmp_path)
        assert not free(tmp_path) and not ended.is_set()
        monkeypatch.setattr(Path, "touch", lambda path: None)  # the owner dies without a word
    monkeypatch.setattr(lock, "SILENCE", 0.2)
    assert free(tmp_path) and ended.wait(60)
