"""Every expected probability is a normal tail, or follows from a few by independence."""

import numpy as np
import pytest
from scipy.stats import ncx2, norm

from betaband.columns import matrix

tail = norm.sf
U = {"distribution": "normal", "mean": 0, "std": 1}
CURVED = "exp(1) - exp((x1 + x2) / sqrt(2) / 3)"
TWO_SIDED = "3 - abs(x1 + x2) / sqrt(2)"


@pytest.mark.parametrize("beta", [0, 3, 5.6])
def test_a_curved_response_from_even_odds_to_very_rare(learn, beta):
    found = learn(2, f"tanh(({beta} - (x1 + x2) / sqrt(2)) / 4)")
    assert found.is_right(tail(beta)) and len(found.runs) <= 40


@pytest.mark.parametrize("kind", ["kriging", "pce", "neural_network"])
def test_any_surrogate_can_be_adapted(learn, kind):
    assert learn(2, CURVED, kind=kind).is_right(tail(3))


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_mode_that_the_start_does_not_see(learn, seed):
    """The first runs all lie on one plane, which fits them exactly and gives a thirtieth of Pf."""
    found = learn(2, "min(4.7 - x1, 40 * (4 + x2))", seed=seed)
    assert found.trained.learning["history"][0]["pf"] < 2 * tail(4.7)
    assert found.is_right(tail(4.7) + tail(4))


def test_a_hidden_mode_across_the_axes_of_many_variables(learn):
    found = learn(6, "min(3.5 - (x1 + x2 + x3 + x4 + x5 + x6) / sqrt(6), 3 * (3.2 - (x3 - x5) / sqrt(2)))")
    assert found.is_right(tail(3.5) + tail(3.2))


@pytest.mark.parametrize("seed", [1, 2])
def test_no_failure_is_not_believed_until_the_gaps_are_filled(learn, seed):
    found = learn(2, "tanh((x1 - 2.4)^2 + (x2 + 1)^2 - 0.49)", seed=seed)
    assert found.is_right(ncx2.cdf(0.49, 2, 2.4**2 + 1))


def test_what_cannot_fail_ends_early(learn):
    span = {"distribution": "uniform", "lower": 0, "upper": 1}
    found = learn({"a": span, "b": span}, "2 + a - sqrt(b)")
    assert found.converged and len(found.runs) <= 50 and found.rows()[-1].ci_upper < 1e-9


def test_a_plane_in_many_variables_takes_the_start_and_one_round(learn):
    found = learn(30, f"3 - ({' + '.join(f'x{i + 1}' for i in range(30))}) / sqrt(30)")
    assert found.is_right(tail(3)) and len(found.trained.learning["history"]) == 2 and len(found.runs) <= 70


def test_solver_noise(learn):
    found = learn(2, f"{CURVED} + 1e-4 * sin(1e7 * (x1 + 2.3 * x2))")
    assert found.is_right(tail(3)) and len(found.runs) <= 40


def test_a_starved_study_says_so(learn):
    found = learn(2, TWO_SIDED, adaptive={"max_evaluations": 12})
    (notice,) = found.notices
    assert len(found.runs) == 12 and not found.converged and "max_evaluations" in notice.message


def test_an_exact_fit_is_not_converged_before_it_is_explored(learn):
    assert not learn(2, "3 - x1", adaptive={"max_evaluations": 11}).converged


def test_a_larger_budget_repeats_the_runs_of_a_smaller(learn):
    short, long = (learn(2, TWO_SIDED, adaptive={"max_evaluations": most}).runs for most in (17, 60))
    assert len(long) > len(short) == 17
    assert np.array_equal(matrix(long.points, long.points)[:17], matrix(short.points, short.points))


@pytest.mark.parametrize("batch", [1, 7])
def test_the_batch_is_the_users_to_set(learn, batch):
    found = learn(2, CURVED, adaptive={"batch": batch})
    assert set(np.diff([entry["runs"] for entry in found.trained.learning["history"]])) == {batch}
    assert found.is_right(tail(3))


def test_a_tighter_tolerance_narrows_the_band(learn):
    last = learn(2, TWO_SIDED, adaptive={"tolerance": 0.01}).trained.learning["history"][-1]
    assert last["upper"] - last["lower"] <= 0.02 * last["pf"]


def test_every_design_point_is_served_and_visited(learn):
    found = learn({"u": U, "d": {"design": [1, 4]}}, "tanh((d - u) / 3)", design_points={"grid": {"d": 4}})
    for row in found.rows():
        assert found.is_right(tail(row.design["d"]), row=row)
        assert np.any((found.runs.points["d"] == row.design["d"]) & (np.abs(found.runs.responses["y"]) < 0.1))


def test_limit_states_in_other_units_and_their_system(learn):
    responses = {"a": "1e9 * exp(x1 / 2)", "b": "1e-6 * tanh(x2 / 4)"}
    found = learn(2, responses, {"a": "1e9 * exp(1) - a", "b": "1e-6 * tanh(3 / 4) - b"}, system="parallel")
    for row, pf in zip(found.rows(), [tail(2), tail(3), tail(2) * tail(3)], strict=True):
        assert found.is_right(pf, row=row)


def test_a_limit_state_may_use_variables_that_the_model_does_not_read(learn):
    found = learn(2, {"y": "exp(x1 / 3)", "unused": "sin(9 * x1)"}, {"g": "y - exp((x2 - 4) / 3)"})
    assert list(found.runs.points) == ["x1"] and found.trained.surrogate.responses == ("unused", "y")
    assert found.is_right(tail(4 / 2**0.5)) and len(found.runs) <= 25


def test_a_negligible_mode_gets_no_runs_and_an_honest_interval(learn):
    found = learn(3, {"a": "1.5 - x1", "b": "(4.3 - max(x2, x3)) * (1.5 + sin(x1))"}, {"a": "a", "b": "b"})
    minor = found.rows()[1]
    assert found.is_right(tail(1.5)) and minor.ci_lower <= 2 * tail(4.3) <= minor.ci_upper
    assert [notice.code for notice in found.notices] == ["minor_limit_state"]


def test_both_bounds_with_an_extreme_inside_the_interval(learn):
    found = learn({"u": U, "t": {"interval": [-0.5, 1]}}, "tanh((2 + t^2 - u) / 3)")
    assert found.is_right(tail(3), tail(2))


def test_every_alpha_level(learn):
    found = learn({"u": U, "t": {"fuzzy": [-1, 0, 1]}}, "tanh((3 + t - u) / 3)")
    for row in found.rows():
        assert found.is_right(tail(4 - row.alpha), tail(2 + row.alpha), row)


def test_a_probability_box(learn):
    found = learn({"R": U | {"mean": [2, 3], "std": [0.9, 1]}, "u": U}, "R * exp(u / 5)")
    assert found.is_right(tail(3 / 0.9), tail(2))


def test_correlated_variables(learn):
    assert learn(2, CURVED, correlation=[["x1", "x2", -0.5]]).is_right(tail(3 * 2**0.5))


def test_failed_runs_bound_the_answer_and_are_not_tried_again(learn):
    found = learn(4, "4 - x1 - x2 + 0 * sqrt(2.6 - x3) + 0 * x4")
    known, row = tail(4 / 2**0.5) * tail(-2.6), found.rows()[-1]
    assert found.converged and found.runs.failures and len(found.runs) <= 100
    assert (row.pf_lower, row.pf_upper) == pytest.approx((known, known + tail(2.6)), rel=0.15)
    assert len(np.unique(matrix(found.runs.points, found.runs.points), axis=0)) == len(found.runs)


def test_a_start_that_mostly_fails_is_mended(learn):
    found = learn(2, "1 - x1 + 0 * sqrt(2.25 - x1^2) + 0 * sqrt(2.25 - x2^2)")
    assert found.runs.failed[:10].sum() > 5
    row, inside = found.rows()[-1], 1 - 2 * tail(1.5)
    known = (tail(1) - tail(1.5)) * inside
    assert (row.pf_lower, row.pf_upper) == pytest.approx((known, known + 1 - inside**2), rel=0.2)


def test_exploring_keeps_a_thickness_positive(learn):
    found = learn({"t": U | {"mean": 1, "std": 0.2}, "u": U}, "5.6 - u + 0 * sqrt(t)")
    assert found.runs.points["t"].min() < 0.1 and not found.runs.failures
