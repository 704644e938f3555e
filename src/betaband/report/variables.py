"""Each variable as it was typed and as it was understood, for `betaband check` and the page alike."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import scipy

from betaband.report.words import number
from betaband.study.dependence import Dependence, dependence
from betaband.study.designs import Design
from betaband.study.fields import RandomField
from betaband.study.types import Study
from betaband.study.variables import Discrete, Fuzzy, Interval
from betaband.uncertainty.field import Field
from betaband.uncertainty.inputs import Inputs
from betaband.uncertainty.marginal import Marginal
from betaband.uncertainty.random_variable import RandomVariable

FIGURES = ("Mean", "Std", "CoV", "5%", "50%", "95%")
_FRACTILES = (0.05, 0.5, 0.95)
_NATIVE = ("log_mean", "log_std", "df", "xi", "shape", "location", "scale")
_WORDS = ("unit", "description", "source")
_MOST_LISTED = 12  # items of a list, such as test results
_SAMPLED_VALUES = 2_000_000  # for conditional laws; in a usual study that gives their figures to about 0.2%


@dataclass(frozen=True)
class Understood:
    name: str
    typed: str
    unit: str
    description: str
    source: str
    law: str = ""
    figures: dict[str, str] = field(default_factory=dict)
    """Those of `FIGURES` that a random variable has."""


def understood(study: Study, inputs: Inputs) -> list[Understood]:
    """In the order of the study file. Ranges and design variables in a law are taken at their midpoints."""
    sampled = _sample(inputs)
    found = []
    for name, typed in study.document.data[_spelling(study, "variables")].items():
        spread = inputs.fields.get(name)
        words = spread.variable.declared if spread else study.described(name)
        text = "" if isinstance(typed, int | float) else as_typed(typed)
        entry = Understood(name, text, words.unit, words.description, words.source)
        if spread:
            found.append(replace(entry, law=_field(spread), figures=_figures(spread.variable.nominal)))
            continue
        if name not in inputs.random:
            found.append(replace(entry, law=_not_random(study.variables[name])))
            continue
        variable = inputs.variables[name]
        figures = _sample_figures(variable, sampled[name]) if variable.conditions else _figures(variable.nominal)
        found.append(replace(entry, law=_law(variable), figures=figures))
    if time := study.time:
        steps = f"time, from {number(time.step, 6)} to {number(time.to, 6)} in steps of {number(time.step, 6)}"
        found.append(Understood(time.name, "", "", "", "", steps))
    return found


def dependences(study: Study) -> list[str]:
    """A sentence for each entry of `correlation`."""
    return [f"{a} and {b}: {_link(dependence(link))}." for a, b, link in study.correlation]


def lines(study: Study, inputs: Inputs) -> list[str]:
    """The same for a terminal."""
    text = ["Variables, as understood:"]
    for entry in understood(study, inputs):
        text.append(f"  {entry.name}{f' [{entry.unit}]' if entry.unit else ''}: {entry.law}")
        if entry.figures:
            text.append(f"      {', '.join(f'{key.lower()} {value}' for key, value in entry.figures.items())}")
    return text + [f"  {sentence}" for sentence in dependences(study)]


def _spelling(study: Study, key: str) -> str:
    return str(next(typed for typed in study.document.data if str(typed).strip().casefold() == key))


def as_typed(value: Any, outermost: bool = True) -> str:
    if isinstance(value, dict):
        items = (f"{k}: {as_typed(v, False)}" for k, v in value.items() if str(k).casefold() not in _WORDS)
        return ", ".join(items) if outermost else f"{{{', '.join(items)}}}"
    if isinstance(value, list | tuple):
        return f"[{_listing([as_typed(item, False) for item in value])}]"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _listing(items: list[str]) -> str:
    return ", ".join(items[:_MOST_LISTED]) + (f" and {len(items) - _MOST_LISTED:,} more" * (len(items) > _MOST_LISTED))


def _not_random(kind: object) -> str:
    if isinstance(kind, Interval):
        return f"interval from {_span(kind.interval)}"
    if isinstance(kind, Design):
        entries = _listing([number(value, 6) for value in kind.catalogue])
        return f"design variable, one of {entries}" if entries else f"design variable from {_span(kind.span)}"
    if isinstance(kind, Fuzzy):
        core = number(kind.fuzzy[1], 6) if kind.fuzzy[1] == kind.fuzzy[-2] else _span(kind.fuzzy[1:-1])
        return f"fuzzy number from {_span(kind.fuzzy)}, fully possible at {core}"
    assert isinstance(kind, float)
    return f"constant {number(kind, 7)}"


def _span(ends: tuple[float, ...]) -> str:
    return f"{number(ends[0], 6)} to {number(ends[-1], 6)}"


def _law(variable: RandomVariable) -> str:
    law = variable.nominal
    parts = [f"{law.family}, given {' and '.join(variable.conditions)}" if variable.conditions else _family(law.single)]
    if variable.declared.truncate:
        parts.append(f"truncated to {_span(variable.declared.truncate)}")
    if law.single is not law and law.single.has_moments and not variable.conditions:
        parts.append(f"mean {number(law.single.mean)} and std {number(law.single.std)} for one value")
    if "present" in law.parameters:
        parts.append(f"present with probability {number(float(law.parameters['present']))}, and otherwise zero")
    for key, word in (("maximum_of", "greatest"), ("minimum_of", "least")):
        if key in law.parameters:
            parts.append(f"the {word} of {number(float(law.parameters[key]))} such values")
    if characteristic := variable.characteristic({}):
        share, value = characteristic
        kind = "nominal" if share is None else f"{100 * share:g}% fractile"
        parts.append(f"characteristic value {number(value)} ({kind})")
    if isinstance(declared := variable.declared, Discrete) and declared.is_unordered:
        parts.append("labels with no order")
    if declared.renewed:
        parts.append(f"renewed after {number(declared.renewed, 6)}")
    if declared.field and declared.is_process:
        parts.append(f"a process with {_kernel(declared.field)}")
    if variable.depends_on:
        parts.append(f"shown at the middle of {', '.join(variable.depends_on)}")
    return "; ".join(parts)


def _field(spread: Field) -> str:
    sites, expansion = spread.sites, spread.expansion
    axes = "" if sites.names else f" in {sites.points.shape[1]}-D"
    left_out = "none" if expansion.is_whole else f"{number(100 * expansion.left_out, 2)}%"
    return (
        f"{_law(spread.variable)}; a field over {len(sites):,} {sites.kind}s{axes}, with {_kernel(spread.options)}; "
        f"{expansion.terms:,} terms leave out {left_out} of its variance"
    )


def _kernel(options: RandomField) -> str:
    lengths = " by ".join(number(each, 6) for each in np.atleast_1d(options.correlation_length))
    return f"the {options.kernel} kernel and a correlation length of {lengths}"


def _family(law: Marginal) -> str:
    if "values" in law.lists:
        pairs = zip(law.lists["values"], law.lists["probabilities"], strict=True)
        return f"discrete: {_listing([f'{number(x, 6)} ({number(100 * p, 3)}%)' for x, p in pairs])}"
    if "data" in law.lists:
        results = np.array(law.lists["data"])
        scatter = f", std {number(results.std(ddof=1), 3)}" if len(results) > 1 else ""
        known = ", with known scatter" if law.parameters else ""
        span = _span((results.min(), results.max()))
        sample = f"{len(results):,} test results (mean {number(results.mean())}{scatter}) from {span}"
        return f"{law.family}, predicted from {sample}{known}"
    native = {key: float(getattr(law.parent, key)) for key in _NATIVE if hasattr(law.parent, key)}
    if "log_mean" in native:  # of a median of 1, which rounding leaves at 1e-17
        native["log_mean"] = round(native["log_mean"], 12)
    shown = [f"{key} {number(value)}" for key, value in native.items() if value or key != "location"]
    if np.isfinite(ends := np.array(law.parent.support, dtype=float)).all():
        return f"{law.family} from {_span(tuple(ends))}"
    return f"{law.family} ({', '.join(shown)})" if shown else law.family


def _figures(law: Marginal) -> dict[str, str]:
    fractiles = law.from_normal(scipy.special.ndtri(_FRACTILES))
    return _named(law.mean, law.std, fractiles) if law.has_moments else _named(None, None, fractiles)


def _sample(inputs: Inputs) -> dict[str, Any]:
    if not any(variable.conditions for variable in inputs.variables.values()):
        return {}
    count = min(200_000, _SAMPLED_VALUES // len(inputs.random))
    return inputs.points(np.random.default_rng(0).standard_normal((count, len(inputs.random))))


def _sample_figures(variable: RandomVariable, values: Any) -> dict[str, str]:
    mean, std = (values.mean(), values.std()) if _has_moments(variable) else (None, None)
    return _named(mean, std, np.quantile(values, _FRACTILES), digits=3)


def _has_moments(variable: RandomVariable) -> bool:
    return variable.nominal.has_moments and all(map(_has_moments, variable.conditions.values()))


def _named(mean: float | None, std: float | None, fractiles: Any, digits: int = 4) -> dict[str, str]:
    cov = std / abs(mean) if mean and std and std < 100 * abs(mean) else None
    values = dict(zip(FIGURES, (mean, std, cov, *fractiles), strict=True))
    return {key: number(value, 3 if key == "CoV" else digits) for key, value in values.items() if value is not None}


def _link(link: Dependence) -> str:
    if link.pearson is not None:
        return f"Pearson correlation {link.pearson:g}"
    measure = (
        f"Kendall's tau {link.tau:g}" if link.tau is not None else f"Spearman's rank correlation {link.spearman:g}"
    )
    return f"{link.copula} copula with {measure}" + (f" and {link.df:g} degrees of freedom" if link.df else "")
