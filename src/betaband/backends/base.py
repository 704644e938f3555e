"""What a backend is. A plug-in subclasses `BackendOptions` and `Backend`."""

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import Field

from betaband.columns import Columns, Notice, Runs
from betaband.errors import InputError, suggest
from betaband.study.expressions import RESERVED
from betaband.study.files import Files
from betaband.study.options import Options
from betaband.study.types import Study


@dataclass(frozen=True)
class Context:
    """What a backend may know of the study when it is opened."""

    study: Study
    files: Files

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(self.study.variables)

    def error(self, keys: Iterable[Any], message: str) -> InputError:
        """An error at `keys` below `model`."""
        return self.study.error(["model", *keys], message)

    def path(self, name: str, keys: Iterable[Any]) -> Path:
        """The place of a file that the study names at `keys`. Read it through `files.get`."""
        path = self.study.document.path.parent / name.replace("\\", "/")
        try:
            self.files.digest(path)
        except OSError as error:
            remedy = "Paths are relative to the file that names them."
            raise self.error(keys, f"cannot read '{path}' ({error.strerror}). {remedy}") from None
        return path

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


class Backend(ABC):
    """An opened model. Opening is quick and runs nothing: every job does it."""

    inputs: tuple[str, ...]
    """The variables that it reads, constants too."""
    responses: tuple[str, ...]
    identity: Any
    """JSON data of all that decides the responses: files, what is read, a revision number, a solver's version."""
    cost: Literal["free", "cheap", "costly"] = "costly"
    """Free: cheaper to run than to store. Cheap: rounds loop inside one job. Costly: rounds are batches of jobs."""
    digits: int = 15
    """Significant digits of a response."""
    given: Runs | None = None
    """All the runs that there are, for a backend that cannot make new ones."""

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
    identity = [backend.identity, sorted(backend.inputs), sorted(backend.responses)]
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:24]


def checked_runs(points: Columns, responses: Columns, failures: Mapping[int, str] | None = None) -> Runs:
    """Runs in which a response that is not finite is a failure, and a failure has no responses."""
    reasons = dict(failures or {})
    for name, column in responses.items():
        for row in np.flatnonzero(~np.isfinite(column)).tolist():
            reasons.setdefault(row, f"the response {name} is {column[row]}")
    if reasons:
        responses = {name: np.array(column, dtype=float) for name, column in responses.items()}
        for column in responses.values():
            column[list(reasons)] = np.nan
    return Runs(points, responses, dict(sorted(reasons.items())))
