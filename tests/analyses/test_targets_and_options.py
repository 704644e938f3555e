"""Targets by limit state, options with names, catalogues, nominal values, and the hint at a missing sign."""

import math
from itertools import product

import pytest
from scipy import stats

from betaband import pipeline
from betaband.backends.function import Function
from betaband.errors import InputError
from betaband.report import tables, verdict_text, words
from betaband.report.summary import results_table
from betaband.setup.setup import Setup
from betaband.study.load import build_study

U = {"distribution": "normal", "mean": 0, "std": 1}
R = {"distribution": "normal", "mean": 1, "std": 0.1}
TWO = {"variables": {"u": U}, "limit_states": {"uls": "4 - u", "sls": "2 - u"}}


def by_name(rows):
    return {row["limit_state"]: row for row in rows}


@pytest.mark.parametrize(("uls", "verdict"), [(3.8, "met"), (4.2, "not_met")])
def test_each_limit_state_is_held_against_its_own_target(summary, uls, verdict):
    found = summary(**TWO, target={"uls": {"beta": uls}, "sls": {"pf": 0.1}})
    rows = by_name(found["results"])
    assert found["verdict"]["target"] == rows["uls"]["verdict"]["target"] == verdict
    assert (rows["sls"]["target"], rows["system"]["target"], rows["system"]["governs"]) == (0.1, None, False)
    assert words.governing_row(found) is rows["uls"]  # though it is the less likely to fail
    assert f"for uls (beta {uls})" in verdict_text.on_target(found).reason


def test_one_target_may_be_for_each_step_and_another_for_the_lifetime(summary):
    variables = {"u": U | {"renewed": 1}}
    target = {"uls": {"pf": 2.5 * stats.norm.sf(4)}, "sls": {"beta": 1.9, "per": "step"}}
    found = summary(**TWO | {"variables": variables}, time={"to": 4}, target=target)
    assert {name: life["first_missed"] for name, life in by_name(found["service_life"]).items()} == {
        "uls": 3,
        "sls": None,
    }
    assert [(row["limit_state"], row["verdict"]["target"]) for row in found["worst_step"]] == [("sls", "met")]
    assert found["verdict"]["target"] == "not_met"


def test_options_carry_their_names_into_every_table(summary):
    found = summary(
        variables={"t": {"design": {"values": [16, 8, 12]}}, "u": U | {"renewed": 1}},
        limit_states={"g": "t / 4 - u"},
        design_points={"named": {"as built": {"t": 8}, "plated": {"t": 16}, "as usual": {}}},
        time={"to": 2, "name": "age"},
        quantiles={"u": [0.5]},
        target={"beta": 2.5},
    )
    assert {row["name"]: row["design"]["t"] for row in found["over_time"]} == {
        "as built": 8,
        "plated": 16,
        "as usual": 12,
    }
    shown = {table.name: table.lines for table in tables.tables(found, 20)}
    assert shown["options"][:2] == [["", "as built", "plated", "as usual"], ["t", "8", "16", "12"]]
    assert all("plated" in str(shown[name]) for name in ("service-life", "quantiles"))
    assert verdict_text.on_target(found).reason.endswith("met by plated and as usual; missed by as built.")
    assert results_table(found["results"])[1][0][:3] == ["g", "as built", 8]


@pytest.mark.parametrize(("count", "expected"), [(1, [10]), (2, [8, 25]), (3, [8, 12, 25]), (9, [8, 10, 12, 25])])
def test_a_grid_takes_entries_of_a_catalogue(count, expected):
    keys = {"variables": {"t": {"design": {"values": [8, 10, 12, 25]}}}, "limit_states": {"g": "t"}}
    assert [each["t"] for each in build_study(keys | {"design_points": {"grid": {"t": count}}}).designs()] == expected


def test_the_cheapest_combination_of_catalogues_is_that_of_brute_force(summary):
    sizes = {"a": [1, 2, 4, 7, 11], "b": [1, 3, 4, 9, 10, 14], "c": [0.5, 2, 6]}
    variables = {name: {"design": {"values": values}} for name, values in sizes.items()} | {"R": R}
    optimize = {"minimize": "3*a + 2*b + 2.6*c", "subject_to": {"system": {"beta": 3}}, "constraints": ["b <= 3*a"]}
    found = summary(variables=variables, limit_states={"g": "(1.6*a + b + 1.2*c) * R - 12.1"}, optimize=optimize)
    safe = [(a, b, c) for a, b, c in product(*sizes.values()) if (1.6 * a + b + 1.2 * c) * 0.7 > 12.1 and b <= 3 * a]
    best = min(safe, key=lambda x: 3 * x[0] + 2 * x[1] + 2.6 * x[2])
    assert found["optimum"]["design"] == dict(zip(sizes, best, strict=True)) and found["verdict"]["target"] == "met"


def test_a_range_is_optimised_at_each_entry_of_a_catalogue(summary):
    variables = {"t": {"design": {"values": [1, 2, 4, 8, 16]}}, "w": {"design": [1, 30]}, "R": R}
    optimize = {"minimize": "w + 0.5*t", "subject_to": {"system": {"beta": 3}}}
    found = summary(variables=variables, limit_states={"g": "t * w * R - 7"}, optimize=optimize)
    assert found["optimum"]["design"] == pytest.approx({"t": 4, "w": 2.5}, rel=0.01)


def test_a_model_is_run_only_at_the_entries_of_a_catalogue():
    keys = {"variables": {"t": {"design": {"values": [8, 10, 12, 16]}}, "R": R}, "limit_states": {"g": "y - 7.8"}}
    keys |= {"model": {}, "optimize": {"minimize": "t", "subject_to": {"system": {"beta": 3}}}}
    model = Function(function=lambda x: {"y": x["t"] * x["R"]}, inputs=("R", "t"), responses=("y",))
    found = pipeline.complete(Setup(build_study(keys), model=model))
    assert set(found.runs.points["t"]) == {8, 10, 12, 16} and found.fields["optimum"]["design"] == {"t": 12}


def test_partial_factors_follow_from_nominal_values(summary):
    resistance = {"distribution": "lognormal", "nominal": "2 * d", "bias": 1.2, "cov": 0.1}
    load = {"distribution": "lognormal", "nominal": 100, "cov": 0.2}
    variables = {"d": {"design": [50, 200]}, "R": resistance, "S": load}
    row = summary(variables=variables, limit_states={"g": "R - S"}, design_points=[{"d": 100}])["row"]
    r, s = math.log(1.01), math.log(1.04)  # the variances of the logarithms
    middle = math.log(240) - r / 2, math.log(100) - s / 2
    meeting = math.exp((middle[0] * s + middle[1] * r) / (r + s))
    assert row["beta_lower"] == pytest.approx((middle[0] - middle[1]) / math.sqrt(r + s), abs=0.02)
    factors = {name: each["partial_factor"] for name, each in row["design_values"].items()}
    assert factors == pytest.approx({"R": 200 / meeting, "S": meeting / 100}, rel=1e-3)


def test_a_bias_that_is_a_range_bounds_pf(summary):
    law = {"distribution": "normal", "nominal": 10, "bias": [0.2, 0.3], "std": 1}
    row = summary(variables={"R": law}, limit_states={"g": "R"})["row"]
    assert (row["beta_lower"], row["beta_upper"]) == pytest.approx((2, 3), abs=0.02)


def test_the_gamma_function(summary):
    row = summary(variables={"u": U, "k": 0.5}, limit_states={"g": "gamma(k)^2 - u"})["row"]
    assert row["beta_lower"] == pytest.approx(math.pi, abs=0.02)


@pytest.mark.parametrize("surrogate", ["none", "auto"])
@pytest.mark.parametrize(
    ("margin", "named"),
    [
        ("50 - s", "abs(s)"),
        ("50 + m", "abs(m)"),
        ("50 - P", "abs(P)"),
        ("50 - abs(s)", ""),
        ("m - 0.1", ""),
        ("50 + R", ""),
    ],
)
def test_a_missing_sign_earns_a_hint(summary, surrogate, margin, named):
    model = {"backend": "formula", "responses": {"s": "-20 * R", "m": "20 * R"}}
    variables = {"R": R, "P": U | {"mean": -20}}
    found = summary(variables=variables, model=model, limit_states={"g": margin}, surrogate=surrogate)
    assert [named in hint for hint in found.get("hints", [])] == [True] * bool(named)


T = {"t": {"design": {"values": [8, 10]}}}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"target": {"ULS_": {"beta": 3}}}, "target.ULS_: .* Did you mean 'uls'"),
        ({"target": {"system": {"beta": 3}}, "system": "none"}, "'system' is not a limit state"),
        ({"target": {"uls": {"beta": 3}, "sls": 1.5}}, r"target.sls: say what 1.5 is"),
        ({"target": {"uls": {"beta": 3, "per": "step"}}}, "target.uls.per: there are no steps"),
        ({"variables": {"t": {"design": [8, 10, 12]}}}, r"design: \{values: \[8, 10, 12\]\}"),
        ({"variables": T, "design_points": {"named": {"a": {"t": 9}}}}, "named.a.t: 9 is not among"),
        ({"variables": T, "design_points": {"named": {"a": {"t": 8}, "b": {}}}}, "named.b: .* twice"),
        ({"variables": T, "design_points": {"a": {"t": 8}}}, "under 'named'"),
        ({"variables": {"R": R | {"nominal": 1, "bias": 1.1}}}, "R.bias: the mean is given twice"),
        ({"variables": {"R": {"distribution": "normal", "bias": 1.1, "cov": 0.1}}}, "Add 'nominal'"),
        ({"variables": {"R": R | {"nominal": 1, "characteristic": 0.05}}}, "Remove one of the two"),
        ({"variables": {"R": R | {"nominal": "u"}}}, "R.nominal: a nominal value is certain"),
        ({"variables": {"R": R | {"nominal": "fk"}}}, "R.nominal: 'fk' is not"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        build_study(TWO | keys | {"variables": TWO["variables"] | keys.get("variables", {})})
