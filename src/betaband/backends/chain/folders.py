"""The files in a run's folder: which of them a program wrote, and which fit into the cache."""

import os
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from betaband.backends.external.environment import SETUP_LOG
from betaband.study.execution import Keep

ASIDE = "betaband-unread"
"""Below this lie the files that no later step asked for."""
_LISTED = 12
_CLOCK_TICK = 4 * 10**9  # nanoseconds, twice the coarsest that a file system keeps

Snapshot = dict[str, tuple[int, int]]


def file_states(folder: Path) -> Snapshot:
    states = {}
    for home, folders, names in os.walk(folder):
        folders[:] = [name for name in folders if name not in (ASIDE, "__pycache__")]
        for path in (os.path.join(home, name) for name in names if name != SETUP_LOG):
            if os.path.isfile(path):
                status = os.stat(path)
                states[os.path.relpath(path, folder).replace(os.sep, "/")] = status.st_size, status.st_mtime_ns
    return states


def snapshot(folder: Path) -> Snapshot:
    """The files are dated back, so that one which is rewritten within a tick of the clock shows it."""
    for name, (_, changed) in file_states(folder).items():
        if not (folder / name).is_symlink():
            os.utime(folder / name, ns=(changed, changed - _CLOCK_TICK))
    return file_states(folder)


def written_since(before: Snapshot, folder: Path) -> list[str]:
    return sorted(name for name, state in file_states(folder).items() if before.get(name) != state)


def fitting(folder: Path, names: Iterable[str], keep: Keep) -> list[str]:
    """As many as `keep` allows, the smallest first."""
    sizes = {n: (folder / n).stat().st_size for n in names if not any(fnmatchcase(n, p) for p in keep.exclude)}
    room = keep.max_bytes
    return [
        name for name in sorted(sizes, key=sizes.__getitem__) if keep.max_bytes and (room := room - sizes[name]) >= 0
    ]


def move(names: Iterable[str], source: Path, target: Path) -> None:
    for name in names:
        (target / name).parent.mkdir(parents=True, exist_ok=True)
        if (source / name).is_symlink():  # what it points to may not come along
            (target / name).write_bytes((source / name).read_bytes())
            (source / name).unlink()
        else:
            os.replace(source / name, target / name)


def listed(names: Sequence[str], like: str = "") -> str:
    """For a message. Those that resemble `like` come first."""
    from difflib import SequenceMatcher

    own = [name for name in names if not name.startswith("betaband")]
    own.sort(key=lambda name: -SequenceMatcher(None, name.casefold(), like.casefold()).ratio())
    return ", ".join(own[:_LISTED]) + (f" and {len(own) - _LISTED} more" if own[_LISTED:] else "") or "no file"
