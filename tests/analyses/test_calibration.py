"""Partial factors against a direct minimisation of the closed form of beta, for normal variables."""

import numpy as np
import pytest
from scipy import optimize

from betaband.errors import InputError
from betaband.report.calibration_plot import before_and_after
from betaband.report.headline import headline

RATIOS, WEIGHTS = np.array([0.1, 0.4, 0.8]), np.array([1, 2, 4])
LAWS = {
    name: {"distribution": "normal", "mean": 1, "std": std} for name, std in {"R": 0.08, "G": 0.1, "Q": 0.3}.items()
}
LOAD = "(1 - chi) * G + chi * Q"


def study(margin, factors, **more):
    variables = LAWS | {"chi": {"design": [0, 1]}} | {name: {"design": span} for name, span in factors.items()}
    calibrate = {"factors": list(factors), "over": {"chi": RATIOS.tolist()}, "weights": WEIGHTS.tolist(), "beta": 3.8}
    return {
        "variables": variables | more.pop("variables", {}),
        "limit_states": {"g": margin},
        "calibrate": calibrate,
    } | more


def betas(size, mean=1.0, std=0.08):
    return (size * mean - 1) / np.sqrt((std * size) ** 2 + (0.1 * (1 - RATIOS)) ** 2 + (0.3 * RATIOS) ** 2)


def best(of_factors, count=1):
    return optimize.least_squares(lambda x: np.sqrt(WEIGHTS) * (of_factors(*x) - 3.8), np.full(count, 2.0)).x


@pytest.mark.parametrize("span", [[1.2, 3], [0.1, 40]], ids=["near", "Pf is 0 at the middle"])
def test_one_factor(summary, span):
    found = summary(**study(f"f * R - ({LOAD})", {"f": span}))
    calibration, (expected,) = found["calibration"], best(betas)
    assert calibration["factors"]["f"] == pytest.approx(expected, rel=0.004)
    assert calibration["factors_ci"]["f"][0] < expected < calibration["factors_ci"]["f"][1] < 1.01 * expected
    assert [row["beta_lower"] for row in calibration["results"] if row["governs"]] == pytest.approx(
        betas(expected), abs=0.04
    )
    assert found["verdict"] == {"trust": "trusted", "target": None}
    assert "Factor f" in headline(found).figures and "after" in before_and_after(found).svg


def test_two_factors_from_those_in_use(summary):
    keys = study(f"(gG * (1 - chi) + gQ * chi) * R - ({LOAD})", {"gG": [1, 3], "gQ": [1, 3]})
    found = summary(**keys, design_points=[{"gG": 1.35, "gQ": 1.5}], reliability="form")["calibration"]
    assert list(found["factors"].values()) == pytest.approx(
        best(lambda g, q: betas(g * (1 - RATIOS) + q * RATIOS), 2), rel=1e-3
    )
    before = [row["beta_lower"] for row in found["before"] if row["limit_state"] == "system"]
    assert before == pytest.approx(betas(1.35 * (1 - RATIOS) + 1.5 * RATIOS), abs=1e-3)


def test_factors_that_act_as_a_product_are_said_to_be_undetermined(summary):
    found = summary(**study(f"gF / phi * R - ({LOAD})", {"gF": [1, 3], "phi": [0.5, 1]}))
    factors = found["calibration"]["factors"]
    assert found["codes"] == {"factors_undetermined"}
    assert factors["gF"] / factors["phi"] == pytest.approx(best(betas)[0], rel=0.01)


def test_a_range_that_is_too_narrow_is_warned_of(summary):
    found = summary(**study(f"f * R - ({LOAD})", {"f": [1.2, 1.6]}))
    assert found["calibration"]["factors"] == pytest.approx({"f": 1.6}) and found["codes"] == {"factor_at_bound"}


@pytest.mark.parametrize("kind", [{"interval": [0.9, 1]}, {"fuzzy": [0.9, 1, 1.1]}], ids=["interval", "fuzzy"])
def test_the_upper_bound_is_calibrated(summary, kind):
    keys = study(f"k * f * R - ({LOAD})", {"f": [1.2, 3]}, variables={"k": kind})
    found = summary(**keys, reliability={"alpha_levels": [0, 1], "target_cov": 0.03})
    assert found["calibration"]["factors"]["f"] == pytest.approx(best(betas)[0] / 0.9, rel=0.01)


def test_evidence_is_allowed_for(summary):
    keys = study(f"f * R - ({LOAD})", {"f": [1.2, 3]}, given=[{"measured": "R", "value": 1.1, "std": 0.08}])
    found = summary(**keys, reliability={"target_cov": 0.04})["calibration"]
    assert found["factors"]["f"] == pytest.approx(best(lambda f: betas(f, 1.05, 0.08 / np.sqrt(2)))[0], rel=0.01)


def test_a_lifetime_is_calibrated_as_the_greatest_of_its_loads(summary):
    keys = study(f"f * R - ({LOAD})", {"f": [1.2, 3]}, reliability={"target_cov": 0.04})
    renewed, greatest = (keys["variables"] | {"Q": LAWS["Q"] | each} for each in ({"renewed": 1}, {"maximum_of": 5}))
    over_time, at_once = (
        summary(**keys | {"variables": renewed}, time={"to": 5}),
        summary(**keys | {"variables": greatest}),
    )
    assert over_time["calibration"]["factors"] == pytest.approx(at_once["calibration"]["factors"], rel=0.01)


def test_the_rounds_of_a_surrogate_serve_the_calibration(summary):
    model = {"backend": "formula", "responses": {"usage": "Q / f"}}
    found = summary(
        **study("R - (1 - chi) * G / f - chi * usage", {"f": [1.2, 3]}, model=model, reliability={"target_cov": 0.03})
    )
    assert found["calibration"]["factors"]["f"] == pytest.approx(best(betas)[0], rel=0.01)
    assert found["runs"] and found["verdict"]["trust"] == "trusted"


@pytest.mark.parametrize(
    ("keys", "calibrate", "message"),
    [
        ({}, {"factors": ["R"]}, "factors.0: 'R' is not a design variable"),
        ({}, {"weights": [1, 2]}, "3 situations and 2 weights"),
        ({}, {"over": {"chi": [0.1, 0.5, 2]}}, "over.chi: 2 lies outside"),
        ({}, {"over": {"f": [1.3, 1.4, 1.5]}}, "one of the factors"),
        ({"limit_states": {"g": "R - chi"}}, {}, "no limit state depends on f"),
        ({"system": "none"}, {}, "beta of the system"),
        ({"optimize": {"minimize": "f", "subject_to": {"system": {"beta": 3}}}}, {}, "two studies"),
    ],
)
def test_refusals(summary, keys, calibrate, message):
    whole = study(f"f * R - ({LOAD})", {"f": [1.2, 3]})
    with pytest.raises(InputError, match=message):
        summary(**whole | keys | {"calibrate": whole["calibrate"] | calibrate})
