"""Which stages a study needs, and the part of it that each uses."""

import json
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from betaband.backends.base import fingerprint, response_keys
from betaband.evaluation.rereading import former_keys, keep_steps
from betaband.runner.plan import Plan, digest
from betaband.setup.checks import check
from betaband.setup.input_warnings import input_warnings
from betaband.setup.setup import Setup
from betaband.study.document import Document
from betaband.study.files import absolute
from betaband.study.load import parse_study

_NO_OUTSIDE_SOLVER = ("betaband.backends.formula", "betaband.backends.frame", "betaband.backends.python")
_HEADING = ("name", "author", "project", "date", "reference_period")
_NOT_LEARNT = (*_HEADING, "title", "target", "sampling", "adaptive")


def make_plan(path: Path, text: str, cache: Path, code: str) -> Plan:
    """Check a study, and plan it."""
    setup = Setup(parse_study(Document.from_text(text, path)))
    for backend in setup.backends:
        keep_steps(backend, cache)
    check(setup)
    study, model = setup.study, setup.model
    stored = model is not None and model.backend.given is None
    settled = model is None or type(model.options).__module__ in _NO_OUTSIDE_SOLVER
    settled &= setup.coarse is None or type(setup.coarse.backend).__module__ in _NO_OUTSIDE_SOLVER
    return Plan(
        name=study.name,
        path=str(absolute(path)),
        text=study.document.text,
        files=setup.files.digests,
        absent=sorted(setup.files.absent),
        code=code if settled and setup.files.is_complete else None,
        cache=str(cache.resolve()),
        fingerprint=fingerprint(model.backend) if model else None,
        keys=response_keys(setup.backend) if stored else {},
        former=former_keys(setup.backend) if stored else {},
        parts=_parts(setup, code),
        runs=0 if setup.reuses else setup.planned_runs,
        budget=setup.budget,
        cost="free" if model and model.backend.given is not None else setup.cost,
        draws=model is not None and "drawing" in model.backend.shows,
        execution=study.execution.model_dump(),
        modules=[type(each).__module__ for each in (model and model.options, setup.surrogate, setup.estimator) if each],
        threaded=setup.estimator.method == "monte_carlo" and (model is None or setup.surrogate is not None),
    )


def _parts(setup: Setup, code: str) -> dict[str, Any]:
    """Each part names the digests of the stages that it follows.

    A key is taken to bear on the question unless it is listed here, so that a new one cannot leave a stale result.
    """
    study, asked = setup.study, setup.analyses.asked
    keys = study.model_dump(exclude={"model", "surrogate", "reliability", "execution", *asked})
    keys |= {key: analysis.model_dump() for key, analysis in asked.items()}

    def pick(*names: str) -> dict[str, Any]:
        return {name: keys[name] for name in names if name in keys}

    model = (
        [fingerprint(setup.backend), response_keys(setup.backend), setup.problem().on_failure] if setup.model else None
    )
    if model and any(setup.backend.timeouts.values()):  # a longer one has the runs that timed out made again
        model.append(dict(setup.backend.timeouts))
    question = pick(*(key for key in keys if key not in (*_NOT_LEARNT, *asked)))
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
        parts["sample"] = space | pick("seed", "correlation") | {"runs": setup.planned_runs, "reuse": setup.reuses}
        parts["sample"]["method"] = setup.sampling and setup.sampling.method
        parts["sample"] |= {"model": model, "code": code}
        if setup.own_design is not None:
            parts["sample"]["surrogate"] = _kind(setup.surrogate)
        parts["train"] = {"after": digest(parts["sample"]), "surrogate": _kind(setup.surrogate)}
        posed = setup.problem()
        if reducing := sorted(g.canonical for g in posed.expressions if g.has_reduction):
            parts["train"]["reductions"] = reducing, sorted(posed.reported)  # a surrogate learns each as a response
        if setup.adaptive is not None or setup.recentres:
            parts["learn"] = parts["train"] | question | _rounds(setup)
            parts["learn"] |= pick("target") if setup.adaptive and setup.adaptive.until == "target" else {}
            parts["train"] = {"after": digest(parts["learn"])}
    analysis = question | pick(*asked, "sampling", "adaptive", "target") | {"code": code}
    analysis |= {"model": model, "after": digest(parts.get("train"))}
    if setup.probes:
        parts["probe"] = analysis
    parts["estimate"] = analysis | pick(*_HEADING) | {"warnings": [each.message for each in input_warnings(setup)]}
    parts["report"] = {"after": digest(parts["estimate"])} | pick("title")
    parts["report"]["variables"] = {name: study.described(name).words for name in study.variables}
    return dict(json.loads(json.dumps(parts)))


def _rounds(setup: Setup) -> dict[str, Any]:
    part: dict[str, Any] = {"adaptive": setup.adaptive and setup.adaptive.model_dump()}
    part["constants"] = {name: x for name, x in setup.inputs.constants.items() if name in setup.backend.inputs}
    if coarse := setup.coarse:
        model = coarse.backend
        part["coarse"] = {"fingerprint": fingerprint(model), "keys": response_keys(model), "former": former_keys(model)}
        part["coarse"] |= {
            "inputs": model.inputs,
            "held": coarse.held,
            "cost": coarse.cost,
            "timeouts": dict(model.timeouts),
        }
    return part


def _kind(options: BaseModel) -> dict[str, Any]:
    return {"kind": type(options).__name__, "options": json.loads(json.dumps(options.model_dump(), default=repr))}
