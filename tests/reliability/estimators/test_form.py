import math

import numpy as np
import pytest
from scipy import integrate, stats

from betaband.errors import InputError

tail = stats.norm.sf
COSTS = pytest.mark.parametrize("cost", ["free", "cheap"])


def lognormal(mean, cov):
    return {"distribution": "lognormal", "mean": mean, "cov": cov}


def beta(found):
    return stats.norm.isf(found.pf)


@COSTS
@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
@pytest.mark.parametrize("ratio", [3, 0.5])
def test_lognormal_capacity_and_demand_in_any_unit_and_on_either_side(solve, cost, unit, ratio):
    found = solve({"R": lognormal(ratio * unit, 0.1), "S": lognormal(unit, 0.3)}, "R - S", method="form", cost=cost)
    r, s = math.log(1.01), math.log(1.09)
    assert beta(found) == pytest.approx((math.log(ratio) - r / 2 + s / 2) / math.sqrt(r + s), abs=1e-3)
    details = found.system.details
    assert details["importance"] == pytest.approx({"R": r / (r + s), "S": s / (r + s)}, abs=2e-3)
    assert details["most_probable_point"]["R"] == pytest.approx(details["most_probable_point"]["S"], rel=1e-3)
    assert found.system.converged and not found.codes
    assert (found.system.ci_upper is None) == (cost == "cheap")  # sampling checks it where that costs nothing


@COSTS
@pytest.mark.parametrize(
    "g, nearest",
    [
        ("3 - a*b", math.sqrt(6)),  # no gradient at the origin
        ("3 - a - 0.5*b**2", math.sqrt(5)),  # the first search ends on a saddle
        ("min(3.2 - a, 9 + 3*b)", 3),  # the slope at the origin leads to the farther point
    ],
)
def test_the_nearest_of_several_points_is_reported_with_a_warning(solve, cost, g, nearest):
    found = solve("ab", g, method="form", cost=cost)
    assert beta(found) == pytest.approx(nearest, abs=2e-3) and "several_failure_regions" in found.codes


def test_the_line_search_settles_where_plain_hlrf_swings(solve):
    found = solve("ab", "3 - a + 0.6*(b - 1)**2", method="form")
    b = np.linspace(-2, 2, 400_001)
    assert beta(found) == pytest.approx(np.hypot(3 + 0.6 * (b - 1) ** 2, b).min(), abs=1e-3) and found.system.converged


@COSTS
def test_near_the_end_of_a_truncated_variable(solve, cost):
    variables = {"R": {"distribution": "normal", "mean": 0, "std": 1, "truncate": [-3, 3]}}
    assert solve(variables, "R + 2.999", method="form", cost=cost).pf == pytest.approx(
        stats.truncnorm(-3, 3).cdf(-2.999), rel=5e-3
    )


@COSTS
def test_no_failure_is_invented(solve, cost):
    assert solve({"R": {"distribution": "uniform", "lower": 2, "upper": 3}}, "R - 1", method="form", cost=cost).pf == 0


@COSTS
@pytest.mark.parametrize("g", ["where(a > 3, -1, 1)", "max(3 - a - b, 3 - a + 2*b)", "3 - a + 0*sqrt(b + 2.5)"])
def test_what_form_cannot_do_is_not_marked_converged(solve, cost, g):
    found = solve("ab", g, method="form", cost=cost)
    assert not found.system.converged and found.codes


def test_a_plane_that_is_far_off_is_caught_where_simulation_is_free(solve):
    found = solve("abcd", "3 - a + b**2 + c**2 + d**2", method="form")
    assert beta(found) == pytest.approx(3) and found.codes == {"method_unsuited"} and not found.system.converged


@pytest.mark.parametrize("digits", [4, 5, 7])
def test_the_step_suits_the_digits_that_a_solver_prints(solve, digits):
    def printed(R, S):
        return np.array([float(f"{value:.{digits}g}") for value in 37.3 * S / R])

    found = solve({"R": lognormal(2, 0.1), "S": lognormal(1, 0.1)}, "37.3 - y", y=printed, method="form", cost="costly")
    assert beta(found) == pytest.approx(math.log(2) / math.sqrt(2 * math.log(1.01)), abs=0.02)
    assert found.system.converged and found.runs < 60 and found.rounds < 10


@COSTS
@pytest.mark.parametrize("distance, bend", [(2.5, 0.2), (3, -0.1), (-1, 0.2), (7, 0.1)])
def test_sorm_is_exact_on_a_paraboloid(solve, cost, distance, bend):
    found = solve("abc", f"{distance} - (a + b + c)/sqrt(3) + {bend}*(a - b)**2/2", method="sorm", cost=cost)
    exact = integrate.quad(lambda v: stats.norm.pdf(v) * tail(distance + bend * v**2), -9, 9, epsabs=0)[0]
    assert found.pf == pytest.approx(exact, rel=5e-3)


@COSTS
def test_a_mode_that_cannot_fail_does_not_spoil_the_system(solve, cost):
    found = solve("ab", {"g": "2 - a", "fixed": "5", "bowl": "1 + (b - 1)**2"}, method="form", cost=cost)
    assert found.pf == pytest.approx(tail(2)) and found.system.converged


def test_ditlevsens_bounds_enclose_the_series_system(solve):
    modes = {f"g{i}": f"2 - (common + {own})/sqrt(2)" for i, own in enumerate("abcd")}
    found = solve(["common", *"abcd"], modes, method="form")
    exact = 1 - integrate.quad(lambda v: stats.norm.pdf(v) * tail(v - 2 * math.sqrt(2)) ** 4, -9, 9)[0]
    lower, upper = found.system.details["ditlevsen"]
    pair = stats.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]]).cdf([-2, -2])
    assert (lower, upper) == pytest.approx((4 * tail(2) - 6 * pair, 4 * tail(2) - 3 * pair), rel=1e-3)
    assert found.pf == pytest.approx(exact, rel=0.015)


def test_a_parallel_system_is_linearised_where_its_modes_meet(solve):
    modes = {"g": "2 - a + 0.1*b**2", "h": "2 - b + 0.1*a**2"}
    found = solve("ab", modes, method="form", cost="cheap", study={"system": "parallel"})
    a, b = np.meshgrid(*[np.linspace(2, 7, 2001)] * 2)
    exact = np.sum(stats.norm.pdf(a) * stats.norm.pdf(b) * ((a >= 2 + 0.1 * b**2) & (b >= 2 + 0.1 * a**2))) * 0.0025**2
    assert found.pf == pytest.approx(exact, rel=0.2) and tail(2) ** 2 > 100 * exact


@pytest.mark.parametrize("method", ["form", "sorm"])
def test_a_check_by_sampling_gives_an_interval_that_reaches_the_truth(solve, method):
    found = solve("ab", "3 - y", y=lambda a, b: np.abs(a) + 0 * b, method=method)
    assert found.pf == pytest.approx(tail(3), rel=1e-3) and "method_unsuited" in found.codes and found.system.converged
    assert found.system.ci_lower == found.pf and 2 * tail(3) < found.system.ci_upper < 2.3 * tail(3)


def test_a_check_that_finds_no_failure_confirms_nothing(solve):
    """The margin is flat but for a strip about the axis of a, which the search follows and sampling never meets."""
    found = solve("ab", "where(abs(b) < 2e-5, 3 - a, 3)", method="form")
    assert found.system.ci_upper is None and "check_inconclusive" in found.codes


def test_a_discrete_variable_is_refused(solve):
    with pytest.raises(InputError, match="discrete variable n"):
        solve({"n": {"values": [1, 2], "probabilities": [0.5, 0.5]}, "u": None}, "n - u", method="form")
