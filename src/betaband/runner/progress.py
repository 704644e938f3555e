"""How jobs tell the command that started them what they are doing: one small file each."""

import json
import os
import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from betaband.atomic import write_json
from betaband.runner.plan import PROGRESS

_INTERVAL = 0.3  # seconds for which reports of runs are gathered

News = dict[str, Any]


def job_name(stage: str, *arguments: object) -> str:
    """The same for every attempt at one job."""
    return " ".join(map(str, [stage, *arguments]))


class Reporter:
    """The job's side. What it tells depends on the cache and the clock, so none of it goes into a result."""

    def __init__(self, out: Path, stage: str, *arguments: str) -> None:
        self._path = out.absolute() / PROGRESS / f"{time.time_ns()}-{os.urandom(4).hex()}.json"
        self._news: News = {"stage": stage, "new": 0, "failed": 0, "left": 0, "notices": [], "error": None}
        self._made: list[str] = []
        self._timer: threading.Timer | None = None
        self._writing = threading.Lock()
        self.started = time.time()
        self.tell(
            job=job_name(stage, *arguments), slurm=os.environ.get("SLURM_JOB_ID"), started=self.started, ended=None
        )

    def starting(self, count: int) -> None:
        self._news["left"] = count
        self._write_soon()

    def ran(self, count: int, failed: int = 0, keys: Iterable[str] = ()) -> None:
        """`keys` are those of the points, for runs that are stored."""
        self._news["new"] += count
        self._news["failed"] += failed
        self._news["left"] = max(self._news["left"] - count, 0)
        self._made += keys
        self._write_soon()

    def tell(self, **news: Any) -> None:
        self._news |= news
        self._write()

    def finish(self, notices: list[str], error: tuple[int, str] | None, cause: str | None = None) -> None:
        """`cause` is why the job was ended from outside, if it was."""
        self.tell(notices=notices, error=error, cause=cause, left=0, ended=time.time())

    def _write_soon(self) -> None:
        if self._timer is None:
            self._timer = threading.Timer(_INTERVAL, self._write)
            self._timer.daemon = True
            self._timer.start()

    def _write(self) -> None:
        with self._writing, suppress(OSError):
            if timer := self._timer:
                self._timer = None
                timer.cancel()
            write_json(self._path, dict(self._news))
            if made := self._made[:]:
                with self._path.with_suffix(".made").open("a") as file:
                    file.write("\n".join([*made, ""]))
                del self._made[: len(made)]


@dataclass
class Progress:
    """The command's side."""

    out: Path
    _jobs: dict[str, News] = field(default_factory=dict)

    def refresh(self) -> "Progress":
        for path in (self.out / PROGRESS).glob("*.json"):
            if not self._jobs.get(path.name, {}).get("ended"):
                with suppress(OSError, ValueError):
                    self._jobs[path.name] = json.loads(path.read_bytes())
        return self

    @property
    def jobs(self) -> list[News]:
        """Every attempt at every job, in the order in which they started."""
        return [job for _, job in sorted(self._jobs.items())]

    @property
    def latest(self) -> list[News]:
        """The last attempt at each job."""
        return list({job["job"]: job for job in self.jobs}.values())

    @property
    def stage(self) -> str | None:
        return str(self._jobs[max(self._jobs)]["stage"]) if self._jobs else None

    @property
    def new_runs(self) -> int:
        return sum(job["new"] for job in self._jobs.values())

    def made(self) -> set[str]:
        """The keys of the points at which runs were made and stored."""
        return {key for path in (self.out / PROGRESS).glob("*.made") for key in path.read_text().split()}

    @property
    def notices(self) -> list[str]:
        return list(dict.fromkeys(notice for job in self._jobs.values() for notice in job["notices"]))

    @property
    def error(self) -> tuple[int, str] | None:
        """The exit status and message of the first job that failed, and did not succeed later."""
        failed = sorted((job for job in self.latest if job["error"]), key=lambda job: bool(job["cause"]))
        return tuple(failed[0]["error"]) if failed else None

    @property
    def hopeless(self) -> bool:
        """Whether a job failed in a way that another attempt would repeat."""
        return any(job["error"] and not job["cause"] for job in self._jobs.values())
