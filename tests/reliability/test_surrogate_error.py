import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from betaband.reliability.assess import assess
from betaband.reliability.errors.limit_state_band import limit_state_band
from betaband.reliability.errors.surrogate import warned_if_wide
from betaband.reliability.estimate import Estimate
from betaband.reliability.estimators import ESTIMATORS

tail = stats.norm.sf
METHODS = pytest.mark.parametrize("method", ["auto", "monte_carlo", "subset"])


def about(centre, below, above=None):
    return centre, centre - below, centre + (below if above is None else above)


def band(problem, a):
    points = {"a": np.array(a, dtype=float), "b": np.zeros(len(a))}
    return np.array(limit_state_band(problem, points))[..., 0]


def row_of(problem, method):
    return assess(problem, ESTIMATORS[method](), [{}], 1)[-1]


def test_a_window_inside_the_band_is_found(banded):
    centres = np.linspace(2, 8, 241)
    _, low, high = band(banded("abs(f - 5) - 0.2", f=lambda a, b: about(a, 1.3)), centres)
    assert low == pytest.approx(np.maximum(np.abs(centres - 5) - 1.3, 0) - 0.2, abs=2e-3)
    assert high == pytest.approx(np.abs(centres - 5) + 1.1)


@pytest.mark.parametrize(
    ("g", "edges"), [("y + z", (-3, 3)), ("y - z", (-3, 3)), ("min(y, z)", (-2, 1)), ("y*z", (-2, 2))]
)
def test_errors_of_several_responses_may_go_together(banded, g, edges):
    problem = banded(g, y=lambda a, b: about(a, 1), z=lambda a, b: about(a, 2))
    assert band(problem, [0])[:, 0] == pytest.approx([0, *edges])


@pytest.mark.parametrize(("g", "edges"), [("y[0] - y[1]", (-4, 0)), ("sum(abs(y))", (0, 4))])
@pytest.mark.parametrize("places", [2, 20])
def test_the_places_of_an_array_may_err_in_opposite_ways(banded, g, edges, places):
    problem = banded(g, y=lambda a, b: about(np.resize([-1.0, 1.0], (len(a), places)), 1))
    scale = places / 2 if g.startswith("sum") else 1
    assert band(problem, [0])[1:, 0] == pytest.approx(np.multiply(edges, scale))


def test_a_structure_that_may_have_collapsed_may_have_failed(banded):
    problem = banded("y", y=lambda a, b: (np.where(a > 1, np.inf, 2.0), np.ones(len(a)), np.where(a > 0, np.inf, 3.0)))
    assert band(problem, [0, 1, 2]).T.tolist() == [[2, 1, 3], [2, -np.inf, 2], [-np.inf, -np.inf, 1]]


def test_the_two_errors_are_joined_as_independent():
    sampled = Estimate.sampled("m", 0.01, (0.007, 0.015))
    found = warned_if_wide(sampled.with_error("surrogate", 0.004, 0.012))
    assert found.interval == pytest.approx((0.005, 0.023)) and found.notices[0].code == "surrogate_error"
    assert not warned_if_wide(sampled.with_error("surrogate", 0.004, 0.007)).notices


@METHODS
def test_the_interval_reaches_the_pf_at_the_edges_of_the_band(banded, method):
    row = row_of(banded("2.5 - y", y=lambda a, b: about(a, 0.1, 0.3)), method)
    assert (row.ci_lower, row.ci_upper) == pytest.approx(tail([2.6, 2.2]), rel=0.07)


@METHODS
@pytest.mark.parametrize("on_failure", ["bound", "fail"])
def test_the_border_of_failed_runs_is_in_the_interval(banded, method, on_failure):
    """Runs fail beyond b = 2, give or take 0.4."""
    problem = banded("1 - y", position=lambda a, b: b - 1.5, y=lambda a, b: about(a, 0))
    row = row_of(replace(problem, on_failure=on_failure), method)
    lower = tail(1) * tail(-1.6) if on_failure == "bound" else 1 - tail(-1) * tail(-2.4)
    assert (row.ci_lower, row.ci_upper) == pytest.approx((lower, 1 - tail(-1) * tail(-1.6)), rel=0.025)


@METHODS
def test_failure_outside_the_runs_may_be_anything(banded, method):
    row = row_of(banded("3 - y", box={"a": (-5, 1.86), "b": (-5, 5)}, y=lambda a, b: about(a, 0)), method)
    assert row.ci_lower == 0 and row.ci_upper == pytest.approx(tail(3) + tail(2), rel=0.06)
    assert [notice.code for notice in row.notices] == ["extrapolation"]


def test_no_failure_inside_the_runs_says_nothing_of_the_outside(banded):
    row = row_of(banded("30 - y", box={"a": (-3, 3)}, y=lambda a, b: about(a, 0)), "auto")
    assert row.pf_upper == 0 and row.ci_upper == pytest.approx(2 * tail(3.12), rel=0.3) and math.isfinite(row.ci_upper)


def test_doubt_far_from_the_predicted_failures_is_found(banded):
    problem = banded("y", y=lambda a, b: (6 - b, np.minimum(6 - b, 5.5 + a), 6 - b))
    assert row_of(problem, "auto").ci_upper == pytest.approx(tail(6) + tail(5.5), rel=0.15)


@pytest.mark.parametrize("bounds", ["envelope", "fixed"])
def test_the_interval_allows_for_a_worst_value_where_the_surrogate_is_unsure(banded, bounds):
    def band(a, b, v):
        doubt = 0.5 * np.exp(-(((v - 0.3) / 0.15) ** 2))
        return about(a + 0.1 * v, doubt, doubt)

    problem = banded("3 - y", variables={"v": {"interval": [0, 1]}}, y=band)
    row = assess(problem, ESTIMATORS["auto"](bounds=bounds), [{}], 1)[-1]
    assert row.pf_upper == pytest.approx(tail(2.9), rel=0.05) and row.ci_upper == pytest.approx(tail(2.47), rel=0.1)
    assert max(row.errors, key=lambda source: row.errors[source].above) == "worst_value"
