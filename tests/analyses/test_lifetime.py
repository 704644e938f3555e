"""Lifetimes against quadrature, and against whole histories simulated by brute force."""

import numpy as np
import pytest
from scipy import stats

from betaband.errors import AnalysisError, InputError
from betaband.setup.checks import check
from betaband.setup.setup import Setup
from betaband.study.load import build_study

T = np.arange(1, 21)
HISTORIES = 400_000


def normal(mean, std, **keys):
    return {"distribution": "normal", "mean": mean, "std": std} | keys


AGEING = {
    "time": {"to": 20},
    "variables": {"R": normal(10, 1), "Q": normal(3, 1, renewed=1)},
    "limit_states": {"g": "R - 0.1*t - Q"},
}


def with_variables(**variables):
    return AGEING | {"variables": AGEING["variables"] | variables}


def by_quadrature(mean=10.0, std=1.0, survived=0, rate=0.1):
    """The cumulative Pf of AGEING at each step: given R, the steps are independent."""
    z = np.linspace(-8, 8, 3201)
    standing = stats.norm.pdf(z) @ np.cumprod(stats.norm.cdf(mean + std * z[:, None] - rate * T - 3), axis=1)
    start = standing[survived - 1] if survived else stats.norm.pdf(z).sum()
    return np.maximum(1 - standing / start, 0)


def curve(found, key="pf_upper", limit_state="system"):
    return np.array([row[key] for row in found["over_time"] if row["limit_state"] == limit_state], dtype=float)


def in_steps(cumulative):
    before = np.append(0, cumulative[:-1])
    return (cumulative - before) / (1 - before)


def assert_follows(found, truth, limit_state="system", error=0.0, widest=1.25):
    """The errors of all steps go together, so a 95% interval may miss them all. Twice as wide, it holds 99.99%."""
    pf, lower, upper = (curve(found, key, limit_state) for key in ("pf_upper", "ci_lower", "ci_upper"))
    assert np.all(np.abs(pf - truth) <= (upper - lower) + 4 * error)
    assert upper[-1] < widest * lower[-1] and curve(found, "converged", limit_state).all()


def assert_matches(found, margins, limit_state="system"):
    truth = np.logical_or.accumulate(margins <= 0, axis=1).mean(axis=0)
    assert_follows(found, truth, limit_state, error=np.sqrt(np.maximum(truth, 1 / HISTORIES) / HISTORIES))
    assert curve(found, "pf_step", limit_state)[10:].sum() == pytest.approx(in_steps(truth)[10:].sum(), rel=0.1)


def test_yearly_loads_on_an_ageing_member(summary):
    found, truth = summary(**AGEING), by_quadrature()
    assert_follows(found, truth)
    assert found["row"]["pf"] == curve(found)[-1] and found["verdict"]["trust"] == "trusted"
    assert curve(found, "pf_step") == pytest.approx(in_steps(truth), rel=0.1)
    widths = curve(found, "ci_upper") / curve(found, "ci_lower") - 1
    assert widths[0] < 2 * widths[-1] and truth[0] < 1e-3 * truth[-1]
    # The last step is a plane with equal shares, at the distance 5 / sqrt(2).
    assert found["row"]["governing_time"] >= 19
    assert found["row"]["design_values"]["R"]["alpha"] == pytest.approx(0.707, abs=0.02)


def test_with_nothing_renewed_the_last_step_decides(summary):
    found = summary(**with_variables(Q=normal(3, 1)))
    assert_follows(found, stats.norm.sf((7 - 0.1 * T) / np.sqrt(2)))


def test_one_bad_year_in_the_middle_is_found(summary):
    study = with_variables(S=normal(0, 1)) | {"limit_states": {"g": "R - Q - (t > 6.5) * (t < 7.5) * 3 * abs(S)"}}
    rng = np.random.default_rng(1)
    load = rng.normal(3, 1, (HISTORIES, 20)) + (T == 7) * 3 * np.abs(rng.normal(size=(HISTORIES, 1)))
    found, failed = summary(**study), rng.normal(10, 1, (HISTORIES, 1)) <= load
    assert found["row"]["pf"] == pytest.approx(failed.any(axis=1).mean(), rel=0.07)
    assert found["row"]["governing_time"] == 7 and curve(found)[5] < 1e-5


@pytest.mark.parametrize("pace", [3, 14])
def test_loads_are_renewed_each_at_its_own_pace(summary, pace):
    study = with_variables(S=normal(1, 1.5, renewed=pace)) | {"limit_states": {"g": "R - 0.05*t - Q - S"}}
    rng = np.random.default_rng(2)
    sustained = rng.normal(1, 1.5, (HISTORIES, 20))[:, (T - 1) // pace]
    margins = rng.normal(10, 1, (HISTORIES, 1)) - 0.05 * T - rng.normal(3, 1, (HISTORIES, 20)) - sustained
    assert_matches(summary(**study), margins)


@pytest.mark.parametrize(("kernel", "length"), [("exponential", 3), ("gaussian", 6), ("exponential", 200)])
def test_a_process_has_the_correlation_of_its_kernel(summary, kernel, length):
    lags = np.abs(T[:, None] - T) / length
    covariance = np.exp(-(lags ** (2 if kernel == "gaussian" else 1)))
    rng = np.random.default_rng(3)
    load = 3 + 2 * rng.multivariate_normal(np.zeros(20), covariance, HISTORIES, check_valid="ignore")
    field = {"correlation_length": length, "kernel": kernel, "over": "time"}
    found = summary(**with_variables(Q=normal(3, 2, field=field)))
    assert_matches(found, rng.normal(10, 1, (HISTORIES, 1)) - 0.1 * T - load)


def test_a_renewed_law_may_read_the_time_and_a_lasting_variable(summary):
    study = with_variables(m=normal(3, 0.8), Q=normal("m + 0.1*t", 1, renewed=1)) | {"limit_states": {"g": "R - Q"}}
    assert_follows(summary(**study), by_quadrature(std=np.hypot(1, 0.8)))


def test_a_parallel_system_fails_when_both_do_in_one_step(summary):
    modes = {"a": "R - 3 - Q", "b": "R - 0.2*t - 1 - Q"}
    found, rng = summary(**AGEING | {"limit_states": modes, "system": "parallel"}), np.random.default_rng(4)
    spare = rng.normal(10, 1, (HISTORIES, 1)) - rng.normal(3, 1, (HISTORIES, 20))
    assert_matches(found, spare - np.minimum(3, 0.2 * T + 1))
    assert_matches(found, spare - 3, "a")


@pytest.mark.parametrize("bounds", ["envelope", "fixed"])
def test_an_interval_bounds_the_whole_curve(summary, bounds):
    study = with_variables(k={"interval": [0.05, 0.1]}) | {"limit_states": {"g": "R - k*t - Q"}}
    found = summary(**study, reliability={"bounds": bounds, "target_cov": 0.03})
    assert curve(found, "pf_upper") == pytest.approx(by_quadrature(), rel=0.12)
    assert curve(found, "pf_lower") == pytest.approx(by_quadrature(rate=0.05), rel=0.12)


def test_each_design_and_alpha_level_has_its_curve(summary):
    study = with_variables(k={"fuzzy": [0.05, 0.08, 0.1]}, d={"design": [0, 1]})
    study |= {"limit_states": {"g": "R + d - k*t - Q"}, "design_points": [{"d": 0}, {"d": 1}]}
    found = summary(**study, reliability={"alpha_levels": 2, "target_cov": 0.03})
    for row in (row for row in found["over_time"] if row["time"] == 12):
        truth = by_quadrature(10 + row["design"]["d"], rate=0.08 if row["alpha"] else 0.1)[11]
        assert row["pf_upper"] == pytest.approx(truth, rel=0.12)


def test_survival_and_an_inspection_update_the_remaining_life(summary):
    inspection = {"measured": "R - 0.1*t", "value": 6, "std": 1, "at": 10}
    found = summary(**AGEING, given=[{"survived": 10}, inspection])
    assert_follows(found, by_quadrature(8.5, np.sqrt(0.5), survived=10))
    assert not curve(found)[:10].any()
    assert found["prior_results"][-1]["pf"] == pytest.approx(by_quadrature()[-1], rel=0.06)
    assert found["posterior"][1] == {
        "variable": "R",
        "mean": pytest.approx(8.5, abs=0.03),
        "std": pytest.approx(0.707, abs=0.03),
    }


def test_survival_alone_cuts_off_the_weak(summary):
    found = summary(**with_variables(R=normal(8, 2)), given=[{"survived": 12}])
    assert_follows(found, by_quadrature(8, 2, survived=12))


def test_survival_that_no_sample_has_is_an_error(summary):
    with pytest.raises(AnalysisError, match="survives"):
        summary(**with_variables(R=normal(-20, 1)), given=[{"survived": 5}])


@pytest.mark.parametrize(
    ("per", "limit", "outcome"), [("lifetime", 1e-4, "not_met"), ("step", 5e-5, "not_met"), ("step", 3e-4, "met")]
)
def test_the_time_at_which_a_target_is_first_missed(summary, per, limit, outcome):
    found = summary(**AGEING, target={"pf": limit, "per": per})
    above = T[(in_steps(by_quadrature()) if per == "step" else by_quadrature()) > limit]
    (life,) = found["service_life"]
    assert found["verdict"]["target"] == outcome
    if len(above):
        assert above[0] - 1 <= life["first_missed_ci"][0] <= above[0] <= life["first_missed_ci"][1] <= above[0] + 1
    else:
        assert life["first_missed"] is None and life["first_missed_ci"] == [None, None]


MODEL = {"backend": "formula", "responses": {"y": "Q + 0.1*t + 0.3*tanh(k - 1)", "loss": "k*t + 0.01*Q"}}
WITH_MODEL = with_variables(k=normal(1, 1)) | {"model": MODEL, "limit_states": {"g": "R - y"}}


def with_model(likelihood=lambda k: 1.0):
    k = np.linspace(-4, 6, 201)
    weights = stats.norm.pdf(k, 1) * likelihood(k)
    return weights @ [by_quadrature(10 - 0.3 * np.tanh(each - 1)) for each in k] / weights.sum()


def test_one_surrogate_serves_every_step(summary):
    found = summary(**WITH_MODEL)
    assert_follows(found, with_model())
    assert found["runs"] <= 80


def test_the_band_of_a_rough_surrogate_reaches_every_step(summary):
    found, truth = summary(**WITH_MODEL, sampling={"size": 12}, surrogate="kriging"), with_model()
    assert np.all((curve(found, "ci_lower") <= truth) & (truth <= curve(found, "ci_upper")))
    assert np.all(curve(found, "ci_upper") > 1.1 * curve(found))
    lower, upper = curve(found, "pf_step_ci").T
    assert np.all((lower <= in_steps(truth)) & (in_steps(truth) <= upper))


def test_a_response_is_measured_at_the_time_and_load_of_its_test(summary):
    found = summary(**WITH_MODEL, given=[{"measured": "loss", "value": 20, "std": 4, "at": {"t": 8, "Q": 4}}])
    assert_follows(found, with_model(lambda k: stats.norm.pdf(8 * k + 0.04, 20, 4)), widest=1.35)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"time": None}, "needs steps of time"),
        ({"time": {"to": 20.5}}, "whole number of steps"),
        ({"time": {"to": 1e9}}, "limit of 2,000 steps"),
        ({"time": {"to": 20, "name": "R"}}, "holds the time"),
        (with_variables(Q=normal(3, 1, renewed=1.5)), "whole number of steps"),
        ({"correlation": [["R", "Q", 0.3]]}, "same pace"),
        ({"reliability": "form"}, "method: auto"),
        ({"quantiles": {"R": [0.5]}, "given": [{"survived": 5}]}, "not conditioned on survival"),
        ({"fragility": {"intensity": "Q", "at": [1]}, "given": [{"survived": 5}]}, "nobody recorded"),
        ({"given": ["R > Q"]}, "Say what it was"),
        ({"given": [{"survived": 20}]}, "before the end"),
        ({"given": [{"holds": "R > t", "at": {"R": 1, "t": 2}}]}, "nothing random once `at` is applied"),
        (WITH_MODEL | {"given": [{"holds": "loss < 9", "at": 8}]}, "depends on Q"),
    ],
)
def test_what_does_not_go_with_time_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        check(Setup(build_study(AGEING | keys)))
