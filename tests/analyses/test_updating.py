"""Posteriors that are normal by conjugacy, or that one integral gives."""

import math

import pytest
from scipy import integrate, stats

from betaband.errors import AnalysisError, InputError
from betaband.setup.checks import check
from betaband.setup.setup import Setup
from betaband.study.load import build_study

tail = stats.norm.sf


def normal(mean, std):
    return {"distribution": "normal", "mean": mean, "std": std}


MEMBER = {"variables": {"R": normal(300, 30), "S": normal(180, 25)}, "limit_states": {"g": "R - S"}}
MEASURED = {"measured": "R", "value": 270, "std": 15}
POSTERIOR = (276, math.sqrt(180))  # the mean and standard deviation of R after that measurement


def holds(row, pf):
    return row["converged"] and row["ci_lower"] <= pf <= row["ci_upper"] < 1.3 * pf


@pytest.mark.parametrize("method", ["auto", "subset", "monte_carlo"])
def test_a_proof_load_cuts_off_the_weak_tail(summary, method):
    found = summary(**MEMBER, given=["R > 220"], reliability=method)
    joint = integrate.quad(lambda r: stats.norm.pdf(r, 300, 30) * tail(r, 180, 25), 220, 500)[0]
    error = {"auto": 0.04, "subset": 0.1, "monte_carlo": 0.14}[method]  # a little over three standard errors
    assert found["row"]["pf"] == pytest.approx(joint / tail(220, 300, 30), rel=error)
    assert found["prior_results"][-1]["pf"] == pytest.approx(tail(120 / math.hypot(30, 25)), rel=error)
    assert found["posterior"][0]["mean"] == pytest.approx(stats.truncnorm(-8 / 3, 99, 300, 30).mean(), abs=0.4)


def test_a_measurement_gives_the_conjugate_posterior(summary):
    found = summary(**MEMBER, given=[MEASURED])
    assert holds(found["row"], tail(96 / math.hypot(POSTERIOR[1], 25))) and not found["codes"]
    by_name = {each["variable"]: (each["mean"], each["std"]) for each in found["posterior"]}
    assert by_name == {"R": pytest.approx(POSTERIOR, rel=0.02), "S": pytest.approx((180, 25), rel=0.02)}
    assert set(found["row"]["importance"]) == set(found["row"]["design_values"]) == {"R", "S"}


def test_many_precise_measurements_are_one_of_their_mean(summary):
    found = summary(**MEMBER, given=[{"measured": "R", "value": 270 + step, "std": 2} for step in (-2, -1, 0, 1, 2)])
    variance = 1 / (1 / 900 + 5 / 4)
    mean = variance * (300 / 900 + 5 * 270 / 4)
    assert found["row"]["pf"] == pytest.approx(tail((mean - 180) / math.sqrt(variance + 625)), rel=0.06)


def test_adaptive_rounds_serve_a_measured_response(summary):
    model = {"backend": "formula", "responses": {"y": "exp(R / 100)"}}
    found = summary(
        **MEMBER | {"limit_states": {"g": "100*log(y) - S"}}, model=model, given=[MEASURED | {"measured": "100*log(y)"}]
    )
    assert holds(found["row"], tail(96 / math.hypot(POSTERIOR[1], 25))) and found["runs"] <= 30


def test_evidence_goes_with_an_interval_and_with_an_optimum(summary):
    variables = MEMBER["variables"] | {"t": {"interval": [0, 10]}, "d": {"design": [0, 60]}}
    found = summary(
        variables=variables,
        limit_states={"g": "R + d - S - t"},
        given=[MEASURED],
        optimize={"minimize": "d", "subject_to": {"system": {"beta": 3.8}}},
    )
    spread = math.hypot(POSTERIOR[1], 25)
    assert [found["row"][key] for key in ("pf_lower", "pf_upper")] == pytest.approx(
        tail([126 / spread, 116 / spread]), rel=0.06
    )
    assert found["optimum"]["design"]["d"] == pytest.approx(3.8 * spread - 86, abs=0.8)


def test_impossible_evidence_is_quoted(summary):
    with pytest.raises(AnalysisError, match=r"R > 400; R < 350"):
        summary(**MEMBER, given=["R > 400", "R < 350"])


@pytest.mark.parametrize("entry", ["R > 420", MEASURED | {"value": 150}])
def test_evidence_that_contradicts_the_model_is_named(summary, entry):
    assert "surprising_evidence" in summary(**MEMBER, given=[entry])["codes"]


@pytest.mark.parametrize(
    ("more", "said"),
    [
        ({"given": ["R"]}, "given.0: 'R' is not one inequality"),
        ({"given": ["R == 300"]}, "not one inequality"),
        ({"given": ["R > 1", "Rr > 200"]}, "given.1: unknown name 'Rr'"),
        ({"given": ["2 > 1"]}, "only constants"),
        ({"given": [MEASURED | {"std": 0}]}, "given.0.std"),
        ({"given": ["R > 200"], "reliability": "form"}, "reliability: auto"),
    ],
)
def test_bad_evidence_is_refused(more, said):
    with pytest.raises(InputError, match=said):
        check(Setup(build_study(MEMBER | more)))
