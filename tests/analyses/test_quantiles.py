import math

import pytest
from scipy import stats

from betaband.errors import InputError

U = {"distribution": "normal", "mean": 0, "std": 1}
PAIR = {"a": U, "b": U}


def values(found):
    return [each["value"] for each in found["quantiles"]]


def test_both_tails_of_a_step_in_the_order_asked(summary):
    found = summary(
        variables=PAIR, let={"y": "exp(0.6*a + 0.8*b)"}, quantiles={"y": [0.95, 0.5, {"beta": -6}, {"beta": 6}]}
    )
    expected = [math.exp(score) for score in (stats.norm.ppf(0.95), 0, -6, 6)]
    assert values(found) == pytest.approx(expected, rel=0.012)
    for each, value in zip(found["quantiles"], expected, strict=True):
        assert each["ci_lower"] <= value <= each["ci_upper"] < 1.03 * each["ci_lower"]
    assert found["results"] == [] and found["verdict"] == {"trust": "trusted", "target": None}


def test_adaptive_rounds_refine_a_quantile(summary):
    model = {"backend": "formula", "responses": {"y": "tanh((a + b) / sqrt(2) / 3)"}}
    (found,) = summary(variables=PAIR, model=model, quantiles={"y": [{"beta": 3}]})["quantiles"]
    assert found["ci_lower"] <= math.tanh(1) <= found["ci_upper"] < found["ci_lower"] + 0.02


def test_a_poor_surrogate_widens_the_interval(summary):
    model = {"backend": "formula", "responses": {"y": "a + 1.5*sin(3*b)"}}
    keys = {"model": model, "sampling": {"size": 12}, "surrogate": "quadratic", "quantiles": {"y": [1 - 0.0047]}}
    (found,) = summary(variables=PAIR, **keys)["quantiles"]
    assert found["ci_lower"] < 3.5 < found["ci_upper"] and found["ci_upper"] - found["ci_lower"] > 1


def test_an_interval_gives_a_span_at_each_design(summary):
    variables = {"a": U, "t": {"interval": [0, 1]}, "d": {"design": [1, 2]}}
    keys = {"let": {"y": "d*a + t"}, "design_points": {"grid": {"d": 2}}, "quantiles": {"y": [{"beta": 2}]}}
    for each, d in zip(summary(variables=variables, **keys)["quantiles"], (1, 2), strict=True):
        assert (each["value_lower"], each["value_upper"]) == pytest.approx((2 * d, 2 * d + 1), abs=0.02)
        assert each["value"] is None and each["design"] == {"d": d}


def test_a_quantile_given_evidence(summary):
    found = summary(variables=PAIR, given=["a > 1"], quantiles={"a": [0.05, 0.999]})
    assert values(found) == pytest.approx(stats.truncnorm(1, 99).ppf([0.05, 0.999]), abs=0.012)


@pytest.mark.parametrize(
    ("asked", "said"), [({"z": [0.5]}, "quantiles.z"), ({"a": [95]}, "between 0 and 1"), ([0.5], "name")]
)
def test_a_bad_request_is_refused(summary, asked, said):
    with pytest.raises(InputError, match=said):
        summary(variables=PAIR, quantiles=asked)
