"""The built-in truss and frame solver."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import Field

from betaband.backends.base import Backend, BackendOptions, Context, Former, Location, NotKept, Placed, Value
from betaband.backends.frame_fields import over_members
from betaband.columns import Columns, Notice, Runs, length, single
from betaband.errors import AnalysisError
from betaband.fe.cautions import check_combinations, check_modes, second_order_cautions
from betaband.fe.model import ACTIONS, FREEDOMS
from betaband.fe.picture import Picture
from betaband.fe.places import parse
from betaband.fe.problem import FrameProblem
from betaband.fe.responses import WHOLE_FRAME, FrameResponse
from betaband.fe.schema import ModelFile
from betaband.fe.solver import Solver
from betaband.fe.tables import tables
from betaband.study.document import Document
from betaband.study.expressions import Expression
from betaband.study.options import Misfit
from betaband.study.types import Study
from betaband.uncertainty.inputs import Inputs

_USABLE = 0.97  # the share of the collapse factor that must be reached at small displacements
REVISION = 1
_FREE_FREEDOMS = 200  # an elastic run of this size takes about as long as storing it
_FREE_SECOND_ORDER = 20  # the same for a second-order run
_SLENDER = 300  # length over radius of gyration; a stockier beam stays below kL = 15 at a strain of 0.25%
_KEPT_RUNS = 1000  # more at once are a direct simulation, whose states would fill the cache


class Frame(BackendOptions):
    """A truss or frame, solved elastically, for its modes, or up to collapse."""

    file: str | dict[Any, Any] = Field(description="The frame model file, or its keys.")
    responses: dict[str, FrameResponse] = Field(
        min_length=1, description="What to read from the solved model, by name."
    )

    def open(self, context: Context) -> "FrameBackend":
        return FrameBackend(read_problem(context, self.file, self.responses), context)


def read_problem(context: Context, file: str | dict[Any, Any], responses: dict[str, FrameResponse]) -> FrameProblem:
    context.responses(responses)
    if isinstance(file, str):
        path = context.path(file, ["file"])
        document = Document.read(context.files.get(path), shown=path)
    else:
        study = context.study.document
        lines = {keys[2:]: line for keys, line in study.lines.items() if keys[:2] == ("model", "file")}
        document = Document(study.path, file, lines)
    try:
        typical = partial(_nominal, context.study)
        return FrameProblem.read(document, responses, context.variables, context.files, typical, context.study.let)
    except Misfit as misfit:
        raise context.error(["responses", *misfit.keys], str(misfit)) from None


def _nominal(study: Study) -> Columns:
    return single(Inputs(study).nominal())


class ModelFileBackend(Backend):
    """What the solvers of a frame model file share: how responses are named in the cache, read again, and drawn."""

    shows = frozenset({"results", "places"})

    def __init__(self, problem: FrameProblem, context: Context) -> None:
        self.problem, self._context = problem, context
        self.inputs = problem.model.variables()
        self.responses = tuple(sorted(problem.requests))
        self.readings = problem.readings()

    @cached_property
    def _solver(self) -> Solver:
        return Solver(self.problem, self._typical)

    def _typical(self) -> Columns:
        """What is read of a field, such as E[3], is taken at the field's nominal value."""
        nominal = _nominal(self._context.study)
        return nominal | {name: nominal[min(Expression(name).names)] for name in self.inputs if name not in nominal}

    def _keeps(self, points: Columns) -> bool:
        structure, keep = self.problem.structure, self._context.study.execution.keep
        fits = 8 * (structure.free + structure.modes) <= keep.max_bytes
        return fits and self.cost != "free" and length(points) <= _KEPT_RUNS

    def reread(self, point: dict[str, float], output: Mapping[str, bytes], names: Sequence[str]) -> dict[str, Value]:
        if "state" not in output or not self._solver.has_one_state or not self._solver.gauges.keys() >= set(names):
            raise NotKept
        runs = self._solver.reread(single(point), np.frombuffer(output["state"], "<f8")[:, None], names)
        if runs.failures:
            raise NotKept
        found: dict[str, Value] = {name: runs.responses[name][0] for name in names}
        for name, places in runs.places.items():
            parts = runs.parts.get(name)
            found[name] = (
                Placed(parts.values[0], places, parts.extreme) if parts else Placed(runs.responses[name][0], places)
            )
        return found

    def cautions(self, nominal: dict[str, float]) -> list[Notice]:
        return [*self.problem.model.notices, *self._misordered()]

    def _misordered(self) -> Iterator[Notice]:
        """Arrays are paired by position, whatever their places are called."""
        arrays = {name: each.targets for name, each in self.problem.requests.items() if each.reduce == "none"}
        for state, expression in self._context.study.limit_states.items():
            for first, second in combinations(sorted(arrays.keys() & expression.names), 2):
                if arrays[first] != arrays[second] and sorted(arrays[first]) == sorted(arrays[second]):
                    message = (
                        f"The limit state {state} reads the arrays {first} and {second}, which have the same places in "
                        "another order. They are paired by position, so list the places of both in one order."
                    )
                    yield Notice("arrays_in_another_order", message)

    def export(self, point: dict[str, float], path: Path) -> None:
        """Write the deformed shape, forces and hinges as a VTU file."""
        self._picture(point).write_vtu(path)

    def locate(self, response: str, place: str) -> Location | None:
        if self.problem.requests[response].quantity in (*FREEDOMS, *ACTIONS):
            return None
        model = self.problem.model
        member, combination, position = parse(place, model.members, model.combinations)
        if member is None:
            return None
        rest = place.removeprefix(member).split(", ")
        station = next((each for each in rest if each in ("end 1", "span", "end 2")), None)
        return Location(member, station, combination, position)

    def export_places(self, point: dict[str, float], fields: Mapping[str, Mapping[str, float]], path: Path) -> None:
        """The same with more fields, each a number for some places of a response. Those of one member are summed."""
        model, data = self.problem.model, {}
        for name, numbers in fields.items():
            if name in self.sites:
                data[name] = "member", {place.removeprefix("member "): value for place, value in numbers.items()}
                continue
            gauges = self._solver.gauges
            for response in [name] if name in gauges else gauges:
                if not (places := numbers.keys() & set(self._solver.layouts[response].places)):
                    continue
                kind = "node" if gauges[response].request.quantity in (*FREEDOMS, *ACTIONS) else "member"
                totals: dict[str, float] = {}
                for place in sorted(places):
                    if owner := parse(place, model.nodes if kind == "node" else model.members, ())[0]:
                        totals[owner] = totals.get(owner, 0.0) + numbers[place]
                data[name] = kind, totals
        self._picture(point).write_vtu(path, data)

    def _picture(self, point: dict[str, float]) -> Picture:
        return Picture.take(self._solver, single(point))


class FrameBackend(ModelFileBackend):
    shows = frozenset({"drawing", "results", "places"})
    takes_fields = True

    def __init__(self, problem: FrameProblem, context: Context) -> None:
        if fields := context.fields:
            given = [name for name in fields if fields[name]]
            problem, self.sites = over_members(problem, fields.keys() - given, given, Inputs(context.study).nominal())
        super().__init__(problem, context)
        self.identity = {"backend": "frame", "revision": REVISION, "model": problem.identity()}
        self.may_collapse = problem.may_collapse
        if problem.may_collapse and self._has_slender_beam():
            self.readings = {name: [*each, "taut"] for name, each in problem.readings().items()}
        # A model without variables is solved just once.
        size = problem.structure.free * (len(problem.model.combinations) or 1)
        slow = bool(problem.quantities & {*WHOLE_FRAME} or problem.model.vehicles) or size > _FREE_FREEDOMS
        slow |= problem.may_collapse and size > _FREE_SECOND_ORDER
        self.cost = "cheap" if slow and self.inputs else "free"

    def _has_slender_beam(self) -> bool:
        """Earlier releases had the moments of such a beam too low in tension, so their runs do not serve."""
        point, structure = self._typical(), self.problem.structure
        squares = (structure.chords(structure.coordinates(point))[..., 0] ** 2).sum(axis=0)
        return any(
            square * member.properties["A"](point) > _SLENDER**2 * member.properties[key](point)
            for square, member in zip(squares, self.problem.model.members.values(), strict=True)
            for key in ("Iz", "Iy")
            if member.type == "beam" and key in member.properties
        )

    def former(self) -> list[Former]:
        known = self.problem.former_identity()
        return [] if known is None else [Former({"backend": "frame", "revision": REVISION, **known})]

    def check(self, nominal: dict[str, float]) -> None:
        self.problem.check(nominal)
        check_combinations(self._solver, nominal)
        try:
            check_modes(self._solver, nominal)
        except Misfit as misfit:
            raise self._context.error(["responses", *misfit.keys], str(misfit)) from None

    def cautions(self, nominal: dict[str, float]) -> list[Notice]:
        stability = second_order_cautions(self._solver, nominal)
        return [*super().cautions(nominal), *stability, *self._large_displacements(nominal)]

    def _large_displacements(self, nominal: dict[str, float]) -> list[Notice]:
        """The static theorem asks nothing of displacements, so it may count on strength that no frame can reach."""
        if "collapse_factor" not in self.problem.quantities or "ultimate_factor" in self.problem.quantities:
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
            "weaker, and Pf higher. Look at the load-displacement curve, and use ultimate_factor in its place."
        )
        return [Notice("large_displacements", message)]

    def run(self, points: Columns, folder: Path, threads: int = 1) -> Iterator[Runs]:
        return self._solver.run(points, self._keeps(points))

    def drawing(self, point: dict[str, float]) -> dict[str, Any]:
        model, keys = self.problem.model, self.problem.document.parse(ModelFile)
        return self._picture(point).drawing() | {"tables": tables(keys, model)}
