"""What the steps of a tool chain made, each under the step's fingerprint and a key of its input.

A record is a zip file, whose checksums guard it. As everywhere in the cache, it is renamed into place when it is whole.
"""

import json
import os
import shutil
import zlib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from betaband.atomic import replacing
from betaband.study.files import file_digest

FORMAT = 1
STEPS = f"steps-{FORMAT}"
"""The folder of all steps in a cache."""
_CONTENTS = "betaband-record.json"
_FASTEST = 1


@dataclass(frozen=True)
class Record:
    path: Path
    stamp: str
    """Tells one execution of a step from another with the same input."""
    written: list[str]
    """All files that the step wrote."""
    kept: Mapping[str, str]
    """The digests of those that the record holds."""

    @property
    def doubted(self) -> bool:
        """Whether a run failed on these files, so that a new try must make them again."""
        return self.path.with_suffix(".doubted").exists()

    def doubt(self) -> None:
        with suppress(OSError):
            self.path.with_suffix(".doubted").touch()

    def restore(self, names: Iterable[str], folder: Path) -> bool:
        """Unpack these files. A damaged record gives False, and leaves none of them."""
        from zipfile import BadZipFile, ZipFile

        done = []
        try:
            with ZipFile(self.path) as archive:
                if json.loads(archive.read(_CONTENTS))["stamp"] != self.stamp:
                    return False
                for name in names:
                    done.append(Path(folder, name))
                    done[-1].unlink(missing_ok=True)
                    Path(archive.extract(name, folder)).chmod(0o755)
        except (FileNotFoundError, BadZipFile, zlib.error, EOFError, KeyError, ValueError, NotImplementedError):
            for path in done:
                path.unlink(missing_ok=True)
            return False
        return True


class StepStore:
    """A model's share of the store. `root` is None until the model is given a cache."""

    def __init__(self) -> None:
        self.root: Path | None = None
        self.fingerprints: list[str] = []
        self.error: OSError | None = None
        """Why a record could not be written."""

    def folder(self, fingerprint: str) -> Path:
        assert self.root is not None
        return self.root / fingerprint

    def find(self, fingerprint: str, key: str) -> Record | None:
        from zipfile import BadZipFile, ZipFile

        path = self.folder(fingerprint) / f"{key}.zip"
        with suppress(OSError, BadZipFile, zlib.error, EOFError, KeyError, ValueError, TypeError, NotImplementedError):
            with ZipFile(path) as archive:
                contents = json.loads(archive.read(_CONTENTS))
            # Caches are passed from hand to hand, so no name may lead out of a run's folder.
            if contents["format"] == FORMAT and all(map(_is_inside, contents["kept"])):
                return Record(path, contents["stamp"], contents["written"], contents["kept"])
        return None

    def save(
        self, fingerprint: str, key: str, folder: Path, written: list[str], kept: Iterable[str], stamp: str = ""
    ) -> Record:
        """Store the files `kept` of `folder`. If that fails, the step only has to be made again."""
        from zipfile import ZIP_DEFLATED, ZipFile

        digests = {name: file_digest(folder / name) for name in kept}
        record = Record(self.folder(fingerprint) / f"{key}.zip", stamp or os.urandom(8).hex(), written, digests)
        contents = {"format": FORMAT, "stamp": record.stamp, "written": written, "kept": digests}
        try:
            with (
                replacing(record.path) as draft,
                ZipFile(draft, "w", ZIP_DEFLATED, compresslevel=_FASTEST, strict_timestamps=False) as archive,
            ):
                archive.writestr(_CONTENTS, json.dumps(contents))
                for name in digests:
                    archive.write(folder / name, name)
            record.path.with_suffix(".doubted").unlink(missing_ok=True)
        except OSError as error:
            self.error = error
        return record


def _is_inside(name: str) -> bool:
    return not Path(name).anchor and ".." not in Path(name).parts


def size_of(paths: Iterable[Path]) -> int:
    total = 0
    for path in paths:
        with suppress(FileNotFoundError):
            total += path.lstat().st_size if path.is_file() else 0
    return total


def remove_steps(root: Path, fingerprints: Iterable[str], *, only_records: bool = False) -> None:
    for folder in (root / STEPS / name for name in fingerprints):
        if only_records:
            for path in [*folder.glob("*.zip"), *folder.glob("*.doubted")]:
                path.unlink(missing_ok=True)
        else:
            shutil.rmtree(folder, ignore_errors=True)
