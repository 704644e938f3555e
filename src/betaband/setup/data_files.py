"""What a study keeps in tables: test results, and the points of fields."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from betaband.errors import InputError
from betaband.setup.point_files import read_points
from betaband.setup.result_files import read_results
from betaband.study import limits
from betaband.study.fields import PointsFile
from betaband.study.files import Files
from betaband.study.types import Study
from betaband.study.variables import DataFile, Random
from betaband.tables.cells import TableError

_Read = TypeVar("_Read")


def with_data(study: Study, files: Files) -> Study:
    """Return the study with the numbers in place of each file, so that digests follow them and a run freezes them."""
    read = {
        name: _filled(study, name, kind, files) for name, kind in study.variables.items() if isinstance(kind, Random)
    }
    return study.model_copy(update={"variables": study.variables | read})


def _filled(study: Study, name: str, kind: Random, files: Files) -> Random:
    if isinstance(kind.data, DataFile):
        kind = kind.model_copy(update={"data": _results(study, name, kind.data, files)})
    if kind.field is not None and isinstance(source := kind.field.points, PointsFile):
        keys = ["variables", name, "field", "points"]
        points = _read(study, keys, source.file, files, lambda content: read_points(content, source))
        field = kind.field.model_copy(update={"points": tuple(map(tuple, points.tolist()))})
        kind = kind.model_copy(update={"field": field})
    return kind


def _results(study: Study, name: str, data: DataFile, files: Files) -> tuple[float, ...]:
    keys = ["variables", name, "data", "file"]
    return _read(study, keys, data.file, files, lambda content: read_results(content, data, name))


def _read(study: Study, keys: list[str], name: str, files: Files, parse: Callable[[bytes], _Read]) -> _Read:
    path = study.document.path.parent / Path(name.replace("\\", "/"))
    try:
        if path.is_file() and path.stat().st_size > limits.FILE_BYTES:  # before its digest, which takes long
            raise study.error(keys, f"larger than the limit of {limits.FILE_BYTES:,} bytes. Keep fewer columns.")
        content = files.get(path).read_bytes()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise study.error(keys, f"{path} cannot be read ({reason}). Paths are relative to the study.") from None
    try:
        return parse(content)
    except TableError as error:
        raise InputError(f"{path}, {error}") from None
