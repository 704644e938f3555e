"""One line that tells how `solve` is getting on, in a terminal or a notebook."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from betaband.columns import Runs

INTERVAL = 0.5  # seconds between two lines, and before the first: a quick study shows none


@dataclass
class Count:
    made: int = 0
    failed: int = 0
    left: int = 0

    def starting(self, count: int) -> None:
        self.left = count

    def ran(self, runs: Runs) -> None:
        self.made, self.failed = self.made + len(runs), self.failed + len(runs.failures)
        self.left = max(self.left - len(runs), 0)

    def __str__(self) -> str:
        doing = f"running the model, {self.left:,} to go in this round" if self.left else "computing"
        return f"{self.made:,} runs made{f', {self.failed:,} failed' * bool(self.failed)}; {doing}"


@contextmanager
def showing_progress() -> Iterator[Count]:
    """Nothing is written to a file or a pipe."""
    count, stream, ended = Count(), sys.stderr, threading.Event()
    in_notebook = type(stream).__module__.partition(".")[0] == "ipykernel"
    if not (in_notebook or (stream is not None and stream.isatty())):
        yield count
        return

    def show() -> None:
        start, width = time.monotonic(), 0
        while not ended.wait(INTERVAL):
            line = f"[{time.monotonic() - start:4.0f} s] {count}"
            print(f"\r{line:{(width := max(width, len(line)))}}", end="", file=stream, flush=True)
        if width:
            print(f"\r{'':{width}}\r", end="", file=stream, flush=True)

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield count
    finally:
        ended.set()
        thread.join()
