"""betaband from Python. A run here is the same workflow as `betaband run`, with the same cache."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import yaml

from betaband.columns import Columns, matrix, titles
from betaband.errors import InputError
from betaband.report.summary import read_summary, results_table
from betaband.runner.launch import Launch
from betaband.setup.checks import check
from betaband.setup.setup import Setup
from betaband.study.document import Document
from betaband.study.files import absolute
from betaband.study.load import parse_study
from betaband.surrogates import storage

if TYPE_CHECKING:
    from pandas import DataFrame

PathLike = str | os.PathLike[str]


class Study:
    """A checked study, from `load_study` or `build_study`."""

    def __init__(self, document: Document) -> None:
        study = parse_study(document)
        check(Setup(study))
        self.name = study.name
        self._path, self._text = absolute(document.path), document.text

    def to_dict(self) -> dict[str, Any]:
        """Its keys, as a copy to change and pass to `build_study`."""
        return dict(Document.from_text(self._text, self._path).data)

    def __repr__(self) -> str:
        return f"<Study {self.name!r}>"


@dataclass(frozen=True)
class Result:
    """The output folder of a run. `summary` is its summary.json."""

    folder: Path
    summary: dict[str, Any] = field(repr=False)

    @property
    def results(self) -> "DataFrame":
        """One row for each limit state and the system, at each design point and alpha level."""
        header, lines = results_table(self.summary["results"])
        return _pandas().DataFrame(lines, columns=header)

    @property
    def runs(self) -> "DataFrame":
        """The inputs and responses of every stored run; empty if the model was cheaper to run than to store."""
        path = self.folder / "runs.csv"
        return _pandas().read_csv(path) if path.exists() else _pandas().DataFrame()

    @property
    def sensitivity(self) -> "DataFrame":
        columns = ["response", "variable", "first_order", "total", "first_order_ci", "total_ci"]
        return _pandas().DataFrame(self.summary.get("sensitivity", []), columns=columns)

    @property
    def surrogate(self) -> "Surrogate":
        return load_surrogate(self.folder)


class Surrogate:
    """A trained surrogate. Points are a DataFrame or a mapping, with a column or a number for each of `inputs`."""

    def __init__(self, path: Path) -> None:
        self._fitted = storage.load(path).arrays()
        self.inputs: tuple[str, ...] = self._fitted.inputs
        self.responses: tuple[str, ...] = self._fitted.responses

    def predict(self, points: "DataFrame | Mapping[str, Any]") -> "DataFrame":
        """The responses, with a column for each place of an array. NaN where runs failed, and inf after collapse."""
        return self._table(self._fitted.predict, points)

    def spread(self, points: "DataFrame | Mapping[str, Any]") -> "DataFrame":
        """The standard deviation of each prediction's error."""
        return self._table(self._fitted.spread, points)

    def _table(self, function: Any, points: Any) -> "DataFrame":
        if missing := [name for name in self.inputs if name not in points]:
            raise InputError(f"The points lack {', '.join(missing)}. The surrogate reads {', '.join(self.inputs)}.")
        arrays = np.broadcast_arrays(*(np.atleast_1d(np.asarray(points[name], dtype=float)) for name in self.inputs))
        columns: Columns = dict(zip(self.inputs, arrays, strict=True))
        found = function(columns)
        table = _pandas().DataFrame(matrix(found, found), columns=titles(found), index=getattr(points, "index", None))
        table.loc[self._fitted.unknown(columns)] = np.nan
        return table


def load_study(path: PathLike) -> Study:
    """Read and check a study file."""
    return Study(Document.read(Path(path)))


def build_study(keys: Mapping[str, Any], folder: PathLike = ".") -> Study:
    """Check a study given as the keys of a study file. Its paths are relative to `folder`."""
    text = yaml.safe_dump(_plain(keys), sort_keys=False, allow_unicode=True)
    return Study(Document.from_text(text, Path(folder, "study.yaml")))


def run(
    study: Study | PathLike,
    out: PathLike | None = None,
    *,
    cache: PathLike | None = None,
    cores: int | None = None,
    profile: PathLike | None = None,
) -> Result:
    """Run a study, or as much of it as has changed. The arguments are those of `betaband run`."""
    study = study if isinstance(study, Study) else load_study(study)
    out, cache = (None if path is None else Path(path) for path in (out, cache))
    flags = ["--cores", str(cores)] if cores else []
    launch = Launch(study._path, out, cache, os.fspath(profile) if profile else None, flags, study._text)
    launch.run()
    return load_result(launch.out)


def load_result(folder: PathLike) -> Result:
    return Result(Path(folder), read_summary(Path(folder, "summary.json")))


def load_surrogate(path: PathLike) -> Surrogate:
    """From a surrogate.json, or the output folder that holds one."""
    path = Path(path, "surrogate.json") if Path(path).is_dir() else Path(path)
    if not path.is_file():
        raise InputError(f"There is no {path}. Only a study with a model and a surrogate writes one.")
    return Surrogate(path)


def _plain(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        return {_plain(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _pandas() -> Any:
    import pandas

    return pandas
