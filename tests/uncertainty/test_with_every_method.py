"""Each kind of law with each design, surrogate, estimator and imprecise input, against brute force.

The reference draws its samples by each law's definition, and shares no code with the transform.
"""

import runpy
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from betaband.errors import InputError

run_stages = runpy.run_path(str(Path(__file__).parent.parent / "test_composition.py"))["run_stages"]

SAMPLES = 1_000_000
RESULTS = [9.1, 11.8, 10.4, 8.7, 10.9, 9.6, 12.3, 10.0]
B = {"distribution": "normal", "mean": 10, "std": 1}


def with_b(draw):
    return lambda rng: (draw(rng), rng.normal(10, 1, SAMPLES))


def conditional(rng):
    b = rng.normal(10, 1, SAMPLES)
    return rng.lognormal(1.3 + 0.1 * b, 0.1), b


def clayton(rng):
    """Marshall and Olkin's construction from a shared gamma variable, for tau = 1/3."""
    u = 1 / (1 + rng.exponential(size=(2, SAMPLES)) / rng.gamma(1, size=SAMPLES))
    return stats.norm.ppf(u, 10, [[2], [1]])


def predicted(rng):
    logs = np.log(RESULTS)
    return np.exp(logs.mean() + logs.std(ddof=1) * (9 / 8) ** 0.5 * rng.standard_t(7, SAMPLES))


LAWS = {  # the study's words for the variable a, and how to draw a and b
    "discrete": (
        {"values": [8, 10, 15], "probabilities": [0.2, 0.78, 0.02]},
        with_b(lambda rng: rng.choice([8, 10, 15], SAMPLES, p=[0.2, 0.78, 0.02])),
    ),
    "present": (
        {"distribution": "gumbel", "location": 8, "scale": 1.5, "present": 0.2},
        with_b(lambda rng: rng.gumbel(8, 1.5, SAMPLES) * (rng.random(SAMPLES) < 0.2)),
    ),
    "conditional": ({"distribution": "lognormal", "log_mean": "1.3 + 0.1*b", "log_std": 0.1}, conditional),
    "copula": (B | {"std": 2}, clayton),
    "data": ({"distribution": "lognormal", "data": RESULTS}, with_b(predicted)),
    "maximum": (
        {"distribution": "normal", "median": 8, "fractile": [0.97725, 12], "maximum_of": 5},
        with_b(lambda rng: rng.normal(8, 2, (5, SAMPLES)).max(axis=0)),
    ),
    "frechet": (
        {"distribution": "frechet", "shape": 9, "scale": 9},
        with_b(lambda rng: 9 / rng.weibull(9, SAMPLES)),
    ),
}
EXTRAS = [  # the variable c, and its least and greatest values
    (0, (0, 0)),
    ({"interval": [-0.3, 0.3]}, (-0.3, 0.3)),
    ({"fuzzy": [-0.3, 0, 0.2]}, (-0.3, 0.2)),
    ({"design": [0, 1]}, (0.5, 0.5)),
]
FITS = ["auto", "none", "quadratic", "kriging", "pce", "hdmr", "neural_network"]
METHODS = ["auto", "monte_carlo", "form", "subset", "importance_sampling", "sorm", "hdmr_fft"]
DESIGNS = [None, "sobol", {"method": "grid", "size": 125}, None, "latin_hypercube", "uniform", None]
CASES = [
    (law, FITS[j], METHODS[(i + j) % 7], DESIGNS[(i + 2 * j) % 7], (i + 3 * j) % 7 % 4)
    for i, law in enumerate(LAWS)
    for j in range(7)
]


@cache
def responses(law):
    a, b = LAWS[law][1](np.random.default_rng(0))
    return a + b + 0.01 * a * a


@pytest.mark.parametrize(("law", "fit", "method", "design", "extra"), CASES)
def test_a_law_with_any_method_is_right_or_refused(project, monkeypatch, law, fit, method, design, extra):
    monkeypatch.chdir(project.folder)
    whole = "{8: 8, 10: 10, 15: 15}[a]" if law == "discrete" else "a"  # fails at any other value
    formula = {"backend": "formula", "responses": {"y": "a + b + c + 0.01*a*a"}}
    study = {
        "variables": {"a": LAWS[law][0], "b": B, "c": EXTRAS[extra][0]},
        "correlation": [["a", "b", {"copula": "clayton", "tau": 1 / 3}]] * (law == "copula"),
        "model": formula if fit == "none" else project.counted_model(f"{whole} + b + c + 0.01*a*a", "abc"),
        "limit_states": {"g": "27 - y"},
        "surrogate": fit,
        "sampling": {"none": None, "hdmr": None, "neural_network": design or "sobol"}.get(fit, design),
        "reliability": {"method": method, "alpha_levels": [0]},
    }
    path, approximate = project.write("study.yaml", study), method in ("form", "sorm", "hdmr_fft")
    if (law in ("discrete", "present") and approximate) or (law, fit) == ("discrete", "hdmr"):
        with pytest.raises(InputError, match=": auto"):
            run_stages(path)
        return
    summary = run_stages(path)
    lower, upper = (np.mean(responses(law) + c >= 27) for c in EXTRAS[extra][1])
    row = project.row(summary, design={"c": 0.5} if extra == 3 else None, alpha=0 if extra == 2 else None)
    assert summary["evaluations"]["failed"] == 0
    if method == "hdmr_fft" and law in ("data", "frechet"):  # its quadratic terms cannot follow a heavy tail
        assert not row["converged"]
        return
    assert [row["pf_lower"], row["pf_upper"]] == pytest.approx([lower, upper], rel=0.25 if approximate else 0.1)
    if row["ci_upper"] is not None or not approximate:
        assert row["ci_lower"] <= 1.04 * lower and 0.96 * upper <= row["ci_upper"]  # the reference has 2% of its own


@pytest.mark.parametrize("design", [None, "sobol", {"method": "grid", "size": 16}])
@pytest.mark.parametrize("reads", ["n", "nf"])
def test_a_response_that_dips_at_one_listed_value(project, monkeypatch, design, reads):
    """Nothing ties the response at one listed value to that at its neighbours, so none may be left unrun."""
    monkeypatch.chdir(project.folder)
    capacity = "{1: 20, 2: 21, 3: 22, 4: 13, 5: 24, 6: 25}[n]"
    study = {
        "variables": {"n": {"values": [1, 2, 3, 4, 5, 6], "probabilities": [0.3, 0.3, 0.2, 0.01, 0.1, 0.09]}, "f": B},
        "model": project.counted_model(capacity if reads == "n" else f"{capacity} - f", reads),
        "limit_states": {"g": "y - f - 2" if reads == "n" else "y - 2"},
        "sampling": design,
    }
    summary = run_stages(project.write("study.yaml", study))
    row, truth = project.row(summary), 0.01 * stats.norm.cdf(-1)
    assert summary["evaluations"]["failed"] == 0
    assert row["ci_lower"] <= truth <= row["ci_upper"]
    assert design or (row["converged"] and row["pf"] == pytest.approx(truth, rel=0.1))


def test_adaptive_rounds_visit_more_listed_values_than_the_start_has_runs(project, monkeypatch):
    monkeypatch.chdir(project.folder)
    study = {"variables": {"n": {"values": list(range(18))}, "f": B}, "limit_states": {"g": "y"}}
    run_stages(project.write("study.yaml", study | {"model": project.counted_model("13 + n - f", "nf")}))
    assert set(np.genfromtxt("runs.csv", delimiter=",", names=True)["n"]) == set(range(18))
