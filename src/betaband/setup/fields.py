"""A study with each field over space replaced by the terms of its expansion, and how many terms that takes."""

import re
from collections.abc import Collection, Mapping

import numpy as np
import scipy

from betaband.backends.base import Backend
from betaband.backends.fields import fields_read
from betaband.columns import Array, Notice, single
from betaband.errors import InputError
from betaband.reliability.problem import Problem
from betaband.study import limits
from betaband.study.field_checks import spatial_fields
from betaband.study.fields import RandomField
from betaband.study.types import Study
from betaband.study.variables import Interval, Random
from betaband.uncertainty.field import Field, Sites
from betaband.uncertainty.inputs import Inputs
from betaband.uncertainty.karhunen_loeve import Expansion

# Where samples cost nothing, a field of up to this many points keeps every term, and a larger one that many terms.
FREE_POINTS, FREE_TERMS = 1000, 200
# The same for the fields that a solver or a surrogate reads, all together: each term costs it several runs.
COSTLY_POINTS, COSTLY_TERMS = 40, 24
CHEAP_POINTS = 300  # in place of COSTLY_POINTS, for a quick model that is simulated itself
LEAST_TERMS = 12  # of each such field
ENOUGH_VARIANCE = 0.999  # more terms than hold this share cost more runs than the test of those left out
# In correlation lengths. The usual advice is elements of a quarter to a half.
_COARSE_ELEMENT, _COARSE_SPACING = 0.5, 1.0


def with_fields(study: Study, model: Backend | None, *, is_direct: bool) -> Study:
    """`is_direct` says that the model is simulated itself, with no surrogate. A field that nothing reads stays."""
    if not (declared := spatial_fields(study)):
        return study
    in_model = fields_read(model, declared) if model else set()
    if model and in_model and not model.takes_fields:
        remedy = "Use the backend frame, calculix, python, command or formula, or give each value as a variable."
        raise study.error(["variables", min(in_model), "field"], f"this model cannot read a field. {remedy}")
    laws = Inputs(study).variables
    sites = {name: _sites(study, name, model) for name in declared if name in in_model or _is_read(study, name)}
    cost = model.cost if model and is_direct else "costly"
    costly = [] if cost == "free" else sorted(in_model)
    is_whole = sum(len(sites[name]) for name in costly) <= (CHEAP_POINTS if cost == "cheap" else COSTLY_POINTS)
    fields = {}
    for name, own in sites.items():
        options = _options(study, name)
        if len(own) > limits.SAMPLED_FIELD_POINTS and (name not in costly or _is_read(study, name)):
            message = (
                f"a field that is worked out for every sample has at most {limits.SAMPLED_FIELD_POINTS:,} points, and "
                f"this has {len(own):,}. Use fewer, or read it only in a model that gets a surrogate."
            )
            raise study.error(["variables", name, "field"], message)
        lengths = _lengths(study, name, own)
        is_observed = _is_observed(study, name, model.responses if model and name in in_model else ())
        most, share = _terms(study, name, len(own), costly, is_whole, is_observed)
        fields[name] = Field(laws[name], own, lengths, Expansion(own.points / lengths, options.kernel, most, share))
        if sum(len(field.terms) for field in fields.values()) > limits.FIELD_TERMS:
            message = f"the fields have more than the limit of {limits.FIELD_TERMS:,} terms in all. Lower `terms`."
            raise study.error(["variables", name, "field"], message)
    return _with_terms(study, fields)


def _options(study: Study, name: str) -> RandomField:
    kind = study.variables[name]
    assert isinstance(kind, Random) and kind.field is not None
    return kind.field


def _is_read(study: Study, name: str) -> bool:
    """By an expression outside the model. Those of the analyses are still text, so any mention of it counts."""
    expressions = [*study.limit_states.values(), *study.let.values()]
    return any(name in each.names for each in expressions) or name in re.findall(r"\w+", str(study.analyses.values()))


def _is_observed(study: Study, name: str, responses: Collection[str]) -> bool:
    """Whether evidence reads the field, or these responses to it. The evidence is still text, so any mention counts."""
    words = set(re.findall(r"\w+", str(study.analyses.get("given", ""))))
    return not words.union(*(study.let[each].names for each in words & study.let.keys())).isdisjoint([name, *responses])


def _sites(study: Study, name: str, model: Backend | None) -> Sites:
    points, keys = _options(study, name).points, ["variables", name, "field"]
    if points is not None:
        sites = Sites(np.array(points, dtype=float))
    elif model is not None and name in model.sites:
        sites = model.sites[name]
    else:
        message = (
            f"{name} needs `points`, as in points: [[0], [1], [2]] or points: grid.csv. They may be left out only if "
            "the members of a frame, or the materials or sections of a CalculiX deck, read it for a response."
        )
        raise study.error(keys, message)
    if len(sites) > limits.FIELD_POINTS:
        raise study.error(keys, f"more than the limit of {limits.FIELD_POINTS:,} {sites.kind}s. Use fewer.")
    return sites


def _lengths(study: Study, name: str, sites: Sites) -> Array:
    """A mesh needs no length for the last axes if it does not reach along them."""
    given, axes = _options(study, name).correlation_length, sites.points.shape[1]
    if not isinstance(given, tuple):
        return np.full(axes, given)
    if sites.extents is not None and not np.ptp(sites.points[:, len(given) :], axis=0).any():
        return np.array([*given, np.inf, np.inf][:axes])
    if len(given) != axes:
        message = f"the {sites.kind}s have {axes} coordinate(s). Give a length for each, or one number for all."
        raise study.error(["variables", name, "field", "correlation_length"], message)
    return np.array(given)


def _terms(
    study: Study, name: str, count: int, costly: Collection[str], is_whole: bool, is_observed: bool
) -> tuple[int, float]:
    """Return the most terms to keep, and the share of the variance that is enough."""
    asked = _options(study, name).terms
    if asked == "all" and count > limits.FIELD_TERMS:
        message = f"{count:,} points have as many terms, and the limit is {limits.FIELD_TERMS:,}. Give a number."
        raise study.error(["variables", name, "field", "terms"], message)
    if is_observed and asked != "all":
        if count <= (asked or limits.FIELD_TERMS):
            return count, 1.0
        remedy = (
            "Write `terms: all` in its field"
            if count <= limits.FIELD_TERMS
            else f"Use at most {limits.FIELD_TERMS:,} points"
        )
        message = f"this reads the field {name}, and would take the terms that are left out for known. {remedy}."
        raise study.error(["given"], message)
    if asked is not None:
        return count if asked == "all" else asked, 1.0
    if name not in costly:
        return count if count <= FREE_POINTS else FREE_TERMS, 1.0
    most = max(COSTLY_TERMS // len(costly), LEAST_TERMS)
    if count <= most or is_whole:
        return count, 1.0
    return most, ENOUGH_VARIANCE


def _with_terms(study: Study, fields: dict[str, Field]) -> Study:
    variables = {}
    for name, kind in study.variables.items():
        if (field := fields.get(name)) is None:
            variables[name] = kind
            continue
        words = dict(zip(("unit", "description", "source"), field.variable.declared.words, strict=True))
        term = Random.model_validate({"distribution": "normal", "mean": 0, "std": 1} | words)
        variables |= dict.fromkeys(field.terms, term) | ({field.seed: 0.0} if field.seed else {})
        for key, span in field.variable.parameter_ranges.items():
            variables[key] = Interval.model_validate({"interval": span})
    steps = {name: field.expression for name, field in fields.items()}
    limit_states = {name: margin.substituted(steps) for name, margin in study.limit_states.items()}
    let = {name: step.substituted(steps) for name, step in study.let.items()} | steps
    expanded = study.model_copy(update={"variables": variables, "let": let, "limit_states": limit_states})
    expanded._fields = fields
    return expanded


def check_readers(study: Study, problem: Problem) -> None:
    """Refuse a question that has an answer at each point of a field, or that reads beyond its last point."""
    if not problem.inputs.fields:
        return
    asked = [(["limit_states", name], margin) for name, margin in problem.limit_states.items()]
    asked += [(["given"], margin) for margin in problem.evidence.values()]
    asked += [
        (["quantiles", name], study.let[name]) for name in study.let if name in study.analyses.get("quantiles", ())
    ]
    nominal = single(problem.inputs.nominal())
    for keys, expression in asked:
        if not expression.is_scalar(()):
            message = (
                f"'{expression.text[:120]}' has a value at each point of a field, and must have one. For the worst "
                "point, put min(...) round it, or max(...); for one point, write its index, as in [0]. Under `let`, "
                "that gets a name."
            )
            raise study.error(keys, message)
        try:
            expression(dict.fromkeys(expression.names, np.full(1, np.nan)) | nominal)
        except InputError as fault:
            raise study.error(keys, str(fault)) from None


def describe_points(fields: Mapping[str, Field]) -> list[str]:
    """For each field with points of its own, what was read."""
    lines = []
    for name, field in fields.items():
        if field.options.points is not None:
            axes = zip("xyz", field.sites.points.T, strict=False)
            spans = [f"{axis} from {at.min():.5g} to {at.max():.5g} (mean {at.mean():.5g})" for axis, at in axes]
            lines.append(f"The {len(field.sites):,} points of {name} have {', '.join(spans)}.")
    return lines


def coarse_meshes(fields: Mapping[str, Field]) -> list[Notice]:
    return [Notice("coarse_field_mesh", message) for field in fields.values() if (message := _too_coarse(field))]


def _too_coarse(field: Field) -> str | None:
    sites = field.sites
    if sites.extents is None:
        scaled = sites.points / field.lengths
        gaps = scipy.spatial.KDTree(scaled).query(scaled[:: 1 + len(sites) // 1000], k=2)[0][:, 1]
        if len(sites) < 2 or (gap := float(np.median(gaps))) <= _COARSE_SPACING:
            return None
        return (
            f"The points of the field {field.name} lie about {gap:.2g} correlation lengths apart. If they stand for "
            "the material between them, that mesh is too coarse to show its averages and extremes. Add points."
        )
    sizes = sites.extents / field.lengths
    sizes = np.linalg.norm(sizes, axis=1) if sites.kind == "member" else sizes.max(axis=1)
    if not (coarse := int(np.count_nonzero(sizes > _COARSE_ELEMENT * (1 + 1e-9)))):
        return None
    return (
        f"The mesh is too coarse for the correlation length of the field {field.name}: {coarse:,} of its "
        f"{len(sites):,} {sites.kind}s are longer than half of it, and {sites.name(int(sizes.argmax()))} spans "
        f"{sizes.max():.2g} times that length. Each takes the value at its middle, which overstates the scatter of "
        f"averages and misses weak spots. Divide the {sites.kind}s."
    )
