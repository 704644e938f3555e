"""Responses from the user's own Python function."""

import os
import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from pydantic import Field

from betaband.backends.base import Backend, BackendOptions, Context, Former, NotKept, Value
from betaband.backends.external.environment import Environment
from betaband.backends.external.executables import Executable, find_program
from betaband.backends.external.imports import with_imports
from betaband.backends.external.places import Places
from betaband.backends.external.worker import LoadError, Worker, returned
from betaband.columns import Columns, Runs
from betaband.study.files import absolute
from betaband.study.options import Positive

REVISION = 1


class Python(BackendOptions):
    """A function that takes a dict of inputs and returns a dict of responses."""

    function: str = Field(description="`file.py:name`.")
    inputs: list[str] | None = Field(None, description="The variables that it reads; by default all.")
    responses: list[str] = Field(min_length=1, description="The keys to take from what it returns.")
    vectorized: bool = Field(False, description="Whether it takes and returns arrays of many points.")
    files: list[str] = Field([], description="Files, folders and patterns that it reads. Its modules need no listing.")
    timeout: Positive | None = Field(None, description="Seconds after which a call counts as failed.")
    interpreter: str | None = Field(None, description="The Python that runs it; by default that of betaband.")
    environment: Environment = Field(default_factory=Environment)

    def open(self, context: Context) -> Backend:
        return PythonBackend(self, context)


class PythonBackend(Backend):
    """The function runs in a copy of its files, so nothing beside it can be read without being fingerprinted."""

    cost = "cheap"
    takes_fields = True

    def __init__(self, options: Python, context: Context, key: str = "function") -> None:
        """`key` is where the study names the function."""
        file, _, name = (part.strip() for part in options.function.rpartition(":"))
        if not file.endswith(".py") or not name.isidentifier():
            raise context.error([key], f"'{options.function}' does not name a function. Write 'file.py:name'.")
        self._context, self._key = context, key
        self._main = absolute(context.path(file, [key]))
        listed = []
        for index, each in enumerate(options.files):
            listing = context.listing(each, ["files", index])
            listed += listing[1] if listing else [absolute(context.path(each, ["files", index]))]
        self._paths = with_imports([self._main, *listed], self._main.parent, context.files)
        self._target = f"{self._main.name}:{name}"
        self.inputs = context.inputs(context.variables if options.inputs is None else options.inputs, ["inputs"])
        self.responses = context.responses(options.responses)
        digests = {
            Path(os.path.relpath(path, self._main.parent)).as_posix(): context.files.digest(path)
            for path in self._paths
        }
        self.identity = ["python", REVISION, self._target, options.vectorized, digests]
        self._sourced = Places(context)
        self._sourced.add_loaded(options.environment)
        interpreter = sys.executable
        if options.interpreter is not None:
            found = find_program(options.interpreter, context, ["interpreter"], options.environment, self._sourced)
            interpreter, context.files.is_complete = str(found), False
            self.identity.append([options.interpreter, Executable(found, context).version])
        if options.environment.identity:
            self.identity.append([options.environment.identity, self._sourced.loaded])
        self.timeouts = {"": options.timeout}
        self.readings = {name: name for name in self.responses}
        self._worker = Worker(
            self._target,
            self.inputs,
            self.responses,
            timeout=options.timeout,
            vectorized=options.vectorized,
            prepare=self._copy_files,
            keep=context.study.execution.keep,
            interpreter=interpreter,
            environment=options.environment,
        )

    @property
    def label(self) -> str:
        return f"python {self._target}"

    def check(self, nominal: dict[str, float]) -> None:
        try:
            self._worker.start()
        except LoadError as error:
            remedy = "Mend the function, or list under `files` any file of its own that it cannot find."
            raise self._context.error([self._key], f"{error}. {remedy}") from None
        finally:
            self._worker.close()

    def former(self) -> Sequence[Former]:
        return [Former(self.identity)]

    def reread(self, point: dict[str, float], output: Mapping[str, bytes], names: Sequence[str]) -> Mapping[str, Value]:
        if not output.keys() >= set(names):
            raise NotKept
        return {name: returned(output[name]) for name in names}

    def run(self, points: Columns, folder: Path, threads: int = 1) -> Iterator[Runs]:
        return self._worker.run(points, folder, threads)

    def _copy_files(self, folder: Path) -> Path:
        root = os.path.commonpath([path.parent for path in self._paths])
        for path in self._paths:
            copy = folder / path.relative_to(root)
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(self._context.files.get(path), copy)
            copy.chmod(0o700)
        self._sourced.fill(home := folder / self._main.parent.relative_to(root))
        return home
