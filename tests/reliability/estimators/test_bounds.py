import itertools

import numpy as np
import pytest
from scipy import stats

tail = stats.norm.sf
SIMULATIONS = ["monte_carlo", "importance_sampling", "subset"]
ALL = pytest.mark.parametrize("method", [*SIMULATIONS, "form", "sorm", "hdmr_fft"])
MEANINGS = pytest.mark.parametrize("bounds", ["envelope", "fixed"])


def interval(lower, upper):
    return {"interval": [lower, upper]}


@ALL
@MEANINGS
def test_the_worst_value_may_lie_inside_the_range(solve, method, bounds):
    found = solve({"u": None, "t": interval(-0.5, 1)}, "2 + (t - 0.1)**2 - u", method=method, bounds=bounds)
    assert found.bounds == pytest.approx(tail([2.81, 2]), rel=0.06) and found.system.converged
    attained = found.system.details["attained"]
    assert attained == {"pf_lower": {"t": 1}, "pf_upper": {"t": pytest.approx(0.1, abs=0.06)}}


@pytest.mark.parametrize("method", SIMULATIONS)
@pytest.mark.parametrize("bounds, upper", [("envelope", tail(2) + tail(2.5)), ("fixed", tail(2))])
def test_the_two_meanings(solve, method, bounds, upper):
    found = solve({"u": None, "t": interval(-0.8, 1)}, "2 - t*u", method=method, bounds=bounds)
    assert found.bounds == pytest.approx((0, upper), rel=0.04, abs=1e-9) and found.system.converged


@pytest.mark.parametrize("cost", ["free", "cheap"])
@pytest.mark.parametrize("ends", [(-1, 0.6), (-0.6, 1)])
def test_form_does_not_stop_at_the_first_corner(solve, cost, ends):
    found = solve({"u": None, "t": interval(*ends)}, "2 - t*u", method="form", bounds="fixed", cost=cost)
    assert found.pf == pytest.approx(tail(2), rel=1e-3)


@pytest.mark.parametrize("method", SIMULATIONS)
@pytest.mark.parametrize("sharpness", [2, 400])
def test_each_sample_has_a_worst_value_of_its_own(solve, method, sharpness):
    g = f"3.5 - a - exp(-{sharpness}*(t - tanh(b))**2)"
    found = solve(
        {"a": None, "b": None, "t": interval(-1, 1)},
        g,
        method=method,
        samples=200_000 // (1 + (method != "monte_carlo") * 9),
    )
    assert found.pf == pytest.approx(tail(2.5), rel=0.1)


@ALL
def test_a_probability_box(solve, method):
    variables = {"R": {"distribution": "normal", "mean": [2, 3], "std": [0.95, 1]}}
    found = solve(variables, "R", method=method)
    assert found.bounds == pytest.approx(tail([3 / 0.95, 2]), rel=0.1)
    assert found.system.details["attained"]["pf_lower"] == {"R.mean": 3, "R.std": 0.95}


@pytest.mark.parametrize("method", SIMULATIONS)
def test_a_box_keeps_the_fixed_meaning_beside_an_envelope(solve, method):
    variables = {"R": {"distribution": "normal", "mean": [-0.5, 0.5], "std": 1}, "t": interval(0, 0.3)}
    found = solve(variables, "2.5 + t - abs(R)", method=method)
    assert found.bounds == pytest.approx((2 * tail(2.8), tail(2) + tail(3)), rel=0.05)


@ALL
def test_modes_that_want_opposite_values_share_one(solve, method):
    variables, modes = {"a": None, "b": None, "t": interval(-1, 1)}, {"g": "2.5 + t - a", "h": "2.5 - t - b"}
    found = solve(variables, modes, method=method, bounds="fixed")
    assert found.bounds == pytest.approx((2 * tail(2.5), tail(1.5) + tail(3.5)), rel=0.04)


@pytest.mark.parametrize("method", [*SIMULATIONS, "form"])
def test_a_parallel_system_fails_at_one_value_for_all_its_modes(solve, method):
    variables, modes = {"a": None, "b": None, "t": interval(-1, 1)}, {"g": "2.5 + t - a", "h": "2.5 - t - b"}
    parallel = solve(variables, modes, method=method, study={"system": "parallel"})
    a, b = np.meshgrid(*[np.linspace(1.5, 8, 1301)[:-1] + 0.0025] * 2)
    both = np.sum(stats.norm.pdf(a) * stats.norm.pdf(b) * ((a + b > 5.001) + 0.5 * (abs(a + b - 5) < 0.001))) * 0.005**2
    assert parallel.pf == pytest.approx(both, rel=0.25 if method == "monte_carlo" else 0.08)


@MEANINGS
@pytest.mark.parametrize("method", ["importance_sampling", "form"])
def test_twelve_intervals_do_not_cost_their_corners(solve, method, bounds):
    def run(count):
        variables = {"u": None} | {f"t{i}": interval(-0.6 / count, 0.6 / count) for i in range(count)}

        def y(u, **t):
            return u + sum((-1) ** i * value for i, value in enumerate(t.values()))

        return solve(variables, "3 - y", y=y, method=method, bounds=bounds)

    many = run(12)
    assert many.bounds == pytest.approx(tail([3.6, 2.4]), rel=0.04) and many.runs < 24 * run(1).runs


@ALL
def test_alpha_cuts_are_nested(solve, method):
    more = {"samples": 20_000} if method in SIMULATIONS else {}
    rows = solve({"u": None, "t": {"fuzzy": [-0.02, 0, 0.01, 0.5]}}, "1.5 - t - u", method=method, **more).rows()
    assert [row.alpha for row in rows] == pytest.approx(np.linspace(0, 1, 11))
    for wide, narrow in itertools.pairwise(rows):
        assert wide.pf_lower <= narrow.pf_lower <= narrow.pf_upper <= wide.pf_upper
    assert [row.pf_upper for row in rows] == pytest.approx(tail(np.linspace(1, 1.49, 11)), rel=0.08)


@pytest.mark.parametrize("method", ["auto", "form", "hdmr_fft"])
def test_a_sweep_of_one_width_keeps_the_other(solve, method):
    variables = {"u": None, "s": interval(0.8, 1.2), "t": interval(-0.1, 0.1)}
    found = solve(variables, "4 - s - t - u", method=method, study={"sweep": {"s": [2, 0, 1]}})
    swept = {row.details["width"]: row for row in found.answers.fields["sweep"] if row.limit_state == "system"}
    for width in (0, 1, 2):
        expected = tail([3.1 + width / 2, 2.9 - width / 2])
        assert (swept[width].pf_lower, swept[width].pf_upper) == pytest.approx(expected, rel=0.04)


@ALL
@pytest.mark.parametrize("limit, expected", [(0.5, (0, 1)), (2, (0, 0)), (-1, (1, 1))])
def test_with_nothing_random_the_bounds_are_zero_or_one(solve, method, limit, expected):
    assert solve({"t": interval(0, 3)}, f"{limit} - sin(t)", method=method).bounds == expected


def test_a_search_for_fixed_values_that_is_cut_short_says_so(solve, monkeypatch):
    monkeypatch.setattr("betaband.reliability.bounds.fixed._MOST_ROUNDS", 1)
    found = solve({"u": None, "t": interval(0, 1)}, "3 - t - u", bounds="fixed")
    assert not found.system.converged and found.codes == {"not_converged"}
