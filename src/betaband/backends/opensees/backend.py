"""OpenSeesPy, in a worker process: on a frame model file, or on the user's own script."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from betaband.backends.base import Backend, BackendOptions, Context, Former, checked_runs
from betaband.backends.external.worker import LoadError, Worker
from betaband.backends.frame import ModelFileBackend, read_problem
from betaband.backends.python import Python, PythonBackend
from betaband.columns import Array, Columns, Runs, length, take
from betaband.fe.assembly.samples import Failures, Values
from betaband.fe.cautions import check_combinations
from betaband.fe.elastic.analysis import State
from betaband.fe.model import SHEAR_AREAS
from betaband.fe.responses import WHOLE_FRAME, FrameResponse
from betaband.fe.solver import Solver, kept
from betaband.study.options import Misfit, Positive
from betaband.uncertainty.inputs import Inputs

REVISION = 1
_INSTALL = "Install it with `pip install 'betaband[opensees]'`; on Linux it also needs libblas3 and liblapack3."


class OpenSees(BackendOptions):
    """OpenSeesPy. Give either `file` or `script`."""

    file: str | None = Field(None, description="A frame model file.")
    script: str | None = Field(None, description="`file.py:name`, a function as for the python backend.")
    responses: Annotated[
        Annotated[dict[str, FrameResponse], Field(min_length=1), Tag("<quantities>")]
        | Annotated[list[str], Field(min_length=1), Tag("<names>")],
        Discriminator(lambda value: "<quantities>" if isinstance(value, dict) else "<names>"),
    ] = Field(description="With `file`, as for the frame backend; with `script`, the keys that it returns.")
    inputs: list[str] | None = Field(None, description="The variables that the script reads; by default all.")
    files: list[str] = Field([], description="Other files that the script reads.")
    timeout: Positive | None = Field(None, description="Seconds after which a run counts as failed.")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.file is None) == (self.script is None):
            raise ValueError("give either 'file', a frame model file, or 'script', your own OpenSeesPy function.")
        if self.script is not None and isinstance(self.responses, dict):
            raise Misfit(["responses"], "a script returns its own responses. List their names, as in [drift].")
        if self.file is not None and isinstance(self.responses, list):
            raise Misfit(["responses"], "say what each response is, as in {tip: {quantity: uy, node: 2}}.")
        for key in sorted({"inputs", "files"} & self.model_fields_set) if self.file is not None else ():
            raise Misfit([key], f"'{key}' goes with 'script'. Remove it.")
        return self

    def open(self, context: Context) -> Backend:
        try:
            version = metadata.version("openseespy")
        except metadata.PackageNotFoundError:
            raise context.error(["backend"], f"OpenSeesPy is not installed. {_INSTALL}") from None
        if isinstance(self.responses, dict):
            return OpenSeesBackend(self.file or "", self.responses, self.timeout, context, version)
        keys = {"inputs": self.inputs, "responses": self.responses, "files": self.files, "timeout": self.timeout}
        return ScriptBackend(Python.model_validate({"function": self.script, **keys}), context, version)


class OpenSeesBackend(ModelFileBackend):
    def __init__(
        self, file: str, responses: dict[str, FrameResponse], timeout: float | None, context: Context, version: str
    ) -> None:
        super().__init__(read_problem(context, file, responses), context)
        model, document = self.problem.model, self.problem.document
        for name, response in responses.items():
            if response.quantity in WHOLE_FRAME:
                message = f"OpenSees solves a frame model file elastically. For {response.quantity} use backend: frame."
                raise context.error(["responses", name, "quantity"], message)
        if model.second_order:
            message = (
                "OpenSees solves a frame model file to first order. For analysis: second_order use backend: frame."
            )
            raise document.error(["analysis"], message)
        self.problem.require_one_vehicle("Only backend: frame")
        for name, member in model.members.items():
            sheared = member.properties.keys() & set(SHEAR_AREAS)
            if sheared and (member.releases[0] | member.releases[1]) & {"My", "Mz"}:
                message = "an OpenSees beam that deforms in shear cannot release a moment. Use backend: frame."
                raise document.error([*model.places[name], "releases"], message)
            if stray := sorted((member.releases[0] | member.releases[1]) & {"N", "Vy", "Vz"}):
                message = f"an OpenSees beam cannot release {stray[0]}. Use backend: frame."
                raise document.error([*model.places[name], "releases"], message)
        self.cost = "cheap" if self.inputs else "free"
        self._version, self.timeouts = version, {"": timeout}
        self.identity = ["opensees", REVISION, version, self.problem.identity()]
        setup = {
            "path": str(document.path.absolute()),
            "files": {path: str(context.files.get(Path(path))) for path in context.files.digests},
            "variables": context.variables,
            "responses": {name: _as_typed(response) for name, response in responses.items()},
            "let": {name: step.text for name, step in context.study.let.items()},
            "nominal": Inputs(context.study).nominal() if self.problem.structure.shape_variables else {},
        }
        target = "betaband.backends.opensees.frame:build"
        self._worker = Worker(
            target, (*self.inputs, *self._solver.scenarios.at_rest), ["state"], setup=setup, timeout=timeout
        )

    def former(self) -> list[Former]:
        known = self.problem.former_identity()
        return [] if known is None else [Former(["opensees", REVISION, self._version, known])]

    def check(self, nominal: dict[str, float]) -> None:
        self.problem.check(nominal)
        check_combinations(self._solver, nominal)
        try:
            self._worker.start()
        except LoadError as error:
            raise self._context.error(["backend"], f"{error}. {_INSTALL}") from None
        finally:
            self._worker.close()

    def run(self, points: Columns, folder: Path, threads: int = 1) -> Iterator[Runs]:
        if not self._solver.has_one_state:
            solver = Solver(self.problem, external=partial(self._state, folder, threads))
            for row in range(length(points) or 1):
                yield from solver.run(take(points, [row]))
            return
        # A model without variables is solved once.
        for solved in self._worker.run(points or {"run": np.zeros(1)}, folder, threads):
            structure, rows = self.problem.structure, solved.points if points else {}
            states = solved.responses["state"].reshape(len(solved), -1).T
            states = np.broadcast_to(states, (structure.free + structure.modes, len(solved)))
            runs = self._solver.reread(rows, states, self.responses)
            runs = replace(runs, failures=runs.failures | solved.failures)
            if runs.failures:
                runs = checked_runs(rows, runs.responses, runs.failures, parts=runs.parts, places=runs.places)
            yield replace(runs, outputs=kept(states, runs)) if self._keeps(points) else runs

    def _state(self, folder: Path, threads: int, values: Values, failures: Failures) -> State:
        """One analysis in OpenSees for each column: a combination, a position of a vehicle, or a trial of the ties."""
        structure, elastic, states = self.problem.structure, self._solver.elastic, list[Array]()
        columns = {name: np.broadcast_to(column, failures.count).copy() for name, column in values.items()}
        for solved in self._worker.run(columns or {"run": np.zeros(1)}, folder, threads):
            for row, reason in solved.failures.items():
                failures.add(sum(map(len, states)) + row, reason)
            found = solved.responses["state"].reshape(len(solved), -1)
            states.append(np.broadcast_to(found, (len(solved), structure.free + structure.modes)))
        geometry, numbers = elastic.checked_geometry(values, failures), np.concatenate(states).T
        return State(geometry, elastic.loads(values, geometry), numbers[: structure.free], numbers[structure.free :])


def _as_typed(response: FrameResponse) -> dict[str, Any]:
    steps = {name: step.text for name, step in response.let.items()}
    return response.model_dump() | {"check": response.check and response.check.text, "let": steps}


class ScriptBackend(PythonBackend):
    def __init__(self, options: Python, context: Context, version: str) -> None:
        super().__init__(options, context, key="script")
        self.identity = ["opensees", REVISION, version, self.identity]
        self._worker = Worker(
            "betaband.backends.opensees.script:guard",
            self.inputs,
            self.responses,
            setup=self._target,
            timeout=options.timeout,
            prepare=self._copy_files,
        )

    @property
    def label(self) -> str:
        return f"opensees {self._target}"
