"""Features that meet in one study, against closed forms and quadrature."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import optimize
from scipy.stats import norm

from betaband import pipeline
from betaband.backends.function import Function
from betaband.errors import InputError
from betaband.setup.setup import Setup
from betaband.study.load import build_study

U = {"distribution": "normal", "mean": 0, "std": 1}
Z = np.linspace(-8, 8, 1601)


def normal(mean, std, **keys):
    return {"distribution": "normal", "mean": mean, "std": std} | keys


def expected(values):
    """Over a standard normal variable, given the values at `Z` along the last axis."""
    return values @ norm.pdf(Z) / norm.pdf(Z).sum()


def bounds(row):
    return row["pf_lower"], row["pf_upper"]


def black_box(function, inputs, cost="cheap", **keys):
    model = Function(
        function=lambda x: {"y": function(**x)}, inputs=tuple(inputs), responses=("y",), may_collapse=True, cost=cost
    )
    return pipeline.complete(Setup(build_study({"model": {}} | keys), model=model)).fields


def test_the_mildest_past_is_the_least_comfort(summary):
    variables = {"r": U, "q": normal(0, 0.5, renewed=1), "past": {"interval": [0, 1]}}
    found = summary(
        variables=variables,
        limit_states={"g": "2 + r - q - where(t <= 2, past, 0)"},
        time={"to": 3},
        given=[{"survived": 2}],
    )
    stood = [norm.cdf((2 + Z - past) / 0.5) ** 2 for past in (1, 0)]
    truth = [expected(each * norm.sf((2 + Z) / 0.5)) / expected(each) for each in stood]
    assert bounds(found["row"]) == pytest.approx(truth, rel=0.07)


def test_survival_reads_an_interval_that_acts_before_and_after(summary):
    variables = {"r": U, "q": normal(0, 0.5, renewed=1), "v": {"interval": [-0.5, 0.5]}}
    found = summary(variables=variables, limit_states={"g": "1 + r - q - v*q"}, time={"to": 3}, given=[{"survived": 2}])
    stood = norm.cdf((1 + Z) / 0.75)
    assert found["row"]["pf_upper"] == pytest.approx(expected(stood**2 * (1 - stood)) / expected(stood**2), rel=0.05)
    stood = norm.cdf((1 + Z) / 0.25)
    assert found["row"]["pf_lower"] == pytest.approx(expected(stood**2 * (1 - stood)) / expected(stood**2), rel=0.05)


def test_a_fixed_value_is_the_worst_for_the_lifetime_and_not_for_a_step(summary):
    variables = {"g": U, "q": U | {"renewed": 1}, "chi": {"interval": [0, 1]}}
    limit_states = {"m": "3 + 0.3*chi - (1 - chi)*g - chi*q"}
    found = summary(variables=variables, limit_states=limit_states, time={"to": 20}, reliability={"bounds": "fixed"})
    assert found["row"]["pf_upper"] == pytest.approx(1 - norm.cdf(3.3) ** 20, rel=0.06)
    assert found["over_time"][0]["pf_upper"] == pytest.approx(norm.sf(3), rel=0.06)


def test_a_law_that_reads_the_time_keeps_its_fractile_when_it_is_measured(summary):
    given = [{"measured": "loss", "value": 0.7, "std": 0.05, "at": 2}]
    variables = {"loss": normal("0.2*t", "0.1*t"), "s": U}
    found = summary(variables=variables, limit_states={"g": "4 - loss - s"}, time={"to": 4}, given=given)
    gain = 0.04 / 0.0425
    assert found["row"]["pf"] == pytest.approx(
        norm.sf((4 - 2 * (0.4 + 0.3 * gain)) / np.sqrt(1 + 0.16 * (1 - gain))), rel=0.05
    )


@pytest.mark.parametrize(("load", "at"), [(1.0, {}), (3.0, {"at": {"P": 1}})])
def test_evidence_is_not_read_again_at_each_intensity(summary, load, at):
    given, fragility = [{"measured": "P * c", "value": 1, "std": 1} | at], {"intensity": "P", "at": [2]}
    found = summary(variables={"P": load, "c": U}, limit_states={"g": "4 - P*c"}, given=given, fragility=fragility)
    assert found["fragility"][-1]["pf"] == pytest.approx(norm.sf(2, 0.5, 0.5**0.5), rel=0.05)


def test_a_value_that_evidence_reads_is_one_value(summary):
    variables, given = {"r": U, "s": U, "k": {"interval": [-0.5, 0.5]}}, [{"measured": "r + k", "value": 0, "std": 0.1}]
    found = summary(variables=variables, limit_states={"g": "3 + r - s"}, given=given, quantiles={"r": [0.05]})
    means, std = np.array([0.5, -0.5]) / 1.01, (0.01 / 1.01) ** 0.5
    assert bounds(found["row"]) == pytest.approx(norm.sf((3 + means) / np.hypot(1, std)), rel=0.05)
    (quantile,) = found["quantiles"]
    assert (quantile["value_upper"], quantile["value_lower"]) == pytest.approx(norm.ppf(0.05, means, std), abs=0.01)


def test_many_readings_and_readings_that_contradict_one_another(summary):
    given = [{"measured": "r", "value": value, "std": 0.1} for value in (-1.5, 0.5) * 20]
    found = summary(variables={"r": U, "s": U}, limit_states={"g": "3 + r - s"}, given=given)
    assert found["row"]["pf"] == pytest.approx(norm.sf(2.5), rel=0.05) and found["codes"] == {"surprising_evidence"}


def test_a_collapse_matches_no_measurement_and_is_the_highest_value():
    keys = {"variables": {"a": U, "s": U}, "limit_states": {"g": "3 - y - s"}, "surrogate": "none", "cost": "free"}
    found = black_box(lambda a: np.where(a > 1, np.inf, a), "a", **keys, quantiles={"y": [0.3, 0.9]})
    assert [each["value"] for each in found["quantiles"]] == [pytest.approx(norm.ppf(0.3), abs=0.02), None]
    found = black_box(
        lambda a: np.where(a > 1, np.inf, a), "a", **keys, given=[{"measured": "y", "value": 0, "std": 0.1}]
    )
    assert found["results"][0]["pf"] == pytest.approx(norm.sf(3 / 1.01**0.5), rel=0.05)


def test_a_quantile_of_a_lifetime_is_that_of_its_extreme(summary):
    found = summary(variables={"q": U | {"renewed": 1}}, time={"to": 5}, quantiles={"q": [0.01, 0.99]})
    truth = norm.ppf(0.99**0.2)
    assert [each["value"] for each in found["quantiles"]] == pytest.approx([-truth, truth], abs=0.015)
    assert all(0.003 < each["ci_upper"] - each["ci_lower"] < 0.04 for each in found["quantiles"])


def test_a_lifetime_is_optimised(summary):
    variables, search = (
        {"d": {"design": [1, 5]}, "q": U | {"renewed": 1}},
        {"minimize": "d", "subject_to": {"g": {"pf": 0.01}}},
    )
    found = summary(variables=variables, limit_states={"g": "d - q"}, time={"to": 4}, optimize=search)
    assert found["optimum"]["design"]["d"] == pytest.approx(norm.ppf(0.99**0.25), abs=0.04)


def test_the_narrow_one_of_two_valleys_and_an_objective_in_beta(summary):
    keys = {"variables": {"d": {"design": [0, 10]}, "u": U}}
    valleys = {"limit_states": {"g": "max(4 - 8*abs(d - 1.1), 0.45*d) - u"}, "optimize": {"minimize": "d + 1000*pf(g)"}}
    truth = optimize.minimize_scalar(lambda d: d + 1000 * norm.sf(4 - 8 * abs(d - 1.1)), bounds=(0.9, 1.3)).fun
    assert summary(**keys, **valleys)["optimum"]["objective"] == pytest.approx(truth, rel=0.03)
    found = summary(**keys, limit_states={"g": "d - u"}, optimize={"minimize": "(-Phi_inv(pf(g)) - 4.5)^2"})
    assert found["optimum"]["design"]["d"] == pytest.approx(4.5, abs=0.04)


def test_rounds_find_a_peak_that_the_first_runs_pass_over():
    def response(v):
        return 0.1 * (v - 0.41) + np.exp(-(((v - 0.41) / 0.03) ** 2))

    keys = {"variables": {"v": {"interval": [0, 1]}, "u": U}, "limit_states": {"g": "4 - y - u"}}
    row = black_box(response, "v", **keys)["results"][0]
    assert row["converged"] and row["pf_upper"] == pytest.approx(norm.sf(3), rel=0.1)


def test_a_free_model_overrules_a_surrogate_that_has_missed_a_peak():
    keys = {"variables": {"v": {"interval": [0, 1]}, "a": U}, "limit_states": {"g": "4 - y"}, "sampling": {"size": 16}}
    found = black_box(lambda v, a: a + v + 2 * (np.abs(v - 0.5) < 1e-9), "va", "free", **keys)
    assert [each["code"] for each in found["warnings"]] == ["surrogate_overruled"] and found["evaluations"]["free"] > 0
    assert found["results"][0]["pf_upper"] == pytest.approx(norm.sf(1.5), rel=0.05)


def test_a_table_at_three_levels_cannot_show_a_response_that_levels_off(summary, tmp_path):
    rows = [f"{a},{b},{2 * np.tanh(a) + 0.1 * b}" for a in (-4, 0, 4) for b in (-4, 0, 4)]
    (tmp_path / "runs.csv").write_text("\n".join(["a,b,y", *rows]))
    model = {"backend": "table", "file": "runs.csv", "responses": ["y"]}
    row = summary(variables={"a": U, "b": U}, model=model, limit_states={"g": "2 - y"})["row"]
    assert (row["converged"], row["ci_upper"]) == (False, 1) and row["errors"]["design_of_experiments"]["above"] > 0.99


def test_a_correction_reaches_a_lifetime_and_a_quantile():
    """The surrogate is wrong by a shift, and the correction knows the true probability at one level."""
    keys = {"variables": {"a": U | {"renewed": 1}}, "model": {}, "limit_states": {"g": "3 - y"}, "time": {"to": 3}}
    study = build_study(keys | {"sampling": {"size": 12}, "quantiles": {"y": [0.99]}})
    setup = Setup(study, model=Function(function=lambda x: {"y": x["a"]}, inputs=("a",), responses=("y",)))
    trained = pipeline.train(setup, partial(pipeline.uncached, setup))
    corrections = [
        {
            "question": repr(([name], [])),
            "at": {},
            "level": level,
            "pf": (pf := norm.sf(x - 0.05)),
            "lower": 0.95 * pf,
            "upper": 1.05 * pf,
            "predicted": norm.sf(x),
            "runs": 50,
        }
        for name, level, x in [("g", 0.0, 3.0), ("the 0.99 quantile of y", -2.7, 2.7)]
    ]
    found = pipeline.answer(setup, replace(trained, learning={"history": [], "corrections": corrections}), None).fields
    row, quantile = found["results"][0], found["quantiles"][0]
    assert row["pf"] == pytest.approx(1 - norm.cdf(2.95) ** 3, rel=0.05)
    assert row["errors"]["correction"]["above"] == pytest.approx(0.05 * row["pf"])
    assert quantile["value"] == pytest.approx(0.05 + norm.ppf(0.99 ** (1 / 3)), abs=0.015)


def test_the_rounds_go_on_until_the_printed_ratio_is_within_the_tolerance():
    keys = {"variables": {"a": U, "b": U, "s": U}, "limit_states": {"g": "4 - y - s"}, "adaptive": {"tolerance": 0.02}}
    found = black_box(lambda a, b: a + np.sin(2 * b), "ab", **keys, given=[{"measured": "y", "value": 1, "std": 0.1}])
    row, likelihood = found["results"][0], norm.pdf(Z, 1, 0.1)
    density = expected(norm.pdf(Z[:, None] - np.sin(2 * Z))) * likelihood
    assert row["pf"] == pytest.approx(density @ norm.sf(4 - Z) / density.sum(), rel=0.06)
    assert sum(row["errors"]["surrogate"].values()) / 2 < 0.025 * row["pf"]


@pytest.mark.parametrize("question", ["time", "fragility", "quantiles", "given"])
def test_the_terms_left_out_of_a_field_reach_every_question(summary, question):
    """Two of six terms leave out a sixth of the variance of one point."""
    field = normal(0, 0.5, field={"correlation_length": 2, "points": [0, 1, 2, 3, 4, 5], "terms": 2})
    keys = {"variables": {"f": field, "s": U, "P": 0.0}, "let": {"y": "f[2] + s"}, "limit_states": {"g": "3.5 - P - y"}}
    asked = {"time": {"to": 2}, "fragility": {"intensity": "P", "at": [0.5]}, "quantiles": {"y": [0.999]}}
    found, std = summary(**keys, **{question: asked.get(question, ["s > 0"])}), np.hypot(1, 0.5)
    given = expected(norm.sf(np.maximum(3.5 - 0.5 * Z, 0))) / 0.5
    truth = {
        "time": norm.sf(3.5 / std),
        "fragility": norm.sf(3 / std),
        "quantiles": std * norm.ppf(0.999),
        "given": given,
    }
    row = found[question if question in ("fragility", "quantiles") else "results"][-1]
    assert row["ci_lower"] < truth[question] < row["ci_upper"] and row["errors"]["field_remainder"]["above"] > 0


def test_a_constant_that_evidence_states_is_read_by_no_law(summary):
    with pytest.raises(InputError, match=r"variables\.S: this reads the constant P"):
        summary(
            variables={"P": 5, "R": U, "S": normal("P", 1)},
            limit_states={"g": "R - S"},
            given=[{"holds": "R > P", "at": {"P": 8}}],
        )


def test_runs_that_fail_in_a_lifetime_part_the_bounds():
    keys = {"variables": {"a": U, "q": U | {"renewed": 1}}, "limit_states": {"g": "3 - y"}, "time": {"to": 3}}
    row = black_box(lambda a, q: np.where(a > 3, np.nan, q), "aq", "free", **keys, surrogate="none")["results"][0]
    failing = (1 - norm.cdf(3) ** 3) * norm.cdf(3)
    assert bounds(row) == pytest.approx((failing, failing + norm.sf(3)), rel=0.05)
