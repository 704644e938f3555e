"""Fragility curves of products of lognormal variables, which are lognormal themselves."""

import math

import numpy as np
import pytest
from scipy import stats

from betaband.errors import InputError
from betaband.setup.checks import check
from betaband.setup.setup import Setup
from betaband.study.load import build_study

AT = [0.3, 0.6, 1, 2]


def lognormal(median, log_std):
    return {"distribution": "lognormal", "median": median, "log_std": log_std}


def study(intensity, **keys):
    variables = {"a": intensity, "D": lognormal(1, 0.4), "C": lognormal(1, 0.3)} | keys.pop("variables", {})
    return {"variables": variables, "limit_states": {"g": "C - a*D"}, "fragility": {"intensity": "a", "at": AT}} | keys


def curve(found, key="pf_upper", limit_state="g"):
    return np.array([row[key] for row in found["fragility"] if row["limit_state"] == limit_state], dtype=float)


def exact(median=1.0):
    return stats.norm.cdf(np.log(np.array(AT) / median) / 0.5)


@pytest.mark.parametrize("intensity", [lognormal(0.2, 0.6), 0.5, {"interval": [0.4, 0.5]}, {"design": [0.1, 0.5]}])
def test_any_kind_of_variable_can_be_the_intensity(summary, intensity):
    found = summary(**study(intensity))
    assert curve(found) == pytest.approx(exact(), rel=0.04) and not found["codes"]
    fit = found["fragility_fit"][0]
    assert (fit["median"], fit["dispersion"]) == pytest.approx((1, 0.5), rel=0.02)
    assert fit["median_ci"][0] < 1 < fit["median_ci"][1] and fit["dispersion_ci"][0] < 0.5 < fit["dispersion_ci"][1]


@pytest.mark.parametrize("method", ["form", "sorm", "subset", "monte_carlo", "hdmr_fft"])
def test_every_estimator_holds_the_intensity(summary, method):
    found = summary(**study(lognormal(0.2, 0.6), limit_states={"g": "log(C) - log(a) - log(D)"}), reliability=method)
    assert curve(found) == pytest.approx(exact(), rel=0.08)
    assert found["row"]["pf"] == pytest.approx(stats.norm.cdf(math.log(0.2) / math.hypot(0.6, 0.5)), rel=0.08)


def test_a_law_that_reads_the_intensity_follows_it(summary):
    keys = study(lognormal(0.2, 0.6), variables={"D": lognormal("a", 0.4)}, limit_states={"g": "C - D"})
    assert curve(summary(**keys)) == pytest.approx(exact(), rel=0.04)


def test_an_interval_gives_two_curves_and_evidence_moves_them(summary):
    keys = study(0.5, variables={"k": {"interval": [1, 1.5]}}, limit_states={"g": "k*C - a*D"})
    found = summary(**keys, given=[{"measured": "log(C)", "value": 0.4, "std": 0.3}])
    for key, k in (("pf_upper", 1), ("pf_lower", 1.5)):
        truth = stats.norm.cdf((np.log(np.array(AT) / k) - 0.2) / math.sqrt(0.16 + 0.045))
        assert curve(found, key) == pytest.approx(truth, rel=0.06)


def test_a_curve_with_two_rises_is_not_lognormal(summary):
    keys = study(0.5, variables={"w": {"values": [0.1, 8]}}, limit_states={"g": "w*C - a*D"})
    found = summary(**keys | {"fragility": {"intensity": "a", "at": [0.04, 0.25, 1, 3, 20]}})
    assert "not_lognormal" in found["codes"] and found["verdict"]["trust"] == "reservations"


def test_one_intensity_fits_no_curve(summary):
    found = summary(**study(0.5) | {"fragility": {"intensity": "a", "at": [1]}})
    assert found["fragility_fit"][0]["median"] is None and "not_lognormal" in found["codes"]


RECORDS = """
import numpy as np

offsets, powers = np.random.default_rng(5).normal([[0], [1.1]], [[0.35], [0.1]], (2, 24))

def evaluate(x):
    record = np.asarray(x["record"]).astype(int) - 1
    return {"drift": np.exp(offsets[record]) * x["a"] ** powers[record] * x["D"]}
"""


def test_records_are_sampled_and_not_interpolated(summary, tmp_path):
    (tmp_path / "records.py").write_text(RECORDS)
    model = {
        "backend": "python",
        "function": "records.py:evaluate",
        "inputs": ["a", "D", "record"],
        "responses": ["drift"],
    }
    variables = {"record": {"values": list(range(1, 25))}, "D": lognormal(1, 0.1)}
    states = {"slight": "0.5*C - drift", "heavy": "1.5*C - drift"}
    found = summary(**study(0.6, variables=variables, limit_states=states, model=model, system="none"))
    offsets, powers = np.random.default_rng(5).normal([[0], [1.1]], [[0.35], [0.1]], (2, 24))
    for name, capacity in (("slight", 0.5), ("heavy", 1.5)):
        truth = stats.norm.cdf((offsets + powers * np.log(AT)[:, None] - math.log(capacity)) / math.sqrt(0.1)).mean(1)
        lower, upper = curve(found, "ci_lower", name), curve(found, "ci_upper", name)
        assert np.all((lower <= truth) & (truth <= upper)) and curve(found, "converged", name).all()
        assert curve(found, "pf", name) == pytest.approx(truth, rel=0.1, abs=1e-4)
    assert found["runs"] < 150


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"fragility": {"intensity": "pga", "at": AT}}, "not a variable"),
        ({"fragility": {"intensity": "a", "at": [0, 1]}}, "greater than 0"),
        ({"correlation": [["a", "D", 0.3]]}, "takes no correlation"),
        ({"limit_states": {"g": "C - D"}}, "no limit state reads a"),
        (study({"distribution": "uniform", "lower": 0, "upper": 1}), "Stay within"),
    ],
)
def test_what_cannot_be_held_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        check(Setup(build_study(study(lognormal(0.2, 0.6)) | keys)))
