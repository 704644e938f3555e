"""The families of distributions. A new one is a file with a `Family`, and a line in `FAMILIES`."""

import functools

import numpy as np

from betaband.errors import suggest
from betaband.registry import Registry
from betaband.study.options import keyword
from betaband.uncertainty.families.base import Family, Law, Lists, ParameterError, Parameters, positive, require
from betaband.uncertainty.families.discrete import Listed
from betaband.uncertainty.families.fractiles import FRACTILES, lacking, solved
from betaband.uncertainty.families.hints import hint
from betaband.uncertainty.families.periods import PERIOD_KEYS
from betaband.uncertainty.families.predictive import KNOWN_SCATTER, PAPERS, Predictive
from betaband.uncertainty.families.scipy_law import continuous_laws, scipy_family

FAMILIES: Registry[Family] = Registry(
    "distribution",
    {
        "normal": f"{__name__}.normal:Normal",
        "lognormal": f"{__name__}.lognormal:Lognormal",
        "gumbel": f"{__name__}.gumbel:Gumbel",
        "gumbel_min": f"{__name__}.gumbel:GumbelMin",
        "frechet": f"{__name__}.frechet:Frechet",
        "gev": f"{__name__}.gev:GeneralisedExtremeValue",
        "student_t": f"{__name__}.student_t:StudentT",
        "uniform": f"{__name__}.uniform:Uniform",
        "exponential": f"{__name__}.exponential:Exponential",
        "weibull": f"{__name__}.weibull:Weibull",
        "gamma": f"{__name__}.gamma:Gamma",
        "beta": f"{__name__}.beta:Beta",
        "triangular": f"{__name__}.triangular:Triangular",
    },
)


def family_name(typed: str) -> str:
    """Return the name of the family, built in or of scipy.stats, that `typed` spells."""
    if (name := keyword(typed.replace("é", "e"), FAMILIES.entries())) in FAMILIES:
        return str(name)
    if (name := keyword(typed, continuous_laws())) in continuous_laws():
        return str(name)
    advice = suggest(typed, FAMILIES.entries())
    if typed.casefold() in ("discrete", "bernoulli", "binomial", "binom", "poisson", "categorical"):
        advice = "Write a discrete variable as {values: [0, 1], probabilities: [0.9, 0.1]}."
    elif not advice.startswith("Did") and (other := suggest(typed, continuous_laws())).startswith("Did"):
        advice = other
    raise ParameterError("distribution", f"'{typed}' is not built in, nor a continuous law of scipy.stats. {advice}")


def parameter_names(name: str, typed: list[str], from_data: bool = False) -> list[str]:
    """Return the parameters that `typed` spells, and refuse a set that does not define a law of this family."""
    forms = [] if name == "discrete" else [form.split() for form in _family(name).forms]
    known = list(dict.fromkeys(key.strip("[]") for form in forms for key in form))
    known += ["cov", *FRACTILES, *PERIOD_KEYS] if forms else ["probabilities"]
    spelt = [keyword(key, known) for key in typed]
    for given, key in zip(typed, spelt, strict=True):
        if key not in known:
            raise ParameterError(given, f"unknown key '{given}' for a {name} distribution. {hint(name, key, known)}")
    keys = {"std" if key == "cov" else key for key in spelt}
    if len(keys) < len(spelt):
        raise ParameterError(None, "give each parameter once, and either std or cov")
    own = [key for key in spelt if key not in PERIOD_KEYS]
    if from_data:
        _check_beside_data(name, own)
    elif forms and not _is_complete(name, own):
        choices = "; or ".join(", ".join(form).replace("std", "std or cov", "mean" in form) for form in forms)
        instead = "" if name == "beta" else " A median or a fractile may stand in for the mean or the scatter."
        found = ", ".join(typed) or "nothing"
        raise ParameterError(None, f"a {name} distribution needs {choices}.{instead} Found: {found}")
    return spelt


def _is_complete(name: str, keys: list[str]) -> bool:
    if any(key in FRACTILES for key in keys):
        return name != "beta" and lacking(_family(name), keys) is not None
    return _family(name).takes({"std" if key == "cov" else key for key in keys})


def _check_beside_data(name: str, keys: list[str]) -> None:
    if name not in PAPERS:
        raise ParameterError("data", f"a {name} law is not learnt from test results. Use one of {', '.join(PAPERS)}")
    scatter = KNOWN_SCATTER.get(name, ())
    if len(keys) > 1 or (keys and keys[0] not in scatter):
        beside = f"Only a known scatter may stand beside them, as {' or '.join(scatter)}" if scatter else "Remove it"
        extra = next((key for key in keys if key not in scatter), keys[-1])
        raise ParameterError(extra, f"'{extra}' does not go with 'data', since the test results give the law. {beside}")


def build(name: str, given: Parameters, lists: Lists) -> Law:
    """Return the law with these parameters, whose names `parameter_names` has passed."""
    for key, value in given.items():
        require(np.isfinite(value), key, f"{key} must be a finite number")
    if "values" in lists:
        return Listed(lists["values"], lists["probabilities"])
    if "data" in lists:
        return Predictive(name, lists["data"], given)
    if any(key in given for key in FRACTILES):
        given = solved(_family(name), given)
    if "cov" in given:
        require(given["mean"] != 0, "cov", "cov needs a mean other than zero; give std instead")
        given = {**given, "std": positive(given, "cov") * np.abs(given["mean"])}
    return _family(name)(given)


@functools.cache
def _family(name: str) -> type[Family]:
    return FAMILIES[name] if name in FAMILIES else scipy_family(name)
