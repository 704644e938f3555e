"""One live run for each output folder, with no lock left to remove by hand.

Claims are numbered folders, and the highest one stands. A run claims by renaming its folder to the next number, which
only one can do, on a network file system too. No claim is ever taken away, so there is no stale lock to race for.

The owner holds a file in its claim, on POSIX by a lock (flock). That ends with the process, and is seen from every
container on the machine. Other machines may not share such locks, so they go by a counter that the owner keeps raising.
"""

import json
import os
import shutil
import signal
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from betaband.errors import AnalysisError
from betaband.portable import system
from betaband.runner.plan import WORK

CLAIMS = WORK / "claims"
TOKEN = "BETABAND_RUN"  # the environment variable by which a run's processes know their run
HEARTBEAT = 2.0
SILENCE = 60.0
"""Seconds without a beat after which another run takes the folder. NFS may show an old file for half as long."""
PATIENCE = 5 * SILENCE
"""Seconds without a beat after which a job gives up. It has a solver's work to lose."""


@dataclass(frozen=True)
class Claim:
    folder: Path

    def owner(self) -> dict[str, Any] | None:
        with suppress(OSError, ValueError):
            return dict(json.loads((self.folder / "owner.json").read_bytes()))
        return None

    def beat(self) -> bytes | None:
        with suppress(OSError):
            return (self.folder / "beat").read_bytes()
        return None

    def held(self) -> bool | None:
        """Whether the owner is alive, or None if only its heartbeat can tell. A failed read tells nothing."""
        with suppress(OSError):
            if (self.folder / "released").exists():
                return False
            if (self.owner() or {}).get("kernel") == system.machine():
                return system.is_held(self.folder / "held")
        return None

    def alive(self) -> bool:
        """May take up to SILENCE. Clocks of two machines can differ, so only a very old beat is judged by its date."""
        first, start = self.beat(), time.monotonic()
        while (held := self.held()) is None:
            if None not in (first, now := self.beat()) and now != first:
                return True
            first = first or now
            if time.monotonic() - start > SILENCE or self._age() > 10 * PATIENCE or self.superseded():
                return False
            time.sleep(HEARTBEAT / 10)
        return held

    def superseded(self) -> bool:
        with suppress(OSError):
            return max(_numbers(self.folder.parent), default=0) > int(self.folder.name)
        return False

    def _age(self) -> float:
        with suppress(OSError):
            return time.time() - (self.folder / "beat").stat().st_mtime
        return 0.0


def latest_claim(out: Path) -> Claim | None:
    claims = (out / CLAIMS).absolute()
    numbers = _numbers(claims) if claims.is_dir() else []
    return Claim(claims / str(max(numbers))) if numbers else None


@contextmanager
def claimed(out: Path) -> Iterator[None]:
    """Own `out`, or raise AnalysisError if a live run does."""
    draft = (out / CLAIMS).absolute() / f".{os.urandom(8).hex()}"
    draft.mkdir(parents=True)
    with ExitStack() as stack:
        stack.callback(shutil.rmtree, draft, ignore_errors=True)
        if TOKEN not in os.environ:
            os.environ[TOKEN] = os.urandom(8).hex()
            stack.callback(os.environ.pop, TOKEN, None)
        me = {"token": os.environ[TOKEN], "host": socket.gethostname(), "pid": os.getpid()}
        with suppress(OSError):  # some file systems have no locks, and then the heartbeat serves here too
            system.hold(draft / "held", stack)
            me["kernel"] = system.machine()
        (draft / "owner.json").write_text(json.dumps(me))
        (draft / "beat").write_text("0")
        claim, finished = _take(out, draft), threading.Event()
        threading.Thread(target=_beat, args=(claim, finished), daemon=True).start()
        try:
            yield
        finally:
            finished.set()
            with suppress(OSError):
                (claim.folder / "released").touch()


def _take(out: Path, draft: Path) -> Claim:
    while True:
        if (last := latest_claim(out)) and last.alive():
            owner = last.owner() or {}
            raise AnalysisError(
                f"{out} is in use by another run (process {owner.get('pid')} on {owner.get('host')}). "
                "Wait for it, stop it, or choose another folder with --out."
            )
        number = int(last.folder.name) + 1 if last else 1
        mine = Claim(draft.with_name(str(number)))
        try:
            draft.rename(mine.folder)
        except OSError:
            if max(_numbers(draft.parent), default=0) < number:
                raise
            continue
        # This number may have been used and cleared away while this process stood still.
        numbers = _numbers(draft.parent)
        if max(numbers) == number:
            for old in numbers:
                if old < number - 1:
                    _clear(draft.with_name(str(old)))
            return mine
        mine.folder.rename(draft)


def _clear(folder: Path) -> None:
    with suppress(OSError):
        shutil.rmtree(folder.rename(folder.with_name(f".{os.urandom(8).hex()}")))


def end_with_run(out: Path, how: signal.Signals = signal.SIGTERM) -> None:
    """Signal this process when the run that it belongs to is over, however that came about."""

    def watch(claim: Claim, token: str | None) -> None:
        last, heard = claim.beat(), time.monotonic()
        while (held := claim.held()) is not False and not (held is None and claim.superseded()):
            if token and (claim.owner() or {}).get("token", token) != token:
                break
            if held or (now := claim.beat()) not in (None, last):
                last, heard = last if held else now, time.monotonic()
            if time.monotonic() - heard > PATIENCE:
                break
            time.sleep(0.1 if held else HEARTBEAT)
        _end(how)

    with suppress(OSError):
        if claim := latest_claim(out):
            threading.Thread(target=watch, args=(claim, os.environ.get(TOKEN)), daemon=True).start()


def _end(how: signal.Signals) -> None:
    system.signal_self(how)


def _numbers(claims: Path) -> list[int]:
    return [int(name) for name in os.listdir(claims) if name.isdecimal()]


def _beat(claim: Claim, finished: threading.Event) -> None:
    """Written in place, so that it needs no room on a full disk."""
    count = 0
    while not finished.wait(HEARTBEAT):
        with suppress(OSError), (claim.folder / "beat").open("r+") as file:
            file.write(str(count := count + 1))
