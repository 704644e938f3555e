import math
import tracemalloc

import numpy as np
import pytest
from scipy import stats

from betaband.errors import AnalysisError, InputError

tail = stats.norm.sf
SIMULATIONS = ["monte_carlo", "importance_sampling", "subset"]


def normal(mean, std, **more):
    return {"distribution": "normal", "mean": mean, "std": std, **more}


def holds(row, pf):
    return row.ci_lower <= pf <= row.ci_upper


@pytest.mark.parametrize(
    "reliability",
    [
        {"method": "monte_carlo", "samples": 5000},
        {"method": "importance_sampling", "samples": 1000},
        {"method": "subset", "samples": 2000, "cost": "cheap"},
        {"method": "auto", "cost": "cheap"},
    ],
    ids=lambda keys: keys["method"],
)
def test_the_interval_holds_the_truth_about_95_times_in_100(solve, reliability):
    rows = [solve("ab", "3 - a*b", seed=seed, **reliability).system for seed in range(60)]
    assert sum(holds(row, 0.0098193) for row in rows) >= 53  # tests/reliability/simulation has the sharp count
    errors = np.array([row.pf_upper / 0.0098193 - 1 for row in rows])
    assert np.median([(row.ci_upper - row.ci_lower) / row.pf_upper for row in rows]) < 6 * errors.std()


def test_no_failure_seen_is_not_certainty(solve):
    found = solve("u", "6 - u", method="monte_carlo", samples=1000)
    assert found.pf == 0 and found.system.ci_upper == pytest.approx(1 - 0.025**0.001)
    assert not found.system.converged and found.codes == {"few_failures"}


def test_a_mode_too_rare_to_matter_raises_no_warning(solve):
    found = solve("ab", {"main": "1 - a", "remote": "9 - b"}, method="monte_carlo", samples=100_000)
    assert not found.codes and found.rows("remote")[0].ci_upper > 0


def test_memory_does_not_grow_with_the_samples(solve):
    peaks = []
    for samples in (10**5, 10**5, 10**7):
        tracemalloc.start()
        solve("ab", "1 - a - b", method="monte_carlo", samples=samples)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


def test_designs_share_their_random_numbers(solve):
    variables = {"d": {"design": [2, 2.01]}, "R": normal("d", 1), "S": normal(0, 0.1, truncate=[-0.2, 0.2])}
    found = solve(variables, "R - S", method="monte_carlo", samples=50_000, study={"design_points": {"grid": {"d": 9}}})
    pfs = [row.pf_upper for row in found.rows()]
    assert pfs == sorted(pfs, reverse=True) and pfs[0] > pfs[-1]


@pytest.mark.parametrize("method", [*SIMULATIONS, "form", "sorm"])
@pytest.mark.parametrize(
    "system, formula",
    [
        ("series", lambda a, b, c: 1 - (1 - a) * (1 - b) * (1 - c)),
        ("parallel", lambda a, b, c: a * b * c),
        ({"k_of_n": 2}, lambda a, b, c: a * b + a * c + b * c - 2 * a * b * c),
        ({"cut_sets": [["first", "second"], ["third"]]}, lambda a, b, c: a * b + c - a * b * c),
    ],
)
def test_system_rules_whatever_the_units_of_the_modes(solve, method, system, formula):
    modes = {"first": "1e9*(0.5 - a)", "second": "1e-9*(1 - b)", "third": "1.5 - c"}
    more = {"samples": 400_000} if method == "subset" else {}
    found = solve("abc", modes, method=method, study={"system": system}, **more)
    assert found.pf == pytest.approx(formula(*tail([0.5, 1, 1.5])), rel=0.05) and found.system.converged


@pytest.mark.parametrize("method", ["importance_sampling", "subset"])
@pytest.mark.parametrize("beta", [-5000, -1, 1, 3, 6])
def test_from_certain_to_very_rare(solve, method, beta):
    found = solve("u", f"{beta} - u", method=method)
    assert found.pf == pytest.approx(tail(beta), rel=0.15 if method == "subset" else 0.035) and not found.codes


def test_the_target_error_is_reached(solve):
    for target in (0.03, 0.003):
        row = solve("ab", "4 - a - 0.1*b**2", target_cov=target).system
        assert (row.ci_upper - row.ci_lower) / row.pf_upper < 3.93 * target


def test_a_cap_on_samples_that_prevents_the_target_is_reported(solve):
    found = solve("u", "4 - u", method="importance_sampling", target_cov=0.001, samples=2000)
    assert not found.system.converged and found.codes == {"few_failures"}


@pytest.mark.parametrize("method", ["auto", "subset"])
def test_impossible_failure_gets_zero_and_a_bound(solve, method):
    variables = {"R": {"distribution": "uniform", "lower": 2, "upper": 3}, "S": normal(0, 1, truncate=[-1, 1])}
    row = solve(variables, "R - S", method=method, samples=2000).system
    assert row.pf_upper == 0 and 0 < row.ci_upper < 1e-12


def test_a_flat_margin_is_not_taken_for_safety(solve):
    found = solve("ab", "where(abs(a - 1) + abs(b) < 1e-3, -1, 1)")
    assert found.pf == 0 and not found.system.converged and found.system.ci_upper > 2e-7


def test_subset_simulation_that_is_led_astray_says_so(solve):
    found = solve("ab", "min(where(a < 4.4, 10, 4.5 - a), 5.5 - b)", method="subset", samples=2000)
    assert not found.system.converged and "method_unsuited" in found.codes and holds(found.system, tail(4.5))


@pytest.mark.parametrize("correlation", [0, 0.3])
def test_the_users_own_sampling_density(solve, correlation):
    variables = {"R": {"distribution": "lognormal", "log_mean": 1, "log_std": 0.1}}
    variables["S"] = {"distribution": "lognormal", "log_mean": 0, "log_std": 0.25}
    inner = math.log1p(correlation * math.sqrt(math.expm1(0.01) * math.expm1(0.0625)))
    found = solve(
        variables,
        "R - S",
        method="importance_sampling",
        density={"S": normal(2.7, 0.9)},
        study={"correlation": [["R", "S", correlation]]},
    )
    assert found.pf == pytest.approx(tail(1 / math.sqrt(0.0725 - 2 * inner)), rel=0.035) and not found.codes


def test_a_density_that_misses_failures_is_reported(solve):
    density = {"u": {"distribution": "uniform", "lower": 2, "upper": 9}}
    found = solve("u", "3 - abs(u)", method="importance_sampling", density=density, cost="cheap")
    assert found.codes == {"method_unsuited"} and holds(found.system, 2 * tail(3))


@pytest.mark.parametrize(
    "density, said",
    [({"v": normal(0, 1)}, "not a random variable"), ({"u": normal(0, -1)}, "std"), ({"u": normal("k", 1)}, "'k'")],
)
def test_a_bad_density_is_refused(solve, density, said):
    with pytest.raises(InputError, match=said):
        solve("u", "3 - u", method="importance_sampling", density=density)


@pytest.mark.parametrize("method", SIMULATIONS)
def test_unknown_responses_are_never_counted_as_safe(solve, method):
    def run(policy):
        return solve("ab", "2 - a + 0*y", y=lambda a, b: np.sqrt(2.2 - b), method=method, on_failure=policy)

    either = 1 - (1 - tail(2)) * (1 - tail(2.2))
    assert run("bound").bounds == pytest.approx((tail(2) * (1 - tail(2.2)), either), rel=0.04)
    assert run("fail").bounds == pytest.approx((either, either), rel=0.04)
    assert run("fail").codes == {"unknown_responses"}
    with pytest.raises(AnalysisError, match="stop"):
        run("stop")


@pytest.mark.parametrize("method", SIMULATIONS)
def test_one_unknown_mode_of_a_parallel_system_opens_its_bounds(solve, method):
    found = solve("ab", {"g": "1 - a", "h": "2 + b + 0*sqrt(1 - b)"}, method=method, study={"system": "parallel"})
    assert found.bounds == pytest.approx((tail(1) * tail(2), tail(1) * (tail(2) + tail(1))), rel=0.08)


def test_an_undefined_region_of_no_weight_leaves_one_pf(solve):
    found = solve("ab", "3 - a + 0*sqrt(b + 6)", on_failure="stop")
    assert found.bounds[0] == found.bounds[1] and not found.codes


@pytest.mark.parametrize("method", [*SIMULATIONS, "form"])
def test_importance_is_the_squared_direction_of_a_plane(solve, method):
    variables, more = dict.fromkeys("abc"), {"correlation": [["a", "c", 0.5]]}
    shares = solve(variables, "12 - 3*a - 4*b + 0*c", method=method, study=more).system.details["importance"]
    assert shares == pytest.approx({"a": 0.36, "b": 0.64, "c": 0}, abs=0.04)


def test_importance_sees_a_variable_that_fails_on_both_sides(solve):
    assert solve("ab", "4 - abs(a) + 0*b").system.details["importance"]["a"] > 0.98


@pytest.mark.parametrize("method", ["auto", "subset", "form", "sorm", "hdmr_fft", "monte_carlo"])
def test_rounds_of_jobs_give_the_numbers_of_one_loop(solve, method):
    def run(cost):
        variables = {"a": None, "b": None, "t": {"interval": [0, 0.3]}}
        more = {"samples": 300} if method in ("subset", "monte_carlo") else {}
        modes = {"g": "2 - y", "h": "2.5 + y"}
        return solve(variables, modes, y=lambda a, b, t: a + 0.1 * b**2 + t, cost=cost, method=method, **more)

    in_rounds = run("costly")
    assert in_rounds.answers == run("cheap").answers and in_rounds.rounds < 80


def test_auto_is_sparing_with_paid_runs(solve):
    found = solve("abcd", "y", y=lambda a, b, c, d: 9 - a - b - c - d, cost="costly")
    assert found.pf == pytest.approx(tail(4.5), rel=0.15) and found.runs < 1500 and found.rounds < 15
