"""Parameters from a median or another fractile, each of which stands in for one parameter."""

from collections.abc import Callable, Collection

import numpy as np
import scipy

from betaband.columns import Array
from betaband.uncertainty.families.base import Family, ParameterError, Parameters, bisect, positive, require
from betaband.uncertainty.normal_space import Number

FRACTILES = ("median", "fractile")
PROBABILITY = "fractile_probability"
"""The parameter that holds the probability of `fractile`."""

_SOLVABLE = ({"log_mean"}, {"log_std"}, {"scale"}, {"location"}, {"mean"}, {"std"}, {"mean", "std"})
_COVS = np.geomspace(1e-4, 5, 60)  # the coefficients of variation among which one that fits is sought
_NO_LAW = "no law of this family has this {} together with the other parameters; check the values and the probability"

Fractile = tuple[Number, Number]  # its normal score and its value


def lacking(family: type[Family], keys: Collection[str]) -> set[str] | None:
    """Return the parameters that the fractiles among `keys` stand in for, or None if they do not complete a form."""
    count = sum(key in FRACTILES for key in keys)
    rest = {"std" if key == "cov" else key for key in keys} - {*FRACTILES, PROBABILITY}
    if "cov" in keys and "mean" in keys:
        return None
    for wanted in _SOLVABLE:
        if wanted == {"location"} and ("scale" not in rest or not family.location_scale):
            continue  # a fractile too many must not shift a law that is complete without it
        if len(wanted) == count and not wanted & rest and family.takes(rest | wanted):
            return wanted
    return None


def solved(family: type[Family], given: Parameters) -> Parameters:
    """Return the parameters with those that the fractiles stand in for, in place of the fractiles."""
    scores = {"median": 0.0, "fractile": scipy.special.ndtri(given.get(PROBABILITY, 0.5))}
    fractiles: list[Fractile] = [(scores[key], given[key]) for key in FRACTILES if key in given]
    key = "fractile" if "fractile" in given else "median"
    rest = {name: value for name, value in given.items() if name not in (*FRACTILES, PROBABILITY)}
    wanted = lacking(family, given) or set()
    if "cov" in rest:
        positive(rest, "cov")
    with np.errstate(all="ignore"):
        if not wanted & {"mean", "std"}:
            found = _native(family, rest, wanted.copy().pop(), fractiles[0])
        else:
            found = (_shifted_and_stretched if family.location_scale else _by_cov)(family, rest, fractiles)
    for name, value in found.items():
        require(
            np.isfinite(value) & ((value > 0) | (name not in ("std", "log_std", "scale"))), key, _NO_LAW.format(key)
        )
    return {name: value for name, value in rest.items() if name != "cov"} | found


def _native(family: type[Family], rest: Parameters, wanted: str, fractile: Fractile) -> dict[str, Number]:
    z, x = fractile
    start = rest.get("location", 0.0)
    if wanted == "log_mean":
        return {wanted: np.log(x - start) - z * rest["log_std"]}
    if wanted == "log_std":
        return {wanted: (np.log(x - start) - rest["log_mean"]) / z}
    if wanted == "scale":
        return {wanted: (x - start) / family({**rest, "location": 0.0, "scale": 1.0}).from_normal(np.asarray(z))}
    return {wanted: x - family({**rest, "location": 0.0}).from_normal(np.asarray(z))}


def _shifted_and_stretched(family: type[Family], rest: Parameters, fractiles: list[Fractile]) -> dict[str, Number]:
    """Every fractile is mean + k std, where k depends on its probability alone."""
    unit = family({**rest, "mean": 0.0, "std": 1.0})
    (k, x), *others = [(unit.from_normal(np.asarray(z)), value) for z, value in fractiles]
    std: Number
    if others:
        std = (others[0][1] - x) / (others[0][0] - k)
    elif "mean" in rest:
        std = (x - rest["mean"]) / k
    elif "cov" in rest:
        std = rest["cov"] * np.abs(x) / (1 + np.sign(x) * k * rest["cov"])
    else:
        std = rest["std"]
    return {"mean": x - k * std, "std": std}


def _by_cov(family: type[Family], rest: Parameters, fractiles: list[Fractile]) -> dict[str, Number]:
    """For a law that starts at `location`, whose shape follows from the coefficient of variation about that start."""
    start, (z, x) = rest.get("location", 0.0), fractiles[0]

    def unit(cov: Number, score: Number) -> Array:
        return family({"mean": 1.0, "std": cov}).from_normal(np.asarray(score))

    def misfit(cov: Number) -> Number:
        distance = (x - start) / unit(cov, z)
        if len(fractiles) > 1:
            return start + distance * unit(cov, fractiles[1][0]) - fractiles[1][1]
        if "mean" in rest:
            return start + distance - rest["mean"]
        return distance * cov - (rest["std"] if "std" in rest else rest["cov"] * np.abs(start + distance))

    cov = rest["cov"] if "cov" in rest and "location" not in rest else _least_root(misfit)
    distance = (x - start) / unit(cov, z)
    return {"mean": start + distance, "std": distance * cov}


def _least_root(misfit: Callable[[Number], Number]) -> Array:
    """A mean and an upper fractile fit two skewed laws; the one with less scatter is the one that people mean."""
    signs = np.sign(np.array([misfit(cov) for cov in _COVS]))
    crossing = signs[1:] * signs[:-1] <= 0
    if not crossing.any(axis=0).all():
        raise ParameterError(None, _NO_LAW.format("median or fractile"))
    first, side = crossing.argmax(axis=0), signs[0]
    return bisect(lambda cov: -side * misfit(cov), _COVS[first], _COVS[first + 1])
