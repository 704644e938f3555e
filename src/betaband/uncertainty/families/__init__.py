"""The families of distributions. A new one is a file with a `Family`, and a line in `FAMILIES`."""

import functools

import numpy as np

from betaband.errors import suggest
from betaband.registry import Registry
from betaband.study.options import keyword
from betaband.uncertainty.families.base import Family, ParameterError, Parameters, positive, require
from betaband.uncertainty.families.scipy_law import continuous_laws, scipy_family

FAMILIES: Registry[Family] = Registry(
    "distribution",
    {
        "normal": f"{__name__}.normal:Normal",
        "lognormal": f"{__name__}.lognormal:Lognormal",
        "gumbel": f"{__name__}.gumbel:Gumbel",
        "gumbel_min": f"{__name__}.gumbel:GumbelMin",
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
    if (name := keyword(typed, FAMILIES.entries())) in FAMILIES:
        return str(name)
    if (name := keyword(typed, continuous_laws())) in continuous_laws():
        return str(name)
    hint = suggest(typed, FAMILIES.entries())
    if not hint.startswith("Did") and (other := suggest(typed, continuous_laws())).startswith("Did"):
        hint = other
    raise ParameterError("distribution", f"'{typed}' is not built in, nor a continuous law of scipy.stats. {hint}")


def parameter_names(name: str, typed: list[str]) -> list[str]:
    """Return the parameters that `typed` spells, and refuse a set that does not define a law of this family."""
    forms = [form.split() for form in _family(name).forms]
    known = list(dict.fromkeys(key.strip("[]") for form in forms for key in form))
    known += ["cov"] if "std" in known else []
    spelt = [keyword(key, known) for key in typed]
    for given, key in zip(typed, spelt, strict=True):
        if key not in known:
            hint = suggest(key, [*known, "truncate", "sample_range"])
            raise ParameterError(given, f"unknown key '{given}' for a {name} distribution. {hint}")
    keys = {"std" if key == "cov" else key for key in spelt}
    if len(keys) < len(spelt):
        raise ParameterError(None, "give each parameter once, and either std or cov")
    for form in forms:
        if {key for key in form if key[0] != "["} <= keys <= {key.strip("[]") for key in form}:
            return spelt
    choices = "; or ".join(", ".join(form).replace("std", "std or cov", "mean" in form) for form in forms)
    raise ParameterError(None, f"a {name} distribution needs {choices}. Found: {', '.join(typed) or 'nothing'}")


def build(name: str, given: Parameters) -> Family:
    """Return the law with these parameters, whose names `parameter_names` has passed."""
    for key, value in given.items():
        require(np.isfinite(value), key, f"{key} must be a finite number")
    if "cov" in given:
        require(given["mean"] != 0, "cov", "cov needs a mean other than zero; give std instead")
        given = {**given, "std": positive(given, "cov") * np.abs(given["mean"])}
    return _family(name)(given)


@functools.cache
def _family(name: str) -> type[Family]:
    return FAMILIES[name] if name in FAMILIES else scipy_family(name)
