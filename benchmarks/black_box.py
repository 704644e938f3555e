"""Studies on a model of which betaband sees only the runs, for its pipeline in this process."""

from betaband import pipeline
from betaband.backends.function import Function
from betaband.setup.setup import Setup
from betaband.study.expressions import Expression
from betaband.study.load import build_study


def open_problem(case, **keys):
    """A case whose formula `g` is the model's one response."""
    g = Expression(case["g"])
    return open_function(case["variables"], lambda points: {"response": g(points)}, "response", **keys)


def open_function(variables, model, limit_state, **keys):
    study = build_study({"variables": variables, "model": {}, "limit_states": {"g": limit_state}} | keys)
    return Setup(study, model=Function(function=model, responses=("response",)))


def unchecked(setup):
    """The study with its model taken for a costly one, so that the surrogate's answer stands alone."""
    setup.backend.cost = "cheap"
    return setup


def last_row(setup):
    """The system's row of summary.json, with the `runs` and `rounds` that it took."""
    fields = pipeline.complete(setup).fields
    return fields["results"][-1] | {"runs": fields["evaluations"]["total"], "rounds": len(fields.get("history", []))}
