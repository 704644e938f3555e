"""A model file together with the responses that are wanted of it, checked against each other."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from betaband.fe.assembly.geometry import probe
from betaband.fe.assembly.samples import Failures, shared
from betaband.fe.assembly.structure import Structure
from betaband.fe.elastic.analysis import ElasticModel, mechanism
from betaband.fe.model import ACTIONS, ELASTIC_MODULI, FREEDOMS, STRENGTHS, FrameModel
from betaband.fe.reader import read_model
from betaband.fe.responses import PLASTIC, FrameResponse, Request
from betaband.study.document import Document
from betaband.study.files import Files
from betaband.study.options import Misfit

_NUDGE = 1e-2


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
    ) -> "FrameProblem":
        """Raises InputError for a fault in the model, and Misfit for one in the responses."""
        quantities = {response.quantity for response in responses.values()}
        unread = [*(() if quantities & {*PLASTIC} else STRENGTHS), *(() if "stress" in quantities else ELASTIC_MODULI)]
        model = read_model(document, variables, files).without(unread)
        structure = Structure(model)
        for load in model.loads:
            if load.component in ACTIONS and structure.freedom(load.target, ACTIONS.index(load.component)) < 0:
                message = (
                    f"node {load.target} is a pin joint, a mechanism under {load.component}. Join a beam rigidly to it."
                )
                raise document.error(load.keys, message)
        requests = {}
        for name, response in responses.items():
            try:
                requests[name] = _request(response, structure)
            except Misfit as misfit:
                raise Misfit([name, *misfit.keys], str(misfit)) from None
        return FrameProblem(document, structure, requests)

    @property
    def model(self) -> FrameModel:
        return self.structure.model

    @property
    def plastic(self) -> bool:
        return any(request.quantity in PLASTIC for request in self.requests.values())

    def canonical(self) -> dict[str, Any]:
        return {"model": self.model.canonical(), "responses": {k: list(v) for k, v in sorted(self.requests.items())}}

    def check(self, nominal: Mapping[str, float]) -> None:
        """Refuse a geometry that fails both at the nominal point and at points in general position near it."""
        names = self.model.variables()
        nudges = _NUDGE * probe(3 * len(names)).reshape(-1, 3) * [0, 1, 1]
        points = {
            name: nominal[name] + row * (abs(nominal[name]) or 1) for name, row in zip(names, nudges, strict=True)
        }
        with np.errstate(all="ignore"):
            geometry = ElasticModel(self.structure).geometry(shared(points))
            for sound, reason, key in geometry.conditions():
                for place in np.flatnonzero(~sound.any(axis=1))[:1] if key else ():
                    name = list(self.model.members)[place]
                    raise self.document.error([*self.model.places[name], key], f"{reason(place)}. Check its {key}.")
            failures = Failures(3)
            geometry.check(failures)
            if len(failures.reasons) < 3 and (geometry.loose >= 0).all():
                freedom = geometry.loose[0]
                keys = ["nodes", self.structure.locate(freedom)[0]] if self.model.groups is None else ["supports"]
                raise self.document.error(keys, f"{mechanism(self.structure, freedom)}. Add a support or a member.")


def _request(response: FrameResponse, structure: Structure) -> Request:
    request = response.request(structure.model)
    if request.quantity in FREEDOMS and structure.freedom(request.target, FREEDOMS.index(request.quantity)) < 0:
        message = f"node {request.target} is a pin joint, which has no {request.quantity}. Ask for a translation."
        raise Misfit(["quantity"], message)
    return request
