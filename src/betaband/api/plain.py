"""From the objects of a Python session to the plain data of a study file."""

import datetime
import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from betaband.errors import InputError
from betaband.study import limits

_TAIL = 1e-15  # the probability beyond which the values of an endless discrete law are left out

Keys = tuple[Any, ...]


def plain(value: Any, keys: Keys = ()) -> Any:
    """Arrays become lists, paths text, and frozen laws of scipy.stats the keys of a variable."""
    if hasattr(value, "dist") and hasattr(value, "kwds"):
        return _law(value, keys)
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, Mapping):
        found = {plain(key, keys): plain(item, (*keys, key)) for key, item in value.items()}
        law = found.pop("distribution") if isinstance(found.get("distribution"), dict) else {}
        if twice := law.keys() & found.keys():
            raise _error(keys, f"'{min(twice)}' is already given by the frozen distribution. Remove it.")
        return law | found
    if isinstance(value, list | tuple | range):
        return [plain(item, (*keys, index)) for index, item in enumerate(value)]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, str | int | float | datetime.date):
        return value
    if hasattr(value, "ppf") or hasattr(value, "icdf"):
        raise _error(keys, "this is no frozen distribution of scipy.stats. Write one as in scipy.stats.norm(10, 2).")
    if callable(value):
        raise _error(
            keys,
            "a function cannot stand in a study. Pass it as the model, in betaband.solve(study, function), and write "
            "the limit states in terms of what it returns. For betaband.run, name it as 'file.py:function'.",
        )
    raise _error(keys, f"a {type(value).__name__} cannot stand in a study. Use numbers, text, lists and dicts.")


def _law(frozen: Any, keys: Keys) -> dict[str, Any]:
    from scipy import stats

    family = frozen.dist
    if isinstance(family, stats.rv_discrete):
        return _discrete(frozen, keys)
    if not hasattr(stats, str(family.name)) or type(family).__module__.partition(".")[0] != "scipy":
        raise _error(
            keys, "this law is not one of scipy.stats itself. Use one that is, or list test results as `data`."
        )
    shapes = (family.shapes or "").replace(",", " ").split()
    given = {"loc": 0, "scale": 1} | dict(zip([*shapes, "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    if any(np.ndim(value) for value in given.values()):
        raise _error(keys, "the parameters of this law are arrays. Give each variable a law of its own.")
    given = {name: float(value) for name, value in given.items()}
    location, scale = given.pop("loc"), given.pop("scale")
    if not scale > 0:
        raise _error(keys, "the scale of this law must be positive.")
    # Built-in families are quicker, and three of them have SciPy's names with other parameters.
    match family.name:
        case "norm":
            return {"distribution": "normal", "mean": location, "std": scale}
        case "lognorm":
            shifted = {"location": location} if location else {}
            return {"distribution": "lognormal", "log_mean": math.log(scale), "log_std": given["s"]} | shifted
        case "gumbel_r":
            return {"distribution": "gumbel", "location": location, "scale": scale}
        case "uniform" | "beta":
            return {"distribution": family.name, **given, "lower": location, "upper": location + scale}
        case "gamma":
            return {"distribution": "gamma", "shape": given["a"], "scale": scale, "location": location}
    return {"distribution": family.name, **given, "location": location, "scale": scale}


def _discrete(frozen: Any, keys: Keys) -> dict[str, Any]:
    lower, upper = frozen.ppf(_TAIL), frozen.ppf(1 - _TAIL)
    if hasattr(frozen.dist, "xk"):
        values, weights = frozen.dist.xk + (frozen.support()[0] - frozen.dist.xk[0]), frozen.dist.pk
    elif upper - lower < limits.DISCRETE_VALUES:
        weights = frozen.pmf(values := np.arange(lower, upper + 1))
    else:
        raise _error(keys, f"this law has over {limits.DISCRETE_VALUES:,} values, or none. Use a continuous one.")
    return {"values": values[weights > 0].tolist(), "probabilities": (weights[weights > 0] / weights.sum()).tolist()}


def _error(keys: Keys, message: str) -> InputError:
    return InputError(f"The study, {'.'.join(map(str, keys))}: {message}")
