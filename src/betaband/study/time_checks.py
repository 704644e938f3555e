"""How `time` and `fragility` change a study's variables, and what they do not go with."""

from collections import defaultdict

from betaband.errors import suggest
from betaband.study.dependence import dependence
from betaband.study.options import keyword
from betaband.study.types import Study
from betaband.study.variables import Constant, Discrete, Interval, Random


def stated_values(study: Study) -> dict[str, list[float]]:
    """The values that entries of `given` state under `at`. What is wrong with an entry is for its analysis to say."""
    given, found = study.analyses.get("given", []), defaultdict(list)
    for entry in given if isinstance(given, list) else [given]:
        stated = (
            [value for key, value in entry.items() if keyword(key, ["at"]) == "at"] if isinstance(entry, dict) else []
        )
        for name, value in stated[0].items() if stated and isinstance(stated[0], dict) else ():
            if isinstance(value, int | float):
                found[name].append(float(value))
    return found


def with_time_and_intensity(study: Study) -> Study:
    """Time becomes a step drawn at random, so that one step's problem is an ordinary one.

    A constant that is an intensity, or was another when evidence was observed, becomes an interval of no width, so that
    it is an input of the surrogate.
    """
    variables = dict(study.variables)
    if time := study.time:
        if time.name in variables or time.name in study.let:
            message = f"'{time.name}' holds the time, so it cannot be defined elsewhere. Remove or rename that one."
            raise study.error(["time", "name"], message)
        variables[time.name] = Discrete.model_construct(values=time.times, ordered=True, description="Time")
    if (stripes := study.fragility) and stripes.intensity not in variables:
        message = f"'{stripes.intensity}' is not a variable. {suggest(stripes.intensity, variables)}"
        raise study.error(["fragility", "intensity"], message)
    for name in [*stated_values(study), *([stripes.intensity] if stripes else [])]:
        kind = variables.get(name)
        if isinstance(value := kind.value.constant if isinstance(kind, Constant) else kind, float):
            _refuse_readers(study, name)
            words = (
                zip(("unit", "description", "source"), kind.words, strict=True) if isinstance(kind, Constant) else ()
            )
            variables[name] = Interval.model_validate({"interval": (value, value)} | dict(words))
    return study.model_copy(update={"variables": variables})


def _refuse_readers(study: Study, name: str) -> None:
    for other, kind in study.variables.items():
        if name in (kind.reads if isinstance(kind, Random) else kind.value.names if isinstance(kind, Constant) else ()):
            message = (
                f"this reads the constant {name}, which `at` or `fragility` gives other values. Write its number here, "
                f"or move this under `let`, as in {name} times a variable with a law of its own."
            )
            raise study.error(["variables", other], message)


def check_time(study: Study) -> None:
    random = {name: kind for name, kind in study.variables.items() if isinstance(kind, Random)}
    time = study.time
    for name, kind in random.items():
        keys = ["variables", name, "renewed" if kind.renewed else "field"]
        if kind.varies_in_time and time is None:
            raise study.error(keys, "this needs steps of time. Add them, as in time: {to: 50, step: 1}.")
        if kind.renewed and kind.field:
            raise study.error(keys, "a field is not renewed. Multiply it by a renewed variable, or remove this key.")
        if time and kind.renewed and time.steps_in(kind.renewed) is None:
            raise study.error(keys, f"{kind.renewed:g} must be a whole number of steps of {time.step:g}.")
    if time is None:
        for name in (name for name, target in study.targets.items() if target.per == "step"):
            raise study.error(["target", name, "per"], "there are no steps without `time`. Add it, or remove this key.")
        return
    for index, (a, b, link) in enumerate(study.correlation):
        if time.name in (a, b):
            raise study.error(
                ["correlation", index], f"time is not correlated. Let a law's parameters read {time.name}."
            )
        if (
            not dependence(link).is_independence
            and len({(random[n].renewed, random[n].is_process and random[n].field) for n in (a, b)}) > 1
        ):
            remedy = "Give both the same `renewed` or `field`, or let the parameters of one read the other."
            raise study.error(["correlation", index], f"{a} and {b} do not change at the same pace. {remedy}")


def check_intensity(study: Study) -> None:
    if study.fragility is None:
        return
    name, keys = study.fragility.intensity, ["fragility", "intensity"]
    kind = study.variables[name]
    if isinstance(kind, float):
        raise study.error(keys, f"'{name}' is worked out from other constants. Name the one that it follows from.")
    if not isinstance(kind, Random):
        return
    if kind.field or any(isinstance(study.variables[other], Random) for other in kind.reads):
        raise study.error(keys, f"the intensity must be one number with a law of its own, and {name} is not.")
    for index, (a, b, link) in enumerate(study.correlation):
        if name in (a, b) and not dependence(link).is_independence:
            remedy = f"Let the parameters of {b if a == name else a} read {name}."
            raise study.error(
                ["correlation", index], f"the intensity of a fragility curve takes no correlation. {remedy}"
            )
