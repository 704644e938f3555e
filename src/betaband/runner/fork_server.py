"""On one machine, jobs are forked from a process that has already imported the library.

The imports take longer than most stages. The command that Snakemake starts hands its arguments, environment and open
files to this server, and then stands for the forked job: it ends with the job's status, and the job dies with it. If
there is no server, as on a cluster, the command does the job itself. Every job imports this, so it stays light.
"""

import atexit
import gc
import json
import os
import select
import signal
import socket
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib import import_module
from typing import NoReturn

ADDRESS = "BETABAND_FORK_SERVER"  # the environment variable that names the socket
# Sums come out differently on more threads, and results must not depend on the machine. NumPy reads these when loaded.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_STAGES = ("plan", "sample", "evaluate", "train", "propose", "estimate", "report")
_FIRST = (*(f"betaband.stages.{stage}" for stage in _STAGES), "betaband.evaluation.evaluator", "scipy.special")
_WHEN_IDLE = ("scipy.linalg", "scipy.optimize", "matplotlib.figure", "matplotlib.backends.backend_svg")
_IDLE = 0.5  # seconds without a new job, which suggest that a long one is running
_STREAMS = [0, 1, 2]


def start(modules: Iterable[str]) -> None:
    """Start a server for the jobs of this process, which also imports `modules`. It ends when this process does."""
    import shutil
    import subprocess
    import tempfile

    folder = tempfile.mkdtemp(prefix="betaband-")  # only its owner can reach the socket
    try:
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(address := os.path.join(folder, "jobs"))
            listener.listen(socket.SOMAXCONN)
            server = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(listener.fileno()), *modules],
                env=os.environ | _ONE_THREAD,
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                pass_fds=[listener.fileno()],
                process_group=0,  # so that it outlives a kill of the run, and removes the folder
            )
    except OSError:  # such as a path too long for a socket
        shutil.rmtree(folder, ignore_errors=True)
        return
    os.environ[ADDRESS] = address
    atexit.register(server.communicate)


def dispatch(entry: str) -> None:
    """Run the stage "module:function" of this command line, through the server if there is one."""
    if (status := _delegate(entry)) is not None:
        sys.exit(status)
    _run(entry)


def _run(entry: str) -> None:
    from betaband.runner.job import run_job

    cores = os.environ.get("OMP_NUM_THREADS", "")  # Snakemake sets this to the job's threads
    os.environ.update(_ONE_THREAD)
    run_job(entry, int(cores) if cores.isdecimal() else 1)


def _delegate(entry: str) -> int | None:
    """Have the server do this process's job, and return its exit status; None if no server takes it."""
    if not (address := os.environ.pop(ADDRESS, None)):
        return None
    request = {"entry": entry, "argv": sys.argv, "cwd": os.getcwd(), "group": os.getpgrp(), "env": dict(os.environ)}
    with socket.socket(socket.AF_UNIX) as line:
        try:
            line.connect(address)
            socket.send_fds(line, [b"\n"], _STREAMS)
            line.sendall(json.dumps(request).encode() + b"\n")
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])  # until it can be passed on
            if not line.recv(1):
                return None
            signal.signal(signal.SIGINT, signal.SIG_IGN)  # the job joins this process group, and hears Ctrl-C itself
            signal.signal(signal.SIGTERM, lambda number, frame: line.send(bytes([number])))
        except OSError:
            return None
        except KeyboardInterrupt:
            return 128 + signal.SIGINT
        finally:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGTERM])
        with suppress(OSError):
            return (line.recv(1) or b"\1")[0]
        return 1


def _serve(listener: socket.socket, modules: list[str]) -> socket.socket:
    """Return only in a forked process, with its line to the command."""
    waiting = iter(_WHEN_IDLE)
    _load(iter([*_FIRST, *modules]), every=True)
    while sys.stdin not in (ready := select.select([listener, sys.stdin], [], [], _IDLE)[0]):
        if not ready:
            _load(waiting, every=False)
            continue
        line = listener.accept()[0]
        if not os.fork():
            listener.close()
            return line
        line.close()
        _reap(os.WNOHANG)
    with suppress(OSError), listener:
        os.unlink(address := listener.getsockname())
        os.rmdir(os.path.dirname(address))
    _reap(0)
    os._exit(0)


def _reap(options: int) -> None:
    with suppress(ChildProcessError):
        while os.waitpid(-1, options)[0]:
            pass


def _load(modules: Iterator[str], *, every: bool) -> None:
    """A module that cannot be imported is left to the job that needs it, which reports why."""
    gc.disable()
    for name in modules:
        with suppress(Exception):
            import_module(name)
        if not every:
            break
    gc.freeze()  # or the collector would touch, and so copy, every page in every job
    gc.enable()


def _become_job(line: socket.socket) -> str:
    """Return, with the stage to run, only in the job. Its parent stays to pass signals in and the status out."""
    import tempfile

    try:
        streams = socket.recv_fds(line, 1, len(_STREAMS))[1]
        with line.makefile("rb") as file:
            request = json.loads(file.readline())
        line.sendall(b"\n")
    except (OSError, ValueError):  # the command was killed
        os._exit(1)
    if job := os.fork():
        _stand_by(job, line)
    line.close()
    for stream, number in zip(streams, _STREAMS, strict=True):
        os.dup2(stream, number)
        os.close(stream)
    with suppress(OSError):
        os.setpgid(0, request["group"])
    os.chdir(request["cwd"])
    os.environ.clear()
    os.environ.update(request["env"])
    sys.argv = request["argv"]
    tempfile.tempdir = None
    return str(request["entry"])


def _stand_by(job: int, line: socket.socket) -> NoReturn:
    import threading

    ended = threading.Event()

    def pass_on() -> None:
        with suppress(OSError):
            while (number := line.recv(1)) and not ended.is_set():
                os.kill(job, number[0])
        if not ended.is_set():
            os.kill(job, signal.SIGKILL)

    threading.Thread(target=pass_on, daemon=True).start()
    status = os.waitstatus_to_exitcode(os.waitpid(job, 0)[1])
    ended.set()
    with suppress(OSError):
        line.send(bytes([status if status >= 0 else 128 - status]))  # as a shell reports a signal
    os._exit(0)


if __name__ == "__main__":
    _run(_become_job(_serve(socket.socket(fileno=int(sys.argv[1])), sys.argv[2:])))
