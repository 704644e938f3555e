"""A model file together with the responses that are wanted of it, checked against each other."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from betaband.columns import Columns, Notice
from betaband.fe.assembly.axes import member_axes
from betaband.fe.assembly.geometry import probe
from betaband.fe.assembly.samples import Failures, shared
from betaband.fe.assembly.structure import Structure
from betaband.fe.checks import OF_ANALYSIS, with_check
from betaband.fe.elastic.analysis import ElasticModel, mechanism
from betaband.fe.model import ACTIONS, CHECKED, ELASTIC_MODULI, FREEDOMS, STRENGTHS, FrameModel
from betaband.fe.reader import read_model
from betaband.fe.responses import MODAL, PLASTIC, WHOLE_FRAME, FrameResponse, Request
from betaband.study.document import Document
from betaband.study.expressions import Expression
from betaband.study.files import Files
from betaband.study.options import Misfit

_NUDGE = 1e-2
_STEEP = 0.7  # the cosine of the angle from z within which a member's default axes might flip between samples
_IN_LOCAL_AXES = ("Vy", "Vz", "My", "Mz", "stress", *PLASTIC, "ultimate_factor", "check")


@dataclass(frozen=True)
class FrameProblem:
    document: Document
    structure: Structure
    requests: dict[str, Request]

    @staticmethod
    def read(
        document: Document,
        responses: Mapping[str, FrameResponse],
        variables: Collection[str],
        files: Files | None = None,
        typical: Callable[[], Columns] | None = None,
        steps: Mapping[str, Expression] | None = None,
    ) -> "FrameProblem":
        """Raises InputError for a fault in the model, and Misfit for one in the responses.

        `typical` gives the point at which the default axes of leaning columns are chosen. It is asked for only then.
        `steps` are those of the study's `let`.
        """
        quantities = {response.kind for response in responses.values()}
        whole = read_model(document, variables, files, steps)
        model = _with_checks(read_by(whole, quantities), responses, variables)
        if _bowed(whole) and not _bowed(model) and not whole.second_order and quantities - {*MODAL}:
            message = "A first-order analysis ignores the 'bow' of members. Add 'analysis: second_order' to the model."
            model = replace(model, notices=(*model.notices, Notice("bow_ignored", message)))
        if displaced(model, quantities) or quantities & {*MODAL}:
            _require_connected(document, model, "frequency" in quantities)
        structure = Structure(model)
        if typical and model.dimensions == 3 and (quantities & {*_IN_LOCAL_AXES} or _bowed(model) or structure.shear):
            structure = _with_steady_axes(structure, typical)
        for load in model.loads:
            acts = load.component in ACTIONS and load.at is None
            if acts and structure.freedom(load.target, ACTIONS.index(load.component)) < 0:
                message = (
                    f"node {load.target} is a pin joint, a mechanism under {load.component}. Join a beam rigidly to it."
                )
                raise document.error(load.keys, message)
        requests = {}
        for name, response in responses.items():
            try:
                requests[name] = response.request(structure.model, partial(_lacks, structure))
            except Misfit as misfit:
                raise Misfit([name, *misfit.keys], str(misfit)) from None
        problem = FrameProblem(document, structure, requests)
        if model.second_order or model.ties or quantities & {*WHOLE_FRAME} - {"frequency"}:
            problem.require_one_vehicle("Only a linear elastic analysis")
        return problem

    def require_one_vehicle(self, subject: str) -> None:
        for name in dict.fromkeys(each for request in self.requests.values() for each in self.combinations_of(request)):
            cases = (None, *self.model.combinations.get(name, ()))
            for vehicle in [each for each in self.model.vehicles if each.case in cases][1:]:
                message = (
                    f"{subject} moves two vehicles at once. Join them into one, or stand one still as point loads."
                )
                raise self.document.error(vehicle.keys, message)

    def is_loaded(self, request: Request) -> bool:
        """Whether the loads bear on a response."""
        return request.quantity != "frequency" or self.model.second_order or bool(self.model.ties)

    def combinations_of(self, request: Request) -> list[str]:
        """Those that a response is the envelope of. A model without any has one, whose name is empty."""
        names = [request.combination] if request.combination else list(self.model.combinations) or [""]
        return names if self.is_loaded(request) else names[:1]

    @property
    def model(self) -> FrameModel:
        return self.structure.model

    @property
    def quantities(self) -> set[str]:
        return {request.quantity for request in self.requests.values()}

    @property
    def plastic(self) -> bool:
        return bool(self.quantities & {*PLASTIC})

    @property
    def may_collapse(self) -> bool:
        """Whether a response needs the frame to be stable under its loads."""
        return self.model.second_order and bool(self.quantities - {*WHOLE_FRAME} or "frequency" in self.quantities)

    def identity(self) -> dict[str, Any]:
        """Plain data of what every analysis reads of the model."""
        return replace(read_by(self.model, ()), yield_surface="", second_order=False).canonical()

    def readings(self) -> dict[str, Any]:
        """For each response, plain data of all else that decides its value."""
        models = {quantity: read_by(self.model, [quantity]).canonical() for quantity in self.quantities}
        stable = read_by(self.model, ["ux"]).canonical() if self.may_collapse else None
        if stable is not None and self.model.combinations:
            stable["under"] = sorted({each for one in self.requests.values() for each in self.combinations_of(one)})
        found = {name: [each.canonical(), models[each.quantity], stable] for name, each in self.requests.items()}
        for name, request in self.requests.items():
            for key in sorted(request.check.names) if request.check else ():
                read = (self.model.members[target].properties.get(CHECKED + key) for target in request.targets)
                found[name].append([each and each.canonical for each in read])
        return found

    def former_identity(self) -> dict[str, Any] | None:
        """The model and its responses as the first release knew them; None if it had no such responses."""
        requests = sorted(self.requests.items())
        newer = self.quantities & {"ultimate_factor", "check", *MODAL} or self.model.enveloped
        if newer or any(r.targets[1:] or r.reduce for _, r in requests):
            return None
        responses = {name: [request.quantity, "".join(request.targets), request.end] for name, request in requests}
        return {"model": self.model.canonical(), "responses": responses}

    def nearby(self, nominal: Mapping[str, float]) -> Columns:
        """The nominal point, and two in general position on either side of it."""
        names = self.model.variables()
        nudges = _NUDGE * probe(len(names)) * [0, 1, -1]
        return {name: nominal[name] + row * (abs(nominal[name]) or 1) for name, row in zip(names, nudges, strict=True)}

    def check(self, nominal: Mapping[str, float]) -> None:
        """Refuse a geometry that fails both at the nominal point and at points in general position near it."""
        with np.errstate(all="ignore"):
            geometry = ElasticModel(self.structure).geometry(shared(self.nearby(nominal)))
            for sound, reason, key in geometry.conditions():
                for place in np.flatnonzero(~sound.any(axis=1))[:1] if key else ():
                    name = list(self.model.members)[place]
                    raise self.document.error([*self.model.places[name], key], f"{reason(place)}. Check its {key}.")
            failures = Failures(3)
            geometry.check(failures)
            if len(failures.reasons) < 3 and (geometry.loose >= 0).all():
                freedom = geometry.loose[0]
                keys = ["nodes", self.structure.locate(freedom)[0]] if self.model.groups is None else ["supports"]
                hints = "".join(f" {notice.message}" for notice in self.model.notices)
                raise self.document.error(
                    keys, f"{mechanism(self.structure, freedom)}. Add a support or a member.{hints}"
                )


def displaced(model: FrameModel, quantities: Collection[str]) -> bool:
    """Whether any of these quantities needs equilibrium on the displaced frame."""
    elastic = any(quantity not in WHOLE_FRAME or quantity == "frequency" for quantity in quantities)
    return "ultimate_factor" in quantities or (model.second_order and elastic)


def read_by(model: FrameModel, quantities: Collection[str]) -> FrameModel:
    """The model less what these quantities do not depend on, and so less the variables that only that reads."""
    wanted, bends = set(quantities), displaced(model, quantities)
    unread = [
        *(() if wanted & {*PLASTIC, "ultimate_factor"} else STRENGTHS),
        *(() if "stress" in wanted else ELASTIC_MODULI),
        *(() if "frequency" in wanted else ["mass"]),
        *(() if bends else ["bow"]),
        *{key for member in model.members.values() for key in member.properties if key.startswith(CHECKED)},
    ]
    return model.without(unread, () if bends or wanted & {*MODAL} else ("Iy", "Iz"))


def _with_checks(model: FrameModel, responses: Mapping[str, FrameResponse], variables: Collection[str]) -> FrameModel:
    for name, response in responses.items():
        if (check := response.expression) is None:
            continue
        try:
            model = with_check(model, response.request(model, lambda *_: None), variables)
        except Misfit as misfit:
            raise Misfit([name, *misfit.keys], str(misfit)) from None
        for hidden in sorted(check.names & OF_ANALYSIS & {*variables, *model.steps}):
            meaning = "length" if hidden == "L" else "internal force"
            message = f"In the check {name}, {hidden} is the member's {meaning}. To read your own {hidden}, rename it."
            model = replace(model, notices=(*model.notices, Notice("name_hidden_in_check", message)))
    return model


def _bowed(model: FrameModel) -> bool:
    return any("bow" in member.properties for member in model.members.values())


def _require_connected(document: Document, model: FrameModel, vibrating: bool) -> None:
    """The shape of a member is taken to run from node to node, which a sliding end would break."""
    for name, member in model.members.items():
        sliding = {"Vy", "Vz", *(["N"] if vibrating and "mass" in member.properties else [])}
        if stray := sorted((member.releases[0] | member.releases[1]) & sliding):
            message = (
                f"member {name} releases {stray[0]}, which only a first-order static analysis allows. "
                "Model the sliding joint as a short link with pinned ends."
            )
            raise document.error([*model.places[name], "releases"], message)


def _with_steady_axes(structure: Structure, typical: Callable[[], Columns]) -> Structure:
    """Give each steep beam of varying direction its local z at the typical point as its orientation.

    The default orientation changes where a member leans by 2.5 degrees, which would turn its axes between samples.
    """
    model = structure.model
    varying = np.isnan(structure.known_axes[0, :, :, 0]).any(axis=0)
    chords = structure.chords(structure.coordinates())[..., 0]
    varying &= (chords[:2] != 0).any(axis=0) & (chords[2] != 0)
    varying &= [member.type == "beam" and member.orientation is None for member in model.members.values()]
    if not varying.any():
        return structure
    point = typical()
    axes = member_axes(structure.chords(structure.coordinates(point)), structure.orientations(point))[1][..., 0]
    members = dict(model.members)
    for name, place in structure.members.items():
        if varying[place] and abs(axes[0, 2, place]) > _STEEP:
            members[name] = replace(members[name], orientation=tuple(map(Expression, axes[2, :, place].tolist())))
    return Structure(replace(model, members=members))


def _lacks(structure: Structure, node: str, quantity: str) -> str | None:
    component, pins = FREEDOMS.index(quantity), structure.pins
    idle = structure.freedom(node, component) < 0
    if component >= 3 and (own := pins.nodes == structure.nodes[node]).any() and not structure.shape_variables:
        idle = idle or bool(np.abs(pins.axes(structure.known_axes)[own, component - 3]).max() > 1e-4)
    return f"node {node} is a pin joint, which has no {quantity}. Ask for a translation." if idle else None
