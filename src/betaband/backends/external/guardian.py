"""A small process that outlives a job just long enough to end its solvers and remove their scratch folder.

No handler runs on SIGKILL, but the system does close the job's end of our standard input. This file is run as a
script, and imports nothing of betaband so that it starts at once. Windows has no groups to tell it of.
"""

import os
import shutil
import signal
import sys
from collections.abc import Iterable
from contextlib import suppress

_SWEEPS = 20


def kill_groups(groups: Iterable[int]) -> None:
    for group in groups:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(group, signal.SIGKILL)


def kill_marked(mark: str, value: str | None = None) -> None:
    """End the processes that inherited the environment variable `mark`.

    Launchers such as mpirun put their children into groups of their own, where `kill_groups` misses them.
    """
    import psutil

    killed: set[int] = set()
    for _ in range(_SWEEPS):
        before = len(killed)
        for pid in set(psutil.pids()) - killed:
            with suppress(psutil.Error, OSError):
                process = psutil.Process(pid)
                found = process.environ().get(mark)
                if found is not None and value in (None, found):
                    process.kill()
                    killed.add(pid)
        if len(killed) == before:
            return


def main(mark: str, scratch: str) -> None:
    """Each line of input is a process group that has started, or its negative once it has ended."""
    for name in {"SIGINT", "SIGTERM", "SIGHUP"}.intersection(dir(signal)):
        signal.signal(getattr(signal, name), signal.SIG_IGN)
    groups: set[int] = set()
    for line in sys.stdin:
        if (group := int(line)) > 0:
            groups.add(group)
        else:
            groups.discard(-group)
    kill_groups(groups)
    kill_marked(mark)
    shutil.rmtree(scratch, ignore_errors=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
