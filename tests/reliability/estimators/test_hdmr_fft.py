import numpy as np
import pytest
from scipy import integrate, stats

from betaband.errors import InputError

tail = stats.norm.sf


@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("points", [3, 5, 7, 9])
def test_the_far_tail_of_a_linear_case(solve, degree, points):
    beta = stats.norm.isf(1e-8)
    found = solve("abcd", f"{5 * beta} - a - 2*b - 2*c - 4*d", method="hdmr_fft", degree=degree, points=points)
    assert found.pf == pytest.approx(1e-8, rel=1e-3) and found.system.converged


def test_alpha_levels_are_shifts_and_cost_no_runs(solve):
    def run(levels):
        variables = {"a": None, "b": None, "t": {"fuzzy": [-1, 0.2, 0.5]}}
        return solve(
            variables, "3 - y", y=lambda a, b, t: a - 0.1 * b**2 - t**2, method="hdmr_fft", alpha_levels=levels
        )

    def exact(t):
        return integrate.quad(lambda b: stats.norm.pdf(b) * tail(3 + 0.1 * b**2 + t**2), -9, 9)[0]

    found = run(11)
    for row in found.rows():
        least = -1 + 1.2 * row.alpha
        worst = max(abs(least), 0.5 - 0.3 * row.alpha)
        assert (row.pf_lower, row.pf_upper) == pytest.approx((exact(worst), exact(max(least, 0))), rel=2e-3)
        assert row.converged
    assert found.runs == run([1]).runs < 70


@pytest.mark.parametrize(
    "y",
    [
        lambda a, b, c: 8 - 0.32 * (a - 1) ** 2 * b**2 - b,  # Balu and Rao's first example
        lambda a, b, c: 2 - a + 256 * b**4,  # a term that no parabola fits
        lambda a, b, c: 3 - np.abs(a + 0.05),  # a second region
        lambda a, b, c: 3 - a + 0.5 * b**2 * c**2 + 2 * np.abs(b * c),  # an interaction that no axis sees
    ],
)
def test_the_self_check_names_a_better_method(solve, y):
    found = solve("abc", "y", y=y, method="hdmr_fft", cost="cheap")
    assert not found.system.converged and "importance_sampling" in found.system.notices[0].message


def test_modes_that_must_fail_together_are_refused(solve):
    with pytest.raises(InputError, match="series systems only"):
        solve("ab", {"g": "2 - a", "h": "2 - b"}, method="hdmr_fft", study={"system": "parallel"})


def test_only_the_levels_that_the_shift_gets_wrong_are_flagged(solve):
    variables = {"a": None, "t": {"fuzzy": [0.5, 1, 1.5]}}
    found = solve(variables, "y", y=lambda a, t: 3 - t * a, method="hdmr_fft", alpha_levels=[0, 0.95, 1], cost="cheap")
    assert [row.converged for row in found.rows()] == [False, True, True]
