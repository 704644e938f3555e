"""Runs that were ended from outside. They say nothing about the structure, and must not be stored as its failures."""

import re
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, cast

from betaband.backends.external.failures import one_line
from betaband.errors import AnalysisError
from betaband.portable import system

Cause = Literal["memory", "time", "signal", "disk", "licence"]

LAST_LINES = 8  # of a log, in which the cause is looked for; earlier lines may tell of trouble that was overcome
_LEAST_FREE_BYTES = 2**16
_TRY_AGAIN = 75  # EX_TEMPFAIL of sysexits.h
_LICENCE = r"licen[cs]es?"
_WORDS: dict[Cause, str] = {
    "disk": "No space left on device|Dis[kc] quota exceeded|not enough space on the disk",
    "memory": (
        r"out[ -]of[ -]memory|oom[-_ ]kill|MemoryError|bad_alloc|(insufficient|not enough) (virtual )?memory"
        r"|(cannot|could not|unable to|failed to) allocate .{0,20}memory|error (re)?allocating memory"
        r"|(?-i:(^|\d )Killed($|  ))|signal:? 9 \(Killed\)"
    ),
    "licence": (
        rf"no free {_LICENCE}|(insufficient|not enough) {_LICENCE}|no \w* ?{_LICENCE} \w* ?(available|free|left)"
        rf"|{_LICENCE}\b.{{0,60}}\b(not available|unavailable|not free|in use|busy|denied|exhausted|is down)"
        rf"|{_LICENCE} check-?out (failed|error)|licensed number of users|Flex(Net|lm) (licensing )?error"
        rf"|(cannot|could not|unable to|failed to) (check ?out|obtain|get|acquire|connect to) .{{0,30}}{_LICENCE}"
    ),
}
_TOLD: dict[Cause, tuple[str, str]] = {
    "memory": ("was killed or ran out of memory", "Raise execution.mem_mb on a cluster, or use fewer --cores."),
    "time": ("reached a limit on processor time", "Raise execution.runtime on a cluster, or the limit itself."),
    "signal": ("was stopped from outside", "Find what stopped it."),
    "disk": ("failed because the disk is full", "Free space, or set TMPDIR to a larger disk."),
    "licence": ("could not start for now", "If licences are short, lower execution.max_parallel."),
}


class Interrupted(AnalysisError):
    """A backend raises this in place of yielding a run, which is then tried again."""

    def __init__(self, cause: Cause, reason: str) -> None:
        what, remedy = _TOLD[cause]
        super().__init__(
            f"A model run {what} ({reason}). It is not counted as a failed run, and finished runs are kept. "
            f"{remedy} Then run the study again."
        )
        self.cause = cause


def refuse_status(status: int, reason: str) -> None:
    """Raise Interrupted for an exit status that tells of an end from outside."""
    if cause := system.outside_cause(status):
        raise Interrupted(cast(Cause, cause), reason)
    if status == _TRY_AGAIN:
        raise Interrupted("licence", reason)


def refuse_words(reason: str, log: Sequence[str], scratch: Path, retry_on: Sequence[str] | None = None) -> None:
    """Raise Interrupted if the reason for a failure, or the last lines of its log, blame the machine.

    `retry_on` takes the place of the usual messages about licences.
    """
    for line in (reason, *log):
        for cause, words in _WORDS.items():
            if (cause != "licence" or retry_on is None) and re.search(words, line, re.IGNORECASE):
                raise Interrupted(cause, one_line(line))
        if any(text in line for text in retry_on or ()):
            raise Interrupted("licence", one_line(line))
    if shutil.disk_usage(scratch).free < _LEAST_FREE_BYTES:
        raise Interrupted("disk", reason)
