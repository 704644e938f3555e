"""The built-in truss and frame solver."""

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import Field

from betaband.backends.base import Backend, BackendOptions, Context
from betaband.columns import Columns, Notice, Runs, single
from betaband.errors import AnalysisError
from betaband.fe.picture import Picture
from betaband.fe.problem import FrameProblem
from betaband.fe.responses import FrameResponse
from betaband.fe.solver import Solver
from betaband.study.document import Document
from betaband.study.options import Misfit
from betaband.study.types import Study
from betaband.uncertainty.inputs import Inputs

_USABLE = 0.97  # the share of the collapse factor that must be reached at small displacements
REVISION = 1
_FREE_FREEDOMS = 200  # an elastic run of this size takes about as long as storing it


class Frame(BackendOptions):
    """A truss or frame, solved elastically or up to plastic collapse."""

    file: str = Field(description="The frame model file.")
    responses: dict[str, FrameResponse] = Field(
        min_length=1, description="What to read from the solved model, by name."
    )

    def open(self, context: Context) -> "FrameBackend":
        return FrameBackend(read_problem(context, self.file, self.responses), context.study)


def read_problem(context: Context, file: str, responses: dict[str, FrameResponse]) -> FrameProblem:
    context.responses(responses)
    path = context.path(file, ["file"])
    document = Document.read(context.files.get(path), shown=path)
    try:
        return FrameProblem.read(document, responses, context.variables, context.files)
    except Misfit as misfit:
        raise context.error(["responses", *misfit.keys], str(misfit)) from None


class FrameBackend(Backend):
    def __init__(self, problem: FrameProblem, study: Study) -> None:
        self.problem, self._study = problem, study
        self.inputs = problem.model.variables()
        self.responses = tuple(sorted(problem.requests))
        self.identity = {"backend": "frame", "revision": REVISION, **problem.canonical()}
        # A model without variables is solved just once.
        slow = problem.plastic or problem.structure.free > _FREE_FREEDOMS
        self.cost = "cheap" if slow and self.inputs else "free"

    @cached_property
    def _solver(self) -> Solver:
        return Solver(self.problem, lambda: single(Inputs(self._study).nominal()))

    def check(self, nominal: dict[str, float]) -> None:
        self.problem.check(nominal)

    def cautions(self, nominal: dict[str, float]) -> list[Notice]:
        """The static theorem asks nothing of displacements, so it may count on strength that no frame can reach."""
        if all(request.quantity != "collapse_factor" for request in self.problem.requests.values()):
            return []
        try:
            curve = self.drawing(nominal)["curve"]
        except AnalysisError:
            return []
        if curve is None or curve["factor"][-1] >= _USABLE * curve["last_factor"]:
            return []
        message = (
            f"At the nominal point the collapse factor is {curve['last_factor']:.4g}, but by {curve['factor'][-1]:.4g} "
            f"the {curve['label']} is already too large for a first-order analysis. The real frame may be that much "
            "weaker, and Pf higher. Look at the load-displacement curve, and reduce the capacity in the limit state."
        )
        return [Notice("large_displacements", message)]

    def run(self, points: Columns, folder: Path, threads: int = 1) -> Iterator[Runs]:
        return self._solver.run(points)

    def export(self, point: dict[str, float], path: Path) -> None:
        """Write the deformed shape, forces and hinges as a VTU file."""
        self._picture(point).write_vtu(path)

    def drawing(self, point: dict[str, float]) -> dict[str, Any]:
        return self._picture(point).drawing()

    def _picture(self, point: dict[str, float]) -> Picture:
        return Picture.take(self._solver, single(point))
