"""Which fields lie over space and which over time, and what a field over space does not go with."""

from betaband.study.dependence import dependence
from betaband.study.fields import PointsFile, RandomField
from betaband.study.options import keyword
from betaband.study.types import Study
from betaband.study.variables import Random


def spatial_fields(study: Study) -> dict[str, Random]:
    return {
        name: kind
        for name, kind in study.variables.items()
        if isinstance(kind, Random) and kind.field is not None and not kind.is_process
    }


def with_processes(study: Study) -> Study:
    """Return the study with `over` as "space" or "time" in every field, however that was said."""
    settled = {
        name: kind.model_copy(update={"field": _settled(study, name, kind.field)})
        for name, kind in study.variables.items()
        if isinstance(kind, Random) and kind.field is not None
    }
    return study.model_copy(update={"variables": study.variables | settled})


def _settled(study: Study, name: str, field: RandomField) -> RandomField:
    keys = ["variables", name, "field"]
    times = ["time", *([study.time.name] if study.time else [])]
    over = "time" if keyword(field.over, times) in times else keyword(field.over, ["space"])
    if over not in ("space", "time"):
        raise study.error([*keys, "over"], f"a field lies over 'space' or over 'time', and not over '{field.over}'.")
    points, is_stated = field.points, "over" in field.model_fields_set
    if isinstance(points, str):
        if keyword(points, times) not in times:
            points = PointsFile.model_validate({"file": points})
        elif not is_stated or over == "time":
            points, over = None, "time"
        else:
            raise study.error([*keys, "over"], "these points are times, so the field is not over space. Remove this.")
    if points is None and not is_stated and study.time and not _has_mesh(study):
        over = "time"
    if over == "space":
        return field.model_copy(update={"over": over, "points": points})
    if points is not None or field.terms is not None:
        key = "terms" if points is None else "points"
        remedy = "For a field over space that also varies in time, multiply it by a process."
        raise study.error([*keys, key], f"a process is taken at the steps of time, and has no '{key}'. {remedy}")
    lengths = field.correlation_length if isinstance(field.correlation_length, tuple) else (field.correlation_length,)
    if len(lengths) > 1:
        raise study.error([*keys, "correlation_length"], "time has one axis, so a process takes a single length.")
    return field.model_copy(update={"over": over, "points": None, "correlation_length": lengths[0]})


def _has_mesh(study: Study) -> bool:
    model = {keyword(key, ["backend", "file"]): value for key, value in (study.model or {}).items()}
    backend = keyword(model.get("backend"), ["frame", "calculix", "opensees"])
    return backend in ("frame", "calculix") or (backend == "opensees" and "file" in model)


def check_fields(study: Study) -> None:
    fields = spatial_fields(study)
    for index, (a, b, link) in enumerate(study.correlation):
        for name in (name for name in (a, b) if name in fields and not dependence(link).is_independence):
            message = (
                f"{name} is a field, and `correlation` joins single numbers. Let its parameters read a random variable "
                "that both share, as in mean: 300 * batch, or work out the one from the other in the model."
            )
            raise study.error(["correlation", index], message)
    for name, kind in study.variables.items():
        for field in sorted(kind.reads & fields.keys()) if isinstance(kind, Random) else ():
            remedy = f"Give {name} a law of its own, and combine it with {field} in the model or under `let`."
            raise study.error(
                ["variables", name], f"a law's parameters are single numbers, and {field} is a field. {remedy}"
            )
