"""Linux and macOS. Every job imports this, so it stays light."""

import os
import shutil
import signal
import socket
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

if TYPE_CHECKING:
    pass

HAS_FORK = True
HAS_SIGNALS = True
"""Whether a process can be asked to end, and can tell that its child was killed."""
SHELL = "/bin/sh"
DETACHED: Mapping[str, Any] = {"start_new_session": True}
"""Options for a process that Ctrl-C does not reach."""

# SIGKILL is how the kernel and schedulers answer a lack of memory. A crash is SIGSEGV, SIGABRT, SIGFPE and the like.
_FROM_OUTSIDE = {
    signal.SIGKILL: "memory",
    signal.SIGXCPU: "time",
    signal.SIGTERM: "signal",
    signal.SIGINT: "signal",
    signal.SIGHUP: "signal",
}


class Tree:
    """A program, with all the processes that it starts. It inherits `pipes`, under their `pipe_number`."""

    def __init__(
        self, command: Sequence[str], folder: Path, variables: Mapping[str, str], log: IO[bytes], pipes: Sequence[int]
    ) -> None:
        from subprocess import DEVNULL, Popen

        self.process: Popen[bytes] = Popen(
            command, cwd=folder, env=variables, stdin=DEVNULL, stdout=log, stderr=log, pass_fds=pipes, **DETACHED
        )
        self.group = self.process.pid
        """The process group for the guardian to end if this process dies; 0 if the system sees to that."""

    def wait(self) -> int:
        return self.process.wait()

    def kill(self) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.group, signal.SIGKILL)


def pipe_number(pipe: int) -> int:
    return pipe


def is_readable(pipe: int, seconds: float) -> bool:
    """Wait until a pipe has something to read, or is closed."""
    import select

    poll = select.poll()
    poll.register(pipe, select.POLLIN)
    return bool(poll.poll(1000 * seconds))


def outside_cause(status: int) -> str | None:
    """Why a program was ended from outside, if its exit status says so. Shells add 128 to a signal's number."""
    return _FROM_OUTSIDE.get(-status if status < 0 else status - 128)  # type: ignore[call-overload]


def status_text(status: int) -> str:
    return f"ended by signal {-status} ({signal.strsignal(-status)})" if status < 0 else f"exit status {status}"


def which(name: str, search: str | None) -> str | None:
    return shutil.which(name, path=search)


def quote(word: str) -> str:
    """As a user would type it."""
    import shlex

    return shlex.quote(word)


def after_fork(action: Callable[[], None]) -> None:
    os.register_at_fork(after_in_child=action)


def signal_self(number: int) -> None:
    """From any thread, so that the main one handles it."""
    os.kill(os.getpid(), number)


def replace(source: Path, target: Path) -> None:
    source.replace(target)


def machine() -> str:
    """The same in all containers of a machine, whatever their host names, and different on another machine."""
    with suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return socket.gethostname()


def hold(path: Path, until: ExitStack) -> None:
    """Make a file that `is_held` while this process lives. Its folder may be renamed. Raises OSError if none can be."""
    import fcntl

    fcntl.flock(until.enter_context(path.open("wb")), fcntl.LOCK_EX | fcntl.LOCK_NB)


def is_held(path: Path) -> bool:
    """Only on the `machine` of its holder."""
    import fcntl

    with path.open("rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return True
        return False
