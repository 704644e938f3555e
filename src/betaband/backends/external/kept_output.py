"""The files of a run that the cache keeps, so that other responses can be read from them later."""

from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from betaband.study.execution import Keep


def collect(folder: Path, patterns: Sequence[str], keep: Keep) -> dict[str, bytes]:
    """The files that match, by their path below `folder`. One that would pass the limit is left out whole."""
    names = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())
    wanted = [name for pattern in (*patterns, *keep.include) for name in names if fnmatchcase(name, pattern)]
    output, room = {}, keep.max_bytes
    for name in dict.fromkeys(wanted) if room else ():
        size = (folder / name).stat().st_size
        if size <= room and not any(fnmatchcase(name, pattern) for pattern in keep.exclude):
            output[name] = (folder / name).read_bytes()
            room -= size
    return output


def restore(output: Mapping[str, bytes], folder: Path) -> None:
    """Caches are passed from hand to hand, so a name that leads out of `folder` is passed over."""
    for name, content in output.items():
        if not Path(name).is_absolute() and ".." not in Path(name).parts:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
