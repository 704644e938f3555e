"""Child processes whose whole trees end at a time-out, and with this process however it ends."""

import atexit
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path

from betaband.backends.external import guardian
from betaband.backends.external.interruptions import refuse_status
from betaband.portable import system

_LOOK_SECONDS = (0.02, 5.0)  # the least and the most between two looks for the end of a submitted run
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class _Guard:
    """This process's end of its guardian."""

    def __init__(self) -> None:
        self.mark = f"BETABAND_JOB_{os.urandom(8).hex()}"
        self.scratch = Path(tempfile.mkdtemp(prefix="betaband-"))
        listen, self._pipe = os.pipe()
        self._process = subprocess.Popen(
            [sys.executable, "-P", guardian.__file__, self.mark, self.scratch],
            stdin=listen,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            **system.DETACHED,
        )
        os.close(listen)
        atexit.register(shutil.rmtree, self.scratch, ignore_errors=True)

    def tell(self, group: int) -> None:
        if not group:
            return
        with suppress(BrokenPipeError):
            os.write(self._pipe, b"%d\n" % group)


_guard = cache(_Guard)
system.after_fork(_guard.cache_clear)  # a forked process may die alone, and needs its own


def scratch_folder() -> Path:
    """A new folder below TMPDIR, which is removed when this process ends if not before."""
    return Path(tempfile.mkdtemp(dir=_guard().scratch))


class Child:
    """A program running in `folder`, with all that it prints added to `log`. Raises OSError if it cannot start."""

    def __init__(
        self,
        command: Sequence[str],
        folder: Path,
        log: Path,
        threads: int,
        *,
        environment: dict[str, str] | None = None,
        pipes: Sequence[int] = (),
    ) -> None:
        self._token = os.urandom(8).hex()
        self.timed_out = False
        settings = dict.fromkeys(_THREAD_LIMITS, str(threads)) | {_guard().mark: self._token, "PWD": str(folder)}
        with log.open("ab") as output:
            self._tree = system.Tree(command, folder, os.environ | settings | (environment or {}), output, pipes)
        self._process = self._tree.process
        _guard().tell(self._tree.group)

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def finish(self, timeout: float | None, awaited: Callable[[], bool] | None = None) -> str | None:
        """Wait for the program, and end whatever it leaves running. Returns how it failed, if it did.

        If it only submits the work, `awaited` tells when that is done. Raises Interrupted if it was ended from outside.
        """
        # Popen.wait(timeout) polls, which would add up to 50 ms to every run.
        alarm = threading.Timer(min(timeout or 0, threading.TIMEOUT_MAX), self._time_out)
        alarm.daemon = True
        status, start = None, time.monotonic()
        try:
            if timeout is not None:
                alarm.start()
            status = self._tree.wait()
            while status == 0 and awaited is not None and not self.timed_out and not awaited():
                waited = time.monotonic() - start
                self.timed_out = timeout is not None and waited >= timeout
                time.sleep(min(max(waited / 20, _LOOK_SECONDS[0]), _LOOK_SECONDS[1]))
        finally:
            alarm.cancel()
            self.kill(thorough=status != 0 or self.timed_out)
        if self.timed_out:
            return f"timed out after {timeout:g} s"
        fault = system.status_text(status)
        refuse_status(status, fault)
        return fault if status else None

    def kill(self, *, thorough: bool = True) -> None:
        self._tree.kill()
        if thorough and self._tree.group:
            guardian.kill_marked(_guard().mark, self._token)
        self._process.wait()
        _guard().tell(-self._tree.group)

    def _time_out(self) -> None:
        if self._process.returncode is None:
            self.timed_out = True
            self._tree.kill()
