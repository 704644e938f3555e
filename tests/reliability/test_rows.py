"""Rows are made to agree with one another, and say so where that takes more than their error."""

import pytest

from betaband.columns import Notice
from betaband.reliability.case import Case, Coordinate
from betaband.reliability.estimate import Estimate
from betaband.reliability.problem import Problem
from betaband.reliability.results.consistency import Sides, tabulate
from betaband.study.load import build_study

FAULT = Notice("few_failures", "", invalidates=True)


def problem(system="series"):
    return Problem.of(build_study({"variables": {"x": 1}, "limit_states": {"g": "x", "h": "x"}, "system": system}))


def estimate(pf, *notices):
    return Estimate.sampled("m", pf, (0.95 * pf, 1.05 * pf), notices=notices)


def tabulated(found, rule="series"):
    return tabulate(problem(rule), found, dict.fromkeys(found, ()))


def rows(g, h, system, rule="series"):
    found = {Case(name): Sides(each, each) for name, each in {"g": g, "h": h, "system": system}.items()}
    return tabulated(found, rule)


@pytest.mark.parametrize(("rule", "found", "given"), [("series", 0.0195, 0.02), ("parallel", 0.0103, 0.01)])
def test_a_system_is_kept_on_the_right_side_of_its_modes(rule, found, given):
    system = rows(estimate(0.01), estimate(0.02), estimate(found), rule)[-1]
    assert system.pf_lower == system.pf_upper == given and not system.notices
    assert (system.ci_lower, system.ci_upper) == pytest.approx((0.95 * min(found, given), 1.05 * max(found, given)))


def test_a_move_beyond_the_error_is_reported():
    system = rows(estimate(0.01), estimate(0.02), estimate(0.012))[-1]
    assert system.pf_upper == 0.02 and not system.converged and "at least 0.02" in system.notices[0].message


def test_a_mode_that_is_not_converged_moves_nothing():
    assert rows(estimate(0.01), estimate(0.5, FAULT), estimate(0.012))[-1].pf_upper == 0.012


@pytest.mark.parametrize(("pf", "converged"), [(0.9e-4, True), (1e-4, False)])
def test_only_a_negligible_mode_is_excused(pf, converged):
    assert rows(estimate(0.01), estimate(pf, FAULT), estimate(0.01))[1].converged == converged


def test_a_wider_cut_contains_a_narrower():
    def cut(alpha):
        return (Coordinate("alpha", alpha, breadth=-alpha),)

    bounds = {0: (0.0101, 0.0199), 1: (0.01, 0.02)}
    found = {
        Case(name, (), cut(alpha)): Sides(*map(estimate, pair))
        for alpha, pair in bounds.items()
        for name in ("g", "h", "system")
    }
    assert {(row.pf_lower, row.pf_upper, row.notices) for row in tabulated(found)} == {(0.01, 0.02, ())}


def test_a_fault_of_either_bound_is_the_rows():
    found = {Case(name): Sides(estimate(0.01, FAULT), estimate(0.02)) for name in ("g", "h", "system")}
    assert not any(row.converged for row in tabulated(found))


def test_the_interval_of_a_row_spans_both_bounds():
    found = {Case(name): Sides(estimate(0.01), estimate(0.02)) for name in ("g", "h", "system")}
    assert all((row.ci_lower, row.ci_upper) == pytest.approx((0.0095, 0.021)) for row in tabulated(found))
