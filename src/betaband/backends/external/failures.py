"""What is said and kept of a failed run."""

import hashlib
import os
import re
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from betaband.atomic import write_json

_TAIL_BYTES = 4096
_TIMED_OUT = re.compile(r"(?:(step \d+ \w+ the solver \(.*?\)): )?timed out after ([\d.e+-]+) s")


class RunFailed(Exception):
    """One run gave no responses. The message is the reason, in the solver's own words where it has any."""


class SolverFailed(RunFailed):
    """The solver itself failed, and would have done so whichever responses had been asked for."""


def had_less_time(timeouts: Mapping[str, float | None], reason: str) -> bool:
    """Whether this is the reason of a run that timed out, in a step that is now given longer."""
    if not (match := _TIMED_OUT.match(reason)) or (step := match[1] or "") not in timeouts:
        return False
    return (allowed := timeouts[step]) is None or float(f"{allowed:g}") > float(match[2])


def last_lines(log: Path, count: int) -> list[str]:
    try:
        with log.open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL_BYTES))
            text = file.read().decode(errors="replace")
    except OSError:
        return []
    return [line.strip() for line in text.splitlines() if line.strip()][-count:]


def last_words(log: Path, lines: int = 3) -> str:
    """The end of a log, on one line."""
    return one_line(" | ".join(last_lines(log, lines))[-400:])


def one_line(text: str) -> str:
    """Without line breaks, or control characters that would act on a terminal."""
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def keep(work: Path, point: dict[str, float], reason: str, below: Path) -> str:
    """Move the folder of a failed run below `below`. Returns the reason, with the place where it now is."""
    kept = below / hashlib.sha256(repr(sorted(point.items())).encode()).hexdigest()[:16]
    with suppress(OSError):
        write_json(work / "betaband-run.json", {"format": 1, "point": point, "reason": reason}, strict=True)
        below.mkdir(parents=True, exist_ok=True)
        shutil.rmtree(kept, ignore_errors=True)
        work.chmod(below.stat().st_mode)
        shutil.move(work, kept)
        return f"{reason} (files in {kept})"
    shutil.rmtree(work, ignore_errors=True)
    return f"{reason} (its files could not be kept in {below})"
