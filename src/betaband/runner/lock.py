"""One live run for each output folder, with no lock left to remove by hand.

The lock names its owner. On the same host the owner can be looked up; from another, it is alive for as long as it
keeps touching the file.
"""

import json
import os
import signal
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from betaband.errors import AnalysisError
from betaband.runner.plan import WORK

LOCK = WORK / "lock.json"
TOKEN = "BETABAND_RUN"  # the environment variable by which a run's processes know their run
HEARTBEAT, SILENCE = 5.0, 60.0  # seconds


@contextmanager
def claimed(out: Path) -> Iterator[None]:
    """Own `out`, or raise AnalysisError if a live run does."""
    lock = (out / LOCK).absolute()
    lock.parent.mkdir(parents=True, exist_ok=True)
    token = os.environ.setdefault(TOKEN, os.urandom(8).hex())
    me = {"token": token, "host": socket.gethostname(), "pid": os.getpid(), "since": _since(psutil.Process())}
    while not _create(lock, me):
        time.sleep(0.05)  # lets one that has just made the file write to it
        owner = _owner(lock)
        if owner and _alive(owner, lock):
            raise AnalysisError(
                f"{out} is in use by another run (process {owner['pid']} on {owner['host']}). "
                "Wait for it, stop it, or choose another folder with --out."
            )
        lock.unlink(missing_ok=True)
    finished = threading.Event()
    threading.Thread(target=_beat, args=(lock, finished), daemon=True).start()
    try:
        yield
    finally:
        finished.set()
        if _owner(lock) == me:
            lock.unlink()
        os.environ.pop(TOKEN, None)


def end_with_run(out: Path, how: signal.Signals = signal.SIGTERM) -> None:
    """Signal this process when the run that it belongs to is over, however that came about."""
    lock = (out / LOCK).absolute()
    token = os.environ.get(TOKEN) or (_owner(lock) or {}).get("token")

    def watch() -> None:
        while (owner := _owner(lock)) and owner["token"] == token and (_remote(owner) or _alive(owner, lock)):
            time.sleep(2 if _remote(owner) else 0.1)
        os.kill(os.getpid(), how)

    if token is not None:
        threading.Thread(target=watch, daemon=True).start()


def _create(lock: Path, owner: dict[str, Any]) -> bool:
    try:
        with lock.open("x") as file:
            json.dump(owner, file)
    except FileExistsError:
        return False
    return True


def _owner(lock: Path) -> dict[str, Any] | None:
    try:
        return dict(json.loads(lock.read_bytes()))
    except (OSError, ValueError):
        return None


def _remote(owner: dict[str, Any]) -> bool:
    return bool(owner["host"] != socket.gethostname())


def _since(process: psutil.Process) -> float:
    """Seconds from boot to the start of a process, which tells it from a later one with the same number."""
    return float(process.create_time() - psutil.boot_time())


def _alive(owner: dict[str, Any], lock: Path) -> bool:
    try:
        if _remote(owner):
            return time.time() - lock.stat().st_mtime < SILENCE
        process = psutil.Process(owner["pid"])
        return bool(abs(_since(process) - owner["since"]) < 3 and process.status() != psutil.STATUS_ZOMBIE)
    except (psutil.Error, OSError):
        return False


def _beat(lock: Path, finished: threading.Event) -> None:
    while not finished.wait(HEARTBEAT):
        with suppress(OSError):
            os.utime(lock)
