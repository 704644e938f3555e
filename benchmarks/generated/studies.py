"""A seeded generator of studies that mix all that a study can say. A new feature is a function in `STEPS`."""

from copy import deepcopy
from dataclasses import dataclass, field, replace

import numpy as np

from generated.oracle import Model, Oracle, evaluate

SURROGATES = 0.08  # of the studies. Each takes twenty times as long as one without
SHAPES = {  # of a response along an interval v from 0 to 1, with its worst value at or beside c
    "slope": "(1 + 0.2*v)",
    "hill": "(1.2 - 0.6*(v - {c})**2)",
    "kink": "(1.25 - 0.5*abs(v - {c}))",
    "peak": "(1 + 0.35/sqrt(1 + ((v - {c})/0.04)**2))",
    "jump": "(1 + 0.15*v + where(v < {c}, 0.2, 0))",
}


@dataclass
class Generated:
    seed: int
    keys: dict
    model: Model
    grids: dict = field(default_factory=dict)
    features: list = field(default_factory=list)
    response: str = "y"
    """One number of the model's response."""
    surrogate: bool = False
    coarse: Model | None = None
    earlier: dict | None = None
    """The keys that were otherwise in a study whose runs are reused."""

    @property
    def variables(self):
        return self.keys["variables"]

    def oracle(self, **keys):
        return Oracle(self.keys, self.model, self.grids, **keys)

    def scale(self, factor):
        self.model.formula = f"({self.model.formula}) * {factor}"

    def divide(self, factor):
        self.keys["limit_states"] = {
            name: f"R - (({g[4:]}) / {factor})" for name, g in self.keys["limit_states"].items()
        }


def generate(seed, surrogates=SURROGATES):
    """`surrogates` is the chance that the model is a black box, which gets a surrogate."""
    rng = np.random.default_rng([seed, 2718])
    resistance = {"distribution": pick(rng, "normal", "lognormal"), "mean": 1.0, "cov": number(rng, 0.07, 0.13)}
    keys = {"seed": seed, "variables": {"R": resistance}, "reliability": {"bounds": pick(rng, "envelope", "fixed")}}
    formula = pick(rng, "(a + 0.3*c) / b", "sqrt(a**2 + 0.3*c**2) / b", "a / b**1.5 + 0.3*tanh(c)")
    study = Generated(seed, keys, Model(formula), surrogate=bool(rng.random() < surrogates))
    study.features.append("surrogate" if study.surrogate else "no surrogate")
    for step, chance in STEPS:
        if rng.random() < chance and (names := step(study, rng)):
            study.features += names.split(", ")
    return study


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


def number(rng, lower, upper):
    return round(float(rng.uniform(lower, upper)), 3)


def variables(study, rng):
    load = {
        "distribution": pick(rng, "normal", "lognormal", "gumbel", "uniform"),
        "mean": 1.0,
        "std": number(rng, 0.1, 0.2),
    }
    kind = pick(rng, "plain", "plain", "truncated", "discrete", "conditional")
    extra = {"distribution": "normal", "mean": "0.5 + 0.5*b" if kind == "conditional" else 1.0, "std": 0.2}
    extra |= {"truncate": [0.6, 1.3]} if kind == "truncated" else {}
    extra = {"values": [0.7, 1.0, 1.6], "probabilities": [0.3, 0.6, 0.1]} if kind == "discrete" else extra
    study.variables.update(a=load, b={"distribution": "lognormal", "mean": 1.0, "cov": number(rng, 0.04, 0.1)}, c=extra)
    return None if kind == "plain" else kind


def lifetime(study, rng):
    study.keys["time"] = {"to": pick(rng, 3, 4, 6)}
    kind = pick(rng, "renewed", "renewed", "process")
    process = {"correlation_length": 2.0, "kernel": "exponential", "over": "time"}
    study.variables["a"] |= {"renewed": pick(rng, 1, 1, 2)} if kind == "renewed" else {"field": process}
    if rng.random() < 0.5:
        study.scale("(1 + 0.02*t)")
    else:
        study.variables["loss"] = {"distribution": "lognormal", "mean": "0.02*t", "cov": 0.4}
    return f"time, {kind}"


def dependence(study, rng):
    first = "c" if "time" in study.keys else "a"
    if first == "c" and {"conditional", "discrete"} & set(study.features):
        return None
    link = pick(rng, {"spearman": number(rng, -0.6, 0.6)}, {"copula": "clayton", "tau": number(rng, 0.2, 0.5)})
    study.keys["correlation"] = [[*sorted([first, "b"]), link]]
    return "dependence"


def interval(study, rng):
    shape, worst = pick(rng, *SHAPES), number(rng, 0.1, 0.9)
    is_fuzzy = rng.random() < 0.2
    study.variables["v"] = {"fuzzy": [0.0, number(rng, 0.3, 0.7), 1.0]} if is_fuzzy else {"interval": [0.0, 1.0]}
    study.keys["reliability"] |= {"alpha_levels": [0, 0.5]} if is_fuzzy else {}
    study.grids["v"] = np.union1d(np.linspace(0, 1, 3 if shape == "slope" else 13), [worst - 1e-9, worst])
    study.scale(SHAPES[shape].format(c=worst))
    return f"{'fuzzy' if is_fuzzy else 'interval'}, {shape}, {study.keys['reliability']['bounds']}"


def probability_box(study, rng):
    study.variables["a"]["mean"], study.grids["ranged_mean"] = [0.95, 1.05], [0.95, 1.05]
    return "probability box"


def intensity(study, rng):
    study.variables["P"] = 1.0
    study.scale("P")
    study.keys["fragility"] = {"intensity": "P", "at": [1.2, 1.5]}
    return "fragility"


def noise(study, rng):
    study.scale("(1 + 0.007*sin(1e4*a + 7e3*b))")
    return "noise"


def collapse(study, rng):
    study.model.collapses = f"b < {round(1 - number(rng, 2.2, 3) * study.variables['b']['cov'], 4)}"
    return "collapse"


def failed_runs(study, rng):
    study.model.fails = f"b > {round(1 + number(rng, 3, 4) * study.variables['b']['cov'], 4)}"
    return "failed runs"


def array(study, rng):
    whole = study.model.formula
    study.model.formula, study.response = [whole, f"({whole}) * (1.75 - 0.8*b)", f"0.5 * ({whole})"], "max(y)"
    return "array"


def limit_states(study, rng):
    count, y = pick(rng, 1, 1, 1, 2, 3), study.response
    demands = [y, f"{y} * (0.55 + 0.4*c)", f"{y} * (0.1 + 0.85*b)"][:count]
    study.keys["limit_states"] = {f"g{index}": f"R - ({demand})" for index, demand in enumerate(demands)}
    if "loss" in study.variables:
        study.divide("exp(-loss)")
    if count > 1:
        study.keys["system"] = pick(rng, "series", "parallel", {"k_of_n": 2})
    return "system" if count > 1 else None


def random_field(study, rng):
    over = {"correlation_length": 2.0, "kernel": "exponential", "points": [0, 1, 2, 3]}
    study.variables["f"] = {"distribution": "normal", "mean": 1.0, "std": 0.05, "field": over}
    study.divide(pick(rng, "min(f)", "mean(f)"))
    return "field"


def resistance(study, rng):
    """Its mean is set for an upper bound of about 3e-2 to 1e-4, before any evidence and but for collapses."""
    sound = replace(study, model=replace(study.model, collapses=None, fails=None), keys=deepcopy(study.keys))
    high = sound.oracle(samples=256).quantile(study.keys["limit_states"]["g0"][4:], 0.95)[1][0]
    study.variables["R"]["mean"] = round(float(high) * number(rng, 1.15, 1.6), 3)


def evidence(study, rng):
    kinds = ["proof load", "on the resistance", "on a response", "on a response", "load test"]
    kinds += ["survival", "survival"] * ("time" in study.keys and "fragility" not in study.keys)
    kinds += ["at a time"] * 3 * ("loss" in study.variables) + ["on a field"] * 3 * ("f" in study.variables)
    kinds += ["on an interval"] * (study.variables["R"]["distribution"] == "normal")
    chosen = list(dict.fromkeys(pick(rng, *kinds) for _ in range(pick(rng, 1, 1, 2))))
    study.keys["given"] = [_entry(study, kind, rng) for kind in chosen]
    if study.model.fails and {"on a response", "load test", "survival"} & set(chosen):
        study.keys["on_failure"] = "fail"  # as a bound, unknown evidence has no one true answer
    return ", ".join(f"evidence: {kind}" for kind in chosen)


def _entry(study, kind, rng):
    law, precision = study.variables["R"], pick(rng, 0.1, 0.3, 1.0)
    scatter, seen = law["mean"] * law["cov"], law["mean"] * (1 + law["cov"] * number(rng, -1.5, 0.3))
    if kind == "survival":
        return {"survived": int(rng.integers(1, study.keys["time"]["to"]))}
    if kind == "proof load":
        return {"holds": f"R > {seen - scatter:.3f} / b"}
    if kind == "on the resistance" and law["distribution"] == "lognormal":
        return {"measured": "log(R)", "value": round(float(np.log(seen)), 4), "std": round(precision * law["cov"], 4)}
    if kind in ("on the resistance", "on an interval"):
        if kind == "on an interval":
            study.variables["k"], study.grids["k"] = {"interval": [0.95, 1.05]}, [0.95, 1.05]
        return {
            "measured": "R" if kind == "on the resistance" else "k * R",
            "value": round(seen, 3),
            "std": round(precision * scatter, 4),
        }
    if kind == "at a time":
        return {"measured": "loss", "value": number(rng, 0.03, 0.08), "std": 0.02 * precision, "at": {"t": 2.0}}
    if kind == "on a field":
        return {"measured": "f[0]", "value": number(rng, 0.9, 1.05), "std": 0.05 * precision}
    stated = (
        {"a": 1.2} | ({"t": 1.0} if "t" in study.model.names else {})
        if "time" in study.keys or rng.random() < 0.5
        else {}
    )
    stated |= {"v": 0.5} if "v" in study.variables and rng.random() < 0.5 else {}
    usual = {"a": 1.1, "b": 0.97, "c": 1.0, "v": 0.5, "P": 1.0} | stated
    value = round(float(evaluate(study.response, {"y": study.model(usual)})), 3)
    at = {"at": stated} if stated else {}
    if kind == "load test":
        return {"holds": f"{study.response} < {1.1 * value:.3f}"} | at
    return {"measured": study.response, "value": value, "std": round(0.12 * value * max(precision, 0.2), 4)} | at


def quantile(study, rng):
    if not any("survived" in entry or "R" in str(entry) for entry in study.keys.get("given", [])):
        study.keys |= {"let": {"peak": study.response}, "quantiles": {"peak": [pick(rng, 0.5, 0.9, 0.95)]}}
        return "quantile"


def optimum(study, rng):
    if not {"collapse", "failed runs", "fragility"} & set(study.features):
        study.variables["d"] = {"design": [0.6, 1.8]}
        study.divide("d")
        study.keys["optimize"] = {"minimize": "d", "subject_to": {"system": {"pf": pick(rng, 1e-2, 1e-3)}}}
        return "optimum"


def verification(study, rng):
    if study.surrogate and not {"collapse", "failed runs"} & set(study.features):
        study.keys["verify"] = {"runs": 24}
        return "verify"


def catalogue(study, rng):
    if "optimum" in study.features:
        study.variables["d"] = {"design": {"values": [0.6, 0.8, 0.9, 1.0, 1.1, 1.25, 1.5, 1.8]}}
        return "catalogue"


def coarse_model(study, rng):
    if study.surrogate:
        kind, formula = pick(
            rng,
            ("biased", "0.85 * a / b + 0.2*c"),
            ("noisy", "a / b * (1 + 0.03*sin(3e3*a + 5e3*b))"),
            ("useless", "sin(9*c) + 0.1*b"),
        )
        if study.response != "y":
            formula = [formula, f"0.9 * ({formula})"]
        study.coarse = Model(formula, fails=pick(rng, None, None, "a > 1.3"))
        return f"coarse: {kind}"


def reuse(study, rng):
    if study.surrogate:
        lighter = {name: f"R - 0.9 * ({g[4:]})" for name, g in study.keys["limit_states"].items()}
        study.earlier = {"limit_states": lighter, "seed": study.seed + 1}
        return "reuse"


STEPS = [
    (variables, 1),
    (lifetime, 0.25),
    (dependence, 0.3),
    (interval, 0.4),
    (probability_box, 0.1),
    (intensity, 0.1),
    (noise, 0.08),
    (collapse, 0.1),
    (failed_runs, 0.08),
    (array, 0.12),
    (limit_states, 1),
    (random_field, 0.12),
    (resistance, 1),
    (evidence, 0.4),
    (quantile, 0.2),
    (optimum, 0.07),
    (verification, 0.1),
    (catalogue, 0.3),
    (coarse_model, 0.3),
    (reuse, 0.2),
]
"""Each with its chance. They are taken in this order, and return the names of the features that they have added."""
