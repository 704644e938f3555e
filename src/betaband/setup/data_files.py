"""What a study keeps in tables: test results, and the points of fields."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from betaband.backends.table.results import read_results
from betaband.backends.table.sheets import TableError
from betaband.errors import InputError
from betaband.setup.point_files import read_points
from betaband.study import limits
from betaband.study.fields import PointsFile
from betaband.study.files import Files
from betaband.study.types import Study
from betaband.study.variables import DataFile, Random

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
    results = _read(study, keys, data.file, files, lambda content: read_results(content, data, name))
    if len(results) > limits.TEST_RESULTS:
        raise study.error(keys, f"more than the limit of {limits.TEST_RESULTS:,} results. Give the law's parameters.")
    return results


def _read(study: Study, keys: list[str], name: str, files: Files, parse: Callable[[bytes], _Read]) -> _Read:
    path = study.document.path.parent / Path(name.replace("\\", "/"))
    try:
        with files.get(path).open("rb") as file:
            content = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise study.error(keys, f"{path} cannot be read ({reason}). Paths are relative to the study.") from None
    if len(content) > limits.FILE_BYTES:
        raise study.error(keys, f"larger than the limit of {limits.FILE_BYTES:,} bytes. Keep fewer columns.")
    try:
        return parse(content)
    except TableError as error:
        raise InputError(f"{path}, {error}") from None
