"""The methods that a study uses, in words."""

from typing import Any

from betaband.registry import Registry
from betaband.reliability.estimators import ESTIMATORS
from betaband.setup.setup import Setup
from betaband.surrogates import SURROGATES


def methods(setup: Setup) -> dict[str, Any]:
    """`chosen` lists those that the study left to betaband."""
    study = setup.study
    used = {
        "sampling": _sampling(setup),
        "surrogate": _name(SURROGATES, setup.surrogate) if setup.surrogate else "none",
        "reliability": setup.estimator.method if study.time else _name(ESTIMATORS, setup.estimator),
    }
    return used | {"chosen": [key for key, name in used.items() if name != "none" and getattr(study, key) is None]}


def _sampling(setup: Setup) -> str:
    if setup.surrogate is None:
        return "none"
    if setup.backend.given is not None:
        return "table"
    if setup.own_design is not None:
        return _name(SURROGATES, setup.surrogate)
    steps: list[str] = [setup.sampling.method] if setup.sampling else []
    steps += ["recentred"] * setup.recentres
    return ", then ".join([*steps, "adaptive"] if setup.adaptive else steps)


def _name(registry: Registry[Any], options: object) -> str:
    place = f"{type(options).__module__}:{type(options).__name__}"
    return next(name for name, entry in registry.built_in.items() if entry == place)
