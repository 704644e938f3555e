"""Responses from the user's own Python function."""

import ast
import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from pydantic import Field

from betaband.backends.base import Backend, BackendOptions, Context, Former, NotKept, Value
from betaband.backends.external.worker import LoadError, Worker, returned
from betaband.columns import Columns, Runs
from betaband.errors import InputError
from betaband.study.files import Files, absolute
from betaband.study.options import Positive

REVISION = 1


class Python(BackendOptions):
    """A function that takes a dict of inputs and returns a dict of responses."""

    function: str = Field(description="`file.py:name`.")
    inputs: list[str] | None = Field(None, description="The variables that it reads; by default all.")
    responses: list[str] = Field(min_length=1, description="The keys to take from what it returns.")
    vectorized: bool = Field(False, description="Whether it takes and returns arrays of many points.")
    files: list[str] = Field([], description="Other files that it reads. Modules that it imports need no listing.")
    timeout: Positive | None = Field(None, description="Seconds after which a call counts as failed.")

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
        listed = [absolute(context.path(each, ["files", index])) for index, each in enumerate(options.files)]
        self._paths = _with_imports([self._main, *listed], self._main.parent, context.files)
        self._target = f"{self._main.name}:{name}"
        self.inputs = context.inputs(context.variables if options.inputs is None else options.inputs, ["inputs"])
        self.responses = context.responses(options.responses)
        digests = {os.path.relpath(path, self._main.parent): context.files.digest(path) for path in self._paths}
        self.identity = ["python", REVISION, self._target, options.vectorized, digests]
        self.readings = {name: name for name in self.responses}
        self._worker = Worker(
            self._target,
            self.inputs,
            self.responses,
            timeout=options.timeout,
            vectorized=options.vectorized,
            prepare=self._copy_files,
            keep=context.study.execution.keep,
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
        return folder / self._main.parent.relative_to(root)


def _with_imports(paths: Sequence[Path], home: Path, files: Files) -> list[Path]:
    """`paths`, and the modules in `home` that they import, directly or not."""
    found = list(dict.fromkeys(paths))
    for path in found:
        if path.suffix == ".py":
            modules = dict.fromkeys(_candidates(path, home, files))
            found += [module for module in modules if module not in found and files.exists(module)]
    return found


def _candidates(path: Path, home: Path, files: Files) -> Iterator[Path]:
    """Every file that an import statement of `path` could load."""
    try:
        tree = ast.parse(files.get(path).read_bytes())
    except (SyntaxError, ValueError, RecursionError) as error:
        line, fault = getattr(error, "lineno", None) or 1, getattr(error, "msg", error)
        raise InputError(f"{path}, line {line}: {fault}. The file must be valid Python, saved as UTF-8.") from None
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            level, package = getattr(node, "level", 0), getattr(node, "module", None) or ""
            for alias in node.names:
                place = path.parents[min(level, len(path.parents)) - 1] if level else home
                for part in filter(None, f"{package}.{alias.name}".split(".")):
                    yield place / f"{part}.py"
                    yield (place := place / part) / "__init__.py"
