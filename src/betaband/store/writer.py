"""Gets finished runs to disk promptly, and fast ones by the block."""

import threading
from collections.abc import Hashable
from dataclasses import replace
from types import TracebackType
from typing import Self

from betaband.columns import Runs
from betaband.store.blocks import layout
from betaband.store.cache import ModelCache

INTERVAL = 0.1  # seconds between files


class Writer:
    """Writes from a thread, so that a run does not wait for the end of a slow one after it."""

    def __init__(self, cache: ModelCache) -> None:
        self.error: OSError | None = None
        """Why the last write failed. Its runs are tried again with the next ones."""
        self.output_error: OSError | None = None
        """Why the output of some run was not kept."""
        self._cache = cache
        self._waiting: list[tuple[Runs, float]] = []
        self._arrived = threading.Event()
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)

    @property
    def unwritten(self) -> int:
        return sum(len(runs) for runs, _ in self._waiting)

    def add(self, runs: Runs, seconds: float) -> None:
        self._waiting.append((runs, seconds))
        self._arrived.set()

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._closed.set()
        self._arrived.set()
        self._thread.join()
        self._write()

    def _serve(self) -> None:
        while not self._closed.is_set():
            self._arrived.wait()
            self._arrived.clear()
            self._write()
            self._closed.wait(INTERVAL)

    def _write(self) -> None:
        """Responses go first, since they matter more. Output that cannot be written is given up, to spare memory."""
        waiting, unwritten, self.error = self._waiting[:], [], None
        alike: dict[Hashable, list[tuple[Runs, float]]] = {}
        for runs, seconds in waiting:
            alike.setdefault(layout(runs), []).append((runs, seconds))
        for lots in alike.values():
            runs, seconds = Runs.join([runs for runs, _ in lots]), sum(seconds for _, seconds in lots)
            try:
                self._cache.add(runs, seconds)
            except OSError as error:
                self.error = error
                unwritten.append((replace(runs, outputs={}), seconds))
                continue
            try:
                self._cache.output.add(runs)
            except OSError as error:
                self.output_error = error
        self._waiting[: len(waiting)] = unwritten
