"""Which stages a study needs, and the part of it that each uses."""

import hashlib
import json
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from betaband import __version__
from betaband.backends import fingerprint
from betaband.runner.plan import Plan
from betaband.setup.checks import check
from betaband.setup.setup import Setup
from betaband.study.document import Document
from betaband.study.files import absolute
from betaband.study.load import parse_study

_NO_OUTSIDE_SOLVER = ("betaband.backends.formula", "betaband.backends.frame", "betaband.backends.python")


def make_plan(path: Path, text: str, cache: Path, code: str) -> Plan:
    """Check a study, and plan it."""
    setup = Setup(parse_study(Document.from_text(text, path)))
    check(setup)
    study, model = setup.study, setup.model
    parts = _parts(setup)
    settled = model is None or type(model.options).__module__ in _NO_OUTSIDE_SOLVER
    return Plan(
        name=study.name,
        path=str(absolute(path)),
        text=study.document.text,
        files=setup.files.digests,
        code=code if settled else None,
        cache=str(cache.resolve()),
        fingerprint=fingerprint(model.backend) if model else None,
        parts=parts,
        digests={stage: _digest(part) for stage, part in parts.items()},
        runs=setup.planned_runs,
        cost="free" if model and model.backend.given is not None else setup.cost,
        execution=study.execution.model_dump(),
    )


def _parts(setup: Setup) -> dict[str, Any]:
    """Each part names the digests of the stages that it follows."""
    study, asked = setup.study, setup.analyses.asked
    keys = study.model_dump(exclude={"model", "surrogate", "reliability", "execution", *asked})
    keys |= {key: analysis.model_dump() for key, analysis in asked.items()}

    def pick(*names: str) -> dict[str, Any]:
        return {name: keys[name] for name in names}

    model = [fingerprint(setup.backend), setup.problem().on_failure] if setup.model else None
    question = pick("variables", "correlation", "limit_states", "system", "design_points", "sweep", "seed")
    question |= pick(*(key for key, analysis in asked.items() if analysis.guides_learning))
    question["reliability"] = _kind(setup.estimator)
    parts: dict[str, Any] = {}
    if setup.surrogate is not None:
        box = setup.inputs.box()
        space = {
            "variables": {name: keys["variables"][name] for name in setup.backend.inputs},
            "box": {name: box[name] for name in setup.varying},
            "nominal": {name: value for name, value in setup.inputs.nominal().items() if name in setup.varying},
        }
        parts["sample"] = space | pick("seed", "correlation") | {"runs": setup.planned_runs}
        parts["sample"]["method"] = setup.sampling and setup.sampling.method
        parts["sample"] |= {"model": model, "version": __version__}
        if setup.own_design is not None:
            parts["sample"]["surrogate"] = _kind(setup.surrogate)
        parts["train"] = {"after": _digest(parts["sample"]), "surrogate": _kind(setup.surrogate)}
        if setup.adaptive is not None:
            parts["learn"] = parts["train"] | question | {"adaptive": setup.adaptive.model_dump()}
            parts["train"] = {"after": _digest(parts["learn"])}
    analysis = question | pick(*asked, "sampling", "adaptive") | {"version": __version__}
    analysis |= {"model": model, "after": _digest(parts.get("train"))}
    if setup.analyses.testing_surrogate if setup.surrogate else setup.model and setup.cost != "free":
        parts["probe"] = analysis
    parts["estimate"] = analysis | pick("name")
    parts["report"] = {"after": _digest(parts["estimate"])} | pick("title", "target")
    return dict(json.loads(json.dumps(parts)))


def _kind(options: BaseModel) -> dict[str, Any]:
    return {"kind": type(options).__name__, "options": json.loads(json.dumps(options.model_dump(), default=repr))}


def _digest(part: Any) -> str:
    return hashlib.sha256(json.dumps(part, sort_keys=True).encode()).hexdigest()[:12]
