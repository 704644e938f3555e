import numpy as np
import pytest
from scipy import stats

METHODS = ["monte_carlo", "importance_sampling", "subset"]


def points(count, reach):
    return dict(zip("ab", (2 * stats.qmc.Halton(2, rng=3).random(count).T - 1) * reach, strict=True))


def wavy(a, b):
    return a + 0.5 * np.sin(2 * b)


def wavy_pf(limit):
    b, weights = np.polynomial.hermite_e.hermegauss(80)
    return weights @ stats.norm.sf(limit - wavy(0, b)) / weights.sum()


@pytest.mark.parametrize("method", METHODS)
def test_the_interval_carries_the_error_of_a_poor_surrogate(solve, method):
    poor, good = (solve("ab", "2.5 - y", y=wavy, fit=("kriging", points(n, 4.5)), method=method) for n in (12, 120))
    assert poor.system.ci_lower <= wavy_pf(2.5) <= poor.system.ci_upper
    assert good.pf == pytest.approx(wavy_pf(2.5), rel=0.06)  # three standard errors of subset simulation
    assert poor.system.ci_upper > 2 * poor.system.ci_lower and "surrogate_error" in poor.codes
    assert good.system.ci_upper < 1.1 * good.system.ci_lower and not good.codes


def test_all_simulations_measure_the_same_surrogate_error(solve):
    rows = [solve("ab", "2.5 - y", y=wavy, fit=("kriging", points(20, 4.5)), method=m).system for m in METHODS]
    assert [row.ci_upper for row in rows[1:]] == pytest.approx([rows[0].ci_upper] * 2, rel=0.12)


@pytest.mark.parametrize("method", [*METHODS, "form", "hdmr_fft"])
def test_failure_predicted_outside_the_training_box_is_flagged(solve, method):
    def codes(reach):
        return solve(
            "ab", "3 - y", y=lambda a, b: a + 0.1 * b, fit=("quadratic", points(40, reach)), method=method
        ).codes

    assert "extrapolation" in codes(2) and not codes(5)


@pytest.mark.parametrize("method", METHODS)
def test_an_end_of_a_range_that_no_run_has_seen_stays_in_doubt(solve, method):
    """The noise bends the fit one way, so one predicted extreme lies among the runs, where the band is narrow."""
    runs = points(60, 1)
    runs = {"a": 4.5 * runs["a"], "b": 0.25 * runs["b"] - 0.75}
    variables, noise = {"a": None, "b": {"interval": [-1, 1.5]}}, np.random.default_rng(1).normal(0, 0.02, 60)
    row = solve(variables, "2.5 - y", y=lambda a, b: a + noise, fit=("quadratic", runs), method=method).system
    assert 2 * row.ci_lower < stats.norm.sf(2.5) < row.ci_upper / 2


def test_form_uses_the_surrogates_own_gradient(solve):
    found = solve(
        "ab",
        "3 - abs(y)**1.5",
        y=lambda a, b: 0.3 + 0.3 * a + 0.4 * b,
        fit=("neural_network", points(60, 5)),
        method="form",
    )
    assert stats.norm.isf(found.pf) == pytest.approx((3 ** (2 / 3) - 0.3) / 0.5, abs=5e-3)
