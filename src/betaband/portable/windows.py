"""Windows. posix.py says what each name is for."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO, Any

assert sys.platform == "win32"

HAS_FORK = False
HAS_SIGNALS = False
SHELL = "cmd.exe"
DETACHED: Mapping[str, Any] = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}

_SUSPENDED = 0x4
_WAKE_SECONDS = 0.2  # Python handles Ctrl-C only between two waits
_BUSY_SECONDS = 10.0  # for which a file may be held by a reader or a virus scanner
_KILLED = (1, 15, 0xFFFFFFFF)  # the statuses that taskkill, psutil and PowerShell leave
_KILL_SECONDS = 0.5
_FROM_OUTSIDE = {
    0xC000013A: "signal",  # Ctrl-C, or a console that was closed
    0x40010004: "signal",  # a log-off
    0xC000026B: "signal",  # a start during a log-off
    0xC0000017: "memory",
    0xC000012D: "memory",  # the page file is full
}


class Tree:
    """A job object holds the processes, and Windows ends them when this process dies, however it does."""

    group = 0

    def __init__(
        self, command: Sequence[str], folder: Path, variables: Mapping[str, str], log: IO[bytes], pipes: Sequence[int]
    ) -> None:
        import psutil
        import win32job

        self._job = win32job.CreateJobObject(None, "")
        limits = win32job.QueryInformationJobObject(self._job, win32job.JobObjectExtendedLimitInformation)
        limits["BasicLimitInformation"]["LimitFlags"] = (
            win32job.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
            | win32job.JOB_OBJECT_LIMIT_DIE_ON_UNHANDLED_EXCEPTION  # and not wait for a click in a dialog
        )
        win32job.SetInformationJobObject(self._job, win32job.JobObjectExtendedLimitInformation, limits)
        for pipe in pipes:
            os.set_inheritable(pipe, True)
        self.process = subprocess.Popen(
            _command_line(command, folder),
            cwd=folder,
            env={name.upper(): value for name, value in variables.items()},
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            startupinfo=subprocess.STARTUPINFO(lpAttributeList={"handle_list": [*map(pipe_number, pipes)]}),
            # It must not start a process before it is in the job.
            creationflags=DETACHED["creationflags"] | _SUSPENDED,
        )
        try:
            win32job.AssignProcessToJobObject(self._job, _handle(self.process.pid))
            psutil.Process(self.process.pid).resume()
        except BaseException:
            self.process.kill()
            raise

    def wait(self) -> int:
        while self.process.poll() is None:
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(_WAKE_SECONDS)
        if self.process.returncode in _KILLED:
            # A kill looks like an error. If a whole run is being killed, this process goes before it stores a failure.
            time.sleep(_KILL_SECONDS)
        return self.process.returncode

    def kill(self) -> None:
        import win32job

        win32job.TerminateJobObject(self._job, 2)


def _handle(pid: int) -> Any:
    import win32api
    import win32con

    return win32api.OpenProcess(win32con.PROCESS_SET_QUOTA | win32con.PROCESS_TERMINATE, False, pid)


def _command_line(command: Sequence[str], folder: Path) -> str | list[str]:
    program, *words = command
    if program == SHELL and words[:1] == ["-c"]:  # cmd has its own rules for quotes, and takes the line as it is
        return f'"{os.environ.get("COMSPEC", SHELL)}" /d /s /c "{words[1]}"'
    if program.startswith("./"):  # Windows would look in this process's folder
        program = str(folder / program)
    return [*[sys.executable] * _is_script(program), program, *words]


def _is_script(program: str) -> bool:
    """Windows reads no #! line."""
    return program.lower().endswith(".py") and os.path.isfile(program)


def pipe_number(pipe: int) -> int:
    import msvcrt

    return msvcrt.get_osfhandle(pipe)


def is_readable(pipe: int, seconds: float) -> bool:
    """There is no waiting on such a pipe, so it is looked at, less often as time passes."""
    import pywintypes
    import win32pipe

    start = time.monotonic()
    with suppress(pywintypes.error):  # it is closed
        while not win32pipe.PeekNamedPipe(pipe_number(pipe), 0)[1]:
            if (waited := time.monotonic() - start) >= seconds:
                return False
            time.sleep(0.001 + waited / 20)
    return True


def outside_cause(status: int) -> str | None:
    return _FROM_OUTSIDE.get(status)


def status_text(status: int) -> str:
    return f"exit status {status:#010X}".replace("0X", "0x") if status > 0xFFFF else f"exit status {status}"


def which(name: str, search: str | None) -> str | None:
    if _is_script(name):
        return name
    # Before Python 3.12, `which` adds no suffix to a path.
    names = [name + suffix for suffix in os.environ.get("PATHEXT", ".EXE").lower().split(os.pathsep)]
    return next(filter(None, (shutil.which(each, path=search) for each in [*names, name])), None)


def quote(word: str) -> str:
    return subprocess.list2cmdline([word])


def after_fork(action: Callable[[], None]) -> None:
    pass


def signal_self(number: int) -> None:
    signal.raise_signal(number)  # os.kill would end the process on the spot


def replace(source: Path, target: Path) -> None:
    """A file that is open cannot be replaced."""
    deadline = time.monotonic() + _BUSY_SECONDS
    while time.monotonic() < deadline:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(0.02)
    source.replace(target)


def machine() -> str:
    return f"Windows {socket.gethostname()}"


def hold(path: Path, until: ExitStack) -> None:
    """A folder with an open file cannot be renamed, so the file is not locked. It names its holder."""
    import psutil

    path.write_text(f"{os.getpid()} {psutil.Process().create_time()}")


def is_held(path: Path) -> bool:
    import psutil

    try:
        pid, created = path.read_text().split()
        return abs(psutil.Process(int(pid)).create_time() - float(created)) < 0.01 and psutil.pid_exists(int(pid))
    except (psutil.NoSuchProcess, ValueError):
        return False
    except psutil.Error as error:
        raise OSError(error) from None
