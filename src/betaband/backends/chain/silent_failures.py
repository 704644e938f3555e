"""Analyses that fail, and say so only in their log: the exit status is 0, and the results are stale or zero."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from betaband.backends.external.failures import one_line
from betaband.backends.external.places import LOG
from betaband.columns import Notice

USUAL_TEXTS = ("analyze failed", "FATAL MESSAGE", "* FATAL")
"""Those of OpenSees, Nastran and MYSTRAN."""
SIGN = "betaband-failure.txt"
"""The piece of a run's kept output that holds the line with one of those, or nothing."""
_QUOTED = 300


def logs_in(names: Iterable[str], log: str = LOG) -> list[str]:
    """Nastran writes its messages to its listing."""
    return [name for name in names if name == log or (log == LOG and name.lower().endswith(".f06"))]


def line_with(texts: Sequence[str], content: bytes) -> str | None:
    for text in texts:
        if (at := content.find(text.encode())) >= 0:
            start = max(content.rfind(b"\n", 0, at) + 1, at - _QUOTED // 2)
            return one_line(content[start : at + _QUOTED].partition(b"\n")[0].decode(errors="replace")) or text
    return None


def line_in(texts: Sequence[str], folder: Path, names: Iterable[str]) -> str | None:
    contents = [(folder / name).read_bytes() for name in names if (folder / name).is_file()]
    return next(filter(None, (line_with([text], content) for text in texts for content in contents)), None)


def review(outputs: Iterable[Mapping[str, bytes]]) -> list[Notice]:
    lines = []
    for output in outputs:
        sources = [SIGN] if SIGN in output else logs_in(output)
        lines += [line for name in sources if (line := line_with(USUAL_TEXTS, output[name]))][:1]
    if not lines:
        return []
    text = next(text for text in USUAL_TEXTS if text in lines[0])
    message = (
        f"In {len(lines):,} run(s) the solver ended with status 0 but reported '{lines[0]}'. The responses of a failed "
        f"analysis are stale or zero. Add fail_on: ['{text}'] to the model to count such runs as failed, or "
        "fail_on: [] if your script recovers."
    )
    return [Notice("solver_reported_failure", message, invalidates=True)]
