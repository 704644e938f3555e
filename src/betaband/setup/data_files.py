"""Test results that a study keeps in a table."""

from pathlib import Path

from betaband.backends.table.results import read_results
from betaband.backends.table.sheets import TableError
from betaband.errors import InputError
from betaband.study import limits
from betaband.study.files import Files
from betaband.study.types import Study
from betaband.study.variables import DataFile, Random


def with_data(study: Study, files: Files) -> Study:
    """Return the study with the numbers in place of each file, so that digests follow them and a run freezes them."""
    read = {
        name: kind.model_copy(update={"data": _results(study, name, kind.data, files)})
        for name, kind in study.variables.items()
        if isinstance(kind, Random) and isinstance(kind.data, DataFile)
    }
    return study.model_copy(update={"variables": study.variables | read}) if read else study


def _results(study: Study, name: str, data: DataFile, files: Files) -> tuple[float, ...]:
    keys, path = ["variables", name, "data", "file"], study.document.path.parent / Path(data.file.replace("\\", "/"))
    try:
        with files.get(path).open("rb") as file:
            content = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise study.error(keys, f"{path} cannot be read ({reason}). Paths are relative to the study.") from None
    if len(content) > limits.FILE_BYTES:
        raise study.error(keys, f"larger than the limit of {limits.FILE_BYTES:,} bytes. Keep fewer columns.")
    try:
        results = read_results(content, data, name)
    except TableError as error:
        raise InputError(f"{path}, {error}") from None
    if len(results) > limits.TEST_RESULTS:
        raise study.error(keys, f"more than the limit of {limits.TEST_RESULTS:,} results. Give the law's parameters.")
    return results
