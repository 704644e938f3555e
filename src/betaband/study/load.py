"""From a file to a Study whose parts agree with each other."""

import math
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from betaband.errors import suggest
from betaband.study import limits
from betaband.study.definitions import expand, in_order, written_out
from betaband.study.dependence import Dependence, dependence
from betaband.study.designs import Grid, Named
from betaband.study.document import Document
from betaband.study.expressions import Expression
from betaband.study.field_checks import check_fields, with_processes
from betaband.study.options import Misfit
from betaband.study.time_checks import check_intensity, check_time, with_time_and_intensity
from betaband.study.types import SYSTEM, Study, System
from betaband.study.variables import Constant, Fuzzy, Interval, Random


def load_study(path: Path) -> Study:
    return parse_study(Document.read(path))


def build_study(data: dict[str, Any], folder: Path = Path()) -> Study:
    """A study from plain data, whose paths are relative to `folder`."""
    return parse_study(Document(folder / "study.yaml", data))


def parse_study(document: Document) -> Study:
    """Names in limit states are checked here only if there is no model; see `check_limit_states`."""
    study = document.parse(Study)
    study._document = document
    study = with_time_and_intensity(with_processes(study))
    # Random numbers are dealt out by position, and the order of keys must not change a result.
    study = study.model_copy(
        update={
            "name": study.name or document.path.stem,
            "variables": dict(sorted(study.variables.items(), key=lambda item: _natural(item[0]))),
            "limit_states": dict(sorted(study.limit_states.items(), key=lambda item: _natural(item[0]))),
        }
    )
    study = _with_steps_written_out(_with_constants_worked_out(study))
    for check in (_check_question, _check_parameters, _check_correlation, _check_system, _check_designs, _check_sweep):
        check(study)
    _check_targets(study)
    check_fields(study)
    check_time(study)
    check_intensity(study)
    if study.model is None:
        check_limit_states(study, ())
    return study


def _with_constants_worked_out(study: Study) -> Study:
    formulas = {
        name: kind.value if isinstance(kind, Constant) else kind
        for name, kind in study.variables.items()
        if isinstance(kind, Constant | Expression)
    }
    study._described = {name: kind for name, kind in study.variables.items() if isinstance(kind, Constant)}
    values = {name: kind for name, kind in study.variables.items() if isinstance(kind, float)}
    with faults_under(study, "variables"):
        for name in in_order({name: formula.names for name, formula in formulas.items()}):
            formula = formulas[name]
            if message := formula.unknown(study.variables):
                raise Misfit([name], f"a number, or an expression of constants, is needed here; {message}")
            if varying := sorted(formula.names - values.keys()):
                raise Misfit(
                    [name], f"'{varying[0]}' is not a constant, so neither is {name}. Define {name} under `let`."
                )
            values[name] = float(formula(values))
            if not math.isfinite(values[name]):
                raise Misfit([name], f"'{formula.text[:80]}' is too large or undefined. Check its constants.")
    return study.model_copy(update={"variables": study.variables | values})


def _with_steps_written_out(study: Study) -> Study:
    for name in study.let:
        if name in study.variables:
            raise study.error(["let", name], f"'{name}' is a variable too. Rename one of them.")
    with faults_under(study, "let"):
        steps = written_out(study.let)
    with faults_under(study, "limit_states"):
        limit_states = {name: expand(name, margin, steps) for name, margin in study.limit_states.items()}
    return study.model_copy(update={"let": steps, "limit_states": limit_states})


@contextmanager
def faults_under(study: Study, key: str) -> Iterator[None]:
    """Turn a `Misfit` into an error that names its place below this top-level key."""
    try:
        yield
    except Misfit as fault:
        raise study.error([key, *fault.keys], str(fault)) from None


def check_limit_states(study: Study, responses: Iterable[str]) -> None:
    known = [*study.variables, *responses, *study.let]
    for name in responses:
        if name in study.variables:
            raise study.error(["model", "responses", name], f"'{name}' is a variable too. Rename one of them.")
        if name in study.let:
            raise study.error(["let", name], f"'{name}' is a response too. Rename one of them.")
    for name, step in study.let.items():
        if message := Expression(step.text).unknown(known):  # as it was typed, so that the step at fault is named
            raise study.error(["let", name], message)
    for name, expression in study.limit_states.items():
        if message := expression.unknown(known):
            raise study.error(["limit_states", name], message)
        if expression.is_comparison:
            message = "a limit state is a margin that fails at or below zero. For 'load > limit' write 'limit - load'."
            raise study.error(["limit_states", name], message)


def _natural(name: str) -> tuple[list[str], str]:
    return [part.zfill(30) if part.isdigit() else part.casefold() for part in re.split(r"(\d+)", name)], name


def require_name(study: Study, keys: list[Any], name: str, known: Iterable[str], what: str) -> None:
    if name not in known:
        raise study.error(keys, f"'{name}' is not {what}. {suggest(name, known)}")


def check_deterministic(study: Study, keys: list[Any], expression: Expression) -> None:
    """Refuse an expression that reads anything but design variables and constants."""
    known = [*study.design_ranges, *(name for name, kind in study.variables.items() if isinstance(kind, float))]
    for name in sorted(expression.names):
        require_name(study, keys, name, known, "a design variable or a constant")


def _check_question(study: Study) -> None:
    if study.limit_states:
        return
    if "quantiles" not in study.analyses:
        raise study.error(["limit_states"], "the key 'limit_states' is missing or empty. Add at least one limit state.")
    if study.target is not None:
        raise study.error(["target"], "there is no limit state to hold against this target. Add one, or remove it.")


def _check_parameters(study: Study) -> None:
    random = {name: kind for name, kind in study.variables.items() if isinstance(kind, Random)}
    imprecise = [name for name, kind in study.variables.items() if isinstance(kind, Interval | Fuzzy)]
    known = [name for name in study.variables if name not in imprecise]
    for name, variable in random.items():
        for key, value in ({"nominal": variable.nominal, "bias": variable.bias} | variable.parameters).items():
            for other in sorted(value.names) if isinstance(value, Expression) else ():
                keys = ["variables", name, key]
                if other in imprecise:
                    remedy = f"For a parameter that is known only as a range, write {key}: [lower, upper]."
                    raise study.error(keys, f"'{other}' is not a design variable or a constant, nor random. {remedy}")
                require_name(study, keys, other, known, "a design variable or a constant, nor a random variable")
        if variable.characteristic is not None and (conditions := sorted(variable.reads & random.keys())):
            reason = f"the law of {name} depends on {conditions[0]}, so it has no one characteristic value."
            raise study.error(["variables", name, "characteristic"], f"{reason} Remove this key.")
        if variable.nominal is not None and (conditions := sorted(variable.nominal.names & random.keys())):
            message = f"a nominal value is certain, and {conditions[0]} is not. Let 'bias' or 'mean' read it."
            raise study.error(["variables", name, "nominal"], message)
    with faults_under(study, "variables"):
        in_order({name: variable.reads for name, variable in random.items()})


def _check_correlation(study: Study) -> None:
    random = {name: kind for name, kind in study.variables.items() if isinstance(kind, Random)}
    seen = set()
    links: dict[str, Dependence] = {}
    for index, (a, b, value) in enumerate(study.correlation):
        keys = ["correlation", index]
        for name in (a, b):
            require_name(study, keys, name, random, "a random variable")
        if a == b or frozenset((a, b)) in seen:
            raise study.error(keys, f"the correlation of {a} and {b} is already fixed. Remove this entry.")
        if isinstance(value, float) and not -1 < value < 1:
            raise study.error(keys, f"a correlation lies strictly between -1 and 1, not at {value:g}.")
        seen.add(frozenset((a, b)))
        link = dependence(value)
        for name in () if link.is_independence else (a, b):
            if conditions := sorted(random[name].reads & random.keys()):
                reason = f"the law of {name} is conditional on {conditions[0]}, which fixes how it depends on others."
                raise study.error(
                    keys, f"{reason} Correlate {conditions[0]}, or let the parameters of {name} read more."
                )
            if name in links and (joint := {link.copula, links[name].copula} - {"gaussian"}):
                reason = f"a {min(joint)} copula joins two variables alone, and {name} stands in another entry too."
                raise study.error(
                    keys, f"{reason} Give rank correlations, as in {{spearman: 0.5}}, or a conditional law."
                )
            links[name] = link


def _check_system(study: Study) -> None:
    if not isinstance(study.system, System):
        return
    count = len(study.limit_states)
    if (study.system.k_of_n or 0) > count:
        raise study.error(["system", "k_of_n"], f"there are only {count} limit states. Give {count} or less.")
    for index, modes in enumerate(study.system.cut_sets or []):
        for mode in modes:
            require_name(study, ["system", "cut_sets", index], mode, study.limit_states, "a limit state")


def _check_targets(study: Study) -> None:
    rows = [*study.limit_states, *[SYSTEM] * (study.system != "none")]
    for name in study.targets:
        require_name(study, ["target", name], name, rows, "a limit state")


def check_design_value(study: Study, keys: list[Any], name: str, value: float) -> None:
    variables = study.design_variables
    require_name(study, keys, name, variables, "a design variable")
    if reason := variables[name].refusal(name, value):
        raise study.error(keys, reason)


def _check_designs(study: Study) -> None:
    points = study.design_points
    if isinstance(points, Grid):
        count, listed = math.prod(points.grid.values()), {}
        for name in points.grid:
            require_name(study, ["design_points", "grid", name], name, study.design_variables, "a design variable")
    else:
        listed = dict[Any, dict[str, float]](points.named if isinstance(points, Named) else enumerate(points))
        count = len(listed)
    if count > limits.DESIGN_POINTS:
        raise study.error(["design_points"], f"more than the limit of {limits.DESIGN_POINTS:,} points. Use fewer.")
    seen = set()
    for (key, point), design in zip(listed.items(), study.designs() if listed else (), strict=True):
        keys = ["design_points", *["named"] * isinstance(points, Named), key]
        for name, value in point.items():
            check_design_value(study, [*keys, name], name, value)
        if (values := tuple(design.values())) in seen:
            raise study.error(keys, "this design point is given twice. Remove one.")
        seen.add(values)


def _check_sweep(study: Study) -> None:
    intervals = [name for name, kind in study.variables.items() if isinstance(kind, Interval)]
    for name in study.sweep:
        require_name(study, ["sweep", name], name, intervals, "an interval variable")
