"""Changes to a study that must leave its answer as it is. They need no oracle, and so reach rare events."""

from copy import deepcopy

from generated.comparison import solved


def rare(study):
    """The study with a resistance that puts Pf far beyond brute force, and only its first question."""
    study = deepcopy(study)
    if not {"collapse", "failed runs"} & set(study.features) and "given" not in study.keys:
        study.variables["R"]["mean"] *= 1.4
    for key in ("quantiles", "let", "fragility", "optimize", "verify"):
        study.keys.pop(key, None)
    return study


def other_units(study):
    study.keys["limit_states"] = {
        name: f"{10.0 ** (3 - 5 * place)} * ({g})" for place, (name, g) in enumerate(study.keys["limit_states"].items())
    }


def reordered(study):
    """Variables are dealt their random numbers in the order of their names, so R gets another."""
    study.keys["variables"] = {name.replace("R", "zR"): law for name, law in reversed(study.variables.items())}
    study.keys["let"] = {"R": "zR"}


def idle_variable(study):
    study.variables["A"] = {"distribution": "gumbel", "mean": 5, "std": 1}


def one_step(study):
    study.keys.setdefault("time", {"to": 1})


def evidence_that_always_holds(study):
    study.keys.setdefault("given", []).append({"holds": "b > -1"})


def interval_of_no_width(study):
    study.variables["w"] = {"interval": [2, 2]}
    study.divide("(w - 1)")


def typed_as_an_assessment(study):
    """A nominal value with a bias, a named option from a catalogue, and a target by name."""
    law = study.variables["R"]
    law |= {"nominal": f"{law.pop('mean')} * size", "bias": 0.5}
    study.variables["size"] = {"design": {"values": [1, 2, 5]}}
    study.keys |= {"design_points": {"named": {"as built": {"size": 2}}}, "target": {"g0": {"beta": 3}}}


RELATIONS = [
    other_units,
    reordered,
    idle_variable,
    one_step,
    evidence_that_always_holds,
    interval_of_no_width,
    typed_as_an_assessment,
]


def agree(study, relation, summary=None):
    """Whether the upper bounds agree within their errors, taken at three standard deviations, before and after."""
    changed = deepcopy(study)
    relation(changed)
    first, second = (_widest(each) for each in (summary or solved(study), solved(changed)))
    reach = sum(max(error.values()) for row in (first, second) for error in row["errors"].values())
    return abs(first["pf_upper"] - second["pf_upper"]) <= 1.1 * reach


def _widest(summary):
    return next(row for row in summary["results"] if row["limit_state"] == "system")
