"""What a backend is. A plug-in subclasses `BackendOptions` and `Backend`."""

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import MappingProxyType
from typing import Any, Literal, NamedTuple, NoReturn

import numpy as np
from pydantic import Field

from betaband.columns import Array, Columns, Extreme, Notice, Parts, Places, Runs, everywhere, extreme
from betaband.errors import InputError, suggest
from betaband.store.steps import StepStore
from betaband.study.expressions import RESERVED
from betaband.study.field_checks import spatial_fields
from betaband.study.files import Files, absolute
from betaband.study.options import Options
from betaband.study.types import Study
from betaband.uncertainty.field import Sites


@dataclass(frozen=True)
class Context:
    """What a backend may know of the study when it is opened."""

    study: Study
    files: Files

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(self.study.variables)

    @property
    def fields(self) -> dict[str, int | None]:
        """The fields over space, each with the number of its own points, if it has any."""
        points = {name: kind.field and kind.field.points for name, kind in spatial_fields(self.study).items()}
        return {name: len(each) if isinstance(each, tuple) else None for name, each in points.items()}

    @property
    def folder(self) -> Path:
        """That of the study file."""
        return self.study.document.path.parent

    def error(self, keys: Iterable[Any], message: str) -> InputError:
        """An error at `keys` below `model`."""
        return self.study.error(["model", *keys], message)

    def path(self, name: str, keys: Iterable[Any]) -> Path:
        """The place of a file that the study names at `keys`. Read it through `files.get`."""
        path = self.folder / name.replace("\\", "/")
        try:
            self.files.digest(path)
        except OSError as error:
            remedy = "Paths are relative to the file that names them."
            raise self.error(keys, f"cannot read '{path}' ({error.strerror}). {remedy}") from None
        return path

    def listing(self, name: str, keys: Iterable[Any]) -> tuple[Path, list[Path]] | None:
        """For a folder or a pattern, where it starts and its files. None for the name of one file."""
        parts = Path(name.replace("\\", "/")).parts
        fixed = next((at for at, part in enumerate(parts) if set(part) & set("*?[")), len(parts))
        try:
            if self.files.is_file(self.folder.joinpath(*parts)):
                return None
            root, pattern = self.folder.joinpath(*parts[:fixed]).resolve(), "/".join(parts[fixed:]) or "**"
            if self.folder.resolve().is_relative_to(root) and pattern in ("**", "**/*"):
                raise self.error(
                    keys, f"'{name}' takes in the study and its results. Name the model's files or folder."
                )
            paths = self.files.matching(root, pattern, absolute(self.study.document.path))
        except (OSError, ValueError) as error:
            raise self.error(
                keys, f"cannot read all of '{name}' ({error}). Name only files that can be read."
            ) from None
        if not paths and (fixed < len(parts) or root.is_dir()):
            raise self.error(keys, f"no file is found by '{name}'. Paths are relative to the study file.")
        return (root, paths) if paths else None

    def inputs(self, names: Iterable[str], keys: Iterable[Any] = ()) -> tuple[str, ...]:
        """The variables that a model reads, in the study's order. Refuses unknown ones, and none at all."""
        names = set(names)
        if unknown := sorted(names.difference(self.variables)):
            raise self.error(keys, f"'{unknown[0]}' is not a variable. {suggest(unknown[0], self.variables)}")
        if not names:
            raise self.error(keys, "the model reads no variable, so all its runs would be the same. Use one in it.")
        return tuple(name for name in self.variables if name in names)

    def responses(self, names: Iterable[str]) -> tuple[str, ...]:
        """The names under `responses`, sorted so that the order of keys changes no result."""
        for name in (names := list(names)):
            if not name.isidentifier() or name in RESERVED:
                remedy = "Use letters, digits and _, starting with a letter."
                raise self.error(["responses", name], f"'{name}' cannot stand in an expression. {remedy}")
        return tuple(sorted(set(names)))


class Placed(NamedTuple):
    """One run's values at named places. The response is their `extreme`, or without one the array itself."""

    values: Array
    places: Places
    extreme: Extreme | None = None


Value = float | Array | Placed
"""A response of one run."""


class Series(tuple[float, ...]):
    """The values of a field in one run. A template must not take it for a number, or repeat it by multiplying."""

    def __str__(self, *_: Any) -> NoReturn:
        raise RuntimeError(
            "a field has many values: write one as in f[0], or all with {% for value in f %} or f | join"
        )

    __add__ = __mul__ = __rmul__ = __float__ = __int__ = __str__


def point_at(points: Columns, row: int) -> dict[str, Any]:
    """One run's inputs: numbers, and a `Series` for each field."""
    return {name: float(x[row]) if x.ndim == 1 else Series(x[row].tolist()) for name, x in points.items()}


class Former(NamedTuple):
    """How an earlier release knew this model, so that the runs which it cached go on serving."""

    identity: Any
    """The `identity` that it gave the model, for the same inputs and responses."""
    corrected: Sequence[str] = ()
    """The responses whose values have changed since, which its runs do not serve."""
    has_readings: bool = False
    """Whether the model had `readings` then."""
    unseen: Sequence[Path] = ()
    """Files that `identity` left out. Its runs serve only the first state of them that is met."""


class NotKept(Exception):
    """A response is not in the output that was kept, so the run has to be made again."""


class Location(NamedTuple):
    """A place of a response that lies on a member of a frame."""

    member: str
    station: str | None
    combination: str | None = None
    position: str | None = None
    """Of a vehicle."""


class Backend(ABC):
    """An opened model. Opening is quick and runs nothing: every job does it."""

    inputs: tuple[str, ...]
    """The variables that it reads, constants too."""
    responses: tuple[str, ...]
    identity: Any
    """JSON data of all that decides the responses: files, what is read, a revision number, a solver's version.

    With `readings`, it leaves out what is read.
    """
    readings: Mapping[str, Any] | None = None
    """For each response, JSON data of how it is read from a run, without its name.

    A backend that sets this has its runs cached by model and inputs alone, and each value under its reading. Renaming
    or dropping a response then costs no run. Nor does adding one, if `reread` finds it in `Runs.outputs`.
    """
    may_collapse: bool = False
    """Whether a run with +inf in every response is a structure that has failed, and not a failed run."""
    cost: Literal["free", "cheap", "costly"] = "costly"
    """Free: cheaper to run than to store. Cheap: rounds loop inside one job. Costly: rounds are batches of jobs."""
    digits: int = 15
    """Significant digits of a response."""
    takes_fields: bool = False
    """Whether an input may be a random field: a column with a row of values for each run."""
    sites: Mapping[str, Sites] = MappingProxyType({})
    """Where it takes the fields that have no points of their own."""
    given: Runs | None = None
    """All the runs that there are, for a backend that cannot make new ones."""
    shows: frozenset[Literal["drawing", "results", "places"]] = frozenset()
    """Which it has of `drawing`, of `export` or `exporting` for results, and of `export_places`."""
    steps: StepStore | None = None
    """Where it keeps what the steps of a run make. The cache sets its root."""
    timeouts: Mapping[str, float | None] = MappingProxyType({})
    """In seconds, by the title of each step; the solver's is empty. A run that timed out sooner is tried again."""

    @property
    def label(self) -> str:
        """A few words by which people know this model in the cache."""
        return type(self).__name__.removesuffix("Backend").lower()

    def check(self, nominal: dict[str, float]) -> None:  # noqa: B027
        """Refuse a wrong model by checks too slow for every job. Called once, before any run."""

    def describe(self, nominal: dict[str, float]) -> list[str]:
        """Lines for `betaband check` that say what the model holds, and what can be asked of it."""
        return []

    def cautions(self, nominal: dict[str, float]) -> list[Notice]:
        """Warnings about the model itself, to go with the result."""
        return []

    def review(self, outputs: Iterable[Mapping[str, bytes]]) -> list[Notice]:
        """Warnings from a look across the kept output of a study's runs, which is read only as it is asked for."""
        return []

    def former(self) -> Sequence[Former]:
        """The earlier identities of this model."""
        return ()

    def is_solved(self, point: dict[str, float]) -> bool:
        """Whether a run at this point would take only the steps after the solver."""
        return False

    def reread(self, point: dict[str, float], output: Mapping[str, bytes], names: Sequence[str]) -> Mapping[str, Value]:
        """The responses `names` from what was kept of a run's output. Raises NotKept, or RunFailed as a run would."""
        raise NotKept

    def drawing(self, point: dict[str, float]) -> dict[str, Any]:
        """The structure at this point, for the report."""
        raise NotImplementedError

    def export(self, point: dict[str, float], path: Path) -> None:  # noqa: B027
        """Write the results as a VTU file after a run, for a model that is solved again in no time."""

    def exporting(self, path: Path) -> "Backend":
        """This model, which also writes the results of a run as a VTU file, unless `export` does."""
        return self

    def locate(self, response: str, place: str) -> Location | None:
        """None unless the place lies on a member of a frame."""
        return None

    def export_places(self, point: dict[str, float], fields: Mapping[str, Mapping[str, float]], path: Path) -> None:
        """Write values by the names of places, such as shares of failures, on the model's mesh. This takes no run."""
        raise NotImplementedError

    @abstractmethod
    def run(self, points: Columns, folder: Path, threads: int = 1) -> Iterator[Runs]:
        """Yield the runs in order, as they finish. A failed run leaves its files in a folder below `folder`."""


class BackendOptions(Options):
    """The keys under `model`."""

    on_failure: Literal["bound", "fail", "stop"] = Field(
        "bound", description="A failed run widens the bounds, counts as a failure of the structure, or ends the study."
    )

    @abstractmethod
    def open(self, context: Context) -> Backend: ...


def fingerprint(backend: Backend) -> str:
    """The name under which the cache keeps this model's runs."""
    if backend.readings is None:
        return former_fingerprint(backend, backend.identity)
    return digest([backend.identity, sorted(backend.inputs)])


def former_fingerprint(backend: Backend, identity: Any) -> str:
    """The fingerprint of a backend without `readings`, which covers the names of its responses."""
    return digest([identity, sorted(backend.inputs), sorted(backend.responses)])


def response_keys(backend: Backend) -> dict[str, str]:
    """The name under which the cache keeps each response."""
    readings = backend.readings
    return {name: name if readings is None else digest(readings[name]) for name in backend.responses}


def digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:24]


def checked_runs(
    points: Columns,
    responses: Columns,
    failures: Mapping[int, str] | None = None,
    *,
    parts: Mapping[str, Parts] | None = None,
    places: Mapping[str, Sequence[str]] | None = None,
    may_collapse: bool = False,
) -> Runs:
    """Runs in which a response that is not finite is a failure, and a failure has no responses.

    With `may_collapse`, a run whose responses are all +inf is left as it is.
    """
    reasons, parts = dict(failures or {}), dict(parts or {})
    standing = ~everywhere(np.isposinf, responses) if may_collapse else True
    for name, column in responses.items():
        for row in np.flatnonzero(~everywhere(np.isfinite, {name: column}) & standing).tolist():
            values = np.ravel(column[row])
            place = int(np.isfinite(values).argmin())
            reasons.setdefault(row, f"the response {name}{f'[{place}]' if column.ndim > 1 else ''} is {values[place]}")
    if reasons:
        responses = {name: _blanked(column, list(reasons)) for name, column in responses.items()}
        parts = {name: Parts(_blanked(each.values, list(reasons)), each.extreme) for name, each in parts.items()}
    named = {name: tuple(each) for name, each in (places or {}).items()}
    return Runs(points, responses, dict(sorted(reasons.items())), parts, named)


def _blanked(column: Array, rows: list[int]) -> Array:
    column = np.array(column, dtype=float)
    column[rows] = np.nan
    return column


def one_run(point: Columns, values: Mapping[str, Value], *, may_collapse: bool = False) -> Runs:
    """The checked run at a single point."""
    responses, parts, places = {}, {}, {}
    for name, value in values.items():
        responses[name] = np.array([value.values if isinstance(value, Placed) else value], dtype=float)
        if isinstance(value, Placed):
            places[name] = value.places
            if value.extreme:
                parts[name] = Parts(responses[name], value.extreme)
                responses[name] = extreme(responses[name], value.extreme)
    return checked_runs(point, responses, parts=parts, places=places, may_collapse=may_collapse)


def failed_run(point: Columns, responses: Iterable[str], reason: str) -> Runs:
    return Runs(point, {name: np.full(1, np.nan) for name in responses}, {0: reason})
