import math

import pytest
from scipy import stats

U = {"distribution": "normal", "mean": 0, "std": 1}


def lognormal(log_mean, log_std, **more):
    return {"distribution": "lognormal", "log_mean": log_mean, "log_std": log_std, **more}


def alphas(holder):
    return {name: each["alpha"] for name, each in holder["design_values"].items()}


@pytest.mark.parametrize("method", ["auto", "monte_carlo", "subset", "form", "sorm", "hdmr_fft"])
def test_every_method_gives_the_closed_form_of_two_lognormals(summary, method):
    variables = {"R": lognormal(1.5, 0.3, characteristic=0.05), "S": lognormal(0, 0.4, characteristic=0.98)}
    found = summary(variables=variables, limit_states={"g": "R - S"}, reliability=method)["row"]
    value = math.exp(0.4 * 0.8 * 3)  # beta is 3
    low, high = math.exp(1.5 + 0.3 * stats.norm.ppf(0.05)), math.exp(0.4 * stats.norm.ppf(0.98))
    assert found["design_values"] == {
        "R": pytest.approx(
            {"value": value, "alpha": 0.6, "characteristic": low, "partial_factor": low / value}, rel=2e-3
        ),
        "S": pytest.approx(
            {"value": value, "alpha": -0.8, "characteristic": high, "partial_factor": value / high}, rel=2e-3
        ),
    }
    assert "failure_regions" not in found


@pytest.mark.parametrize("method", ["auto", "form"])
def test_two_regions_are_given_apart_with_their_shares(summary, method):
    found = summary(variables={"a": U, "b": U}, limit_states={"g": "min(3 - a, 3.2 + a) + 0*b"}, reliability=method)
    first, second = found["row"]["failure_regions"]
    share = stats.norm.sf(3) / (stats.norm.sf(3) + stats.norm.sf(3.2))
    assert (first["share"], second["share"]) == pytest.approx((share, 1 - share), abs=0.06)
    assert (first["beta"], second["beta"]) == pytest.approx((3, 3.2), abs=2e-3)
    assert alphas(found["row"]) == pytest.approx({"a": -1, "b": 0}, abs=5e-3) and alphas(second)["a"] > 0.99


@pytest.mark.parametrize("system", ["parallel", {"k_of_n": 3}, {"cut_sets": [["g", "h", "i"]]}])
def test_modes_that_must_fail_together_have_their_point_at_the_corner(summary, system):
    limit_states = {"g": "1.5 - a", "h": "1e6*(2 - b)", "i": "exp(1) - exp(c)"}
    found = summary(variables=dict.fromkeys("abcd", U), limit_states=limit_states, system=system)
    assert found["row"]["most_probable_point"] == pytest.approx({"a": 1.5, "b": 2, "c": 1, "d": 0}, abs=1e-3)


def test_alpha_keeps_its_sign_where_the_median_fails(summary):
    found = summary(variables={"R": U, "S": U}, limit_states={"g": "0.6*R - 0.8*S - 1"})["row"]
    assert alphas(found) == pytest.approx({"R": 0.6, "S": -0.8}, abs=5e-3)


def test_the_point_is_that_of_the_upper_bound(summary):
    found = summary(variables={"a": U, "t": {"interval": [0, 1]}}, limit_states={"g": "3.5 - t - a"})["row"]
    assert found["most_probable_point"]["a"] == pytest.approx(2.5, abs=2e-3)


def test_a_discrete_variable_stands_at_the_edge_of_its_value_and_an_idle_one_at_the_median(summary):
    variables = {"n": {"values": [0, 9], "probabilities": [0.01, 0.99]}, "Q": U | {"present": 0.3}, "u": U}
    found = summary(variables=variables, limit_states={"g": "n + 2 - u"})["row"]
    score = stats.norm.isf(0.01)
    assert alphas(found) == pytest.approx(
        {"n": score / math.hypot(score, 2), "Q": 0, "u": -2 / math.hypot(score, 2)}, abs=5e-3
    )
    assert "failure_regions" not in found
