"""How jobs tell the command that started them what they are doing: one small file each."""

import json
import os
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from betaband.atomic import write_json
from betaband.runner.plan import PROGRESS


class Reporter:
    """The job's side. What it tells depends on the cache and the clock, so none of it goes into a result."""

    def __init__(self, out: Path, stage: str) -> None:
        self._path = out / PROGRESS / f"{time.time_ns()}-{os.urandom(4).hex()}.json"
        self._news: dict[str, Any] = {"stage": stage, "new": 0, "notices": [], "error": None, "done": False}
        self._written = 0.0
        self._write()

    def ran(self, count: int) -> None:
        self._news["new"] += count
        if time.monotonic() - self._written > 0.3:
            self._write()

    def finish(self, notices: list[str], error: tuple[int, str] | None) -> None:
        self._news |= {"notices": notices, "error": error, "done": True}
        self._write()

    def _write(self) -> None:
        self._written = time.monotonic()
        with suppress(OSError):
            write_json(self._path, self._news)


@dataclass
class Progress:
    """The command's side."""

    out: Path
    _jobs: dict[str, dict[str, Any]] = field(default_factory=dict)

    def refresh(self) -> None:
        for path in sorted((self.out / PROGRESS).glob("*.json")):
            if not self._jobs.get(path.name, {}).get("done"):
                with suppress(OSError, ValueError):
                    self._jobs[path.name] = json.loads(path.read_bytes())

    @property
    def stage(self) -> str | None:
        return str(self._jobs[max(self._jobs)]["stage"]) if self._jobs else None

    @property
    def new_runs(self) -> int:
        return sum(job["new"] for job in self._jobs.values())

    @property
    def notices(self) -> list[str]:
        return list(dict.fromkeys(notice for job in self._jobs.values() for notice in job["notices"]))

    @property
    def error(self) -> tuple[int, str] | None:
        """The exit status and message of the first job that failed."""
        return next((tuple(job["error"]) for _, job in sorted(self._jobs.items()) if job["error"]), None)
