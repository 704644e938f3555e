"""Designs that fool cross-validation. A row may be wrong only if its interval says so."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

U = {"distribution": "normal", "mean": 0, "std": 1}
PAIR = {"a": U, "b": U}
tail = stats.norm.sf


@pytest.fixture
def from_table(summary, tmp_path):
    def run(function, rows, g, variables=PAIR, **more):
        lines = [",".join(map(repr, map(float, (*row, function(*row))))) for row in rows]
        (tmp_path / "runs.csv").write_text("\n".join([",".join([*variables, "y"]), *lines]))
        model = {"backend": "table", "file": "runs.csv", "responses": ["y"]}
        return summary(variables=variables, model=model, limit_states={"g": g}, target={"pf": 0.3}, **more)

    return run


def grid(levels, dimension=2):
    return list(product(levels, repeat=dimension))


def holds(found, pf):
    return found["row"]["ci_lower"] <= pf <= found["row"]["ci_upper"]


def test_too_few_levels_bound_nothing(from_table):
    found = from_table(lambda a, b, c: a + b + c, grid([-4.5, 4.5], 3), "5 - y", dict.fromkeys("abc", U))
    assert (found["row"]["ci_lower"], found["row"]["ci_upper"]) == (0, 1) and "few_levels" in found["codes"]
    assert found["verdict"] == {"trust": "unreliable", "target": "unproven"} and not found["row"]["converged"]


def test_a_fit_that_is_exact_only_because_it_is_saturated(from_table):
    found = from_table(lambda a, b: abs(a) + 0 * b, grid([-4.5, 0, 4.5]) + grid([-4.5, 0, 4.5]), "3 - y")
    assert holds(found, 2 * tail(3)) and found["verdict"]["trust"] != "trusted"


def test_a_spare_level_confirms_an_exact_fit(from_table):
    found = from_table(lambda a, b: 0.6 * a + 0.8 * b, grid([-4.5, -1.5, 1.5, 4.5]), "3 - y")
    assert holds(found, tail(3)) and found["verdict"] == {"trust": "trusted", "target": "met"}


def test_levels_of_a_design_variable_that_are_the_designs_need_no_test(from_table):
    rows = [(a, d) for a in np.linspace(-4.5, 4.5, 12) for d in (2, 3)]
    keys = {"variables": {"a": U, "d": {"design": [2, 3]}}}
    assert from_table(lambda a, d: d - a, rows, "y", design_points=[{"d": 3}], **keys)["row"]["converged"]
    assert not from_table(lambda a, d: d - a, rows, "y", design_points=[{"d": 2.5}], **keys)["row"]["converged"]


def test_an_axial_table_is_told_from_its_runs(from_table):
    steps = np.linspace(-4.5, 4.5, 7)
    found = from_table(lambda a, b: a + a * b, [*((a, 0) for a in steps), *((0, b) for b in steps)], "3 - y")
    assert "axial_design" in found["codes"] and not found["row"]["converged"]


@pytest.mark.parametrize(("response", "converged"), [("a + b", True), ("a + b + 0.5*a*b", False)])
def test_verification_can_vouch_for_an_axial_design(summary, response, converged):
    model = {"backend": "formula", "responses": {"y": response}}
    keys = {"sampling": {"method": "axial", "size": 13}, "surrogate": "quadratic", "verify": {"runs": 8}}
    found = summary(variables=PAIR, model=model, limit_states={"g": "3.5 - y"}, **keys)
    assert found["row"]["converged"] == converged and found["verdict"]["trust"] != "trusted"


def test_failure_outside_the_runs_is_bounded_by_the_probability_there(from_table):
    rows = np.random.default_rng(1).uniform(-2, 2, (40, 2))
    found = from_table(lambda a, b: max(a, 2 + 9 * (a - 2)), rows, "4 - y")
    assert holds(found, tail(2 + 2 / 9)) and found["row"]["ci_lower"] == 0 and "extrapolation" in found["codes"]
    assert found["row"]["ci_upper"] < 0.15 and found["verdict"]["trust"] == "use_upper_end"


def test_inputs_that_were_only_moved_together(from_table):
    steps = np.linspace(-4.5, 4.5, 30)
    found = from_table(lambda a, b: 2 * a - b, np.column_stack([steps, steps + 0.05 * np.sin(7 * steps)]), "3 - y")
    assert holds(found, tail(3 / 5**0.5)) and found["verdict"]["trust"] != "trusted"


def test_near_repeats_do_not_vouch_for_each_other(from_table):
    rng = np.random.default_rng(3)
    rows = np.repeat(9 * stats.qmc.Halton(2, rng=1).random(10) - 4.5, 4, axis=0) + 1e-4 * rng.normal(size=(40, 2))
    found = from_table(lambda a, b: a + 1.5 * np.sin(3 * b), rows, "3.5 - y", surrogate="quadratic")
    assert holds(found, 0.0047) and found["verdict"]["trust"] != "trusted"


def test_runs_that_fail_at_random_are_in_the_interval(summary):
    names = "abcdef"
    noise = "sin(1e4 * (a + 2*b + 3*c + 5*d + 7*e + 11*f))"  # above 0.809 in a fifth of all runs
    model = {"backend": "formula", "responses": {"y": f"a + 0*sqrt(0.809 - {noise})"}, "on_failure": "fail"}
    found = summary(variables=dict.fromkeys(names, U), model=model, limit_states={"g": "3 - y"}, sampling={"size": 48})
    assert holds(found, 0.2) and "scattered_failed_runs" in found["codes"]


def test_the_border_of_failed_runs_is_in_the_interval(summary):
    model = {"backend": "formula", "responses": {"y": "a + 0*sqrt(2 - b)"}, "on_failure": "fail"}
    for seed in (1, 2, 3):
        found = summary(variables=PAIR, model=model, limit_states={"g": "3 - y"}, sampling={"size": 24}, seed=seed)
        assert holds(found, tail(2) + tail(3)) and "scattered_failed_runs" not in found["codes"]


@pytest.mark.parametrize("seed", [1, 2])
def test_curvature_that_only_the_empty_middle_of_the_box_would_show(summary, seed):
    names = [f"x{i}" for i in range(24)]
    response = f"x0 + 0.03*({' + '.join(f'{name}^2' for name in names[1:])})"
    model = {"backend": "formula", "responses": {"y": response}}
    keys = {"model": model, "sampling": {"size": 64}, "surrogate": {"type": "kriging", "trend": "linear"}, "seed": seed}
    found = summary(variables=dict.fromkeys(names, U), limit_states={"g": "3 - y"}, **keys)
    assert holds(found, stats.chi2(23).expect(lambda squares: tail(3 - 0.03 * squares)))


def test_a_rough_fit_is_not_carried_beyond_its_runs(summary):
    model = {"backend": "formula", "responses": {"y": "sin(3*a) * cos(2*b) + 9*exp(-40*((a - 1)^2 + b^2))"}}
    found = summary(
        variables=PAIR, model=model, limit_states={"g": "5 - y", "h": "-y"}, sampling={"size": 16}, system="none"
    )
    far, near = found["results"]
    assert (far["ci_upper"], far["converged"], near["converged"]) == (1, False, True)
    assert "unreached_limit_state" in found["codes"]
