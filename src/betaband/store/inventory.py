"""A whole cache folder: which models it holds, and removing them."""

import shutil
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from betaband.store.cache import FINGERPRINT, ModelCache
from betaband.store.steps import STEPS, size_of

_ABANDONED_SECONDS = 3600


@dataclass(frozen=True)
class Holding:
    """What the cache holds of one model."""

    cache: ModelCache
    label: str
    runs: int
    failed: int
    seconds: float
    """Solver time."""
    size: int
    """Bytes, kept output and the folders of failed runs included."""
    output: int
    """Bytes of kept output, with what its steps made."""
    used: float
    """When a study last stored or gathered its runs, in seconds since 1970."""

    @property
    def fingerprint(self) -> str:
        return self.cache.folder.name

    def remove(self) -> None:
        shutil.rmtree(self.cache.folder)

    def tidy(self) -> None:
        """Mend and merge the files, and remove the drafts that killed jobs left."""
        for entry in self.cache.entries(former=False):
            with suppress(FileNotFoundError):
                self.cache.read(entry)
        self.cache.compact()
        for draft in [*self.cache.folder.glob("*/.*.part"), *(p for p in _steps(self.cache) if p.suffix == ".part")]:
            with suppress(FileNotFoundError):
                if time.time() - draft.stat().st_mtime > _ABANDONED_SECONDS:
                    draft.unlink()


def holdings(root: Path) -> list[Holding]:
    """The most recently used come first. Folders that are not the cache's own are passed over."""
    folders = [path for path in root.glob("*") if FINGERPRINT.fullmatch(path.name)]
    found = [
        _survey(folder)
        for folder in folders
        if any(folder.glob("runs-*")) or (folder / "failed").is_dir() or _steps(ModelCache(folder))
    ]
    return sorted(found, key=lambda holding: -holding.used)


def _survey(folder: Path) -> Holding:
    cache = ModelCache(folder)
    entries, label, size, used = cache.entries(former=False), "", 0, folder.stat().st_mtime
    for entry in sorted(entries, key=lambda each: each.size):
        with suppress(FileNotFoundError):
            if block := cache.read(entry):
                label = block.label
                break
    for path in folder.rglob("*"):
        with suppress(FileNotFoundError):
            if path.is_file():
                size, used = size + path.lstat().st_size, max(used, path.lstat().st_mtime)
    entries = [entry for entry in entries if not entry.reread]
    runs, failed = sum(entry.size for entry in entries), sum(entry.failed for entry in entries)
    made, seconds = size_of(_steps(cache)), sum(entry.seconds for entry in entries)
    return Holding(cache, label, runs, failed, seconds, size + made, cache.output.size + made, used)


def _steps(cache: ModelCache) -> list[Path]:
    return [path for name in cache.steps for path in (cache.folder.parent / STEPS / name).glob("*")]
